"""Timing inside a worker process, and the end of one that hangs."""

import faulthandler
from collections.abc import Iterator
from contextlib import contextmanager

from flowcert.runtime.jit import clock
from flowcert.runtime.jit.kernels import pausing_for_any_compilation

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


class Stopwatch:
    """Search time, with a watchdog. Both pause for compilation, be it ours or the user's."""

    def __init__(self, limit: float) -> None:
        self.seconds = 0.0
        self.compiled = False
        self._limit = limit

    @contextmanager
    def running(self) -> Iterator[None]:
        def rearm() -> None:
            self.compiled = True
            left = self._limit - (clock.search_time() - began)
            _arm(COMPILE_SECONDS if clock.is_paused() else left)

        began = clock.search_time()
        with watchdog(self._limit), clock.listening(on_switch=rearm), pausing_for_any_compilation():
            began = clock.search_time()  # again, now that the watchdog's thread has started
            try:
                yield
            finally:
                self.seconds = clock.search_time() - began
