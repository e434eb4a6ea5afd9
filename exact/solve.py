"""One solve: a search state, the method's engines working on it, and the outcome."""

import time
from collections.abc import Callable

from flowcert.exact.outcome import METHODS, Outcome, Settings
from flowcert.runtime.progress import Progress
from flowcert.runtime.state import SearchState
from flowcert.shop.errors import InputError, unknown
from flowcert.shop.first_schedule import first_schedule
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import Schedule


def solve(
    problem: Problem,
    settings: Settings,
    start: Schedule | None = None,
    watch: Callable[[Progress], None] | None = None,
) -> Outcome:
    """The best schedule and bound within the time limit, or at Ctrl-C."""
    began = time.monotonic()
    require_applicable(problem, settings.method)
    state = SearchState(problem, start or first_schedule(problem.instance), settings.time_limit)
    state.deadline = began + settings.time_limit

    from flowcert.exact.portfolio import Portfolio
    from flowcert.runtime.threads import Supervisor

    supervisor = Supervisor(state, began)
    portfolio = Portfolio(state, settings, supervisor)
    supervisor.run(portfolio.run, watch)
    standing = state.standing()
    return Outcome(
        problem,
        standing.best.schedule,
        standing.best.cost,
        standing.bound,
        standing.checkable_bound,
        standing.optimal,
        supervisor.seconds,
        supervisor.interrupted,
        tuple(state.notes),
        dict(state.counts),
        portfolio.refutations(),
    )


def require_applicable(problem: Problem, method: str) -> None:
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    obstacle = None
    if method == "bnb" and problem.instance.complications:
        features = " and ".join(problem.instance.complications)
        obstacle = f"it covers identical machines, and this shop has {features}"
    elif method == "choi-lee":
        from flowcert.exact.choi_lee import choi_lee_obstacle

        obstacle = choi_lee_obstacle(problem)
    if obstacle:
        others = (
            "auto, cpsat or milp" if problem.instance.complications else "auto, bnb, cpsat or milp"
        )
        raise InputError(f"the method {method!r} does not apply: {obstacle}; use {others}")
