"""A polynomial, a rational function or the start of a series."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from ._digits import read_fraction

if TYPE_CHECKING:
    import sympy

Terms = dict[tuple[int, ...], Fraction]


def _terms(pairs: list[tuple[list[int], str]]) -> Terms:
    return {tuple(powers): read_fraction(coefficient) for powers, coefficient in pairs}


@dataclass(frozen=True, repr=False)
class Formula:
    """A result in symbols, whose coefficients are fractions. It prints as cub shows it.

    Attributes
    ----------
    symbols : tuple of str
        In alphabetical order.
    numerator, denominator : dict
        The coefficient of each term, by the powers of the symbols.
    order : int or None
        The total degree through which a series is known.
    status : str or None
        For an integral: ``"exact"``, or ``"unproven"`` if it was fitted to its series.
    latex : str
        For LaTeX's mathematical mode.
    """

    __module__ = "cub"

    symbols: tuple[str, ...]
    numerator: Terms = field(hash=False)
    denominator: Terms = field(hash=False)
    order: int | None
    status: str | None = field(compare=False)
    latex: str = field(compare=False)
    _factors: list[tuple[Terms, int]] = field(compare=False)
    _text: str = field(compare=False)

    @classmethod
    def _of(cls, record: dict[str, Any]) -> Formula:
        return cls(
            tuple(record["symbols"]),
            _terms(record["numerator"]),
            _terms(record["denominator"]),
            record["order"],
            record["status"],
            record["latex"],
            [(_terms(base), exponent) for base, exponent in record["factors"]],
            record["text"],
        )

    def to_sympy(self) -> sympy.Expr:
        """The same in SymPy, in plain symbols of the same names.

        A series in one symbol keeps its ``O(…)``. SymPy has none for a total degree, so a series in
        several symbols is just its known terms.
        """
        import sympy

        symbols = [sympy.Symbol(name) for name in self.symbols]

        def polynomial(terms: Terms) -> sympy.Expr:
            return sympy.Add(
                *(
                    sympy.Mul(sympy.Rational(coefficient), *map(pow, symbols, powers))
                    for powers, coefficient in terms.items()
                )
            )

        below = (polynomial(base) ** -exponent for base, exponent in self._factors)
        known = sympy.Mul(polynomial(self.numerator), *below)
        if self.order is not None and len(symbols) == 1:
            return known + sympy.O(symbols[0] ** (self.order + 1))
        return known

    _sympy_ = to_sympy

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex}$"

    def __repr__(self) -> str:
        return self._text
