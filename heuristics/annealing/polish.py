"""Pulling tardy jobs forward, at no loss in the objective that a schedule was made for."""

import math
from dataclasses import replace

from flowcert.heuristics.annealing.walker import WORK_PER_EFFORT, Walker
from flowcert.shop.limits import MAX_COST
from flowcert.shop.objectives import Objective, term_of
from flowcert.shop.problem import Cap, Problem
from flowcert.shop.schedule import Schedule, completions

_PULL_SHARE, _REBUILD_SHARE, _MOST_REMOVED = 0.5, 0.5, 3  # as in a `Recipe`
_HOT, _COLD = 0.1, 0.01  # temperatures, as shares of the mean processing time
_PROHIBITIVE = 1e30  # the energy of a tick past a cap
_MOVES_PER_TURN = 200
_LEAST_MOVES = 300  # or fewer, where they would take more than a unit of effort


def polish(problem: Problem, schedule: Schedule, effort: float) -> Schedule:
    """A schedule with less total weighted tardiness, if a short search finds one; else this one.

    It is no worse in the problem's objective, and keeps to the cap. A unit of effort takes roughly
    a millisecond.
    """
    instance, objective = problem.instance, problem.objective
    tardiness, ends = term_of(instance, "total_tardiness"), completions(instance, schedule)
    if objective.is_only("total_tardiness") or not tardiness.value(ends):
        return schedule
    most_late = instance.horizon - min(due or 0 for due in tardiness.due)
    if (divisor := sum(tardiness.weight) * max(instance.horizon, most_late) // MAX_COST) > 0:
        # Coarser weights keep the sum within 64 bits.
        tardiness = replace(tardiness, weight=tuple(w // (divisor + 1) for w in tardiness.weight))
    caps = [Cap(objective, objective.cost(ends)), *([problem.cap] if problem.cap else [])]
    walker = Walker(instance, Objective("total-tardiness", (tardiness,), tardiness.unit), caps, 0)
    walker.load(*walker.plan_of(schedule, walker.candidates))
    state, before = walker.state, tardiness.value(ends)
    least = min(_LEAST_MOVES * walker.move_work, WORK_PER_EFFORT)
    work = max(int(effort * WORK_PER_EFFORT), least)
    state["record"], state["pull_share"], state["penalty"] = before, _PULL_SHARE, _PROHIBITIVE
    state["rebuild_share"], state["most_removed"] = _REBUILD_SHARE * walker.rebuilds, _MOST_REMOVED
    state["temperature"] = _HOT * walker.arrays.typical
    state["cooling"] = math.log(_HOT / _COLD) / work
    state["turn_at"] = state["turn_every"] = _MOVES_PER_TURN * walker.move_work
    walker.run(work, 0)
    return walker.best_schedule() if walker.record < before else schedule
