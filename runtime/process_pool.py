"""Child processes that are used again and again."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial

from flowcert.runtime.processes import TICK_SECONDS, ChildProcess


class ProcessPool:
    """As many processes as there are threads that borrow one at the same time."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[ChildProcess] = []
        self._busy: set[ChildProcess] = set()
        self._closed = False

    @contextmanager
    def borrowed(self) -> Iterator[ChildProcess]:
        """`CancelledError` after `close`."""
        with self._lock:
            if self._closed:
                raise CancelledError
            self._idle = [worker for worker in self._idle if worker.alive]
            worker = self._idle.pop() if self._idle else ChildProcess()
            self._busy.add(worker)
        try:
            yield worker
        finally:
            with self._lock:
                self._busy.remove(worker)
                if self._closed and not worker.alive:  # we ended it: that is no fault of the task
                    raise CancelledError
                self._idle.append(worker)

    def release_idle(self) -> None:
        with self._lock:
            while self._idle:
                self._idle.pop().end()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.end()
        self.release_idle()


@contextmanager
def delegating(workers: int) -> Iterator[Callable[[Callable[[], None]], Callable[[], bool]]]:
    """A function that starts a task in a child process, and returns a way to wait for its success.

    Processes start when they are needed. Once a task has failed, for whatever cause, all others do.
    """
    pool, threads = ProcessPool(), ThreadPoolExecutor(workers)

    def succeeds(task: Callable[[], None]) -> bool:
        with suppress(Exception), pool.borrowed() as child:
            child.perform(task)
            return True
        pool.close()
        return False

    def delegate(task: Callable[[], None]) -> Callable[[], bool]:
        try:
            return partial(_awaited, threads.submit(succeeds, task))
        except RuntimeError:  # no room for a thread
            return lambda: False

    try:
        yield delegate
    finally:
        pool.close()
        threads.shutdown(cancel_futures=True)


def _awaited(future: Future[bool]) -> bool:
    while not future.done():
        wait([future], TICK_SECONDS)
    return future.result()
