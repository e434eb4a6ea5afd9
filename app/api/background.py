"""Work in a thread of its own, so that Ctrl-C is heard even while numba compiles."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

Value = TypeVar("Value")

_GRACE_SECONDS = 0.7


def interruptible(work: Callable[[Callable[[], bool]], Value]) -> tuple[Value | None, bool]:
    """The value of `work(stop)`, and whether Ctrl-C came.

    After Ctrl-C, `stop()` is true. Work that does not return soon is left behind, and gives None.
    """
    future: Future[Value] = Future()
    stopping = threading.Event()

    def run() -> None:
        try:
            future.set_result(work(stopping.is_set))
        except BaseException as error:
            future.set_exception(error)

    try:
        threading.Thread(target=run, daemon=True).start()
        while not future.done():
            wait([future], timeout=0.1)  # Windows cannot interrupt an endless wait
    except KeyboardInterrupt:
        stopping.set()
        wait([future], timeout=_GRACE_SECONDS)
    return future.result() if future.done() else None, stopping.is_set()
