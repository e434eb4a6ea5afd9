"""Child processes that perform pickled tasks. One that crashes or hangs costs only itself.

The standard pools do not serve: one dead process breaks the whole pool, a running task cannot be
stopped, and they run the user's script again in each worker.

Run as a program, this module is the child. It ends when its input does, even in mid-task, so it
cannot outlive its parent.
"""

import faulthandler
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, BinaryIO, TypeVar

Answer = TypeVar("Answer")

TICK_SECONDS = 0.1  # of a wait for a child: Windows cannot interrupt an endless one
_PROGRAM = "from flowcert.runtime.processes import serve; serve()"
_LOG_BYTES = 20_000  # of a dead child's standard error are kept
_EXIT_SECONDS = 5  # for a child that has closed its pipe to end by itself, and give its exit code
_BROKEN_PIPE = EOFError, OSError, ValueError, pickle.UnpicklingError
# numpy would start a thread per core in every child.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class ChildDied(Exception):
    def __init__(self, code: int, log: str) -> None:
        super().__init__(
            f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"
        )
        self.code, self.log = code, log


class ChildProcess:
    """Performs one task at a time. Another thread may `end` it at any moment."""

    def __init__(self) -> None:
        self._parent = os.getpid()
        self._log = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        path = os.pathsep.join(filter(None, map(str, sys.path)))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=_ONE_THREAD | os.environ | {"PYTHONPATH": path},
            **_own_group(),
        )
        self.pid = self._process.pid
        self._watcher = threading.Thread(target=_clear_up, args=(self._process,), daemon=True)
        self._watcher.start()

    def __del__(self) -> None:
        with suppress(AttributeError):  # it never started
            for file in (self._log, self._process.stdin, self._process.stdout):
                with suppress(OSError):
                    file.close()  # type: ignore[union-attr]

    @property
    def alive(self) -> bool:
        """False in a fork of the parent, which must not talk to the same child."""
        return self._parent == os.getpid() and self._watcher.is_alive()

    def perform(
        self, task: Callable[[], Answer], on_report: Callable[[Any], None] | None = None
    ) -> Answer:
        """What `task()` returns in the child. An exception there ends the child: `ChildDied`."""
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        request = pickle.dumps(task)
        self._log.truncate(0)
        try:
            pickle.dump(request, requests)
            requests.flush()
            while not (reply := pickle.load(replies))[0]:
                if on_report:
                    on_report(reply[1])
        except _BROKEN_PIPE:
            self._watcher.join(_EXIT_SECONDS)
            self.end()
            self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - _LOG_BYTES))
            log = self._log.read().decode(errors="replace")
            raise ChildDied(self._process.returncode, log) from None
        answer: Answer = reply[1]
        return answer

    def end(self) -> None:
        if self._parent == os.getpid():
            self._process.kill()
            self._watcher.join()


def _own_group() -> Mapping[str, Any]:
    """So that Ctrl-C reaches only the parent, which decides what ends."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def _clear_up(process: "subprocess.Popen[bytes]") -> None:
    """End what the child started: it would run on, and hold the pipes open."""
    process.wait()
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)


_replies: BinaryIO  # in the child
_replying = threading.Lock()


def report(message: object) -> None:
    """From a task in the child to the parent's `on_report`."""
    _reply(False, message)


def _reply(is_answer: bool, message: object) -> None:
    with _replying:
        _replies.write(pickle.dumps((is_answer, message)))
        _replies.flush()


def serve() -> None:
    global _replies
    # Windows sends Ctrl-Break to every process of a console, whatever its group.
    for name in {"SIGINT", "SIGBREAK"} & set(dir(signal)):
        signal.signal(getattr(signal, name), signal.SIG_IGN)
    # What a task prints or reads must not touch the conversation. And on Windows, importing numpy
    # hangs while another thread waits on standard input.
    requests, _replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    faulthandler.enable()
    tasks: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, tasks), daemon=True).start()
    try:
        while True:
            _reply(True, pickle.loads(tasks.get())())
    except BaseException:
        sys.excepthook(*sys.exc_info())
        os._exit(1)  # a normal exit would wait for the listener, and for the task's threads


def _listen(requests: BinaryIO, tasks: SimpleQueue[bytes]) -> None:
    """Pass tasks on until the parent is gone, however it ended; then follow it."""
    with suppress(*_BROKEN_PIPE):
        while True:
            tasks.put(pickle.load(requests))
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)  # with any process that a task started
    os._exit(1)
