"""Rounds of sweeps for a maximum on identical machines, from the best plan and from fresh ones."""

import math
import random
from collections.abc import Generator, Iterator
from enum import Enum, auto

import numpy as np

from flowcert.heuristics.annealing.identical_stage import ABSENT
from flowcert.heuristics.annealing.line_plans import LinePlanner, suits
from flowcert.heuristics.annealing.orders import orders_by_start
from flowcert.heuristics.annealing.sweep import link, new_chains, sweep
from flowcert.heuristics.annealing.walker import Walker

_WORK_PER_OPERATION = 15  # and one more for every third machine of its stage
_WORK_PER_STEP, _LEAST_STEPS = 1_000_000, 20  # the temperature falls between steps
_FIRST_SWEEPS, _GROWTH = 500, 1.08  # of a round from a fresh plan
_MOST_FIRST_WORK = 300_000_000  # so that a round ends soon even on a huge shop
_LONGER_FROM_BEST = 2
# Temperatures and makespans are in typical operations. A round's heat is drawn around a mean, and
# falls by a fixed factor.
_FIRST_HEAT, _HEATS, _SPREAD, _COOLING = 0.06, (0.015, 0.12), 1.3, 7
# The mean falls by this factor if a round from the best ends so far above it, and else rises.
_HEAT_STEP, _TOO_HOT = 1.25, 0.07
# A fresh start whose rounds end this far above the best is drawn 1/e as often.
_SHORTFALL = 0.25
_MEMORY = 0.6  # the weight of a start's earlier rounds against its last
_ONE_END_KEPT = 0.7  # the share of rounds with new ends that keep one from the best plan


class Start(Enum):
    NEW_ENDS = auto()
    BEAM_ALONE = auto()
    BEST = auto()


_ODDS = {Start.NEW_ENDS: 4, Start.BEAM_ALONE: 1, Start.BEST: 1}  # if all do equally well


class LineRounds:
    def __init__(self, walker: Walker, seed: int) -> None:
        self._walker, self._random = walker, random.Random(seed)
        self._chains = new_chains(walker.shop, seed)
        self._planner = LinePlanner(walker, seed) if suits(walker) else None
        per_job = (_WORK_PER_OPERATION + walker.arrays.machines // 3).sum()
        self._sweep_work = int(per_job) * walker.walk.jobs
        self._sweeps = min(_FIRST_SWEEPS, _MOST_FIRST_WORK / self._sweep_work)
        self._heat = _FIRST_HEAT
        self._usual: dict[Start, float] = {}  # where each start's rounds have ended of late

    def round(self) -> Iterator[int]:
        """Leaves the round's best plan in the walker. Yields the work of each short step."""
        walker, start, record = self._walker, self._draw_start(), self._walker.record
        heat = self._heat * _SPREAD ** self._random.uniform(-1, 1)
        walker.load_best()
        if self._planner and start is not Start.BEST:
            keeps = start in self._usual and self._random.random() < _ONE_END_KEPT
            kept_side = self._random.randrange(2) if keeps else None
            yield from self._planner.plan(with_ends=start is Start.NEW_ENDS, kept_side=kept_side)
            found = yield from self._anneal(self._sweeps, heat)
        else:
            found = yield from self._anneal(_LONGER_FROM_BEST * self._sweeps, heat)
            too_hot = found > record + _TOO_HOT * walker.arrays.typical
            self._heat = float(np.clip(self._heat * _HEAT_STEP ** (-1 if too_hot else 1), *_HEATS))
        self._usual[start] = found + _MEMORY * (self._usual.get(start, found) - found)
        self._sweeps *= _GROWTH

    def _anneal(self, sweeps: float, heat: float) -> Generator[int, None, int]:
        """Sweep the walker's plan, load the best of the later half, and return its cost."""
        walker, chains = self._walker, self._chains
        orders = walker.orders()
        jobs, pair_work = orders[0], 2 * self._sweep_work
        link(walker.shop, chains, orders)
        pairs = max(1, min(int(sweeps / 2 / _LEAST_STEPS), _WORK_PER_STEP // pair_work))
        hot, best = heat * walker.arrays.typical, ABSENT
        steps = math.ceil(sweeps / 2 / pairs)
        for step, temperature in enumerate(np.geomspace(hot, hot / _COOLING, steps)):
            best = ABSENT if step == steps // 2 else best  # or it might only lead back to its start
            found = sweep(walker.shop, walker.mirror, chains, jobs, temperature, pairs, best)
            if found < min(best, walker.record):
                walker.load(orders_by_start(chains.best_starts, jobs))
            best = found
            yield pairs * pair_work
        walker.load(orders_by_start(chains.best_starts, jobs))
        return best

    def _draw_start(self) -> Start:
        if not self._planner:
            return Start.BEST
        for start in Start:
            if start not in self._usual:
                return start
        record, scale = self._walker.record, _SHORTFALL * self._walker.arrays.typical
        usual = self._usual | {Start.BEST: record}
        odds = [_ODDS[start] * math.exp((record - usual[start]) / scale) for start in Start]
        return self._random.choices(list(Start), odds)[0]
