"""One decoder on one problem, for job orders that come from outside."""

from collections.abc import Sequence

import numpy as np

from flowcert.heuristics.decoding.dispatch import decode
from flowcert.heuristics.decoding.plan import DispatchPlan, empty_plan, schedule_of, set_list
from flowcert.heuristics.decoding.tables import ShopTables, tables_of
from flowcert.runtime.jit.decorators import Ints, hot
from flowcert.runtime.jit.literals import any_bool, any_int
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import Schedule

NO_PERMUTATION = -1  # in place of a cost


class OrderDecoder:
    """Holds the arrays between calls, so it serves one thread at a time."""

    def __init__(self, problem: Problem, decoder: int) -> None:
        self._instance, self._decoder = problem.instance, decoder
        self._shop = tables_of(problem)
        self._plan = empty_plan(self._shop)

    def cost(self, order: Sequence[int] | Ints) -> int:
        """The cost of a flat list of whole numbers, or `NO_PERMUTATION`."""
        # Always a copy: the kernel is compiled for one kind of array, and reads it twice.
        return _order_cost(self._shop, self._plan, np.array(order, np.int64), self._decoder)

    def schedule(self, permutation: Sequence[int]) -> Schedule:
        self.cost(permutation)
        return schedule_of(self._instance, self._shop, self._plan)


@hot
def _order_cost(shop: ShopTables, plan: DispatchPlan, order: Ints, decoder: int) -> int:
    jobs, seen = len(shop.lead), plan.present
    if len(order) != jobs:
        return NO_PERMUTATION
    for j in range(jobs):
        seen[j] = 0
    for j in order:
        if j < 0 or j >= jobs or seen[j]:
            return NO_PERMUTATION
        seen[j] = 1
    set_list(shop, plan, order)
    return decode(shop, plan, decoder, any_int(0), any_bool(False))
