"""A number with its error."""

from __future__ import annotations

import cmath
import math
import numbers
import operator
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._digits import as_decimal, read_fraction, read_integer, write_fraction

if TYPE_CHECKING:
    import sympy

Operator = Callable[[Any, Any], Any]

# The digits that a float keeps of any decimal, and the powers of ten within which it does.
_FLOAT_DIGITS = sys.float_info.dig
_FLOAT_EXPONENTS = range(sys.float_info.min_10_exp, sys.float_info.max_10_exp)

# The end of a format: its precision and its type.
_FORMAT_END = re.compile(r"(?:\.(?P<precision>\d+))?(?P<type>[a-zA-Z%]?)$")


def _python(operand: object) -> object:
    """NumPy's integers would overflow inside a Fraction."""
    return int(operand) if isinstance(operand, numbers.Integral) else operand


def _term(own: object, other: object) -> object:
    """What an operand is in arithmetic: exact beside what is exact, and else a float."""
    if not isinstance(own, Number):
        return _python(own)
    if isinstance(other, Decimal):
        return own.decimal
    is_exact = own._fractions is not None and own.is_real
    return own.fraction if is_exact and isinstance(other, numbers.Rational | Number) else own.value


def _arithmetic(operation: Operator) -> tuple[Operator, Operator]:
    def forward(first: object, second: object) -> object:
        return operation(_term(first, second), _term(second, first))

    return forward, lambda self, other: forward(other, self)


def _comparison(operation: Operator) -> Operator:
    """With all its digits, but beside a float as a float, so that r == float(r)."""

    def compare(self: Number, other: object) -> object:
        if isinstance(other, Number):
            if self.is_real and other.is_real:
                return operation(self._best, other._best)
            if operation is operator.eq:
                return (self._fractions or self._decimals) == (other._fractions or other._decimals)
        if not isinstance(other, numbers.Number | np.ndarray):
            return NotImplemented
        is_whole = isinstance(other, numbers.Rational | Decimal) or not self._fits_float
        return operation(self._best if self.is_real and is_whole else self.value, _python(other))

    return compare


@dataclass(frozen=True, eq=False, repr=False)
class Number:
    """A result with its error. It prints with only the digits that are right.

    ``float(r)`` and ``complex(r)`` give its value. Arithmetic gives plain numbers without an error:
    Fractions if both sides are exact, and else floats. Comparisons ignore the error.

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

    _sympy_ = to_sympy

    def conjugate(self) -> float | complex:
        """That of its value."""
        return self.value.conjugate()

    @property
    def _best(self) -> Fraction | Decimal:
        return self.decimal if self.fraction is None else self.fraction

    @property
    def _fits_float(self) -> bool:
        return all(not part or part.adjusted() in _FLOAT_EXPONENTS for part in self._decimals)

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
        return int(self._best)

    __trunc__ = __int__

    def __floor__(self) -> int:
        return math.floor(self._best)

    def __ceil__(self) -> int:
        return math.ceil(self._best)

    def __round__(self, digits: int | None = None) -> Any:  # noqa: ANN401 (int or float, as for a float)
        return round(self._best) if digits is None else round(float(self), digits)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.value, dtype=dtype)

    def __bool__(self) -> bool:
        return any(self._decimals)

    def __pos__(self) -> Any:  # noqa: ANN401 (a Fraction, a float or a complex number)
        return _term(self, 0)

    def __neg__(self) -> Any:  # noqa: ANN401
        return -(+self)

    def __abs__(self) -> Any:  # noqa: ANN401
        return abs(+self)

    def __hash__(self) -> int:
        if self.is_real and (self._fractions is not None or not self._fits_float):
            return hash(self._best)
        return hash(complex(float(self._decimals[0]), float(self._decimals[1])))

    __eq__ = _comparison(operator.eq)
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __add__, __radd__ = _arithmetic(operator.add)
    __sub__, __rsub__ = _arithmetic(operator.sub)
    __mul__, __rmul__ = _arithmetic(operator.mul)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv)
    __floordiv__, __rfloordiv__ = _arithmetic(operator.floordiv)
    __mod__, __rmod__ = _arithmetic(operator.mod)
    __pow__, __rpow__ = _arithmetic(operator.pow)

    def __format__(self, specification: str) -> str:
        """As a float, unless that has too few digits or too small a range."""
        end = _FORMAT_END.search(specification)
        assert end is not None, "both of its parts may be empty"
        if not end[0] and not set(specification) & set("+,_"):
            return format(
                self._text, f">{specification}" if specification.isdigit() else specification
            )
        if end["type"] == "d" and self == int(self):
            return format(int(self), specification)

        digits = int(end["precision"] or 6) + 1
        if end["type"] in ("f", "F", "%"):
            digits += max(0, self._decimals[0].adjusted())
        if not self.is_real or (self._fits_float and digits <= _FLOAT_DIGITS):
            return format(self.value, specification)
        if self.fraction is None:
            return format(self.decimal, specification)
        context = Context(prec=digits + _FLOAT_DIGITS, Emin=MIN_EMIN, Emax=MAX_EMAX)
        return format(
            context.divide(*map(as_decimal, self.fraction.as_integer_ratio())), specification
        )

    def __repr__(self) -> str:
        return self._text
