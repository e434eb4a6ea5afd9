"""An objective and its caps as arrays, and what they charge for the jobs' ends."""

from collections.abc import Sequence

import numpy as np

from flowcert.heuristics.annealing.identical_stage import JOB_BITS
from flowcert.runtime.jit.decorators import Floats, Ints, hot
from flowcert.runtime.jit.structs import Struct
from flowcert.shop.objectives import Objective
from flowcert.shop.problem import Cap

MAX, COUNT, SUM = 0, 1, 2  # the shapes of terms


class Goal(Struct):
    """Row 0 is the objective, and each further row a cap."""

    rate: Ints  # [row, shape]; 0 without such a term
    due: Ints  # [row, shape, job]
    weight: Ints  # [row, shape, job]
    limit: Ints  # [row]: the cap's cost
    tick: Floats  # [row]: about the cost of delaying one critical job by a tick


def goal_of(objective: Objective, caps: Sequence[Cap], horizon: int, typical: float) -> Goal:
    """A job without a due date gets the horizon, which no list schedule passes."""
    objectives = [objective, *(cap.objective for cap in caps)]
    rate, tick = np.zeros((len(objectives), 3), np.int64), np.zeros(len(objectives))
    size = len(objectives), 3, len(objective.terms[0].due)
    due, weight = np.zeros(size, np.int64), np.zeros(size, np.int64)
    for row, each in enumerate(objectives):
        for shape, term in ((COUNT, each.count_term), (SUM, each.sum_term), (MAX, each.max_term)):
            if term:
                rate[row, shape], weight[row, shape] = term.rate, term.weight
                due[row, shape] = [horizon if date is None else date for date in term.due]
                mean = max(1.0, sum(term.weight) / max(1, len(term.weight) - term.weight.count(0)))
                tick[row] = term.rate * {COUNT: mean / typical, SUM: mean, MAX: 1}[shape]
    return Goal(rate, due, weight, np.array([0, *(cap.cost for cap in caps)], np.int64), tick)


@hot
def charge(goal: Goal, row: int, leave: Ints, typical: float) -> tuple[int, float]:
    """The cost of these leaving stamps, and a discount that makes it smoother to anneal.

    The discount is up to half of the charge for a counted job that is only just tardy.
    """
    cost, discount = 0, 0.0
    if goal.rate[row, MAX]:
        due, worst = goal.due[row, MAX], 0
        for job in range(len(leave)):
            worst = max(worst, (leave[job] >> JOB_BITS) - due[job])
        cost += goal.rate[row, MAX] * worst
    if goal.rate[row, COUNT]:
        due, weight, tardy = goal.due[row, COUNT], goal.weight[row, COUNT], 0
        for job in range(len(leave)):
            tardiness = max(0, (leave[job] >> JOB_BITS) - due[job])
            charged = weight[job] * (tardiness > 0)
            tardy += charged
            discount += charged / (tardiness + typical)
        cost += goal.rate[row, COUNT] * tardy
        discount *= 0.5 * typical * goal.rate[row, COUNT]
    if goal.rate[row, SUM]:
        due, weight, total = goal.due[row, SUM], goal.weight[row, SUM], 0
        for job in range(len(leave)):
            total += weight[job] * max(0, (leave[job] >> JOB_BITS) - due[job])
        cost += goal.rate[row, SUM] * total
    return cost, discount
