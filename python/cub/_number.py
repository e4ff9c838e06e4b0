"""A number with its error."""

from __future__ import annotations

import cmath
import math
import numbers
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._digits import read_fraction, read_integer, write_fraction

if TYPE_CHECKING:
    import sympy

Operator = Callable[[Any, Any], Any]


def _forward(operation: Operator) -> Operator:
    return lambda self, other: operation(_plain(self, other), _plain(other, self))


def _both_ways(operation: Operator) -> tuple[Operator, Operator]:
    return _forward(operation), _forward(lambda own, other: operation(other, own))


def _plain(operand: object, beside: object) -> object:
    if not isinstance(operand, Number):
        return operand
    # A Fraction would differ from its nearest float, and would fill an array with objects.
    is_rational = isinstance(beside, numbers.Rational | Number)
    if is_rational and operand._fractions is not None and operand.is_real:
        return operand._fractions[0]
    return operand.value


@dataclass(frozen=True, eq=False, repr=False)
class Number:
    """A result with its error. It prints with only the digits that are right.

    ``float(r)`` and ``complex(r)`` give its value. Arithmetic, comparisons and NumPy's functions
    work on that value, and give plain numbers without an error.

    Attributes
    ----------
    error : float
        How far `value` may be from the truth, unless the status is ``"unproven"``.
    bound : bool
        Whether the error is proved. Otherwise it is an estimate.
    status : str or None
        ``"exact"``, ``"converged"``, ``"unconverged"`` or ``"unproven"``, for an integral.
    method : str or None
        How the integral was computed, such as ``"sum"`` or ``"determinant"``.
    m, nodes : int or None
        The size of its rule, and the number of nodes in that.
    decimal_error : Decimal
        How far `decimal` may be from the truth.
    """

    __module__ = "cub"

    _text: str
    _decimals: tuple[Decimal, Decimal]
    _fractions: tuple[Fraction, Fraction] | None
    error: float
    decimal_error: Decimal
    bound: bool
    status: str | None
    method: str | None
    m: int | None
    nodes: int | None

    @classmethod
    def _of(cls, record: dict[str, Any]) -> Number:
        real, imaginary = map(Decimal, record["decimals"])
        exact = record["fractions"]
        decimal_error = Decimal(record["decimal_error"])
        # An error below the range of floats is still not zero.
        error = max(record["error"], math.ulp(0.0)) if decimal_error else record["error"]
        return cls(
            record["text"],
            (real, imaginary),
            exact and (read_fraction(exact[0]), read_fraction(exact[1])),
            error,
            decimal_error,
            record["bound"],
            record["status"],
            record["method"],
            record["m"],
            record["nodes"] and read_integer(record["nodes"]),
        )

    @property
    def is_real(self) -> bool:
        """Whether its imaginary part is zero."""
        return not self._decimals[1]

    @property
    def value(self) -> float | complex:
        """The nearest float, or complex number if it is not real. It is 0 below their range."""
        value = complex(self)
        return value.real if self.is_real else value

    @property
    def fraction(self) -> Fraction | None:
        """The exact value of a real number, if it is known. ``digits="exact"`` asks for it."""
        self._check_real()
        return self._fractions and self._fractions[0]

    @property
    def decimal(self) -> Decimal:
        """A real number with all the digits that were asked for, at any size."""
        self._check_real()
        return self._decimals[0]

    @property
    def real(self) -> Number:
        """The real part, with the same error."""
        return self if self.is_real else self._part(0)

    @property
    def imag(self) -> Number:
        """The imaginary part, with the same error."""
        return self._part(1)

    def to_sympy(self) -> sympy.Expr:
        """A SymPy Rational if it is known exactly, and else a Float with all its digits."""
        import sympy

        if self._fractions is not None:
            real, imaginary = map(sympy.Rational, self._fractions)
        else:
            real, imaginary = (sympy.Float(str(part)) if part else 0 for part in self._decimals)
        return real + sympy.I * imaginary

    def _part(self, index: int) -> Number:
        decimal = self._decimals[index]
        fractions = self._fractions and (self._fractions[index], Fraction(0))
        text = write_fraction(fractions[0]) if fractions else f"{decimal} ± {self.decimal_error}"
        return replace(self, _text=text, _decimals=(decimal, Decimal(0)), _fractions=fractions)

    def _check_real(self) -> None:
        if not self.is_real:
            raise TypeError(f"{self} is not real: take complex(…), .real or .imag")

    def __complex__(self) -> complex:
        value = complex(float(self._decimals[0]), float(self._decimals[1]))
        if cmath.isinf(value):
            raise OverflowError("this number is beyond the range of floats: take .decimal")
        return value

    def __float__(self) -> float:
        self._check_real()
        return complex(self).real

    def __int__(self) -> int:
        return int(self.fraction or self.decimal)

    def __round__(self, digits: int | None = None) -> Any:  # noqa: ANN401 (int or float, as for a float)
        if digits is None:
            return round(self.fraction or self.decimal)
        return round(float(self), digits)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.value, dtype=dtype)

    def __bool__(self) -> bool:
        return any(self._decimals)

    def __abs__(self) -> float:
        return abs(self.value)

    def __neg__(self) -> float | complex:
        return -self.value

    def __eq__(self, other: object) -> Any:  # noqa: ANN401 (an array beside an array)
        if isinstance(other, Number):
            return (self._fractions or self._decimals) == (other._fractions or other._decimals)
        return _plain(self, other) == other

    def __hash__(self) -> int:
        if self._fractions is not None and self.is_real:
            return hash(self._fractions[0])
        return hash(complex(float(self._decimals[0]), float(self._decimals[1])))

    __lt__, __le__ = _forward(operator.lt), _forward(operator.le)
    __gt__, __ge__ = _forward(operator.gt), _forward(operator.ge)
    __add__, __radd__ = _both_ways(operator.add)
    __sub__, __rsub__ = _both_ways(operator.sub)
    __mul__, __rmul__ = _both_ways(operator.mul)
    __truediv__, __rtruediv__ = _both_ways(operator.truediv)
    __pow__, __rpow__ = _both_ways(operator.pow)

    def __format__(self, specification: str) -> str:
        if not specification:
            return self._text
        # A float would print wrong digits after its 17th.
        return format(self.decimal if self.is_real else self.value, specification)

    def __repr__(self) -> str:
        return self._text
