"""What goes wrong, and what falls short."""

import os
import sys
import warnings
from types import FrameType


class Error(Exception):
    """A mistake in a question, or a computation that cannot be done. Its text is the drawn report.

    Attributes
    ----------
    code : str
        The kind of error, such as ``"not_symmetric"``. A fault of cub itself is ``"internal"``.
    message : str
        What went wrong, in one line.
    help : str or None
        What to type instead.
    line, column : int
        The place in the script, from 1.
    """

    __module__ = "cub"

    def __init__(
        self,
        report: str,
        code: str = "internal",
        message: str = "",
        help: str | None = None,
        line: int = 1,
        column: int = 1,
    ) -> None:
        super().__init__(report)
        self.code = code
        self.message = message or report
        self.help = help
        self.line = line
        self.column = column


class AccuracyWarning(UserWarning):
    """A result is less accurate than was asked, is not proved, or may not be what was meant."""

    __module__ = "cub"


def warn(message: str) -> None:
    """Warns at the first line outside this package."""
    folder = os.path.dirname(__file__)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and os.path.dirname(frame.f_code.co_filename) == folder:
        frame = frame.f_back
        level += 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)
