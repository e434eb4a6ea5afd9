"""One run of a heuristic: its working memory, its best schedule so far, and when it must end."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flowcert.heuristics.decoding.dispatch import place_stage
from flowcert.heuristics.decoding.plan import LIST, DispatchPlan, empty_plan, schedule_of
from flowcert.heuristics.decoding.tables import ShopTables, tables_of
from flowcert.heuristics.moves import copy
from flowcert.runtime.jit.clock import search_time
from flowcert.runtime.jit.decorators import Ints, hot
from flowcert.runtime.jit.random_numbers import RandomState, seeded
from flowcert.runtime.jit.structs import Struct
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import Schedule

WORST = 2**63 - 1
# A kernel is handed at most this many (job, machine) trials at once: a few milliseconds.
TRIALS_PER_CALL = 1_000_000


class RunMemory(Struct):
    """What every kernel of a heuristic works with."""

    shop: ShopTables
    plan: DispatchPlan
    rng: RandomState
    best: Ints  # the state of the best whole plan
    lowest: Ints  # one entry: its cost
    entries: int  # the length of a whole list: a batch counts once


def empty_memory(shop: ShopTables, seed: int) -> RunMemory:
    plan, lowest = empty_plan(shop), np.array([WORST], np.int64)
    return RunMemory(
        shop, plan, seeded(seed), plan.state.copy(), lowest, len(set(shop.lead.tolist()))
    )


@hot
def record(memory: RunMemory, cost: int) -> None:
    """Keep the plan in hand if it is whole and the best so far."""
    if cost < memory.lowest[0] and memory.plan.filled[LIST] == memory.entries:
        copy(memory.plan.state, memory.best)
        memory.lowest[0] = cost


@dataclass(frozen=True)
class HeuristicRun:
    problem: Problem
    memory: RunMemory
    interrupted: Callable[[], bool]
    bound: int

    @property
    def lowest(self) -> int:
        return int(self.memory.lowest[0])

    @property
    def over(self) -> bool:
        return self.lowest <= self.bound or self.interrupted()

    @cached_property
    def _trials(self) -> int:
        """In one decoding."""
        return len(self.memory.shop.lead) * int(self.memory.shop.machines.sum())

    def portions(self, steps: int, decodings: int = 1) -> Iterator[tuple[int, int]]:
        """Cut `range(steps)` into spans short enough for one call, until the run is over."""
        size = max(1, TRIALS_PER_CALL // (decodings * self._trials))
        for first in range(0, steps, size):
            if self.over:
                return
            yield first, min(steps, first + size)

    def in_cost(self, temperature: float) -> float:
        """The papers give temperatures in the unit of the objective as the user sees it."""
        return temperature / float(self.problem.objective.unit)

    def restore(self) -> None:
        """Take the best plan in hand, timed."""
        shop, plan = self.memory.shop, self.memory.plan
        plan.state[:] = self.memory.best
        for k in range(len(shop.machines)):
            place_stage(shop, plan, k, len(shop.lead))

    def schedule(self) -> Schedule:
        self.restore()
        return schedule_of(self.problem.instance, self.memory.shop, self.memory.plan)


def new_run(
    problem: Problem, seed: int, limit: float | None, stop: Callable[[], bool] | None, bound: int
) -> HeuristicRun:
    deadline = search_time() + (math.inf if limit is None else limit)

    def interrupted() -> bool:
        return search_time() >= deadline or (stop is not None and stop())

    return HeuristicRun(problem, empty_memory(tables_of(problem), seed), interrupted, bound)
