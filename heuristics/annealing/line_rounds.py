"""Rounds of sweeps for a maximum on identical machines, from the best plan and from fresh ones."""

import math
import random
from collections.abc import Iterator
from enum import Enum, auto

import numpy as np

from flowcert.heuristics.annealing.line_plans import LinePlanner, suits
from flowcert.heuristics.annealing.sweeper import Sweeper
from flowcert.heuristics.annealing.walker import Walker

_FIRST_SWEEPS, _GROWTH = 500, 1.08  # of a round from a fresh plan
_MOST_FIRST_WORK = 300_000_000  # so that a round ends soon even on a huge shop
_LONGER_FROM_BEST = 2
# Temperatures and makespans are in typical operations. A round's heat is drawn around a mean, which
# begins the higher the longer the line is.
_HEAT_PER_STAGE, _HEATS, _SPREAD = 0.0035, (0.01, 0.12), 1.3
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
        self._sweeper = Sweeper(walker, seed)
        self._planner = LinePlanner(walker, seed) if suits(walker) else None
        self._sweeps = self._sweeper.affordable(_FIRST_SWEEPS, _MOST_FIRST_WORK)
        self._heat = float(np.clip(_HEAT_PER_STAGE * len(walker.arrays.machines), *_HEATS))
        self._usual: dict[Start, float] = {}  # where each start's rounds have ended of late

    def round(self) -> Iterator[int]:
        """Leaves the round's best plan in the walker. Yields the work of each short step."""
        walker, sweeper = self._walker, self._sweeper
        start, record = self._draw_start(), walker.record
        heat = self._heat * _SPREAD ** self._random.uniform(-1, 1)
        walker.load_best()
        if self._planner and start is not Start.BEST:
            keeps = start in self._usual and self._random.random() < _ONE_END_KEPT
            kept_side = self._random.randrange(2) if keeps else None
            yield from self._planner.plan(with_ends=start is Start.NEW_ENDS, kept_side=kept_side)
        sweeps = self._sweeps * (_LONGER_FROM_BEST if start is Start.BEST else 1)
        for work in sweeper.anneal(walker.orders(), sweeps, heat):
            if sweeper.lateness < walker.record:
                sweeper.load_best()
            yield work
        sweeper.load_best()
        found = sweeper.lateness
        if start is Start.BEST:
            too_hot = found > record + _TOO_HOT * walker.arrays.typical
            self._heat = float(np.clip(self._heat * _HEAT_STEP ** (-1 if too_hot else 1), *_HEATS))
        self._usual[start] = found + _MEMORY * (self._usual.get(start, found) - found)
        self._sweeps *= _GROWTH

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
