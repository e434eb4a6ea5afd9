"""`flowcert compare`."""

from pathlib import Path
from typing import Annotated

import typer

from flowcert.cli import INTERRUPTED, options
from flowcert.cli.console import remark, show_json
from flowcert.cli.options import option
from flowcert.formats.options import ReadingOptions

Paths = Annotated[
    list[str], typer.Argument(metavar="PATH...", help="Files of shops, and folders of them.")
]
Heuristics = Annotated[
    list[str] | None,
    option(
        "--heuristics",
        "A,B",
        "Names from `heuristic --list`, or your own as module:function or file.py:function. "
        'Give a label and parameters as "label=name(key=value)".',
    ),
]
Out = Annotated[
    str, option("--out", "DIR", "The study folder; the same command goes on where it stopped.")
]
Results = Annotated[
    list[str] | None,
    option("--results", "PATH", "A table of instance, heuristic and value; may be repeated."),
]
BestKnown = Annotated[
    list[str] | None,
    option("--best-known", "PATH", "A table of instance and published value; may be repeated."),
]
Certify = Annotated[
    bool, typer.Option("--certificates", help="Keep a proof of each optimum in the study folder.")
]
Seeds = Annotated[int, option("--seeds", "N", "Runs of each random heuristic on each instance.")]
FirstSeed = Annotated[int, option("--seed", "N", "The first seed, and that of the solver.")]
SolveLimit = Annotated[float, option("--time-limit", "SECONDS", "For each instance's solve.")]
RunLimit = Annotated[
    float, option("--heuristic-time-limit", "SECONDS", "For each run of a heuristic.")
]
Group = Annotated[
    str | None,
    option("--group", "REGEX", "Picks the group from a name; default: all but a final number."),
]
Workers = Annotated[int | None, option("--workers", "N", "Runs at a time; default: all cores.")]
Scheduler = Annotated[
    str | None, option("--scheduler", "ADDRESS", "Run on this Dask cluster: tcp://host:8786.")
]
Fresh = Annotated[bool, typer.Option("--fresh", help="Forget the folder's stored runs first.")]


@options.reads_a_shop
def compare_command(
    paths: Paths,
    out: Out,
    heuristics: Heuristics = None,
    results: Results = None,
    best_known: BestKnown = None,
    certificates: Certify = False,
    objective: options.Objective = None,
    seeds: Seeds = 5,
    seed: FirstSeed = 0,
    method: options.Method = "auto",
    time_limit: SolveLimit = 60,
    heuristic_time_limit: RunLimit = 60,
    group: Group = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    fresh: Fresh = False,
    as_json: options.AsJson = False,
    *,
    reading: ReadingOptions,
) -> None:
    """Measure heuristics against the optimum over many shops."""
    from flowcert.api.comparing import compare

    comparison = compare(
        paths,
        heuristics or (),
        out,
        results=results or (),
        best_known=best_known or (),
        certificates=certificates,
        objective=objective,
        seeds=seeds,
        seed=seed,
        method=method,
        time_limit=time_limit,
        heuristic_time_limit=heuristic_time_limit,
        group=group,
        workers=workers,
        scheduler=scheduler,
        fresh=fresh,
        progress=True,
        **reading,
    )
    if as_json:
        show_json(comparison.to_dict())
    else:
        print(comparison, flush=True)
    remark(f"Wrote {Path(out) / 'report.html'}, with the runs, tables and figures beside it.")
    if comparison.interrupted:
        raise typer.Exit(INTERRUPTED)
