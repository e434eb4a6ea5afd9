"""Rounds of annealing, each longer than the last, dealt out in equal portions of work."""

from collections.abc import Iterator
from itertools import count, product

import numpy as np

from flowcert.heuristics.dispatch import FIFO, PERMUTATION, cost_of, decode, place_stage
from flowcert.heuristics.general.rebuild import UNLIMITED, Manner, insert, retime
from flowcert.heuristics.general.scales import scales_of, starting_orders
from flowcert.heuristics.general.slots import empty_windows
from flowcert.heuristics.general.walks import Climate, Walk, walk_lists, walk_plans
from flowcert.heuristics.plan import (
    LIST,
    empty_plan,
    load_schedule,
    order_of,
    schedule_of,
    set_list,
    set_order,
)
from flowcert.heuristics.tables import shop_of
from flowcert.runtime.jit.decorators import Ints
from flowcert.runtime.jit.random_numbers import dice_of, uniform
from flowcert.runtime.state import SearchState

Work = Iterator[float]  # does a portion of work at a time, and yields the effort that it took

OPERATIONS_PER_EFFORT = 55_000
PORTION = 0.5  # of effort
FIRST_ROUND, GROWTH = 2.0, 1.5
HOT, COLD = 0.3, 0.02  # a round's first and last temperature, in grains
PLAN_GUIDANCE, LIST_GUIDANCE = 0.1, 0.3  # the grains that one operation's worth of strain weighs


