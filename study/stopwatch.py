"""Timing inside a worker process, and the end of one that hangs."""

import faulthandler
import time
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core.event import Listener, install_listener

COMPILE_SECONDS = 900  # allowed for any one compilation
_LONGEST_SECONDS = 10**6  # threads cannot wait much longer on Windows


@contextmanager
def watchdog(seconds: float) -> Iterator[None]:
    """End this process, and print where it stands, if the block takes longer than `seconds`."""
    _arm(seconds)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()


def _arm(seconds: float) -> None:
    # This timer needs no interpreter lock, so it also ends a loop in compiled code.
    faulthandler.dump_traceback_later(min(max(seconds, 0.001), _LONGEST_SECONDS), exit=True)


class Stopwatch(Listener):  # type: ignore[misc]
    """Wall-clock time, with a watchdog. Both pause while numba compiles or loads from its cache."""

    def __init__(self, limit: float) -> None:
        self.seconds = 0.0
        self.compiled = False
        self._limit = limit
        self._depth = 0
        self._since = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        with watchdog(self._limit), install_listener("numba:compiler_lock", self):
            self._since = time.perf_counter()
            try:
                yield
            finally:
                self.seconds += time.perf_counter() - self._since

    def on_start(self, event: object) -> None:
        self._depth += 1
        if self._depth == 1:
            self.seconds += time.perf_counter() - self._since
            self.compiled = True
            _arm(COMPILE_SECONDS)

    def on_end(self, event: object) -> None:
        self._depth -= 1
        if self._depth == 0:
            _arm(self._limit - self.seconds)
            self._since = time.perf_counter()
