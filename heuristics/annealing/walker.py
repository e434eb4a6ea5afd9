"""A walk as Python sees it: plans go in, annealing runs, and schedules come out."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from flowcert.heuristics.annealing.anneal import anneal
from flowcert.heuristics.annealing.goal import COUNT, MAX, SUM, goal_of
from flowcert.heuristics.annealing.identical_stage import JOB_BITS, Jobs
from flowcert.heuristics.annealing.images import ShopImage, arrays_of, image_of
from flowcert.heuristics.annealing.machines import NEARLY_IDENTICAL
from flowcert.heuristics.annealing.orders import orders_by_start, schedule_of, starts_and_machines
from flowcert.heuristics.annealing.walk import OPEN, new_walk
from flowcert.runtime.jit.decorators import Ints
from flowcert.shop.instance import Instance
from flowcert.shop.limits import MAX_COST, MAX_HORIZON
from flowcert.shop.objectives import Objective
from flowcert.shop.problem import Cap
from flowcert.shop.schedule import Schedule

WORK_PER_EFFORT = 350_000
_NEVER = MAX_COST + 1
_PLACE = ("count", "left_out", "mirrored", "first_come")  # with the plan, where a walk stands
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
        self.shop = image_of(arrays, self.due)
        self.walk = new_walk(arrays, goal.weight[0, leading], seed)
        self.state = state = self.walk.state[0]
        self.by_excess = selecting or (leading == MAX and len(objective.terms) == 1)
        tables, setups = arrays.tables, "setups" in instance.complications
        # Whether machines and neighbours matter enough to repay inserting jobs by time windows.
        self.rebuilds = bool(
            tables and not tables.batched and (setups or tables.spread.max() > NEARLY_IDENTICAL)
        )
        # The mirror image has room for only one limit on each job, and none for setups.
        self.reversible = self.by_excess and not (caps or setups or self.rebuilds)
        self.candidates = np.arange(self.walk.jobs)
        state["selecting"], state["by_excess"] = selecting, self.by_excess
        state["typical"], state["penalty"], state["most_removed"] = arrays.typical, 1.0, 1
        state["record"], state["target"] = _NEVER, 0 if selecting else _NO_TARGET

    @cached_property
    def mirror(self) -> ShopImage:
        """Only a `reversible` walk has a true one."""
        return image_of(self.arrays, self.due, mirrored=self.reversible)

    @property
    def record(self) -> int:
        """The cost of the best plan, or more."""
        return int(self.state["record"])

    @property
    def move_work(self) -> int:
        """About the work of one move."""
        work = len(self.arrays.machines) * (int(self.state["count"]) + 7) + 40
        return 2 * work if self.arrays.tables else work

    def run(self, until: int, bound: int) -> None:
        """Anneal until the walk's work reaches `until`, or its record `bound`."""
        # Many searches end before their first turn, and need no mirror image.
        mirror = self.mirror if self.state["turning"] or self.state["mirrored"] else self.shop
        anneal(self.shop, mirror, self.arrays.tables, self._goal, self.walk, until, bound)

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
        """Go on from the best plan, once there is one."""
        if self.record < _NEVER:
            best = self.walk.best
            self.load(best[:, : self.state["best_count"]], best[:, self.walk.jobs :])

    def orders(self, *, mirrored: bool = False) -> Ints:
        """Orders for the walk's schedule on identical machines, forwards in time or backwards."""
        self.run(0, 0)
        own: Ints = self.walk.plan[:, : self.state["count"]].astype(np.int64)
        if mirrored == self.state["mirrored"]:
            return own
        return orders_by_start(-self.walk.settled[:0:-1], own[0])

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Afterwards the walk goes on from where it is now, whatever was loaded."""
        plan, place = self.walk.plan.copy(), [self.state[field] for field in _PLACE]
        yield
        self.walk.plan[:], self.state["stale"] = plan, True
        for field, value in zip(_PLACE, place):
            self.state[field] = value

    def plan_of(self, schedule: Schedule, jobs: Ints) -> tuple[Ints, Ints]:
        """The orders and machines with which these jobs run in a schedule."""
        starts, machines = starts_and_machines(self.arrays, schedule)
        return orders_by_start(starts, jobs), machines

    def best_schedule(self, *, soon_done: bool = False) -> Schedule:
        """Jobs that the best plan leaves out go last, where they delay no other.

        Their order is for little tardiness or, with `soon_done`, for a short makespan.
        """
        walk, state, record = self.walk, self.state, self.record
        count = int(state["best_count"])
        with self.aside():
            walk.plan[:] = walk.best
            if count < walk.jobs:
                tardy = (np.bincount(walk.best[0, :count], minlength=walk.jobs) == 0).nonzero()[0]
                times = self.arrays.likely[:, tardy]
                if soon_done:  # Palmer's slope
                    key = (len(times) - 1 - 2 * np.arange(len(times))) @ times
                else:
                    key = -walk.weight[tardy] / times.sum(axis=0)
                walk.plan[:, count : walk.jobs] = tardy[key.argsort(kind="stable")]
                if self.arrays.tables:
                    walk.plan[:, walk.jobs + tardy] = OPEN
            state["count"], state["record"] = walk.jobs, 0  # so that it is only decoded
            state["mirrored"], state["first_come"], state["stale"] = False, False, True
            self.run(0, 0)
            state["record"] = record
            return schedule_of(self._instance, self.arrays, walk.plan, walk.leave[1:] >> JOB_BITS)
