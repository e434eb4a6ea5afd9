"""The program that runs HiGHS for `milp`: pickled requests in, pickled reports out.

None ends the reports on a request. The program ends when its input does, even in mid-search, so
it cannot outlive the process that started it.
"""

import os
import pickle
import sys
import threading
from queue import SimpleQueue

from flowcert.models.milp import Report, Request


def serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not mix with the reports
    requests: SimpleQueue[Request] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    def report(message: Report | None) -> None:
        pickle.dump(message, replies)
        replies.flush()

    threading.Thread(target=listen, daemon=True).start()
    while True:
        request = requests.get()
        try:
            from flowcert.models.highs_search import search

            search(request, report)
        except Exception as error:
            report(f"the MILP could not be solved: {error or type(error).__name__}")
        report(None)


if __name__ == "__main__":
    serve()
