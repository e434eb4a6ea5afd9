"""Compiling on several cores, by rehearsing work in child processes.

numba compiles in one thread at a time. But processes share the cache and never compile the same
function twice, so whatever a child has rehearsed is ready for its parent.
"""

import gc
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial

from flowcert.runtime.jit import cache, clock
from flowcert.runtime.processes import TICK_SECONDS, ChildDied, ChildProcess

Rehearsal = Callable[[], object]  # must be picklable

# As in the command line: sweeping numba's many long-lived objects is a good part of compiling.
_GARBAGE_THRESHOLD = 100_000


class Rehearsals:
    """Each of the processes takes the next rehearsal until none is left."""

    def __init__(self, rehearsals: Sequence[Rehearsal], processes: int) -> None:
        self._waiting = deque(rehearsals)
        self._to_start = min(processes, len(rehearsals))
        self._lock = threading.Lock()
        self._running: list[tuple[ChildProcess, threading.Thread]] = []
        self.done = 0
        self.used: set[str] = set()  # the machine code that they needed, by its name in the cache
        self.failures: list[ChildDied] = []

    def start(self) -> None:
        """A second call does nothing, and neither does one after `close`."""
        with self._lock:
            count, self._to_start = self._to_start, 0
            for _ in range(count if count and cache.is_writable() else 0):
                child = ChildProcess()
                thread = threading.Thread(target=self._feed, args=(child,), daemon=True)
                thread.start()
                self._running.append((child, thread))

    def wait(self, on_tick: Callable[[], None]) -> None:
        for _, thread in self._running:
            while thread.is_alive():
                thread.join(TICK_SECONDS)
                on_tick()

    def close(self) -> None:
        with self._lock:
            self._to_start = 0
            for child, thread in self._running:
                child.end()
                thread.join()

    def _feed(self, child: ChildProcess) -> None:
        try:
            while True:
                self.used.update(child.perform(partial(_rehearse, self._waiting.popleft())))
                self.done += 1
        except IndexError:
            child.end()
        except ChildDied as death:
            self.failures.append(death)


def _rehearse(rehearsal: Rehearsal) -> set[str]:
    gc.set_threshold(_GARBAGE_THRESHOLD)
    from flowcert.runtime.jit.kernels import LOADED

    rehearsal()
    return set(LOADED)


@contextmanager
def compiling_ahead(rehearsals: Sequence[Rehearsal], processes: int) -> Iterator[None]:
    """If the block has to compile anything, rehearse beside it until it ends."""
    helpers = Rehearsals(rehearsals, processes)

    def start() -> None:
        with suppress(OSError, RuntimeError):  # without helpers it only takes longer
            helpers.start()

    try:
        with clock.listening(on_miss=start):
            yield
    finally:
        helpers.close()
