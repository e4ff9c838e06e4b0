"""One question at a time, each in a session of its own."""

from __future__ import annotations

from typing import Any, TypeVar, overload

from ._constants import Definitions
from ._errors import Error
from ._formula import Formula
from ._number import Number
from ._rule import Rule
from ._session import Session
from ._shown import Check
from ._statement import Option, Symbols, declaration, piece, query, settings

Answer = TypeVar("Answer")


def _ask(script: str, let: Definitions | None, kind: type[Answer]) -> Answer:
    match Session().run(script, let=let):
        case [answer] if isinstance(answer, kind):
            return answer
        case _:
            raise Error("this is more than one question: run a script with cub.Session", "syntax")


@overload
def average(
    integrand: str,
    over: str,
    *,
    let: Definitions | None = None,
    symbols: None = None,
    **options: Option,
) -> Number: ...
@overload
def average(
    integrand: str,
    over: str,
    *,
    let: Definitions | None = None,
    symbols: Symbols,
    **options: Option,
) -> Formula | Number: ...
def average(
    integrand: str,
    over: str,
    *,
    let: Definitions | None = None,
    symbols: Symbols | None = None,
    **options: Option,
) -> Any:
    """The mean of a symmetric function of the eigenvalues.

    Parameters
    ----------
    integrand : str
        In cub's language: ``M`` is the matrix, and ``x`` and ``theta`` are its variables.
    over : str
        The weight, as ``"Sp(4)"``, ``"LOE(5, 10)"`` or ``"SU(2) * SU(3)"``.
    let : dict, optional
        Values for names in either: int, float, complex, Fraction, Decimal, or sequences of them.
        A float means the decimal that `repr` shows, so 0.1 is exactly 1/10.
    symbols : str or sequence of str, optional
        Names to keep as indeterminates, as ``"N"`` or ``"s, t"``. The result is then a formula.
    **options
        Those after ``with``: `digits` (a number or ``"exact"``), `tol`, `m`, `poles`, `rule`,
        `method`, `max_nodes` and `order`.

    Returns
    -------
    Number or Formula

    Raises
    ------
    Error
        If the question is wrong, or cannot be answered.

    Warns
    -----
    AccuracyWarning
        If the result is less than was asked.

    Examples
    --------
    >>> cub.average("tr(M)^6", over="Sp(4)")
    14
    >>> cub.average("det(1 - a*M)", over="Sp(2)", digits="exact", let={"a": 0.5}).fraction
    Fraction(5, 4)
    >>> cub.average("tr(M^4)", over="GUE(N)", symbols="N")
    2*N^3 + N
    """
    return _ask(
        declaration(symbols or ()) + query("average", integrand, over, options), let, object
    )


@overload
def integrate(
    integrand: str,
    over: str,
    *,
    let: Definitions | None = None,
    symbols: None = None,
    **options: Option,
) -> Number: ...
@overload
def integrate(
    integrand: str,
    over: str,
    *,
    let: Definitions | None = None,
    symbols: Symbols,
    **options: Option,
) -> Formula | Number: ...
def integrate(
    integrand: str,
    over: str,
    *,
    let: Definitions | None = None,
    symbols: Symbols | None = None,
    **options: Option,
) -> Any:
    """As `average`, but not divided by the mass of the weight.

    Examples
    --------
    >>> cub.integrate("x^2", over="legendre(1)", digits="exact")
    2/3
    """
    return _ask(
        declaration(symbols or ()) + query("integrate", integrand, over, options), let, object
    )


def probability(
    condition: str, over: str, *, let: Definitions | None = None, **options: Option
) -> Number:
    """The probability of a condition on the eigenvalues. The other arguments are as for `average`.

    Examples
    --------
    >>> f'{cub.probability("min(x) > s", over="LUE(2, 0)", let={"s": 1}):.6f}'
    '0.135335'
    """
    return _ask(query("probability", condition, over, options), let, Number)


def check_exact(
    integrand: str, over: str, *, let: Definitions | None = None, **options: Option
) -> Check:
    """Whether a rule is exact for an integrand, and why. The arguments are those of `average`.

    Examples
    --------
    >>> check = cub.check_exact("tr(M)^6", over="Sp(4)", m=2)
    >>> check.verdict, check.minimal_m
    ('inexact', 3)
    """
    return _ask(query("check_exact", integrand, over, options), let, Check)


def rule(
    weight: str, m: Option = None, *, let: Definitions | None = None, **options: Option
) -> Rule:
    """The cubature rule of a weight, for a function of your own.

    Parameters
    ----------
    weight : str
        As ``"Sp(4)"`` or ``"jacobi(3, 1/2, 0)"``.
    m : int
        Its size. A Gauss rule in n variables has C(m + n, n) nodes, and the degree 2m + 1.
    let : dict, optional
        Values for names in the weight, as for `average`.
    **options
        `poles`, `rule` and `max_nodes`.

    Examples
    --------
    >>> rule = cub.rule("Sp(4)", m=3)
    >>> rule.x.shape, rule.degree
    ((10, 2), 7)
    """
    return _ask(f"nodes {piece(weight, 'the weight')}{settings({'m': m, **options})}", let, Rule)
