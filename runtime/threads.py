"""Engines in threads, with the calling thread left free for the clock, progress and Ctrl-C."""

import threading
import time
from collections.abc import Callable

from flowcert.runtime.jit.clock import is_compiling, seconds_compiling
from flowcert.runtime.progress import Progress
from flowcert.runtime.state import SearchState

_TICK = 0.1
# How long engines get to hand in their last results once the search state is finished.
_GRACE = 1.0


class Supervisor:
    def __init__(self, state: SearchState, began: float) -> None:
        self._state, self._began = state, began
        self._changed = threading.Condition()
        self._running = 0
        self._compiled_before = seconds_compiling()
        self._errors: list[BaseException] = []
        self.interrupted = False

    @property
    def seconds(self) -> float:
        """The time since the solve began, less any compilation."""
        return time.monotonic() - self._began - (seconds_compiling() - self._compiled_before)

    def start(self, task: Callable[[], None]) -> None:
        """Run a task in a thread of its own. Tasks may start others."""

        def run() -> None:
            try:
                task()
            except BaseException as error:
                self._errors.append(error)
                self._state.halt()
            finally:
                with self._changed:
                    self._running -= 1
                    self._changed.notify()

        with self._changed:
            self._running += 1
        threading.Thread(target=run, daemon=True, name="flowcert").start()

    def run(self, first: Callable[[], None], watch: Callable[[Progress], None] | None) -> None:
        """Return when all tasks have, or shortly after the search state is finished in any case."""
        try:
            self._supervise(first, watch)
        except KeyboardInterrupt:
            self.interrupted = True
            self._state.halt()
            self._wait(_GRACE / 2)
        finally:
            self._state.halt()
        if self._errors:
            raise self._errors[0]

    def _supervise(
        self, first: Callable[[], None], watch: Callable[[Progress], None] | None
    ) -> None:
        state = self._state
        # The deadline runs ahead while kernels compile, so engines do not see it pass.
        deadline = state.deadline - self._compiled_before
        self.start(first)
        while not self._wait(_TICK):
            compiling = is_compiling()
            state.deadline = deadline + seconds_compiling() + (2 * _TICK if compiling else 0)
            if watch:
                seconds = time.monotonic() - self._began
                watch(Progress(state.best.cost, state.bound.cost, seconds, compiling))
            if state.finished:
                self._wait(_TICK if state.optimal else _GRACE)
                return

    def _wait(self, seconds: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: not self._running, seconds)
