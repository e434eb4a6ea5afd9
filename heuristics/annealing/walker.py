"""A walk as Python sees it: plans go in, annealing runs, and schedules come out."""

from collections.abc import Sequence

import numpy as np

from flowcert.heuristics.annealing.anneal import anneal
from flowcert.heuristics.annealing.goal import COUNT, MAX, SUM, goal_of
from flowcert.heuristics.annealing.identical_stage import JOB_BITS, Jobs
from flowcert.heuristics.annealing.images import arrays_of, image_of
from flowcert.heuristics.annealing.orders import orders_by_start, schedule_of, starts_and_machines
from flowcert.heuristics.annealing.walk import OPEN, new_walk
from flowcert.runtime.jit.decorators import Ints
from flowcert.shop.instance import Instance
from flowcert.shop.limits import MAX_COST, MAX_HORIZON
from flowcert.shop.objectives import Objective
from flowcert.shop.problem import Cap
from flowcert.shop.schedule import Schedule

WORK_PER_EFFORT = 350_000
NEVER = MAX_COST + 1
_NO_TARGET = 4 * MAX_HORIZON  # above any lateness


class Walker:
    """With `selecting`, the objective is a count alone, and plans hold only an on-time set."""

    def __init__(
        self,
        instance: Instance,
        objective: Objective,
        caps: Sequence[Cap],
        seed: int,
        *,
        selecting: bool = False,
    ) -> None:
        self._instance = instance
        self.arrays = arrays = arrays_of(instance)
        self._goal = goal = goal_of(objective, caps, instance.horizon, arrays.typical)
        leading = MAX if objective.max_term else SUM if objective.sum_term else COUNT
        self.due = goal.due[0, leading]
        self.shop = self._mirror = image_of(arrays, self.due)
        self.walk = new_walk(arrays, goal.weight[0, leading], seed)
        self.state = state = self.walk.state[0]
        self.by_excess = selecting or (leading == MAX and len(objective.terms) == 1)
        # The mirror image has room for only one limit on each job.
        self.reversible = self.by_excess and not caps
        if self.reversible:
            self._mirror = image_of(arrays, self.due, mirrored=True)
        self.candidates = np.arange(self.walk.jobs)
        state["selecting"], state["by_excess"] = selecting, self.by_excess
        state["typical"], state["penalty"] = arrays.typical, 1.0
        state["record"], state["target"] = NEVER, 0 if selecting else _NO_TARGET

    @property
    def record(self) -> int:
        """The cost of the best plan, or more."""
        return int(self.state["record"])

    @property
    def move_work(self) -> int:
        """About the work of one move."""
        return len(self.arrays.machines) * (int(self.state["count"]) + 7) + 40

    def run(self, until: int, bound: int) -> None:
        """Anneal until the walk's work reaches `until`, or its record `bound`."""
        anneal(self.shop, self._mirror, self.arrays.tables, self._goal, self.walk, until, bound)

    def load(self, orders: Ints | Jobs, machines: Ints | Jobs | None = None) -> None:
        """Go on from these orders, or from one for all stages. Machines are by `[stage, job]`."""
        walk, state, count = self.walk, self.state, orders.shape[1]
        walk.plan[:, :count] = orders
        if self.arrays.tables:
            walk.plan[:, walk.jobs :] = OPEN if machines is None else machines
        if state["selecting"]:
            outside = np.ones(walk.jobs, bool)
            outside[orders[0]] = False
            walk.plan[0, count : len(self.candidates)] = self.candidates[outside[self.candidates]]
            state["left_out"] = walk.weight[outside].sum()
        state["count"], state["candidates"] = count, len(self.candidates)
        state["mirrored"], state["first_come"], state["stale"] = False, False, True

    def load_best(self) -> None:
        best = self.walk.best
        self.load(best[:, : self.state["best_count"]], best[:, self.walk.jobs :])

    def plan_of(self, schedule: Schedule, jobs: Ints) -> tuple[Ints, Ints]:
        """The orders and machines with which these jobs run in a schedule."""
        starts, machines = starts_and_machines(self.arrays, schedule)
        return orders_by_start(starts, jobs), machines

    def best_schedule(self) -> Schedule:
        """Jobs that the best plan leaves out go last, where they delay no other."""
        walk, state, count = self.walk, self.state, self.state["best_count"]
        plan, settings = walk.plan.copy(), walk.state.copy()
        walk.plan[:] = walk.best
        if count < walk.jobs:
            outside = np.ones(walk.jobs, bool)
            outside[walk.best[0, :count]] = False
            tardy = np.flatnonzero(outside)
            work = self.arrays.likely[:, tardy].sum(axis=0)
            walk.plan[:, count : walk.jobs] = tardy[np.argsort(-walk.weight[tardy] / work)]
            if self.arrays.tables:
                walk.plan[:, walk.jobs + tardy] = OPEN
        state["count"], state["record"] = walk.jobs, 0
        state["mirrored"], state["first_come"], state["stale"] = False, False, True
        self.run(0, 0)
        schedule = schedule_of(self._instance, self.arrays, walk.plan, walk.leave[1:] >> JOB_BITS)
        walk.plan[:], walk.state[:], state["stale"] = plan, settings, True
        return schedule
