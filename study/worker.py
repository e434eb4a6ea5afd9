"""A worker process: it reads pickled tasks on standard input and answers on standard output."""

import faulthandler
import os
import pickle
import signal
import sys
import threading
import traceback
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import BinaryIO

from flowcert.shop.errors import InputError
from flowcert.study.records import Record


def main() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a heuristic prints or reads must not touch the conversation.
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    faulthandler.enable()
    tasks: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, tasks), daemon=True).start()
    while True:
        try:
            answer = pickle.loads(tasks.get())()
        except BaseException as error:  # a heuristic may call sys.exit()
            answer = _failure(error)
        pickle.dump(answer, replies)
        replies.flush()


def _listen(requests: BinaryIO, tasks: SimpleQueue[bytes]) -> None:
    """Pass tasks on until the study's process is gone, however it ended; then follow it."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            tasks.put(pickle.load(requests))
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)  # with any process that a heuristic started
    os._exit(1)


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


if __name__ == "__main__":
    main()
