"""Work in threads, with the calling thread left free for the clock, progress and Ctrl-C.

Python hears Ctrl-C only in its main thread, and not while that compiles or runs compiled code.
So only work of a few milliseconds, whose kernels are loaded, does without a thread.
"""

import mmap
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from flowcert.runtime.jit import clock
from flowcert.runtime.progress import Progress, Watch
from flowcert.runtime.state import SearchState

Task = Callable[[], None]
Value = TypeVar("Value")

THREAD_NAME = "flowcert"
_TICK_SECONDS = 0.1  # between looks at the clock; Windows cannot interrupt an endless wait
# How long tasks get to hand in their last results once the time is up, and after Ctrl-C.
_GRACE_SECONDS, _GRACE_AFTER_INTERRUPT_SECONDS = 1.0, 0.6
# Bytes, well above any usual stack. Python waits for ever for a new thread that got its stack but
# no memory for its first call, so this much must be free beforehand.
_ROOM_FOR_A_THREAD = 32 * 2**20
_OUT_OF_MEMORY = "the search ran out of memory, so this is its best result until then"


class _ThreadGroup:
    """Tasks that end together: an error in one of them, or Ctrl-C, calls `halt`."""

    def __init__(self, halt: Task) -> None:
        self._halt = halt
        self._changed = threading.Condition()
        self._running = 0
        self._errors: list[BaseException] = []
        self.interrupted = False

    def start(self, task: Task) -> None:
        """Run a task in a thread of its own. Tasks may start others."""
        with self._changed:
            self._running += 1
        thread = threading.Thread(target=self._perform, args=(task,), name=THREAD_NAME, daemon=True)
        try:
            mmap.mmap(-1, _ROOM_FOR_A_THREAD, access=mmap.ACCESS_COPY).close()
            thread.start()
        except (OSError, RuntimeError):  # no room
            self._end(MemoryError())

    @property
    def idle(self) -> bool:
        """Whether no task is running, not even one that was left behind."""
        return not self._running

    def _perform(self, task: Task) -> None:
        try:
            task()
        except BaseException as error:
            self._end(error)
        else:
            self._end(None)

    def _end(self, error: BaseException | None) -> None:
        if error is not None:
            self._errors.append(error)
            self._halt()
        with self._changed:
            self._running -= 1
            self._changed.notify()

    def _supervise(self, first: Task, is_over: Callable[[], bool]) -> None:
        """Return when all tasks have. Any that outlast `is_over` or Ctrl-C are left behind."""
        try:
            self.start(first)
            while not self._wait(_TICK_SECONDS) and not is_over():
                pass
        except KeyboardInterrupt:
            self.interrupted = True
            self._halt()
            self._wait(_GRACE_AFTER_INTERRUPT_SECONDS)
        finally:
            self._halt()

    def _wait(self, seconds: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: not self._running, seconds)


class Supervisor(_ThreadGroup):
    """The threads of one solve, which began at the `time.monotonic()` given."""

    def __init__(self, state: SearchState, began: float) -> None:
        super().__init__(state.halt)
        self._state, self._began = state, began
        self._compiled_before = clock.seconds_compiling()

    @property
    def seconds(self) -> float:
        """The time since the solve began, less any compilation."""
        return time.monotonic() - self._began - (clock.seconds_compiling() - self._compiled_before)

    def run(self, first: Task, watch: Watch | None) -> None:
        """Return when all tasks have, or shortly after the search state is finished in any case."""
        state, deadline = self._state, self._state.deadline - self._compiled_before

        def postpone() -> None:
            # The deadline runs ahead during compilation, so that engines do not see it pass.
            ahead = 2 * _TICK_SECONDS if clock.is_paused() else 0
            state.deadline = deadline + clock.seconds_compiling() + ahead

        def is_over() -> bool:
            postpone()
            if watch:
                seconds = time.monotonic() - self._began
                watch(Progress(state.best.cost, state.bound.cost, seconds, clock.is_compiling()))
            if not state.finished:
                return False
            self._wait(_TICK_SECONDS if state.optimal else _GRACE_SECONDS)
            return True

        with clock.listening(on_switch=postpone):
            self._supervise(first, is_over)
        for error in self._errors:
            if not isinstance(error, MemoryError):
                raise error
            state.note(_OUT_OF_MEMORY)


def interruptible(work: Callable[[Callable[[], bool]], Value]) -> tuple[Value | None, bool]:
    """The value of `work(stop)`, and whether Ctrl-C came.

    After Ctrl-C, `stop()` is true. Work that does not return soon is left behind, and gives None.
    """
    stopping = threading.Event()
    values: list[Value] = []
    group = _ThreadGroup(stopping.set)
    group._supervise(lambda: values.append(work(stopping.is_set)), lambda: False)
    if group._errors:
        raise group._errors[0]
    return values[0] if values else None, group.interrupted


def here_if_loaded(short: Callable[[], Value]) -> Value:
    """Do short work in the calling thread, or anew in another if it has to load a kernel."""
    with suppress(clock.NotLoaded), clock.refusing_to_load():
        return short()
    values, interrupted = interruptible(lambda _stop: [short()])
    if interrupted or not values:
        raise KeyboardInterrupt
    return values[0]
