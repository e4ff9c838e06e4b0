"""Verdicts and plots."""

import os
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, repr=False)
class Check:
    """What `check_exact` has found. It is true if the rule is proved exact.

    Attributes
    ----------
    verdict : str
        ``"exact"``, ``"inexact"`` or ``"unproven"``.
    degree, required_degree : int or None
        The degree of the rule, and the degree that the integrand needs.
    minimal_m : int or None
        The smallest m that is proved exact.
    reasons : tuple of str
        Why, a line each.
    """

    __module__ = "cub"

    verdict: str
    degree: int | None
    required_degree: int | None
    minimal_m: int | None
    reasons: tuple[str, ...]
    _text: str

    def __bool__(self) -> bool:
        return self.verdict == "exact"

    def __repr__(self) -> str:
        return self._text


@dataclass(frozen=True, repr=False)
class Plot:
    """A picture, which a notebook draws.

    Attributes
    ----------
    svg : str
        The text of an SVG file.
    """

    __module__ = "cub"

    svg: str

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes it to an SVG file."""
        if Path(path).suffix.lower() != ".svg":
            raise ValueError("a plot is saved as SVG, so its name must end in .svg")
        Path(path).write_text(self.svg, encoding="utf-8")

    def _repr_svg_(self) -> str:
        return self.svg

    def __repr__(self) -> str:
        return "<cub.Plot: see .svg and .save(path)>"
