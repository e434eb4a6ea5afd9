"""Grafting the best first or last jobs of a bottleneck, from the exact search, onto a plan.

Annealing seldom finds them, since a change to the first jobs upsets all that follow.
"""

import random
from collections.abc import Generator
from heapq import heapreplace

import numpy as np

from flowcert.bounds.ends.bound import budget_stride, dislike_of, end_shops
from flowcert.bounds.ends.search import EndSearch, EndShop, Opening
from flowcert.bounds.posing import RelaxedProblem
from flowcert.heuristics.annealing.walker import WORK_PER_EFFORT, Walker
from flowcert.runtime.jit.decorators import Ints
from flowcert.shop.problem import Problem

# The depth of an opening is drawn in waves of one job a machine, or of this many jobs if more.
_WAVES, _LEAST_WAVE, _MOST_OF_ALL_JOBS = (2.0, 6.0), 3, 0.35
_SPARED_WAVES, _SPARING = 2, 0.7  # of the plan's other end, and how often
_EFFORT_A_BUDGET = 8.0
_NOISE = 0.2  # on the order in which jobs are tried, in typical operations like those below
# An end is drawn 1/e as often if its stage has this much less load, or if its grafts have led to
# plans this far above the best.
_LOAD_SCALE, _SHORTFALL = 0.15, 0.25


class Grafter:
    """A side is 0 for a stage's first jobs, and 1 for its last: the first of the mirror image."""

    def __init__(self, problem: Problem, walker: Walker, seed: int) -> None:
        self._walker, self._random = walker, random.Random(seed)
        self._relaxed = relaxed = RelaxedProblem(problem)
        self._machines, self._work = relaxed.machines, relaxed.work.sum(axis=0)
        self._shops = [end_shops(relaxed, k, walker.record) for k in range(len(self._work))]
        # By stage and side: the idle time without a search, and that of the latest opening.
        self._least: Ints = np.array([[shop.least_idle for shop in pair] for pair in self._shops])
        self._latest, self._shortfall = self._least.copy(), np.zeros(self._least.shape)
        self._drawn = 0, 0

    def graft(self) -> Generator[int, None, bool]:
        """Give the walker's plan a new end with which it could beat the record, if one turns up."""
        walker, typical = self._walker, self._relaxed.typical
        loads = (self._work + self._latest.sum(axis=1)) / self._machines
        merit = (loads[:, None] / _LOAD_SCALE - self._shortfall / _SHORTFALL) / typical
        # An end that every job can begin at once needs no search.
        choices = self._least > 0
        odds = np.exp(np.where(choices, merit - merit[choices].max(), -np.inf)) * self._least
        drawn = self._random.choices(range(odds.size), odds.ravel().tolist())[0]
        self._drawn = stage, side = divmod(drawn, 2)
        if not (opening := (yield from self._search(stage, side))):
            self._shortfall[stage, side] += _SHORTFALL * typical
            return False
        step = -1 if side else 1
        times, orders = walker.arrays.likely[::step], walker.orders(mirrored=bool(side))
        starts = _through_all_stages(opening, times[:, opening.jobs], self._machines[::step])
        first = opening.jobs[starts.argsort(axis=1, kind="stable")]
        rest = orders[~np.isin(orders, opening.jobs)].reshape(len(orders), -1)
        walker.load(np.hstack((first, rest)))
        walker.state["mirrored"] = bool(side)
        return True

    def learn(self, shortfall: int) -> None:
        """Take note of how far above the record the last graft has led."""
        self._shortfall[self._drawn] = (self._shortfall[self._drawn] + max(0, shortfall)) / 2

    def _search(self, stage: int, side: int) -> Generator[int, None, Opening | None]:
        """The budget begins a little below the latest opening's, and grows until there is one."""
        walker, rng, shop = self._walker, self._random, self._shops[stage][side]
        machines, jobs = int(self._machines[stage]), len(shop.work)
        wave = max(machines, _LEAST_WAVE)
        depth = max(machines, int(min(rng.uniform(*_WAVES) * wave, _MOST_OF_ALL_JOBS * jobs)))
        if rng.random() < _SPARING and self._least[stage, 1 - side]:
            shop = _without(shop, walker.orders(mirrored=not side)[0, : _SPARED_WAVES * wave])
        noise = [int(rng.random() * _NOISE * self._relaxed.typical) for _ in range(jobs)]
        step = budget_stride(self._relaxed, stage)
        budget = max(self._least[stage, side], self._latest[stage, side] - step)
        most = machines * (walker.record - 1) - self._work[stage] - self._least[stage, 1 - side]
        while budget <= most:
            search = EndSearch(shop, depth, dislike_of(shop) + noise)
            opening = yield from _as_work(search.find(int(budget), _EFFORT_A_BUDGET))
            if opening:
                self._latest[stage, side] = opening.idle
                return opening
            budget, step = budget + max(1, min(step, most - budget)), step + step // 2 + 1
        return None


def _without(shop: EndShop, jobs: Ints) -> EndShop:
    work = shop.work.copy()
    work[jobs] = 0
    return shop._replace(work=work)


def _as_work(
    efforts: Generator[float, None, Opening | None],
) -> Generator[int, None, Opening | None]:
    while True:
        try:
            yield int(next(efforts) * WORK_PER_EFFORT)
        except StopIteration as done:
            opening: Opening | None = done.value
            return opening


def _through_all_stages(opening: Opening, times: Ints, machines: Ints) -> Ints:
    """Its starts by `[stage, position]`. Past the bottleneck, jobs are served as they come."""
    starts, known = np.zeros_like(times), opening.starts.shape[1]
    starts[:known] = opening.starts.T
    for k in range(known, len(times)):
        free, arrivals = [0] * machines[k], starts[k - 1] + times[k - 1]
        for place in arrivals.argsort(kind="stable"):
            starts[k, place] = max(arrivals[place], free[0])
            heapreplace(free, starts[k, place] + times[k, place])
    return starts
