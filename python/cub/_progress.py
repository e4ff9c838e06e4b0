"""A progress bar in a notebook. Anywhere else nothing is printed."""

import sys
import time
from typing import Any

# Shorter work would only make the bar flicker.
_DELAY_SECONDS = 0.5
# Each redraw is a message to the browser.
_REDRAW_SECONDS = 0.25


def _is_in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class ProgressBar:
    """Plain HTML, which needs no widgets. It goes when the work is done."""

    def __init__(self) -> None:
        self._start = time.monotonic()
        self._next_draw = self._start + _DELAY_SECONDS
        self._handle: Any = None

    def show(self, share: float | None) -> None:
        """`share` is that of the present sum. Without one, the bar only shows that work goes on."""
        now = time.monotonic()
        if now < self._next_draw or not _is_in_notebook():
            return
        self._next_draw = now + _REDRAW_SECONDS

        value = "" if share is None else f' value="{share:.3f}"'
        elapsed = f"{now - self._start:.0f} s"
        bundle = {"text/html": f"<progress{value}></progress> {elapsed}", "text/plain": elapsed}
        if self._handle is None:
            display = sys.modules["IPython"].display.display
            self._handle = display(bundle, raw=True, display_id=True)
        else:
            self._handle.update(bundle, raw=True)

    def close(self) -> None:
        if self._handle is not None:
            self._handle.update({"text/html": "", "text/plain": ""}, raw=True)
