"""How long kernels have been compiling, so that time limits can leave it out."""

import threading
import time

from numba.core import event


class _Clock(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.depth = 0  # a kernel compiles its callees on the way
        self.since = self.total = 0.0

    def on_start(self, _event: object) -> None:
        with self.lock:
            self.depth += 1
            if self.depth == 1:
                self.since = time.monotonic()

    def on_end(self, _event: object) -> None:
        with self.lock:
            if self.depth == 1:
                self.total += time.monotonic() - self.since
            self.depth = max(0, self.depth - 1)


_CLOCK = _Clock()
event.register("numba:compile", _CLOCK)  # sent on a cache miss only


def is_compiling() -> bool:
    return _CLOCK.depth > 0


def seconds_compiling() -> float:
    with _CLOCK.lock:
        return _CLOCK.total + (time.monotonic() - _CLOCK.since if _CLOCK.depth else 0.0)


def search_time() -> float:
    """Like `time.monotonic`, but standing still during compilation. Measure all work with it."""
    return time.monotonic() - seconds_compiling()
