"""`flowcert compile`."""

import time
from typing import Annotated

import typer


def compile_command(
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Processes to use.  [default: all cores]")
    ] = None,
) -> None:
    """Compile everything now, so that no later run has to wait."""
    from flowcert.api.compiling import compile_all
    from flowcert.cli.progress import live_count
    from flowcert.runtime.jit.cache import cache_folder

    began = time.monotonic()
    with live_count("Compiling") as watch:
        compile_all(workers, watch)
    print(f"Ready after {time.monotonic() - began:.0f} s. The compiled code is in {cache_folder()}")
