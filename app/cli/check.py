"""`flowcert check`."""

from typing import Annotated

import typer

from flowcert.cli import INTERRUPTED, options
from flowcert.cli.console import read_shop, show_json, show_summary
from flowcert.formats.options import ReadingOptions

Given = Annotated[
    str,
    typer.Argument(
        metavar="SCHEDULE",
        help="Our JSON, a table of job, stage, machine and start, or a job order.",
    ),
]
Decoder = Annotated[
    str | None,
    options.option("--decoder", "NAME", "How a job order becomes a schedule: fifo or permutation."),
]


@options.reads_a_shop
def check_command(
    file: options.File,
    given: Given,
    decoder: Decoder = None,
    objective: options.Objective = None,
    then: options.Then = None,
    method: options.Method = "auto",
    time_limit: options.TimeLimit = 60,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    certificate: options.Certificate = None,
    schedule: options.ScheduleFile = None,
    gantt: options.Gantt = None,
    as_json: options.AsJson = False,
    *,
    reading: ReadingOptions,
) -> None:
    """Say if your schedule is feasible, and how far from optimal.

    The files that it writes hold the best schedule found, which is yours or a better one.
    """
    from flowcert.api.arguments import problem_of, second_objective, settings_of
    from flowcert.api.checking import judge
    from flowcert.cli.delivery import Wanted, show_schedule
    from flowcert.cli.progress import compilation_notice, live_progress
    from flowcert.views.summary import check_summary, improves_on

    settings = settings_of(method, time_limit, workers, seed, record_proof=certificate is not None)
    problem = problem_of(read_shop(file, reading), objective)
    second = second_objective(problem, then)
    wanted = Wanted(schedule, gantt, certificate)
    wanted.claim(problem.instance, given)
    with compilation_notice(), live_progress(problem) as watch:
        verdict = judge(problem, given, decoder, settings, watch, second)
    try:
        if as_json:
            show_json(verdict.to_dict())
        else:
            show_summary(check_summary(verdict))
            if verdict.best and improves_on(verdict):
                show_schedule(verdict.best, wanted, "Better schedule")
    finally:
        if verdict.best:
            wanted.write(verdict.best)
    raise typer.Exit(1 if verdict.best is None else INTERRUPTED * verdict.best.interrupted)
