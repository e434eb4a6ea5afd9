"""`flowcert solve` and `flowcert demo`.

Commands import their work inside the function, so that `--help` answers at once.
"""

from typing import TYPE_CHECKING, Annotated

from flowcert.cli import options
from flowcert.cli.console import announced, read_shop, remark
from flowcert.formats.options import ReadingOptions

if TYPE_CHECKING:
    from flowcert.cli.delivery import Wanted
    from flowcert.exact.outcome import Settings
    from flowcert.shop.instance import Instance

StartFrom = Annotated[
    str | None,
    options.option("--start-from", "SCHEDULE", "Start from a schedule file or a named heuristic."),
]


@options.reads_a_shop
def solve_command(
    file: options.File,
    objective: options.Objective = None,
    then: options.Then = None,
    method: options.Method = "auto",
    time_limit: options.TimeLimit = 60,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    start_from: StartFrom = None,
    certificate: options.Certificate = None,
    schedule: options.ScheduleFile = None,
    gantt: options.Gantt = None,
    as_json: options.AsJson = False,
    *,
    reading: ReadingOptions,
) -> None:
    """Find the best schedule, and prove it optimal or give its gap."""
    from flowcert.api.arguments import settings_of
    from flowcert.cli.delivery import Wanted

    settings = settings_of(method, time_limit, workers, seed, record_proof=certificate is not None)
    instance = read_shop(file, reading)
    _solve(
        instance,
        objective,
        then,
        settings,
        start_from,
        Wanted(schedule, gantt, certificate),
        as_json,
    )


def demo_command(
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
) -> None:
    """Solve the packaged example, a print shop's order book."""
    from flowcert.api.arguments import settings_of
    from flowcert.api.solving import demo_shop
    from flowcert.cli.delivery import Wanted

    settings = settings_of(method, time_limit, workers, seed, record_proof=certificate is not None)
    wanted = Wanted(schedule, gantt, certificate)
    _solve(announced(demo_shop()), objective, then, settings, None, wanted, as_json)
    if gantt is None and not as_json:
        remark("To see it as a chart: run `flowcert demo --gantt plan.html`, and open plan.html.")


def _solve(
    instance: "Instance",
    objective: str | None,
    then: str | None,
    settings: "Settings",
    start_from: str | None,
    wanted: "Wanted",
    as_json: bool,
) -> None:
    from flowcert.api.arguments import problem_of, second_objective
    from flowcert.api.result import result_of
    from flowcert.api.solving import solve_from
    from flowcert.cli.delivery import deliver
    from flowcert.cli.progress import compilation_notice, live_progress

    problem = problem_of(instance, objective)
    second = second_objective(problem, then)
    wanted.claim(instance, start_from)
    with compilation_notice(), live_progress(problem) as watch:
        outcome = solve_from(problem, settings, start_from, watch, second)
    deliver(result_of(outcome, settings.method), wanted, as_json)
