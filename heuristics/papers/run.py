"""One run of a heuristic: its working memory, its best schedule so far, and when it must end."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba.core.event import TimingListener, install_listener

from flowcert.heuristics.dispatch import place_stage
from flowcert.heuristics.moves import copy
from flowcert.heuristics.plan import LIST, Plan, empty_plan, schedule_of
from flowcert.heuristics.tables import Shop, shop_of
from flowcert.runtime.jit.decorators import Ints, hot
from flowcert.runtime.jit.random_numbers import Dice, dice_of
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import Schedule

WORST = 2**63 - 1
# A kernel is handed at most this many (job, machine) trials at once: a few milliseconds.
TRIALS_PER_CALL = 1_000_000


class Desk(NamedTuple):
    """What every kernel of a heuristic works with."""

    shop: Shop
    plan: Plan
    dice: Dice
    best: Ints  # the state of the best whole plan
    lowest: Ints  # one entry: its cost
    entries: int  # the length of a whole list: a batch counts once


def empty_desk(shop: Shop, seed: int) -> Desk:
    plan, lowest = empty_plan(shop), np.array([WORST], np.int64)
    return Desk(shop, plan, dice_of(seed), plan.state.copy(), lowest, len(set(shop.lead.tolist())))


@hot
def record(desk: Desk, cost: int) -> None:
    """Keep the plan in hand if it is whole and the best so far."""
    if cost < desk.lowest[0] and desk.plan.filled[LIST] == desk.entries:
        copy(desk.plan.state, desk.best)
        desk.lowest[0] = cost


@dataclass(frozen=True)
class Run:
    problem: Problem
    desk: Desk
    interrupted: Callable[[], bool]
    bound: int

    @property
    def lowest(self) -> int:
        return int(self.desk.lowest[0])

    @property
    def over(self) -> bool:
        return self.lowest <= self.bound or self.interrupted()

    def portions(self, steps: int, decodings: int = 1) -> Iterator[tuple[int, int]]:
        """Cut `range(steps)` into spans short enough for one call, until the run is over."""
        shop = self.desk.shop
        size = max(1, TRIALS_PER_CALL // (decodings * len(shop.lead) * int(shop.machines.sum())))
        for first in range(0, steps, size):
            if self.over:
                return
            yield first, min(steps, first + size)

    def in_cost(self, temperature: float) -> float:
        """The papers give temperatures in the unit of the objective as the user sees it."""
        return temperature / float(self.problem.objective.unit)

    def restore(self) -> None:
        """Take the best plan in hand, timed."""
        shop, plan = self.desk.shop, self.desk.plan
        plan.state[:] = self.desk.best
        for k in range(len(shop.machines)):
            place_stage(shop, plan, k, len(shop.lead))

    def schedule(self) -> Schedule:
        self.restore()
        return schedule_of(self.problem.instance, self.desk.shop, self.desk.plan)


@contextmanager
def running(
    problem: Problem, seed: int, limit: float | None, stop: Callable[[], bool] | None, bound: int
) -> Iterator[Run]:
    deadline = time.monotonic() + (math.inf if limit is None else limit)
    compiling = TimingListener()

    def interrupted() -> bool:
        excused = compiling.duration if compiling.done else 0.0
        return time.monotonic() >= deadline + excused or (stop is not None and stop())

    with install_listener("numba:compiler_lock", compiling):
        yield Run(problem, empty_desk(shop_of(problem), seed), interrupted, bound)
