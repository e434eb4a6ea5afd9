"""`flowcert bound`."""

import typer

from flowcert.cli import INTERRUPTED, options
from flowcert.cli.console import read_shop, show_json, show_summary
from flowcert.formats.options import ReadingOptions


@options.reads_a_shop
def bound_command(
    file: options.File,
    objective: options.Objective = None,
    time_limit: options.TimeLimit = 60,
    workers: options.UnusedWorkers = None,
    seed: options.UnusedSeed = 0,
    as_json: options.AsJson = False,
    *,
    reading: ReadingOptions,
) -> None:
    """Show every lower bound that applies, with no search."""
    from flowcert.api.bounding import bound
    from flowcert.cli.progress import compilation_notice
    from flowcert.views.summary import bounds_summary

    instance = read_shop(file, reading)
    with compilation_notice():
        bounds = bound(instance, objective=objective, time_limit=time_limit)
    if as_json:
        show_json(bounds.to_dict())
    else:
        show_summary(bounds_summary(bounds))
    if bounds.interrupted:
        raise typer.Exit(INTERRUPTED)
