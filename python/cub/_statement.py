"""The text of one question, from the arguments of a function."""

import re
from collections.abc import Iterable, Mapping
from itertools import accumulate
from typing import TypeAlias

from ._constants import Numeric, constant, written

Option: TypeAlias = Numeric | str | None
Symbols: TypeAlias = str | Iterable[object]


def piece(text: object, what: str) -> str:
    """Some of cub's language that can stand inside a statement."""
    if not isinstance(text, str):
        raise TypeError(f"{what} is text in cub's language, and not {type(text).__name__}")
    text = text.strip()
    # Brackets carry a statement across lines, and a comment must end before they close.
    return f"(\n{text}\n)" if "\n" in text or "#" in text else text


def settings(options: Mapping[str, Option]) -> str:
    """Text is in cub's language, as in ``rule="radau(1)"``. None leaves an option out."""
    each = [
        f"{name} = {piece(value, name) if isinstance(value, str) else written(constant(value))}"
        for name, value in options.items()
        if value is not None
    ]
    return f" with {', '.join(each)}" if each else ""


def query(verb: str, subject: str, over: str, options: Mapping[str, Option]) -> str:
    subject = piece(subject, "the first argument")
    # Brackets of ours would hide that its own do not match.
    depths = accumulate((mark == "(") - (mark == ")") for mark in re.sub("#.*", "", subject))
    enclosed = f"({subject})" if min(depths, default=0) >= 0 else subject
    return f"{verb} {enclosed} over {piece(over, '`over`')}{settings(options)}"


def declaration(symbols: Symbols) -> str:
    """SymPy's symbols serve by their names."""
    is_several = isinstance(symbols, Iterable) and not isinstance(symbols, str)
    text = " ".join(map(str, symbols)) if is_several else str(symbols)
    listed = ", ".join(text.replace(",", " ").split())
    return f"symbol {listed}\n" if listed else ""
