"""One objective's rounds of annealing: where each phase starts, and how long it runs."""

import math
import random
from collections.abc import Iterator
from contextlib import nullcontext
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from flowcert.heuristics.annealing.orders import orders_by_start
from flowcert.heuristics.annealing.recipes import (
    AFTER_SWEEPS,
    DESCENT,
    DISPATCH,
    FINE,
    FROM_BEST,
    HINTED,
    ROUGH,
    Phase,
    recipe_for,
)
from flowcert.heuristics.annealing.starts import bottleneck_work, greedy_set, list_for_sum
from flowcert.heuristics.annealing.walker import WORK_PER_EFFORT, Walker
from flowcert.runtime.jit.decorators import Floats, Ints
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import Schedule, completions

if TYPE_CHECKING:
    from flowcert.heuristics.annealing.line_rounds import LineRounds
    from flowcert.heuristics.annealing.sweeper import Sweeper

_GROWTH = 1.2  # of the sweeps, from round to round
# Each round without a record raises the most reheating by the first factor. Once that passes the
# second, this share of the rounds that do not start from the best are hot ones.
_REHEATING, _STUCK, _ESCAPES = 1.6, 3.0, 0.7
_MOST_FIRST_MOVES = 8_000
_JOBS_FOR_DISPATCH = 60  # with fewer, its phases are shortened
# No one setting suits every shop, so each round draws its factors on heat and prices from these.
_HEATS, _PRICES = (2 / 3, 1.5), (0.4, 1.6)
_DESCENT_PRICES = 0.7
# By the hints, a job of mean weight that is only just worth having on time costs this many typical
# operations. No job costs more than that times the second number and its relative weight.
_MARGINAL_PRICE, _DEAREST = 2, 4
# One unit above the bound, only sets that the relaxation likes can do better, so prices count this
# many times. With each further unit they count once less.
_STRICTEST = 3
# Most shops are proved before this much work, and need not load the code for sweeps.
_WORK_BEFORE_SWEEPS = 100 * WORK_PER_EFFORT
# The work for line rounds, and for fitting an on-time set by sweeps, as multiples of all the rest.
_LINE_WORK, _FITTING_WORK = 6, 0.5


