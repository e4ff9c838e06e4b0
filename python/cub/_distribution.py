"""The law of a statistic, with the methods of scipy.stats."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from decimal import MAX_EMAX, MIN_EMIN, Context
from typing import Any, TypeAlias

import numpy as np

from ._constants import Definitions, Numeric, plain_array
from ._errors import Error
from ._number import Number
from ._session import Session
from ._statement import Option, piece, query

# A float for a number, and an array of floats for an array.
Floats: TypeAlias = Any

_FUNCTIONS = """
let _cdf(D, s) = cdf(D, s)
let _sf(D, s) = sf(D, s)
let _pdf(D, s) = pdf(D, s)
let _ppf(D, q) = quantile(D, q)
let _isf(D, q) = quantile(D, 1 - q)
let _lower(D, q) = quantile(D, (1 - q)/2)
let _upper(D, q) = quantile(D, (1 + q)/2)
"""


def _logarithm(chance: Number) -> float:
    return float(chance.decimal.ln(Context(Emin=MIN_EMIN, Emax=MAX_EMAX)))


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
        # These are defined first, since `let` may hide the names in them.
        self._session.run(_FUNCTIONS)
        self._session.run(f"let D = {query('distribution', statistic, over, options)}", let=let)

    def cdf(self, x: Numeric) -> Floats:
        """The probability that the statistic is at most x."""
        return self._apply("_cdf", x)

    def sf(self, x: Numeric) -> Floats:
        """The probability that it is above x."""
        return self._apply("_sf", x)

    def logcdf(self, x: Numeric) -> Floats:
        """The logarithm of `cdf`, also where that is below the range of floats."""
        return self._apply("_cdf", x, _logarithm)

    def logsf(self, x: Numeric) -> Floats:
        """The logarithm of `sf`, likewise."""
        return self._apply("_sf", x, _logarithm)

    def pdf(self, x: Numeric) -> Floats:
        """Its density at x. For a count it is the probability of that value, as is `pmf`."""
        return self._apply("_pdf", x)

    pmf = pdf

    def ppf(self, q: Numeric) -> Floats:
        """The least x at which `cdf` reaches q, which must lie strictly between 0 and 1."""
        return self._apply("_ppf", q)

    def isf(self, q: Numeric) -> Floats:
        """The same for the upper tail: the critical value of a test at the level q."""
        return self._apply("_isf", q)

    def interval(self, confidence: Numeric) -> tuple[Floats, Floats]:
        """The range that holds this probability, with equal tails."""
        return self._apply("_lower", confidence), self._apply("_upper", confidence)

    def median(self) -> float:
        """The quantile of 1/2."""
        return float(self.ppf(0.5))

    def mean(self) -> float:
        """The average of the statistic."""
        return self._of_moments("{0}")

    def var(self) -> float:
        """Its variance."""
        return self._of_moments("{1} - {0}^2")

    def std(self) -> float:
        """Its standard deviation."""
        return math.sqrt(self.var())

    def _of_moments(self, formula: str) -> float:
        """In cub's arithmetic, so that a cancellation raises the precision or gives a warning."""
        statistic = piece(self._statistic, "the statistic")

        def value(integrand: str) -> float:
            powers = (integrand.format(f"({statistic})^{power}") for power in (1, 2))
            moments = (f"({query('average', own, self._over, self._options)})" for own in powers)
            # Its own session has names that could hide those of `let`.
            return float(Session().run(formula.format(*moments), let=self._let)[0])

        try:
            return value("{}")
        except Error as error:
            if error.code != "type":
                raise
        # The statistic is one of a variable that is picked at random.
        return value("sum({})/len(x)")

    def _apply(
        self, function: str, places: Numeric, convert: Callable[[Number], float] = float
    ) -> Floats:
        array = plain_array(places)
        (values,) = self._session.run(f"{function}(D, s)", let={"s": array.ravel()})
        return np.array(list(map(convert, values))).reshape(array.shape)[()]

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
