"""How each way of ending becomes an exit code and a short message. Imports nothing heavy."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress

from flowcert.shop.errors import InputError

# 1 is kept for a schedule or certificate that does not hold. The others follow sysexits.h and the
# shell, which gives 128 plus the number of a signal.
BAD_INPUT, INTERNAL_ERROR, OUT_OF_MEMORY, INTERRUPTED, CLOSED_PIPE = 2, 70, 71, 130, 141


class Escaped(Exception):
    """Carries its cause past typer, which would turn it into exit code 1."""


def exit_code(command: Callable[[], object]) -> int:
    try:
        try:
            command()
        except Escaped as carrier:
            raise carrier.__cause__ or carrier from None
    except SystemExit as ending:
        return int(ending.code or 0)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        return CLOSED_PIPE
    except InputError as error:
        _say(f"Error: {error}")
        return BAD_INPUT
    except MemoryError:
        _say("Error: there is not enough memory for this.")
        return OUT_OF_MEMORY
    except BaseException as error:  # a panic in a Rust library is no `Exception`
        _report(error)
        return INTERNAL_ERROR
    return 0


def _report(error: BaseException) -> None:
    import tempfile
    import traceback

    trace = "".join(traceback.format_exception(error))
    cause = str(error).strip().partition("\n")[0][:200]
    _say(f"Internal error in flowcert: {type(error).__name__}{': ' if cause else ''}{cause}")
    if not os.environ.get("FLOWCERT_DEBUG"):
        with suppress(OSError):
            handle, path = tempfile.mkstemp(prefix="flowcert-error-", suffix=".txt")
            with os.fdopen(handle, "w", encoding="utf-8", errors="backslashreplace") as file:
                file.write(trace)
            _say(f"Please report it, with the details in {path}")
            return
    print(trace, end="", file=sys.stderr)


def _say(text: str) -> None:
    from flowcert.formats.names import printable

    with suppress(OSError):
        print(printable(text), file=sys.stderr, flush=True)
