"""Rounds of sweeps for a maximum on identical machines, from the best plan and from fresh ones."""

import math
import random
from collections.abc import Iterator
from enum import Enum, auto

import numpy as np

from flowcert.bounds.ends.bound import applies
from flowcert.heuristics.annealing.line_plans import LinePlanner, suits
from flowcert.heuristics.annealing.openings import Grafter
from flowcert.heuristics.annealing.sweeper import Sweeper
from flowcert.heuristics.annealing.walker import Walker
from flowcert.shop.problem import Problem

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
    GRAFT = auto()  # the best plan, with one end from the exact search
    GRAFT_AND_BEAM = auto()  # the same with a new middle


_ODDS = {  # if all do equally well
    Start.NEW_ENDS: 4,
    Start.BEAM_ALONE: 1,
    Start.BEST: 1,
    Start.GRAFT: 8,
    Start.GRAFT_AND_BEAM: 4,
}
_GRAFTS = Start.GRAFT, Start.GRAFT_AND_BEAM
_GRAFT_HEATS = 0.3, 1.0  # as shares of a round's heat, which may melt the graft
_SETBACK = 0.5  # a graft counts at most this much worse than usual: the next may be at another end


class LineRounds:
    def __init__(self, problem: Problem, walker: Walker, seed: int) -> None:
        self._walker, self._random = walker, random.Random(seed)
        self._sweeper = Sweeper(walker, seed)
        self._planner = LinePlanner(walker, seed) if suits(walker) else None
        grafts = self._planner and applies(problem)
        self._grafter = Grafter(problem, walker, seed) if grafts else None
        self._sweeps = self._sweeper.affordable(_FIRST_SWEEPS, _MOST_FIRST_WORK)
        self._heat = float(np.clip(_HEAT_PER_STAGE * len(walker.arrays.machines), *_HEATS))
        self._usual: dict[Start, float] = {}  # where each start's rounds have ended of late

    def round(self) -> Iterator[int]:
        """Leaves the round's best plan in the walker. Yields the work of each short step."""
        walker, sweeper = self._walker, self._sweeper
        start, record = self._draw_start(), walker.record
        heat = self._heat * _SPREAD ** self._random.uniform(-1, 1)
        walker.load_best()
        grafter = self._grafter if start in _GRAFTS else None
        setback = self._usual.get(start, record) + _SETBACK * walker.arrays.typical
        if grafter:
            heat *= self._random.uniform(*_GRAFT_HEATS)
            if not (yield from grafter.graft()):
                self._note(start, setback)
                return
        if self._planner and start not in (Start.BEST, Start.GRAFT):
            with_ends = start is not Start.BEAM_ALONE
            yield from self._planner.plan(with_ends=with_ends, kept_sides=self._kept_sides(start))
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
        if grafter:
            grafter.learn(found - record)
            self._note(start, min(found, setback))
        else:
            self._note(start, found)
            self._sweeps *= _GROWTH

    def _note(self, start: Start, found: float) -> None:
        self._usual[start] = found + _MEMORY * (self._usual.get(start, found) - found)

    def _kept_sides(self, start: Start) -> tuple[int, ...]:
        if start is Start.GRAFT_AND_BEAM:
            return 0, 1
        keeps = start in self._usual and self._random.random() < _ONE_END_KEPT
        return (self._random.randrange(2),) if keeps else ()

    def _draw_start(self) -> Start:
        if not self._planner:
            return Start.BEST
        starts = [start for start in Start if self._grafter or start not in _GRAFTS]
        for start in starts:
            if start not in self._usual:
                return start
        record, scale = self._walker.record, _SHORTFALL * self._walker.arrays.typical
        usual = self._usual | {Start.BEST: record}
        odds = [_ODDS[start] * math.exp((record - usual[start]) / scale) for start in starts]
        return self._random.choices(starts, odds)[0]
