"""Long fractions to and from text. `int` and `str` refuse them, and would take quadratic time."""

import decimal
from decimal import Decimal
from fractions import Fraction

# Python converts this much whatever its limit is set to.
_SHORT_DIGITS = 600
_SHORT_BITS = 2000

_WHOLE = decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX)


def read_integer(text: str) -> int:
    if text.startswith("-"):
        return -read_integer(text[1:])
    if len(text) <= _SHORT_DIGITS:
        return int(text)
    half = len(text) // 2
    return read_integer(text[:-half]) * int(10**half) + read_integer(text[-half:])


def read_fraction(text: str) -> Fraction:
    above, _, below = text.partition("/")
    return Fraction(read_integer(above), read_integer(below or "1"))


def as_decimal(integer: int) -> Decimal:
    if integer.bit_length() <= _SHORT_BITS:
        return Decimal(integer)
    half = integer.bit_length() // 2
    high, low = as_decimal(integer >> half), as_decimal(integer & ((1 << half) - 1))
    return _WHOLE.fma(high, _WHOLE.power(2, half), low)


def write_fraction(value: Fraction) -> str:
    above = str(as_decimal(value.numerator))
    return above if value.denominator == 1 else f"{above}/{as_decimal(value.denominator)}"
