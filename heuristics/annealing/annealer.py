"""One objective's rounds of annealing: where each starts, how hot it is and how long it runs."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from flowcert.heuristics.annealing.on_time_set import bottleneck_work, greedy_set
from flowcert.heuristics.annealing.orders import orders_by_start
from flowcert.heuristics.annealing.walk import TUNE
from flowcert.heuristics.annealing.walker import Walker
from flowcert.runtime.jit.decorators import Floats, Ints
from flowcert.runtime.jit.random_numbers import uniform
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import Schedule, completions


class Phase(NamedTuple):
    length: float  # relative to the other phases of its round
    hot: float  # temperatures, as shares of the mean processing time
    cold: float
    first_come: bool = False
    dispatching: bool = False
    moves_per_turn: int = 100


_ROUGH = Phase(1, 0.15, 0.02, first_come=True)
_FINE = Phase(4, 0.06, 0.015)
_FROM_BEST = Phase(2, 0.04, 0.015)
_HINTED = Phase(4, 0.05, 0.015)
_DESCENT = Phase(0.25, 0.02, 0.01, moves_per_turn=40)
_DISPATCH = Phase(10, 0.02, 0.01, moves_per_turn=8, dispatching=True)
_JOBS_FOR_DISPATCH = 60  # with fewer, its phases are shortened
_ON_TIME_HEAT = 0.5  # an on-time set has more jobs at their limit, so it needs less heat
# A sweep is one move per job.
_FIRST_SWEEPS, _GROWTH = 20, 1.2
_MOST_FIRST_MOVES = 8_000


class Annealer:
    """Rounds grow without end, so the search suits any budget and never needs to know it.

    With `selecting`, the objective is a count alone, and the search is for a set of on-time jobs.
    """

    def __init__(self, problem: Problem, seed: int, *, selecting: bool = False) -> None:
        objective, caps = problem.objective, [problem.cap] if problem.cap else []
        self._instance, self._selecting = problem.instance, selecting
        self._walker = walker = Walker(problem.instance, objective, caps, seed, selecting=selecting)
        shop, weight, typical = walker.shop, walker.walk.weight, walker.arrays.typical
        self._hot = self._cold = typical  # the ticks by which phases measure their temperatures
        self._price: Floats = np.zeros(len(weight))
        self.floor = 0  # no record can be lower
        if selecting:
            self._hot *= _ON_TIME_HEAT
            self._cold *= _ON_TIME_HEAT
            start = self._first_on_time_set()
        else:
            start = np.argsort(shop.head + walker.due, kind="stable")
            if objective.sum_term:
                self._hot *= TUNE["sumheat"]
                self._cold *= TUNE["sumcold"]
                walker.state["pull_share"] = TUNE["pull"]
            elif (count := objective.count_term) and (longest := objective.max_term):
                self._hot = max(typical, 2 * np.mean(count.weight) * count.rate / longest.rate)
            elif count:
                self._hot *= 2
        if walker.arrays.tables:
            self._hot *= TUNE["heat"]
            self._cold *= TUNE["cold"]
        tables = walker.arrays.tables
        self._rebuilds = bool(tables and not tables.batched and tables.spread.max() > 0.02)
        walker.load(start[None])
        walker.state["first_come"] = not selecting
        self._hinted: tuple[Ints, Ints | None] | None = None
        self._sweeps = min(_FIRST_SWEEPS, _MOST_FIRST_MOVES / len(weight)) * TUNE["sweeps"]
        self._phases: Iterator[int] = chain(self._build(), self._descend(), self._rounds())
        self._phase_end = 0

    @property
    def record(self) -> int:
        """The cost of the best schedule, or more."""
        return self._walker.record

    def run(self, work: int, bound: int) -> int:
        """Spend about this much work, or stop at the bound. Returns the work spent."""
        walker, bound = self._walker, max(bound, self.floor)
        begun = now = int(walker.state["work"])
        while now < begun + work and walker.record > bound:
            walker.run(min(begun + work, self._phase_end), bound)
            now = int(walker.state["work"])
            if now >= self._phase_end:
                self._phase_end = now + next(self._phases)
        return now - begun

    def best_schedule(self) -> Schedule:
        return self._walker.best_schedule()

    def adopt(self, schedule: Schedule) -> None:
        """Take a better schedule as the record. Only an on-time set also replaces the walk."""
        walker, state = self._walker, self._walker.state
        jobs = walker.candidates
        if self._selecting:
            jobs = jobs[(completions(self._instance, schedule) <= walker.due)[jobs]]
        plan, own = (
            walker.walk.plan.copy(),
            (state["count"], state["mirrored"], state["first_come"]),
        )
        walker.load(*walker.plan_of(schedule, jobs))
        walker.run(0, 0)
        if not self._selecting:  # so that searches in other threads stay apart
            walker.walk.plan[:] = plan
            state["count"], state["mirrored"], state["first_come"] = own
            state["stale"] = True

    def suggest(self, schedule: Schedule) -> None:
        """Adopt a schedule if it is better, and begin every other round from it in any case."""
        self.adopt(schedule)
        self._hinted = self._walker.plan_of(schedule, self._walker.candidates)

    def guide(
        self,
        share: Floats | None,
        cost: Floats | None,
        mean_end: Floats | None,
        mean_duration: Floats | None = None,
    ) -> None:
        """Price the jobs as the relaxation does, and begin every other round from its solution."""
        walker = self._walker
        jobs, weight = walker.candidates, walker.walk.weight
        if self._selecting and len(jobs):
            if cost is not None:
                fines = weight / weight[jobs].mean() * 2 * walker.arrays.typical
                self._price = np.nan_to_num(cost, nan=1.0).clip(0, 4) * fines
            if share is None:
                return
            share = np.nan_to_num(share).clip(0, 1)[jobs]
            jobs = jobs[np.argsort(-share, kind="stable")[: int(share.sum())]]
        if mean_end is not None:
            if self._hinted is None:  # cut the current round short
                self._phases = self._rounds()
                self._phase_end = int(walker.state["work"])
            duration = walker.arrays.shortest if mean_duration is None else mean_duration.T
            self._hinted = orders_by_start(np.nan_to_num(mean_end.T) - duration, jobs), None

    def _first_on_time_set(self) -> Ints:
        walker = self._walker
        shop, weight = walker.shop, walker.walk.weight
        possible = shop.head + walker.arrays.shortest[0] + shop.tail[0] <= 0
        self.floor = int(weight[~possible].sum())
        walker.candidates = jobs = np.flatnonzero(possible & (weight > 0))
        self._price = bottleneck_work(walker.arrays)
        ranked = jobs[np.argsort(self._price[jobs] / weight[jobs], kind="stable")]
        return greedy_set(shop, ranked, weight)

    def _rounds(self) -> Iterator[int]:
        """Set up one phase after another, and yield the work of each."""
        walker = self._walker
        from_best = self._hinted is None
        while True:
            # No one setting suits every shop, so each round draws its own.
            heat = 1.5 ** (2 * uniform(walker.walk.rng) - 1)
            walker.walk.price[:] = (
                self._price * 2 ** (2 * uniform(walker.walk.rng) - 1.3) * TUNE["price"]
            )
            if from_best:
                self._load_best()
                yield self._begin(_FROM_BEST, heat)
            elif self._hinted is not None:
                walker.load(*self._hinted)
                yield self._begin(_HINTED, heat)
            if TUNE["rough"]:
                yield self._begin(_ROUGH._replace(length=TUNE["rough"]), heat)
            yield self._begin(_FINE, heat)
            yield from self._descend()
            self._sweeps *= TUNE["growth"]
            from_best = not from_best

    def _build(self) -> Iterator[int]:
        """Make a plan from nothing, by inserting one job after another."""
        walker, state = self._walker, self._walker.state
        if self._rebuilds and walker.by_excess and TUNE["build"]:
            if self._selecting:
                walker.load(np.empty((1, 0), np.int64))
            else:
                total = walker.arrays.likely.sum(axis=0)
                walker.load(np.lexsort((-total, walker.due))[None])
                state["count"] = 0
            state["rebuild_share"] = 1
            while not self._selecting and state["count"] < walker.walk.jobs:
                yield 4 * walker.move_work

    def _load_best(self) -> None:
        if self._walker.record < 2**62:
            self._walker.load_best()

    def _descend(self) -> Iterator[int]:
        """Repeat the phase that gains fastest far from the optimum, for as long as it gains."""
        walker = self._walker
        walker.walk.price[:] = self._price * 0.7 * TUNE["price"]
        record = self.record + 1
        while self.record < record and walker.reversible:
            record = self.record
            if self._selecting:
                yield self._begin(_DESCENT, 1.0)
            elif not self._rebuilds or TUNE["disp"]:
                self._load_best()
                share = min(1.0, len(walker.candidates) / _JOBS_FOR_DISPATCH) ** 2
                yield self._begin(_DISPATCH._replace(length=share * _DISPATCH.length), 1.0)

    def _begin(self, phase: Phase, heat: float) -> int:
        walker, state = self._walker, self._walker.state
        move = walker.move_work * (2 if walker.arrays.tables else 1)
        work = 1 + int(phase.length * self._sweeps * (state["count"] + 1) * move)
        hot, cold = phase.hot * self._hot, phase.cold * self._cold
        state["temperature"], state["cooling"] = hot * heat, max(0, math.log(hot / cold)) / work
        state["first_come"], state["stale"] = phase.first_come, True
        state["turning"] = (
            walker.reversible
            and not phase.first_come
            and (TUNE["mirror"] or not self._rebuilds or phase.dispatching)
        )
        state["dispatching"] = phase.dispatching
        blind = phase.first_come or phase.dispatching or not self._rebuilds
        state["rebuild_share"], state["rebuild_credit"] = 0 if blind else TUNE["ins"], 0
        state["turn_every"] = phase.moves_per_turn * move * TUNE["turn"]
        state["turn_at"] = state["work"] + state["turn_every"]
        return work
