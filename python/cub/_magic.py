"""The `%%cub` cell and the `%cub` line of IPython."""

import sys
from typing import Any

from IPython.core.interactiveshell import InteractiveShell
from IPython.core.magic import no_var_expand
from IPython.display import display

from ._errors import Error
from ._formula import Formula
from ._session import Session


def _latex(value: object) -> str:
    if isinstance(value, list):
        return rf"\left[{', '.join(map(_latex, value))}\right]"
    return value.latex if isinstance(value, Formula) else rf"\text{{{value}}}"


def _has_formula(value: object) -> bool:
    return any(map(_has_formula, value)) if isinstance(value, list) else isinstance(value, Formula)


def _show(value: object) -> None:
    if isinstance(value, str):
        print(value)
    elif isinstance(value, list) and _has_formula(value):
        display({"text/latex": f"${_latex(value)}$", "text/plain": repr(value)}, raw=True)
    else:
        display(value)


def _show_warning(message: str) -> None:
    """Python would show a warning only the first time that its cell is run."""
    print(f"warning: {message}", file=sys.stderr)


def load_ipython_extension(shell: InteractiveShell) -> None:
    """What `%load_ext cub` calls."""
    session = Session()

    @no_var_expand
    def cub(line: str, cell: str | None = None) -> Any:  # noqa: ANN401 (any value of cub)
        """Runs cub's language, in one session that lasts as long as the kernel.

        A `%%cub` cell shows each value as soon as it is made. A `%cub` line returns its last value,
        as in `r = %cub average tr(M)^6 over Sp(4)`.
        """
        try:
            if cell is None:
                values: list[Any] = []
                session._stream(line, None, values.append, _show_warning)
                return values[-1] if values else None
            session._stream(f"{line}\n{cell}" if line.strip() else cell, None, _show, _show_warning)
            return None
        except Error as error:
            # IPython then draws the report alone: no line of Python is to blame.
            report = str(error).splitlines()
            vars(error)["_render_traceback_"] = report.copy
            raise

    shell.register_magic_function(cub, magic_kind="line_cell", magic_name="cub")
