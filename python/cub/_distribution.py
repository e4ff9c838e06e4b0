"""The law of a statistic, with the methods of scipy.stats."""

from __future__ import annotations

import copy
import math
from typing import Any, TypeAlias

import numpy as np

from ._constants import Definitions, Numeric
from ._session import Session
from ._statement import Option, piece, query

# A float for a number, and an array of floats for an array.
Floats: TypeAlias = Any


class Distribution:
    """The law of a real statistic of the eigenvalues. `cub.distribution` makes one.

    Its methods take a number or an array, and give floats of the same shape. Tails keep their
    relative accuracy. A value that is less accurate than was asked comes with an `AccuracyWarning`.
    """

    __module__ = "cub"

    def __init__(
        self, statistic: str, over: str, let: Definitions | None, options: dict[str, Option]
    ) -> None:
        self._statistic = statistic
        self._over = over
        self._let, self._options = copy.deepcopy((let, options))
        self._session = Session()
        self._session.run(f"let D = {query('distribution', statistic, over, options)}", let=let)

    def cdf(self, s: Numeric) -> Floats:
        """The probability that the statistic is at most s."""
        return self._apply("cdf(D, s)", s)

    def sf(self, s: Numeric) -> Floats:
        """The probability that it is above s."""
        return self._apply("sf(D, s)", s)

    def pdf(self, s: Numeric) -> Floats:
        """Its density at s. For a count it is the probability of that value."""
        return self._apply("pdf(D, s)", s)

    def ppf(self, q: Numeric) -> Floats:
        """The least s at which `cdf` reaches q, which must lie strictly between 0 and 1."""
        return self._apply("quantile(D, s)", q)

    def isf(self, q: Numeric) -> Floats:
        """The same for the upper tail: the critical value of a test at the level q."""
        return self._apply("quantile(D, 1 - s)", q)

    def median(self) -> float:
        """The quantile of 1/2."""
        return float(self.ppf(0.5))

    def mean(self) -> float:
        """The average of the statistic."""
        return self._evaluate(self._mean_of(self._statistic))

    def var(self) -> float:
        """Its variance."""
        # In cub's arithmetic, so that a cancellation raises the precision or gives a warning.
        square = f"({piece(self._statistic, 'the statistic')})^2"
        return self._evaluate(f"{self._mean_of(square)} - {self._mean_of(self._statistic)}^2")

    def std(self) -> float:
        """Its standard deviation."""
        return math.sqrt(self.var())

    def _mean_of(self, integrand: str) -> str:
        return f"({query('average', integrand, self._over, self._options)})"

    def _evaluate(self, expression: str) -> float:
        # Its own session has names that could hide those of `let`.
        (value,) = Session().run(expression, let=self._let)
        return float(value)

    def _apply(self, formula: str, places: Numeric) -> Floats:
        # Fractions and Decimals stay exact in an array of objects.
        array = np.asarray(places)
        (values,) = self._session.run(formula, let={"s": array.ravel()})
        floats = np.array([float(value) for value in values]).reshape(array.shape)
        return floats[()]

    def __reduce__(self) -> tuple[type[Distribution], tuple[object, ...]]:
        return Distribution, (self._statistic, self._over, self._let, self._options)

    def __repr__(self) -> str:
        return f"<cub.Distribution: {self._statistic} over {self._over}>"


def distribution(
    statistic: str, over: str, *, let: Definitions | None = None, **options: Option
) -> Distribution:
    """The law of a real statistic of the eigenvalues. The other arguments are those of `average`.

    Examples
    --------
    >>> D = cub.distribution("min(x)", over="LUE(2, 0)")
    >>> D.sf([0, 1]).round(6)
    array([1.      , 0.135335])
    """
    return Distribution(statistic, over, let, options)
