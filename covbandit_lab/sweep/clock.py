"""Timing a run and holding it to a limit. Neither counts the time that Numba takes to compile."""

import faulthandler
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

from numba.core import event

_FRAME = re.compile(r'^  File "(.+)", line (\d+) in (.*)', re.MULTILINE)  # as faulthandler has it
_ESCAPED = re.compile(r"\\(x[0-9a-f]{2}|u[0-9a-f]{4})")  # it writes paths in ASCII


class Limit(NamedTuple):
    """After so many seconds the process ends, and leaves where it stood in the file."""

    seconds: float
    file: str

    def trace(self) -> str:
        """Empty if the limit was kept."""
        text = Path(self.file).read_text() if Path(self.file).exists() else ""
        return _ESCAPED.sub(lambda letter: chr(int(letter[0][2:], 16)), text)

    def frames(self) -> list[tuple[str, int, str]]:
        """The files, lines and functions in which the process stood, the innermost first."""
        return [(file, int(line), name) for file, line, name in _FRAME.findall(self.trace())]


class Clock(event.Listener):  # type: ignore[misc]
    """The limit counts from `running`, and `seconds` from `start`."""

    def __init__(self, limit: float = 0, trace: IO[str] | None = None) -> None:
        self._limit, self._trace = limit, trace
        self._pauses, self._earlier, self._since, self._start = 1, 0.0, 0.0, 0.0

    def start(self) -> None:
        self._start = self._elapsed()

    @property
    def seconds(self) -> float:
        return self._elapsed() - self._start

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For `seconds` alone. The limit still counts."""
        before = self._elapsed()
        yield
        self._start += self._elapsed() - before

    def _elapsed(self) -> float:
        return self._earlier + (0 if self._pauses else time.perf_counter() - self._since)

    def on_start(self, _: Any = None) -> None:
        """Compiling starts, so the clock stops."""
        self._earlier = self._elapsed()
        self._pauses += 1
        if self._trace:
            faulthandler.cancel_dump_traceback_later()

    def on_end(self, _: Any = None) -> None:
        self._pauses -= 1
        self._since = time.perf_counter()
        if self._trace and not self._pauses:
            # Its thread needs no interpreter lock, so it also ends a hang in compiled code.
            left = max(self._limit - self._earlier, 1e-3)
            faulthandler.dump_traceback_later(left, file=self._trace, exit=True)


@contextmanager
def running(limit: Limit | None) -> Iterator[Clock]:
    trace = open(limit.file, "w") if limit else None  # noqa: SIM115
    clock = Clock(limit.seconds if limit else 0, trace)
    event.register("numba:compiler_lock", clock)
    clock.on_end()
    try:
        yield clock
    finally:
        clock.on_start()
        event.unregister("numba:compiler_lock", clock)
        if trace:
            trace.close()
