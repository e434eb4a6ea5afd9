"""The arguments and options that several commands share."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer


def option(name: str, metavar: str, help: str, *aliases: str) -> Any:
    return typer.Option(name, *aliases, metavar=metavar, help=help)


File = Annotated[
    str,
    typer.Argument(
        metavar="FILE", help="The shop: JSON, CSV, TSV, xlsx, benchmark text or a folder of CSVs."
    ),
]


def _text(name: str, metavar: str, help: str) -> tuple[object, object]:
    return Annotated[str | None, option(name, metavar, help)], None


# The type and default of each option in `ReadingOptions`.
_READING = {
    "format": _text(
        "--format",
        "NAME",
        "json, csv, tsv, xlsx, stage-rows, job-rows, flow-shop, due-dates, taillard or pairs; "
        "default: by content.",
    ),
    "machines": _text(
        "--machines", "COUNTS", "Machines per stage of an order list: 2,3,1 or cut=2,dye=3."
    ),
    "start": _text("--start", "DATE", 'When time 0 is, such as "2025-03-03 06:00".'),
    "unit": _text("--unit", "UNIT", "What times count: seconds, minutes, hours, days or weeks."),
    "shifts": _text("--shifts", "TEXT", 'Working hours: "Mon-Fri 06:00-22:00, Sat 06:00-14:00".'),
    "holidays": _text("--holidays", "DATE,DATE", "Days on which no shift begins."),
    "column": (
        Annotated[
            list[str] | None,
            option(
                "--column",
                "ROLE=HEADING",
                "What a column is: job, due, release, weight, rank, family, quantity, batch, "
                "product, stage, machine, time or ignore. May be repeated.",
            ),
        ],
        None,
    ),
    "sheet": _text("--sheet", "NAME", "The workbook's sheet of orders."),
    "transpose": (
        Annotated[bool, typer.Option("--transpose", help="The orders are columns, not rows.")],
        False,
    ),
    "encoding": _text("--encoding", "NAME", "A text file's encoding, such as gbk or cp1250."),
    "shop": _text("--shop", "NAME", "One shop, by name or number, of a file that holds several."),
}


def reads_a_shop(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command every reading option. It receives them as its argument `reading`."""

    @wraps(command)
    def with_options(**arguments: Any) -> None:
        reading = {name: arguments.pop(name) for name in _READING}
        command(**arguments, reading=reading | {"column": reading["column"] or None})

    own = [p for p in signature(command).parameters.values() if p.name != "reading"]
    added = [
        Parameter(name, Parameter.KEYWORD_ONLY, annotation=annotation, default=default)
        for name, (annotation, default) in _READING.items()
    ]
    with_options.__signature__ = Signature(own + added)  # type: ignore[attr-defined]
    with_options.__annotations__ = {p.name: p.annotation for p in own + added}
    return with_options


Objective = Annotated[
    str | None,
    option(
        "--objective",
        "NAME",
        "tardy, makespan, max-tardiness, total-tardiness, total-completion or blend:L; "
        "default: tardy if there are due dates.",
    ),
]
Then = Annotated[
    str | None,
    option("--then", "NAME", "A second objective, among the schedules that are best in the first."),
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
