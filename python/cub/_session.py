"""Scripts that build on one another."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from . import _engine
from ._constants import Definitions, definitions
from ._errors import Error, warn
from ._formula import Formula
from ._number import Number
from ._progress import ProgressBar
from ._rule import Rule
from ._shown import Check, Plot

# Between two looks for Ctrl-C.
_POLL_SECONDS = 0.05
# How long cancelled work is waited for. What takes longer is left to end by itself.
_PATIENCE_SECONDS = 0.5

_LAST_EVENTS = ("finished", "error", "panic")


class Session:
    """Runs scripts in cub's language, and keeps their definitions from call to call.

    Calls on one session take turns. Different sessions work side by side.

    Examples
    --------
    >>> session = cub.Session()
    >>> session.run("symbol N; weight W = GUE(3)")
    []
    >>> session.run("average tr(M^4) over GUE(N)")
    [2*N^3 + N]
    """

    __module__ = "cub"

    def __init__(self) -> None:
        self._engine = _engine.Session()
        # By process: a lock that another thread holds at a fork stays held in the child.
        self._turns: dict[int, threading.RLock] = {}

    def run(self, script: str, *, let: Definitions | None = None) -> list[Any]:
        """Runs a script, and returns the values that it shows.

        Parameters
        ----------
        script : str
            Statements, on lines of their own or with ``;`` between them.
        let : dict, optional
            Names to define first, as for `cub.average`. They stay defined.

        Returns
        -------
        list
            A `Number`, `Formula`, `Check`, list, str or infinite float for each value; a `Rule` for
            ``nodes``, a `Plot` for ``plot``, and a `pathlib.Path` for a file that was written.

        Raises
        ------
        Error
            A script with a syntax error does not start. Any other error stops it, as Ctrl-C does,
            and what it has defined by then stays.
        """
        values: list[Any] = []
        self._stream(script, let, values.append)
        return values

    def _stream(
        self,
        script: str,
        let: Definitions | None,
        receive: Callable[[Any], None],
        receive_warning: Callable[[str], None] = warn,
    ) -> None:
        """Hands over each value as soon as it is made."""
        if not isinstance(script, str):
            raise TypeError(f"a script is a str, and not {type(script).__name__}")
        given = definitions(let)
        self._follow(lambda: self._engine.start(script, given), _Listener(receive, receive_warning))

    def _follow(self, start: Callable[[], _engine.Call], listener: _Listener) -> None:
        with self._turns.setdefault(os.getpid(), threading.RLock()):
            listener.follow(start)

    def __reduce__(self) -> str:
        raise TypeError("a Session does not pickle, though its results do: run its script again")

    def __repr__(self) -> str:
        return "<cub.Session>"


class _Listener:
    """Waits for the engine's thread in Python, where Ctrl-C and other signals are heard."""

    def __init__(
        self, receive: Callable[[Any], None], receive_warning: Callable[[str], None]
    ) -> None:
        self._receive = receive
        self._receive_warning = receive_warning
        self._bar = ProgressBar()

    def follow(self, start: Callable[[], _engine.Call]) -> None:
        call = last = None
        try:
            call = start()
            last = self._outputs(call)
        finally:
            if call is not None and last is None:
                _stop(call)
            self._bar.close()

        if last["kind"] == "panic":
            raise Error(f"cub has failed inside, which is a bug to report: {last['message']}")
        if last.pop("kind") == "error":
            raise Error(last.pop("report").rstrip(), **last)

    def _outputs(self, call: _engine.Call) -> dict[str, Any]:
        """Passes them on, and returns the last event."""
        while True:
            event = call.next(_POLL_SECONDS)
            if event is None:
                self._bar.show(call.share())
            elif event["kind"] in _LAST_EVENTS:
                return event
            elif event["kind"] == "warning":
                self._receive_warning(event["message"])
            else:
                for record in event["items"] if event["kind"] == "values" else [event]:
                    self._receive(_value(record))


def _stop(call: _engine.Call) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < deadline:
        call.cancel()
        event = call.next(_POLL_SECONDS)
        if event is not None and event["kind"] in _LAST_EVENTS:
            return


def _value(record: dict[str, Any]) -> object:
    match record["kind"]:
        case "number":
            return Number._of(record)
        case "formula":
            return Formula._of(record)
        case "list":
            return list(map(_value, record["items"]))
        case "check":
            degrees = record["degree"], record["required_degree"], record["minimal_m"]
            return Check(record["verdict"], *degrees, tuple(record["reasons"]), record["text"])
        case "nodes":
            return Rule(record["nodes"], record["nodes"].degree)
        case "plot":
            return Plot(record["svg"])
        case "file":
            return Path(record["path"])
        case "infinity":
            return record["value"]
        case _:
            return record["text"]