class Annealer:
    """Rounds grow without end, so the search suits any budget and never needs to know it.

    With `selecting`, the objective is a count alone, and the search is for a set of on-time jobs.
    """

    def __init__(self, problem: Problem, seed: int, *, selecting: bool = False) -> None:
        objective, caps = problem.objective, [problem.cap] if problem.cap else []
        self._problem, self._instance, self._selecting = problem, problem.instance, selecting
        self._walker = walker = Walker(problem.instance, objective, caps, seed, selecting=selecting)
        self._random = random.Random(seed)
        self._recipe = recipe = recipe_for(objective, walker)
        state, jobs = walker.state, walker.walk.jobs
        state["waste_weight"], state["pull_share"] = recipe.waste_weight, recipe.pull_share
        state["most_removed"], state["rebuild_share"] = recipe.most_removed, recipe.rebuild_share
        self._price: Floats = np.zeros(jobs)
        self.floor = self._bound = 0  # no record can be lower
        if selecting:
            walker.load(self._first_on_time_set()[None])
        else:
            if objective.sum_term:
                walker.load(list_for_sum(walker.arrays, walker.due, walker.walk.weight)[None])
            else:
                walker.load((walker.shop.head + walker.due).argsort(kind="stable")[None])
            state["first_come"] = True
        self.will_sweep = recipe.sweeping
        self._sweeper: Sweeper | None = None  # for an on-time set
        self._fit_at = 0
        self._lines: LineRounds | None = None
        self._line_credit = 0.0
        self._hinted: tuple[Ints, Ints | None] | None = None
        self._sweeps = min(recipe.sweeps, _MOST_FIRST_MOVES / jobs)
        self._phases: Iterator[int] = chain(self._build(), self._descend(), self._rounds())
        self._phase_end, self._building = 0, True

    @property
    def record(self) -> int:
        """The cost of the best schedule, or more."""
        return self._walker.record

    def run(self, work: int, bound: int) -> int:
        """Spend about this much work, or stop at the bound. Returns the work spent."""
        walker = self._walker
        self._bound = bound = max(bound, self.floor)
        begun = now = int(walker.state["work"])
        while now < begun + work and walker.record > bound:
            until = min(begun + work, self._phase_end)
            walker.run(min(until, self._fit_at) if self._sweeper else until, bound)
            now = int(walker.state["work"])
            if self.will_sweep and now >= _WORK_BEFORE_SWEEPS:
                self.begin_sweeps()
            if self._sweeper and now >= self._fit_at:
                now = self._fit(self._sweeper)
            if now >= self._phase_end:
                self._phase_end = now + next(self._phases)
        return now - begun

    def begin_sweeps(self) -> None:
        """`run` does so when they are due. Line rounds cut the current round short."""
        walker, seed, self.will_sweep = self._walker, self._random.getrandbits(32), False
        if self._selecting:
            from flowcert.heuristics.annealing.sweeper import Sweeper

            self._sweeper = Sweeper(walker, seed)
        else:
            from flowcert.heuristics.annealing.line_rounds import LineRounds

            self._lines = LineRounds(self._problem, walker, seed)
            self._phases = chain(self._line_rounds(_WORK_BEFORE_SWEEPS), self._rounds())
            self._phase_end = int(walker.state["work"])

    def close(self) -> None:
        """End the rounds, which refer back to this search and so would keep it in memory."""
        self._phases = iter(())

    def best_schedule(self, *, soon_done: bool = False) -> Schedule:
        return self._walker.best_schedule(soon_done=soon_done)

    def adopt(self, schedule: Schedule) -> None:
        """Take a better schedule as the record.

        Only an on-time set also replaces the walk, so that searches in other threads stay apart.
        """
        walker, jobs = self._walker, self._walker.candidates
        if self._selecting:
            jobs = jobs[(completions(self._instance, schedule) <= walker.due)[jobs]]
        with nullcontext() if self._selecting and not self._building else walker.aside():
            walker.load(*walker.plan_of(schedule, jobs))
            walker.run(0, 0)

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
        """Price the jobs as the relaxation does, and begin every other round from its solution.

        Its machines are not taken over: rounding its fractions overloads some of them.
        """
        walker = self._walker
        jobs, weight = walker.candidates, walker.walk.weight
        if self._selecting and len(jobs):
            if cost is not None:
                fines = weight / weight[jobs].mean() * _MARGINAL_PRICE * walker.arrays.typical
                self._price = np.nan_to_num(cost, nan=1.0).clip(0, _DEAREST) * fines
            if share is None:
                return
            share = np.nan_to_num(share).clip(0, 1)[jobs]
            jobs = jobs[np.argsort(-share, kind="stable")[: int(share.sum())]]
        if mean_end is not None:
            if self._hinted is None and not self._building:  # cut the current round short
                self._phases = self._rounds()
                self._phase_end = int(walker.state["work"])
            duration = walker.arrays.shortest if mean_duration is None else mean_duration.T
            self._hinted = orders_by_start(np.nan_to_num(mean_end.T) - duration, jobs), None

    def _fit(self, sweeper: "Sweeper") -> int:
        """Suspend the phase for one attempt. Returns the work so far."""
        state, work = self._walker.state, sweeper.fit_on_time_set()
        state["work"] += work
        state["turn_at"] += work
        self._phase_end += work
        self._walker.run(0, 0)
        self._fit_at = int(state["work"] + work / _FITTING_WORK)
        return int(state["work"])

    def _first_on_time_set(self) -> Ints:
        walker = self._walker
        shop, weight = walker.shop, walker.walk.weight
        possible = shop.head + walker.arrays.shortest[0] + shop.tail[0] <= 0
        self.floor = int(weight[~possible].sum())
        walker.candidates = jobs = np.flatnonzero(possible & (weight > 0))
        self._price = bottleneck_work(walker.arrays)
        if walker.rebuilds:  # it is built by insertion
            return jobs[:0]
        ranked = jobs[np.argsort(self._price[jobs] / weight[jobs], kind="stable")]
        return greedy_set(shop, ranked, weight)

    # Each of the following sets up one phase after another, and yields the work of each.

    def _build(self) -> Iterator[int]:
        """Make a plan from nothing, by inserting one job after another."""
        walker, state = self._walker, self._walker.state
        if walker.rebuilds and walker.by_excess:
            if self._selecting:
                walker.walk.price[:] = self._price
            else:
                walker.load(np.lexsort((-walker.arrays.likely.sum(axis=0), walker.due))[None])
                state["count"] = 0
            yield 1
            while state["on_time"] if self._selecting else state["count"] < walker.walk.jobs:
                yield walker.move_work
        self._building = False

    def _descend(self) -> Iterator[int]:
        """Repeat the phase that gains fastest far from the optimum, for as long as it gains."""
        walker = self._walker
        walker.walk.price[:] = self._price * _DESCENT_PRICES
        record = self.record + 1
        while self.record < record:
            record = self.record
            if self._selecting:
                yield self._begin(DESCENT, 1.0)
            elif walker.reversible and self._recipe.dispatching:
                walker.load_best()
                share = min(1.0, walker.walk.jobs / _JOBS_FOR_DISPATCH) ** 2
                yield self._begin(DISPATCH._replace(length=share * DISPATCH.length), 1.0)

    def _rounds(self) -> Iterator[int]:
        walker, recipe = self._walker, self._recipe
        from_best, reheating = self._hinted is None, 1.0
        while True:
            heat, record, begun = self._draw(*_HEATS), self.record, int(walker.state["work"])
            strictness = max(1, _STRICTEST + 1 - (record - self._bound)) if self._hinted else 1
            walker.walk.price[:] = self._price * self._draw(*_PRICES) * strictness
            rough, extra = ROUGH._replace(length=recipe.rough * ROUGH.length), 1.0
            if from_best:
                walker.load_best()
                yield self._begin(FROM_BEST, heat)
            elif reheating > _STUCK and self._random.random() < _ESCAPES:
                extra = self._draw(1, reheating)
            elif self._hinted is not None:
                walker.load(*self._hinted)
                yield self._begin(HINTED, heat)
            if extra > 1:  # the hints and the rough phase lead back to where it is stuck
                yield self._begin(
                    Phase(rough.length + FINE.length, extra * FINE.hot, FINE.hot), heat
                )
            elif not (from_best and recipe.keeps_best_orders):
                yield self._begin(rough, heat)
            yield self._begin(FINE, heat)
            yield from self._descend()
            yield from self._line_rounds(int(walker.state["work"]) - begun)
            self._sweeps *= _GROWTH
            from_best = not from_best
            reheating = (
                1 if self.record < record else min(reheating * _REHEATING, recipe.most_reheating)
            )

    def _line_rounds(self, other_work: int) -> Iterator[int]:
        """They do their own work, in steps between which the walker only takes up their records."""
        if not self._lines:
            return
        state = self._walker.state
        self._line_credit += _LINE_WORK * other_work
        while self._line_credit > 0:
            begun = int(state["work"])
            for work in self._lines.round():
                state["work"] += work
                yield 0
            yield self._begin(AFTER_SWEEPS, 1.0, int(state["work"]) - begun)
            self._line_credit -= int(state["work"]) - begun

    def _draw(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self._random.random())

    def _begin(self, phase: Phase, heat: float, unit: int = 0) -> int:
        """The phase's length is in sweeps of the round, unless another `unit` of work is given."""
        walker, state, recipe = self._walker, self._walker.state, self._recipe
        move = walker.move_work
        work = 1 + int(phase.length * (unit or self._sweeps * (state["count"] + 1) * move))
        hot, cold = phase.hot * recipe.hot, phase.cold * recipe.cold
        state["temperature"] = hot * heat * walker.arrays.typical
        state["cooling"] = max(0.0, math.log(hot / cold)) / work
        state["first_come"], state["dispatching"] = phase.first_come, phase.dispatching
        state["rebuild_share"] = 0 if phase.first_come else recipe.rebuild_share
        state["turning"] = walker.reversible and not phase.first_come
        state["turn_every"] = phase.moves_per_turn * move
        state["turn_at"] = state["work"] + state["turn_every"]
        state["rebuild_credit"], state["stale"] = 0, True
        return work
