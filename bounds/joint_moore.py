"""Moore's capacities at all stages at once, for shops whose times are too many for a fine grid.

A late job relieves every stage, but not each as much. So one choice of late jobs has to serve them
all, which is a linear program. Floats only find its multipliers; the bound is computed exactly.
"""

import numpy as np

from flowcert.bounds.ledger import Refutation, one_step, refutation_below
from flowcert.bounds.posing import RelaxedProblem
from flowcert.proofs.capacity import demand_on, excesses, least_fines
from flowcert.proofs.case import Case
from flowcert.proofs.decisions import DecisionProblem, terms_of
from flowcert.runtime.jit.decorators import Floats, Ints
from flowcert.shop.objectives import Term

_MOST_PAIRS_TO_WEIGH = 100_000  # of a job and a pool at one stage; beyond, all count as the fastest
# Each round adds the most overloaded prefix from each of this many parts of a stage's order.
_PARTS = 6
# The programs of all rounds have this many entries, and each call counts for some more.
_MOST_ENTRIES, _ENTRIES_PER_CALL = 600_000, 10_000
_TOLERANCE = 1e-4  # of a typical job's work
_PRECISION = 2**16  # the multiplier at which a typical job pays a typical fine
_HIGHEST_RATE = 2**62  # a step's numbers have at most 63 bits


class _Prefixes:
    """One stage's jobs by deadline. Work is counted in typical jobs, and only for the open ones."""

    def __init__(self, case: Case, stage: int, weights: list[int]) -> None:
        self.stage, self.weights = stage, weights
        demand = demand_on(case, stage, weights)
        listed = list(excesses(case, stage, demand))
        self.order = np.array([job for job, _ in listed], np.int64)
        self.unit = sum(demand.work[job] for job, _ in listed) / len(listed) if listed else 1.0
        self.excess = np.array([excess / self.unit for _, excess in listed])
        self.work = np.array([demand.work[j] * (case.on_time[j] is None) for j, _ in listed])
        self.work = self.work / self.unit

    def overloaded(self, late: Floats) -> list[int]:
        """The last places of some prefixes that these shares of late jobs do not relieve enough."""
        over = self.excess - np.cumsum(self.work * late[self.order])
        parts: list[Ints] = np.array_split(np.arange(len(over)), _PARTS)
        worst = (int(part[over[part].argmax()]) for part in parts if len(part))
        return [place for place in worst if over[place] > _TOLERANCE]

    def relief(self, place: int, jobs: int) -> Floats:
        by_job = np.zeros(jobs)
        by_job[self.order[: place + 1]] = self.work[: place + 1]
        return by_job


def joint_moore(relaxed: RelaxedProblem, term: Term) -> Refutation | None:
    """The least tardy weight when jobs may be late in part, but by the same part at every stage."""
    everything = sum(term.weight)
    terms = terms_of(relaxed.problem.instance, DecisionProblem(tardy_weight=everything))
    case, stages = Case(relaxed.relaxation, terms), []
    for k, pools in enumerate(relaxed.relaxation.pools):
        weighed = len(pools) > 1 and len(pools) * len(case.jobs) <= _MOST_PAIRS_TO_WEIGH
        stages.append(_Prefixes(case, k, relaxed.weights_of(k) if weighed else []))
    typical = max(1, everything) / len(case.jobs)
    duals = _solve(stages, np.array(terms.weight) / typical)
    if not duals:
        return None
    rate = round(_PRECISION * max(each.unit for each in stages) / typical)
    rate = max(1, min(rate, _HIGHEST_RATE))
    by_stage = {each: [0] * len(case.jobs) for each, _ in duals}
    for (each, place), dual in duals.items():
        by_stage[each][each.order[place]] = int(dual * rate * typical / each.unit)
    rows = [[each.stage, each.weights, multipliers] for each, multipliers in by_stage.items()]
    late_alone, fines = everything - case.budget_left, least_fines(case, rate, rows)
    bound = late_alone + max(0, -(-fines // rate))
    return refutation_below(term, bound, "joint-moore", one_step("joint-moore", rate, rows))


def _solve(stages: list[_Prefixes], weight: Floats) -> dict[tuple[_Prefixes, int], float]:
    """The positive duals, by prefix. Few prefixes matter, so they are added as they are needed."""
    from scipy.optimize import linprog

    duals: dict[tuple[_Prefixes, int], float] = {}
    late, entries = np.zeros(len(weight)), 0
    while entries < _MOST_ENTRIES:
        added = [(each, place) for each in stages for place in each.overloaded(late)]
        if not added:
            break
        rows = list(dict.fromkeys([*duals, *added]))
        relief = np.array([each.relief(place, len(weight)) for each, place in rows])
        excess = np.array([each.excess[place] for each, place in rows])
        found = linprog(weight, A_ub=-relief, b_ub=-excess, bounds=(0, 1))
        if found.x is None or not found.success:
            break
        late, entries = found.x, entries + relief.size + _ENTRIES_PER_CALL
        duals = {row: -dual for row, dual in zip(rows, found.ineqlin.marginals) if dual < 0}
    return duals
