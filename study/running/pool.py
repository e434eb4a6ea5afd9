"""A study's worker processes on one machine, and the record of a task that fails in one."""

import pickle
import traceback
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from flowcert.runtime.process_pool import ProcessPool
from flowcert.runtime.processes import ChildDied, ChildProcess
from flowcert.shop.errors import InputError
from flowcert.study.running.records import Record

Answer = TypeVar("Answer")
Task = Callable[[], Record]
Save = Callable[[str, Record], None]


class WorkerPool(ProcessPool):
    def perform(self, task: Callable[[], Answer]) -> Answer | Record:
        """The task's answer, or the record of its failure. `CancelledError` after `close`."""
        with self.borrowed() as worker:
            return _performed(worker, task)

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