class GeneralSearch:
    """An anytime search for any shop and objective.

    It starts from the schedule that the state holds when it is made. After that it reads the state
    only to know when to stop, so its path depends on the seed and the total effort alone.
    """

    def __init__(self, shared: SearchState, seed: int = 0) -> None:
        self._shared = shared
        self._shop = shop = shop_of(shared.problem)
        self._scales = scales_of(shop)
        self._plan = empty_plan(shop)
        self._windows = empty_windows(shop, self._scales.scarcity)
        self._dice = dice_of(seed)
        self._jobs = len(shop.lead)
        set_list(shop, self._plan, range(self._jobs))
        start = shared.best
        load_schedule(shop, self._plan, start.schedule)
        self._best, self._cost = self._plan.state.copy(), start.cost
        self._offered = start.cost
        # The effort of timing the plan once. Short loops and wide stages cost more per operation.
        operations = (self._jobs + 8) * float((1 + shop.machines / 8).sum())
        self._timing = operations / OPERATIONS_PER_EFFORT
        self._steps = max(2, int(PORTION / self._timing))  # timings per portion
        self._credit = self._unreported = 0.0
        self._work = self._rounds()

    def advance(self, effort: float) -> None:
        """Search on, until `effort` is spent, the bound is met or the search state is finished.

        A unit of effort is a fixed number of operations, which take roughly a millisecond.
        """
        shared = self._shared
        self._credit += effort
        while self._credit > 0 and self._cost > shared.bound.cost and not shared.finished:
            spent = next(self._work)
            self._credit -= spent
            self._unreported += spent
            if self._unreported > 20 + 2000 * self._timing:  # checking a schedule is slow
                self._report()
        self._credit = min(self._credit, 0.0)
        self._report()

    def _report(self) -> None:
        self._unreported = 0.0
        if self._cost >= min(self._offered, self._shared.best.cost):
            return
        self._offered = self._cost
        shop, plan = self._shop, empty_plan(self._shop)
        plan.state[:] = self._best
        left_out = np.flatnonzero(plan.present == 0)
        for k, visits in enumerate(shop.visits):  # they go last, where they delay no other job
            placed, late = order_of(plan, k), left_out[visits[left_out]]
            late = np.setdiff1d(shop.lead[late], placed) if k == 0 else late
            set_order(plan, k, np.concatenate([placed, late]))
            place_stage(shop, plan, k, len(placed))
        self._shared.offer(schedule_of(self._shared.problem.instance, shop, plan), "warm start")

    def _keep(self, state: Ints, cost: int) -> None:
        if cost < self._cost:
            self._best, self._cost = state.copy(), cost

    def _rounds(self) -> Work:
        """Two walks take turns, and the one that leads gets most of the time.

        The list walk is the better at arranging batches. The plan walk, which is free in every
        machine and every stage's order, takes over whatever the list walk finds first.
        """
        shop, plan = self._shop, self._plan
        orders = starting_orders(shop)
        plans = self._walk_from(self._best, self._cost)
        lists, decoder = None, FIFO
        for order, rule in product(orders, (FIFO, PERMUTATION)):
            set_list(shop, plan, order)
            cost = decode(shop, plan, rule, 0, False)
            if lists is None or cost < lists.costs[1]:
                lists, decoder = self._walk_from(plan.state, cost), rule
            self._keep(plan.state, cost)
            yield 2 * self._timing
        assert lists is not None
        if not shop.batched:
            yield from self._construct(orders[0])
            if (cost := cost_of(shop, plan)) <= plans.costs[1]:
                plans = self._walk_from(plan.state, cost)
        length, longest = FIRST_ROUND, 1000 * self._jobs**2 * self._timing
        for number in count():
            before = self._cost
            share = 0.7 if lists.costs[1] <= plans.costs[1] else 0.4 if shop.batched else 0.05
            yield from self._anneal_list(lists, decoder, number % 2 == 1, share * length)
            if lists.costs[1] < plans.costs[1]:
                plans = self._walk_from(lists.best, int(lists.costs[1]))
            yield from self._anneal_plan(plans, (1 - share) * length)
            if length >= longest and self._cost == before:  # stuck: start afresh
                yield from self._construct(sorted(orders[0], key=lambda _: uniform(self._dice)))
                plans.current[:], plans.costs[0] = plan.state, cost_of(shop, plan)
            length = min(length * GROWTH, longest)

    def _construct(self, order: list[int]) -> Work:
        """Build a plan from nothing, inserting the jobs in this order."""
        shop, plan, windows = self._shop, self._plan, self._windows
        plan.filled[:LIST], plan.present[:] = 0, 0
        manner = Manner(UNLIMITED, shop.tardy_rate > 0, shop.time_rate == 0, 0, 0.0)
        retime(shop, plan, windows.scarcity)
        for j in order:
            if insert(shop, plan, windows, j, manner, self._dice):
                retime(shop, plan, windows.scarcity)
            yield 3 * self._timing + 0.01
        self._keep(plan.state, cost_of(shop, plan))

    def _walk_from(self, state: Ints, cost: int) -> Walk:
        costs = np.array([cost, cost], np.int64)
        return Walk(state.copy(), state.copy(), costs, np.array([np.inf]), self._dice)

    def _cooling(self, walk: Walk, length: float, guidance: float) -> Iterator[Climate]:
        """The climate for each portion of a round of about `length` effort."""
        grain, operation = self._scales.grain, self._scales.operation
        portions = max(2, round(length / (self._steps * self._timing)))
        walk.energy[0] = np.inf
        for number in range(portions):
            heat = grain * HOT * (COLD / HOT) ** (number / (portions - 1))
            yield Climate(heat, guidance * grain / operation, operation, self._shared.bound.cost)

    def _anneal_plan(self, walk: Walk, length: float) -> Work:
        for climate in self._cooling(walk, length, PLAN_GUIDANCE):
            done = walk_plans(self._shop, self._plan, self._windows, walk, climate, self._steps)
            self._keep(walk.best, int(walk.costs[1]))
            yield done * self._timing

    def _anneal_list(self, walk: Walk, decoder: int, pinned: bool, length: float) -> Work:
        for climate in self._cooling(walk, length, LIST_GUIDANCE):
            walk_lists(self._shop, self._plan, walk, climate, decoder, pinned, self._steps)
            self._keep(walk.best, int(walk.costs[1]))
            yield self._steps * self._timing
