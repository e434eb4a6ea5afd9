"""One solve: a search state, the method's engines working on it, and the outcome."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from flowcert.exact.outcome import METHODS, Outcome, Settings
from flowcert.runtime.jit.clock import NotLoaded, refusing_to_load, search_time
from flowcert.runtime.progress import Watch
from flowcert.runtime.state import SearchState
from flowcert.runtime.threads import Supervisor, here_if_loaded
from flowcert.shop.errors import InputError, unknown
from flowcert.shop.first_schedule import first_schedule
from flowcert.shop.objectives import Objective
from flowcert.shop.problem import Cap, Problem
from flowcert.shop.schedule import Schedule

# The polish gets a share of the search's effort, but enough to matter after an instant proof.
_POLISH_SHARE, _POLISH_PER_OPERATION, _LONGEST_POLISH = 0.03, 0.01, 60.0
_FEW_OPERATIONS = 100  # with fewer, each needs fewer moves
_MOST_PAIRS_TO_POLISH = 1_000_000  # of a job and a machine; with more, it would overrun the limit
_FIRST_OBJECTIVE_SHARE = 0.75  # of the time limit at most, where a second one follows


class _Search(NamedTuple):
    """One objective's engines, after they have stopped."""

    state: SearchState
    seconds: float
    interrupted: bool
    refutations: tuple[Any, ...]
    effort: float


def solve(
    problem: Problem,
    settings: Settings,
    start: Schedule | None = None,
    watch: Watch | None = None,
    then: Objective | None = None,
) -> Outcome:
    """The best schedule and bound within the time limit, or at Ctrl-C.

    `then` is minimised among the schedules that are no worse in the problem's own objective.
    """
    require_applicable(problem, settings.method)
    share = _FIRST_OBJECTIVE_SHARE if then else 1
    first = _search(
        problem, replace(settings, time_limit=share * settings.time_limit), start, watch
    )
    if then is None:
        return _outcome(_polished(first) if settings.time_limit else first)
    best = first.state.standing().best
    left = 0.0 if first.interrupted else max(0.0, settings.time_limit - first.seconds)
    # The published search knows one objective only, so our own takes the second.
    method = "bnb" if settings.method == "choi-lee" else settings.method
    capped = Problem(problem.instance, then, Cap(problem.objective, best.cost))
    rest = replace(settings, method=method, time_limit=left)
    second = _outcome(_search(capped, rest, best.schedule, None, first.refutations))
    first.state.offer(second.schedule, "second objective", wins_ties=True)
    outcome = _outcome(first)
    return replace(
        outcome,
        seconds=outcome.seconds + second.seconds,
        interrupted=outcome.interrupted or second.interrupted,
        then=second,
    )


def _search(
    problem: Problem,
    settings: Settings,
    start: Schedule | None,
    watch: Watch | None,
    known: Sequence[Any] = (),
) -> _Search:
    began = time.monotonic()
    schedule = start or first_schedule(problem.instance)

    from flowcert.exact.portfolio import Portfolio

    def afresh() -> tuple[SearchState, Supervisor, Portfolio]:
        state = SearchState(problem, schedule, settings.time_limit)
        state.deadline = began + settings.time_limit
        supervisor = Supervisor(state, began)
        return state, supervisor, Portfolio(state, settings, supervisor, known)

    state, supervisor, portfolio = afresh()
    # An easy shop is done sooner than a thread gets going. An opening that is cut short leaves
    # its engines in no known state, so nothing of it is kept.
    try:
        if portfolio.opens_quickly:
            with refusing_to_load():
                portfolio.open()
    except (NotLoaded, MemoryError):
        state, supervisor, portfolio = afresh()
    except KeyboardInterrupt:
        return _Search(afresh()[0], supervisor.seconds, True, (), 0.0)
    if not portfolio.done:
        from flowcert.exact.rehearsals import rehearsals
        from flowcert.runtime.rehearsing import compiling_ahead

        with compiling_ahead(rehearsals(problem, settings), settings.workers - 1):
            supervisor.run(portfolio.run, watch)
    if supervisor.idle:
        portfolio.close()
    return _Search(
        state, supervisor.seconds, supervisor.interrupted, portfolio.refutations(), portfolio.effort
    )


def _polished(search: _Search) -> _Search:
    """Pull tardy jobs forward where that costs the objective nothing."""
    state, problem = search.state, search.state.problem
    pairs = problem.instance.pairs
    if search.interrupted or not problem.instance.has_due_dates or pairs > _MOST_PAIRS_TO_POLISH:
        return search
    from flowcert.heuristics.warm_start import polish

    began, best = search_time(), state.standing().best.schedule
    operations = len(problem.instance.jobs) * len(problem.instance.stages)
    least = _POLISH_PER_OPERATION * operations * min(1, operations / _FEW_OPERATIONS)
    effort = max(_POLISH_SHARE * search.effort, least)
    try:
        polished = here_if_loaded(lambda: polish(problem, best, min(effort, _LONGEST_POLISH)))
    except KeyboardInterrupt:
        return search._replace(interrupted=True)
    except MemoryError:
        return search
    if polished is not best:
        state.offer(polished, "polish", wins_ties=True)
    return search._replace(seconds=search.seconds + search_time() - began)


def _outcome(search: _Search) -> Outcome:
    state, standing = search.state, search.state.standing()
    return Outcome(
        state.problem,
        standing.best.schedule,
        standing.best.cost,
        standing.bound,
        standing.checkable_bound,
        standing.optimal,
        search.seconds,
        search.interrupted,
        tuple(state.notes),
        dict(state.counts),
        search.refutations,
    )


def require_applicable(problem: Problem, method: str) -> None:
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    obstacle = None
    batched = problem.instance.is_batched
    if method == "bnb" and batched:
        obstacle = "this shop has batches"
    elif method == "choi-lee":
        from flowcert.exact.choi_lee import choi_lee_obstacle

        obstacle = choi_lee_obstacle(problem)
    if obstacle:
        others = "auto, cpsat or milp" if batched else "auto, bnb, cpsat or milp"
        raise InputError(f"the method {method!r} does not apply: {obstacle}; use {others}")
