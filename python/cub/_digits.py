"""Fractions to and from text, by way of Decimal: `int` and `str` refuse over 4,300 digits."""

from decimal import Decimal
from fractions import Fraction


def read_integer(text: str) -> int:
    return int(Decimal(text))


def read_fraction(text: str) -> Fraction:
    above, _, below = text.partition("/")
    return Fraction(read_integer(above), read_integer(below or "1"))


def write_fraction(value: Fraction) -> str:
    above = str(Decimal(value.numerator))
    return above if value.denominator == 1 else f"{above}/{Decimal(value.denominator)}"
