"""One objective's rounds of annealing: where each starts, how hot it is and how long it runs."""

import math
import random
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from flowcert.heuristics.plain.anneal import anneal
from flowcert.heuristics.plain.decoder import Jobs
from flowcert.heuristics.plain.layout import layouts
from flowcert.heuristics.plain.on_time_set import bottleneck_work, greedy_set
from flowcert.heuristics.plain.orders import ends_of, orders_by_start, schedule_of
from flowcert.heuristics.plain.walk import STALE, new_walk
from flowcert.runtime.jit.decorators import Floats, Ints
from flowcert.shop.limits import MAX_COST, MAX_HORIZON
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import Schedule


class Phase(NamedTuple):
    length: float  # relative to the other phases of its round
    hot: float  # temperatures, as shares of the mean processing time
    cold: float
    first_come: bool = False
    dispatching: bool = False
    moves_per_turn: int = 100  # to the mirror image


_ROUGH = Phase(1, 0.15, 0.02, first_come=True)
_FINE = Phase(4, 0.06, 0.015)
_POLISH = Phase(2, 0.04, 0.015)
_HINTED = Phase(4, 0.05, 0.015)
_DESCENT = Phase(0.25, 0.02, 0.01, moves_per_turn=40)
_DISPATCH = Phase(10, 0.02, 0.01, moves_per_turn=8, dispatching=True)
_JOBS_FOR_DISPATCH = 60  # with fewer, its phases are shortened
_TARDY_HEAT = 0.5  # an on-time set has more jobs at their limit, so it needs less heat
# A sweep is one move per job.
_FIRST_SWEEPS, _GROWTH = 20, 1.2
_MOST_FIRST_MOVES = 8_000
_NEVER = MAX_COST + 1


