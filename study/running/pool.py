"""A study's worker processes on one machine, and the record of a task that fails in one."""

import pickle
import threading
import traceback
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from flowcert.runtime.processes import ChildDied, ChildProcess
from flowcert.shop.errors import InputError
from flowcert.study.running.records import Record

Answer = TypeVar("Answer")
Task = Callable[[], Record]
Save = Callable[[str, Record], None]


class WorkerPool:
    """As many processes as there are threads calling `perform`, each used again and again."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[ChildProcess] = []
        self._busy: set[ChildProcess] = set()
        self._closed = False

    def perform(self, task: Callable[[], Answer]) -> Answer | Record:
        """The task's answer, or the record of its failure. `CancelledError` after `close`."""
        with self._lock:
            if self._closed:
                raise CancelledError
            self._idle = [worker for worker in self._idle if worker.alive]
            worker = self._idle.pop() if self._idle else ChildProcess()
            self._busy.add(worker)
        answer = _performed(worker, task)
        with self._lock:
            self._busy.remove(worker)
            if self._closed and not worker.alive:  # we ended it: that is no fault of the task
                raise CancelledError
            self._idle.append(worker)
        return answer

    def perform_all(self, tasks: Mapping[str, Task], save: Save, workers: int) -> None:
        def perform(key: str) -> None:
            # Saved here, not in the main thread, where Ctrl-C could come between end and save.
            save(key, self.perform(tasks[key]))

        threads = ThreadPoolExecutor(workers)
        try:
            for future in as_completed([threads.submit(perform, key) for key in tasks]):
                future.result()
        except BaseException:
            self.close()
            raise
        finally:
            threads.shutdown(cancel_futures=True)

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


def _performed(worker: ChildProcess, task: Callable[[], Answer]) -> Answer | Record:
    try:
        answer: Answer | Record = worker.perform(partial(_guarded, pickle.dumps(task)))
    except ChildDied as death:
        log = death.log
        if death.code == 1 and "Timeout (" in log:  # see stopwatch.py
            message = "it did not return within its time limit"
            return Record(failure="timeout", message=message, details=log[log.rfind("Timeout (") :])
        return Record(failure="error", message=f"its process died ({death})", details=log[-4000:])
    return answer


def _guarded(task: bytes) -> Any:
    """In the worker. Even unpickling a task can run the user's code."""
    try:
        return pickle.loads(task)()
    except BaseException as error:  # a heuristic may call sys.exit()
        return _failure(error)


def _failure(error: BaseException) -> Record:
    if isinstance(error, InputError):
        return Record(failure="error", message=str(error))
    trace = traceback.TracebackException.from_exception(error)
    ours = Path(__file__).parent
    trace.stack[:] = [
        frame
        for frame in trace.stack
        if Path(frame.filename).parent != ours and not frame.filename.startswith("<frozen")
    ]
    cause = str(error).strip().partition("\n")[0][:300]
    message = type(error).__name__ + (f": {cause}" if cause else "")
    if trace.stack:
        message += f" ({Path(trace.stack[-1].filename).name}, line {trace.stack[-1].lineno})"
    return Record(failure="error", message=message, details="".join(trace.format())[-4000:])
