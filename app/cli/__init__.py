"""The `flowcert` command."""

import gc
import os
import sys
import threading
from contextlib import suppress

from flowcert.cli.endings import CLOSED_PIPE, INTERRUPTED, exit_code

__all__ = ["INTERRUPTED", "main"]


def main() -> None:
    # numba makes a great many objects that live to the end. Sweeping them again and again, and
    # once more at exit, would take a quarter of the time of an easy solve.
    gc.set_threshold(100_000)
    code = exit_code(_import_and_run)
    if code in (INTERRUPTED, CLOSED_PIPE) or threading.active_count() > 1:
        # An engine that is still compiling or searching would delay or crash a normal exit.
        # Every file is complete by now.
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                stream.flush()
        os._exit(code)
    gc.freeze()
    sys.exit(code)


def _import_and_run() -> None:
    from flowcert.cli.commands import run

    sys.exit(run(sys.argv[1:]))
