"""The arguments and options that several commands share."""

from typing import Annotated, Any

import typer


def option(name: str, metavar: str, help: str, *aliases: str) -> Any:
    return typer.Option(name, *aliases, metavar=metavar, help=help)


File = Annotated[
    str, typer.Argument(metavar="FILE", help="The shop: JSON, CSV, TSV, xlsx or benchmark text.")
]
Format = Annotated[
    str | None,
    option(
        "--format", "NAME", "json, csv, tsv, xlsx, stage-rows or job-rows; default: by content."
    ),
]
Machines = Annotated[
    str | None,
    option("--machines", "COUNTS", "Machines per stage of an order list: 2,3,1 or cut=2,dye=3."),
]
Start = Annotated[
    str | None, option("--start", "DATE", 'When time 0 is, such as "2025-03-03 06:00".')
]
Unit = Annotated[
    str | None,
    option("--unit", "UNIT", "What times count: seconds, minutes, hours, days or weeks."),
]

Objective = Annotated[
    str | None,
    option(
        "--objective",
        "NAME",
        "tardy, makespan, max-tardiness or blend:L; default: tardy if there are due dates.",
    ),
]
Method = Annotated[str, option("--method", "NAME", "auto, bnb, cpsat, milp or choi-lee.")]
TimeLimit = Annotated[
    float, option("--time-limit", "SECONDS", "Give the best result so far after this long.")
]
Workers = Annotated[int | None, option("--workers", "N", "Threads to use; default: all cores.")]
Seed = Annotated[int, option("--seed", "N", "Seed of every random choice.")]
# So that a script can pass one set of options to every command that solves.
UnusedWorkers = Annotated[int | None, option("--workers", "N", "No effect: this uses one thread.")]
UnusedSeed = Annotated[int, option("--seed", "N", "No effect: nothing here is random.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]

Certificate = Annotated[
    str | None, option("--certificate", "PATH", "Write the proof here (.json or .json.gz).")
]
ScheduleFile = Annotated[
    str | None, option("--schedule", "PATH", "Write the schedule (.csv, .tsv, .xlsx or .json).")
]
Gantt = Annotated[
    str | None, option("--gantt", "PATH", "Write a Gantt chart (.png, .svg, .pdf or .html).")
]
