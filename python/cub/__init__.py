"""Averages, probabilities and formulas over random matrices.

>>> import cub
>>> cub.average("det(1 - M/2)/det(1 - M/3)", over="Sp(6)", digits="exact").fraction
Fraction(71, 64)

`average`, `integrate` and `probability` give a `Number` with its error, or a `Formula`. `rule`
gives nodes and weights, `distribution` a whole law, and a `Session` runs scripts. In a notebook,
`%load_ext cub` adds the `%%cub` cell.
"""

from importlib import import_module

from ._engine import VERSION as _VERSION

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._distribution import Distribution, distribution
    from ._errors import AccuracyWarning, Error
    from ._formula import Formula
    from ._magic import load_ipython_extension as load_ipython_extension
    from ._number import Number
    from ._queries import average, check_exact, integrate, probability, rule
    from ._rule import Rule
    from ._session import Session
    from ._shown import Check, Plot

__version__ = _VERSION

__all__ = [
    "AccuracyWarning",
    "Check",
    "Distribution",
    "Error",
    "Formula",
    "Number",
    "Plot",
    "Rule",
    "Session",
    "average",
    "check_exact",
    "distribution",
    "integrate",
    "probability",
    "rule",
]

# Each name is imported on first use, so that the `cub` command does not wait for NumPy.
_MODULES = {
    "_distribution": ["Distribution", "distribution"],
    "_errors": ["AccuracyWarning", "Error"],
    "_formula": ["Formula"],
    "_magic": ["load_ipython_extension"],
    "_number": ["Number"],
    "_queries": ["average", "check_exact", "integrate", "probability", "rule"],
    "_rule": ["Rule"],
    "_session": ["Session"],
    "_shown": ["Check", "Plot"],
}

# Hidden from type checkers, which would take any misspelt name for valid.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(import_module(f".{module}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module 'cub' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
