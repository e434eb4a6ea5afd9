"""`flowcert heuristic`."""

from itertools import groupby
from textwrap import fill
from typing import Annotated

import typer

from flowcert.cli import options
from flowcert.cli.console import read_shop, show_json
from flowcert.formats.options import ReadingOptions
from flowcert.shop.errors import InputError, quoted

Name = Annotated[str | None, typer.Argument(metavar="NAME", help="One of those in --list.")]
File = Annotated[str | None, typer.Argument(metavar="FILE", help="The shop.")]
Listing = Annotated[bool, typer.Option("--list", help="Name every heuristic and its parameters.")]
Assignments = Annotated[
    list[str] | None, options.option("--set", "KEY=VALUE", "Set a parameter; may be repeated.")
]


@options.reads_a_shop
def heuristic_command(
    name: Name = None,
    file: File = None,
    listing: Listing = False,
    assignments: Assignments = None,
    objective: options.Objective = None,
    time_limit: options.TimeLimit = 60,
    workers: options.UnusedWorkers = None,
    seed: options.Seed = 0,
    schedule: options.ScheduleFile = None,
    gantt: options.Gantt = None,
    as_json: options.AsJson = False,
    *,
    reading: ReadingOptions,
) -> None:
    """Run one heuristic from the literature."""
    if listing:
        _list_heuristics(as_json)
        return
    if name is None or file is None:
        raise InputError("expected a heuristic's NAME and a shop's FILE; --list gives the names")
    from flowcert.api.heuristic_runs import heuristic
    from flowcert.cli.delivery import Wanted, deliver
    from flowcert.cli.progress import compilation_notice

    parameters = dict(map(_parameter, assignments or ()))
    instance = read_shop(file, reading)
    wanted = Wanted(schedule, gantt)
    wanted.claim(instance)
    with compilation_notice():
        result = heuristic(
            name,
            instance,
            objective=objective,
            time_limit=time_limit,
            seed=seed,
            parameters=parameters,
        )
    deliver(result, wanted, as_json)


def _parameter(assignment: str) -> tuple[str, str]:
    key, equals, value = (part.strip() for part in assignment.partition("="))
    if not (key and equals and value):
        raise InputError(f"--set needs KEY=VALUE, found {quoted(assignment)}")
    return key, value


def _list_heuristics(as_json: bool) -> None:
    from flowcert.heuristics.catalogue import HEURISTICS

    entries = [
        {
            "name": entry.name,
            "summary": entry.summary,
            "source": entry.source,
            "seeded": entry.seeded,
            "parameters": dict(entry.parameters),
        }
        for entry in HEURISTICS.values()
    ]
    if as_json:
        show_json({"format": "flowcert-heuristics/1", "heuristics": entries})
        return
    width = max(map(len, HEURISTICS))
    for source, group in groupby(HEURISTICS.values(), lambda entry: entry.source):
        print(source)
        for entry in group:
            print(f"  {entry.name:<{width}}  {entry.summary}")
            if defaults := " ".join(f"{key}={value}" for key, value in entry.parameters.items()):
                indent = " " * (width + 6)
                print(fill(defaults, 100, initial_indent=indent, subsequent_indent=indent))
