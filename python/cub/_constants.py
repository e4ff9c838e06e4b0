"""Python's numbers as exact values for the engine."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._digits import write_fraction
from ._number import Number

if TYPE_CHECKING:
    from ._engine import Constant

Scalar: TypeAlias = int | float | complex | Fraction | Decimal | Number | np.number[Any]
Numeric: TypeAlias = Scalar | Sequence["Numeric"] | NDArray[Any]
Definitions: TypeAlias = Mapping[str, Numeric]


def definitions(let: Definitions | None) -> list[tuple[str, Constant]]:
    if let is None:
        return []
    if not isinstance(let, Mapping) or not all(isinstance(name, str) for name in let):
        raise TypeError('`let` takes a dictionary of names and values, as in let={"a": 0.5}')
    return [(name, constant(value)) for name, value in let.items()]


def constant(value: object) -> Constant:
    """A real number is text, a complex one a pair, and a sequence a list."""
    if isinstance(value, np.ndarray):
        array = plain_array(value)
        return [constant(item) for item in array] if array.ndim else constant(array[()])
    if isinstance(value, Sequence) and not isinstance(value, str | bytes | bytearray):
        return [constant(item) for item in value]
    if isinstance(value, Number):
        if value.real.fraction is None:
            raise TypeError(
                "this result has an error, which a value would lose: take float(…) of it"
            )
        return (_real(value.real.fraction), _real(value.imag.fraction))
    if isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real):
        return (_real(value.real), _real(value.imag))
    return _real(value)


def plain_array(values: object) -> NDArray[Any]:
    """Fractions and Decimals stay exact in it, as objects."""
    if np.ma.is_masked(values):
        raise ValueError(
            "a masked item has no value: take .compressed() or .filled(…) of the array"
        )
    return np.asarray(values)


def _real(value: object) -> str:
    if isinstance(value, np.bool_):
        return str(int(value))
    if isinstance(value, numbers.Rational):
        return write_fraction(Fraction(int(value.numerator), int(value.denominator)))
    if not isinstance(value, numbers.Real | Decimal):
        raise TypeError(
            "a value is an int, float, complex, Fraction or Decimal, or a sequence of them, "
            f"and not {type(value).__name__}"
        )

    # A float means the shortest decimal that reads back as it, at its own precision.
    decimal = Decimal(float.__repr__(value) if isinstance(value, float) else str(value))
    if decimal.is_nan():
        raise ValueError("a value must be a number, and not NaN")
    if decimal.is_infinite():
        return "-inf" if decimal < 0 else "inf"
    return str(decimal)


def written(value: Constant) -> str:
    """In cub's language, for an option: its error then shows the value that was given."""
    if isinstance(value, list):
        return f"[{', '.join(map(written, value))}]"
    if isinstance(value, tuple):
        return f"{value[0]} + ({value[1]})*i"
    return value
