"""The `flowcert` command."""

import gc
import os
import sys
import threading
from contextlib import suppress

INTERRUPTED = 130


def main() -> None:
    # numba makes a great many objects that live to the end. Sweeping them again and again, and
    # once more at exit, would take a quarter of the time of an easy solve.
    gc.set_threshold(100_000)
    try:
        from flowcert.cli.commands import run

        code = run(sys.argv[1:])
    except KeyboardInterrupt:
        code = INTERRUPTED
    if code == INTERRUPTED or threading.active_count() > 1:
        # An engine that is still compiling or searching would delay or crash a normal exit.
        # Every file is complete by now.
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                stream.flush()
        os._exit(code)
    gc.freeze()
    sys.exit(code)