class Annealer:
    """Rounds grow without end, so the search suits any budget and never needs to know it."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self._kind = problem.kind
        self._random = random.Random(seed)
        self._shop, self._mirror = layouts(problem)
        shop, times = self._shop, self._shop.times
        weight = np.array([job.weight for job in problem.instance.jobs], np.int64)
        self._walk = new_walk(len(times), weight, self._random.getrandbits(64))
        self._state = state = self._walk.state[0]
        self._typical = state["typical"] = float(times.sum()) / np.count_nonzero(times)
        self._largest_step = self._typical  # that one move is likely to make in the energy
        state["time_rate"], state["tardy_rate"] = problem.time_rate, problem.tardy_rate
        state["record"], state["target"] = _NEVER, MAX_HORIZON
        self._candidates = np.arange(len(weight))
        self._price: Floats = np.zeros(len(weight))
        self.floor = 0  # no record can be lower
        if self._kind == "tardy":
            state["target"] = 0
            start = self._first_on_time_set()
        else:
            start = np.argsort(shop.head - shop.tail[-1], kind="stable")
        if self._kind == "blend":
            tardy_job = weight.mean() * problem.tardy_rate / problem.time_rate
            self._largest_step = max(self._typical, 2 * tardy_job)
        state["candidates"] = len(self._candidates)
        self._load(start[None], first_come=self._kind != "tardy")
        self._hinted: Ints | None = None
        self._sweeps = min(_FIRST_SWEEPS, _MOST_FIRST_MOVES / len(weight))
        self._phases: Iterator[int] = chain(self._descend(), self._rounds())
        self._phase_end = 0

    @property
    def record(self) -> int:
        """The cost of the best schedule, or more."""
        return int(self._state["record"])

    def run(self, work: int, bound: int) -> int:
        """Spend about this much work, or stop at the bound. Returns the work spent."""
        state, bound = self._state, max(bound, self.floor)
        begun = now = int(state["work"])
        while now < begun + work and self.record > bound:
            anneal(self._shop, self._mirror, self._walk, min(begun + work, self._phase_end), bound)
            now = int(state["work"])
            if now >= self._phase_end:
                self._phase_end = now + next(self._phases)
        return now - begun

    def best_schedule(self) -> Schedule:
        return schedule_of(self._shop, self._best_orders())

    def adopt(self, schedule: Schedule) -> None:
        """Take a better schedule as the record. Only an on-time set also replaces the walk."""
        shop, walk, state = self._shop, self._walk, self._state
        ends, jobs = ends_of(shop, schedule), self._candidates
        if self._kind == "tardy":
            jobs = jobs[(ends[-1] + shop.tail[-1])[jobs] <= 0]
        orders, mirrored, first_come = walk.order.copy(), state["mirrored"], state["first_come"]
        self._load(orders_by_start(shop, ends, jobs))
        anneal(shop, self._mirror, walk, 0, 0)
        if self._kind != "tardy":  # so that searches in other threads stay apart
            self._load(orders, first_come=first_come)
            state["mirrored"] = mirrored

    def suggest(self, schedule: Schedule) -> None:
        """Adopt a schedule if it is better, and begin every other round from it in any case."""
        self.adopt(schedule)
        self._hinted = orders_by_start(self._shop, ends_of(self._shop, schedule), self._candidates)

    def guide(self, share: Floats | None, cost: Floats | None, mean_end: Floats | None) -> None:
        """Price the jobs as the relaxation does, and begin every other round from its solution."""
        jobs, weight = self._candidates, self._walk.weight
        if self._kind == "tardy" and len(jobs):
            if cost is not None:
                fines = weight / weight[jobs].mean() * 2 * self._typical
                self._price = np.nan_to_num(cost, nan=1.0).clip(0, 4) * fines
            if share is None:
                return
            share = np.nan_to_num(share).clip(0, 1)[jobs]
            jobs = jobs[np.argsort(-share, kind="stable")[: int(share.sum())]]
        if mean_end is not None:
            if self._hinted is None:  # cut the current round short
                self._phases = self._rounds()
                self._phase_end = int(self._state["work"])
            self._hinted = orders_by_start(self._shop, mean_end.T, jobs)

    def _first_on_time_set(self) -> Ints:
        shop, weight = self._shop, self._walk.weight
        possible = shop.head + shop.times[0] + shop.tail[0] <= 0
        self.floor = int(weight[~possible].sum())
        self._candidates = jobs = np.flatnonzero(possible & (weight > 0))
        self._price = bottleneck_work(shop)
        ranked = jobs[np.argsort(self._price[jobs] / weight[jobs], kind="stable")]
        return greedy_set(shop, ranked, weight)

    def _best_orders(self) -> Jobs:
        return self._walk.best[:, : self._state["best_count"]]

    def _load(self, orders: Ints | Jobs, *, first_come: bool = False) -> None:
        walk, state, count = self._walk, self._state, orders.shape[1]
        outside = np.ones(len(walk.weight), bool)
        outside[orders[0]] = False
        walk.order[:, :count] = orders
        walk.order[0, count : state["candidates"]] = self._candidates[outside[self._candidates]]
        state["count"], state["left_out"] = count, walk.weight[outside].sum()
        state["mirrored"], state["first_come"], state["clean"] = False, first_come, STALE

    def _rounds(self) -> Iterator[int]:
        """Set up one phase after another, and yield the work of each."""
        from_best = self._hinted is None
        while True:
            # No one setting suits every shop, so each round draws its own.
            heat = 1.5 ** self._random.uniform(-1, 1)
            self._walk.price[:] = self._price * 2 ** self._random.uniform(-1.3, 0.7)
            if from_best:
                self._load(self._best_orders())
                yield self._begin(_POLISH, heat)
            elif self._hinted is not None:
                self._load(self._hinted)
                yield self._begin(_HINTED, heat)
            yield self._begin(_ROUGH, heat)
            yield self._begin(_FINE, heat)
            yield from self._descend()
            self._sweeps *= _GROWTH
            from_best = not from_best

    def _descend(self) -> Iterator[int]:
        """Repeat the phase that gains fastest far from the optimum, for as long as it gains."""
        self._walk.price[:] = self._price * 0.7
        record = self.record + 1
        while self.record < record and self._kind != "blend":
            record = self.record
            if self._kind == "tardy":
                yield self._begin(_DESCENT, 1.0)
            else:
                self._load(self._best_orders())
                share = min(1.0, len(self._candidates) / _JOBS_FOR_DISPATCH) ** 2
                yield self._begin(_DISPATCH._replace(length=share * _DISPATCH.length), 1.0)

    def _begin(self, phase: Phase, heat: float) -> int:
        state = self._state
        count = int(state["count"]) + 1
        move = len(self._shop.machines) * (count + 6) + 40
        work = 1 + int(phase.length * self._sweeps * count * move)
        hot, cold = phase.hot * self._largest_step, phase.cold * self._typical
        state["temperature"] = hot * heat * (_TARDY_HEAT if self._kind == "tardy" else 1)
        state["cooling"] = math.log(hot / cold) / work
        state["first_come"], state["clean"] = phase.first_come, STALE
        state["dispatching"] = phase.dispatching
        state["turn_every"] = phase.moves_per_turn * move
        # A blend has two limits on each job, and the mirror image has room for only one.
        turning = not phase.first_come and self._kind != "blend"
        state["turn_at"] = state["work"] + state["turn_every"] if turning else _NEVER
        return work
