"""Worker processes on one machine. A task that crashes or hangs costs only its own process.

The standard pools do not serve: one dead process breaks the whole pool, a running task cannot be
stopped, and they run the user's script again in each worker.
"""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import suppress
from typing import TypeVar

from flowcert.study.records import Record

Answer = TypeVar("Answer")
Task = Callable[[], Record]
Save = Callable[[str, Record], None]

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Crew:
    """As many processes as there are threads calling `perform`, each used again and again."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._closed = False

    def perform(self, task: Callable[[], Answer]) -> Answer | Record:
        """The task's answer, or the record of its failure. `CancelledError` after `close`."""
        with self._lock:
            if self._closed:
                raise CancelledError
            self._idle = [worker for worker in self._idle if worker.alive]
            worker = self._idle.pop() if self._idle else _Worker()
            self._busy.add(worker)
        answer = worker.perform(task)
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
                self._idle.pop().kill()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.kill()
        self.release_idle()


class _Worker:
    def __init__(self) -> None:
        self._log = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "flowcert.study.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=_ONE_THREAD | os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            start_new_session=True,  # Ctrl-C reaches only the study, which decides what ends
        )
        self._watcher = threading.Thread(target=self._clear_up, daemon=True)
        self._watcher.start()

    def __del__(self) -> None:
        self._log.close()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()

    @property
    def alive(self) -> bool:
        return self._watcher.is_alive()

    def perform(self, task: Callable[[], Answer]) -> Answer | Record:
        assert self._process.stdin and self._process.stdout
        self._log.truncate(0)
        try:
            pickle.dump(pickle.dumps(task), self._process.stdin)
            self._process.stdin.flush()
            answer: Answer | Record = pickle.load(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self._watcher.join(timeout=5)  # let it end by itself, to learn its exit code
            self.kill()
            return self._last_words()
        return answer

    def kill(self) -> None:
        self._process.kill()
        self._watcher.join()

    def _clear_up(self) -> None:
        """End what a heuristic started: it would run on, and hold the pipes open."""
        self._process.wait()
        if sys.platform != "win32":
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)

    def _last_words(self) -> Record:
        self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - 20_000))
        log, code = self._log.read().decode(errors="replace"), self._process.returncode
        if code == 1 and "Timeout (" in log:  # see stopwatch.py
            message = "it did not return within its time limit"
            return Record(failure="timeout", message=message, details=log[log.rfind("Timeout (") :])
        cause = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"
        return Record(failure="error", message=f"its process died ({cause})", details=log[-4000:])
