"""The Lagrangian bound on the makespan of a long run of jobs, from its two ends.

In the middle of such a run the bottleneck is simply busy, so its price is level and the other
stages are free. Searching for those prices too would only add noise, which every job then exploits.
So they are fixed, and the search is for the prices of the start, up to the bottleneck, and of the
end, from there on. Few jobs care about those. Any prices are valid, and all jobs judge the result.
"""

from collections.abc import Callable, Generator
from dataclasses import replace

import numpy as np

from flowcert.bounds.lagrangian.dual import Dual, DualStart
from flowcert.bounds.lagrangian.grid import Multipliers, choose_cell
from flowcert.bounds.lagrangian.paths import NO_PATH
from flowcert.bounds.lagrangian.root import RootBound, Work, next_aim
from flowcert.bounds.lagrangian.witness import NO_CUT
from flowcert.bounds.ledger import Refutation
from flowcert.bounds.max_term import load_by_stage
from flowcert.bounds.windows import LATE, ON_TIME
from flowcert.proofs.decisions import DecisionProblem
from flowcert.runtime.jit.decorators import Flags, Ints
from flowcert.shop.schedule import Schedule, completions

_LEVEL = 1024  # the price of the bottleneck's best machines
# Stages are tried while their load is within this many typical operations of the bound.
_CONTENDERS, _WITHIN = 3, 0.6
_END_LENGTH = 2.0  # in typical operations, beyond the median job's head or tail
# A run whose middle is under the first share of the makespan is better priced as a whole. Past the
# second, that is slow and adds nothing.
_LEAST_MIDDLE, _LONG_MIDDLE = 0.1, 0.55
_LEAST_JOBS = 25
_FIRST_JOBS, _ADDED_JOBS = 3, 2  # for each machine of the bottleneck: at each end, and each round
_STEPS, _STEPS_A_SLICE, _MOST_ROUNDS = 60, 10, 60
_STEPS_BETWEEN_ROUNDS = 5  # with all jobs: about what it costs to judge one and set up the next
_FIRST_AIM, _LAST_AIM = 0.5, 1.0  # above the bound: in typical operations, and in ticks


class BottleneckBound(RootBound):
    """The root bound, which on such a run begins with the ends."""

    def run(self, best: Callable[[], Schedule]) -> Work:
        middle = yield from self._price_ends(best)
        # Where a machine comes late, the prices of the middle are not level.
        if middle < _LONG_MIDDLE or self.relaxed.pool_available.any():
            yield from super().run(best)

    def _price_ends(
        self, best: Callable[[], Schedule]
    ) -> Generator[float | Refutation, None, float]:
        """Returns the middle's share of the makespan; 0 if it priced nothing."""
        relaxed, problem = self.relaxed, self.relaxed.problem
        if not problem.objective.is_only("makespan") or problem.cap:
            return 0
        if len(relaxed.release) < _LEAST_JOBS or "setups" in problem.instance.complications:
            return 0
        if choose_cell(*relaxed.pose(DecisionProblem(makespan=self._bound))) != 1:
            return 0
        typical, middle = relaxed.typical, 0.0
        loads = load_by_stage(relaxed, problem.objective.terms[0])
        for stage in sorted(loads, key=loads.__getitem__, reverse=True)[:_CONTENDERS]:
            near = loads[stage] + _WITHIN * typical >= self._bound
            if near and self._bound < max(completions(problem.instance, best())):
                ends = _Ends(self, stage, self._bound, typical)
                if ends.middle < _LEAST_MIDDLE:
                    break
                if not (yield from self._climb(ends, _FIRST_AIM * typical)):
                    return 0
                middle = ends.middle
        return middle

    @property
    def _bound(self) -> int:
        return self.ledger.least_open("makespan")

    def _climb(self, ends: "_Ends", aim: float) -> Generator[float | Refutation, None, bool]:
        """Returns False if the prices cannot be stretched, so that they are of no use here."""
        reached = ends.judge()
        if not ends.has_room_for_all:
            return False
        for _ in range(_MOST_ROUNDS):
            gained = yield from ends.improve(aim)
            before, reached = reached, ends.judge()
            bound = self._bound
            if reached > bound:
                decision = DecisionProblem(makespan=int(np.ceil(reached)) - 1)
                dual = ends.stretched(decision)
                if dual.cell != 1 or dual.best_slack() >= 0:
                    return False
                self.start = dual.as_start
                yield Refutation(decision, self.source, [dual.step()] if self.record else [])
            aim = next_aim(aim, max(gained, reached - before), met=gained > aim)
            ends.admit()
            if aim < max(_LAST_AIM, (bound - reached) / _MOST_ROUNDS):
                break
        return True


class _Ends:
    """Prices for one bottleneck and one makespan, and the jobs that take part in their search."""

    def __init__(self, root: RootBound, stage: int, makespan: int, typical: float) -> None:
        # A middle that any job fits into serves for a longer one too.
        alone = int(root.relaxed.earliest_end[:, -1].max() + root.relaxed.pool_available.max())
        self._root = root
        self._limit = limit = min(makespan, 2 * alone + int(2 * _END_LENGTH * typical))
        shop, node = root.relaxed.pose(DecisionProblem(makespan=limit))
        self._whole = whole = Dual(shop, node, NO_CUT, None)
        stages, pools = np.arange(len(shop.machines)), np.diff(shop.first_pool)
        starts, reach = node.low - shop.work, _END_LENGTH * typical
        has_start, has_end = starts[:, stage].any(), (node.high[:, stage] < limit).any()
        until = np.where((stages <= stage) & has_start, np.median(starts, axis=0) + reach, -np.inf)
        since = np.where((stages >= stage) & has_end, np.median(node.high, axis=0) - reach, np.inf)
        self.middle = 1 - (max(until[stage], 0) + max(limit - since[stage], 0)) / makespan
        self._until, self._since = until.repeat(pools), since.repeat(pools)
        weights = shop.pool_weight * (stages == stage).repeat(pools)
        self._level: Ints = weights * _LEVEL // max(1, weights.max())
        self._per_tick = max(1, int(self._level @ shop.pool_machines))
        offset = whole.multipliers.offset
        whole.multipliers.best[: offset[-1]] = self._level.repeat(np.diff(offset))
        whole.best_slack()
        self._in_middle = whole.grid.paid.copy()  # what each job pays there
        self.has_room_for_all = bool(self._in_middle.max() < NO_PATH)
        self._machines = int(shop.machines[stage])
        self._chosen: Flags = np.zeros(len(starts), np.bool_)
        for wanted, key in (has_start, starts[:, stage]), (has_end, -node.high[:, stage]):
            self._chosen[key.argsort(kind="stable")[: wanted * _FIRST_JOBS * self._machines]] = True

    def judge(self) -> float:
        """The makespan that all jobs need at these prices, if the middle can be stretched."""
        return self._limit - self._whole.best_slack() / self._per_tick

    def admit(self) -> None:
        """Let in the other jobs that save the most at an end, as last judged."""
        saving = np.where(self._chosen, 0, self._in_middle - self._whole.grid.paid)
        keenest = (-saving).argsort(kind="stable")[: _ADDED_JOBS * self._machines]
        self._chosen[keenest[saving[keenest] > 0]] = True

    def improve(self, aim: float) -> Generator[float, None, float]:
        """One round with the chosen jobs alone. Returns the ticks gained."""
        whole = self._whole
        node = replace(whole.node, state=np.where(self._chosen, ON_TIME, LATE).astype(np.int64))
        part = Dual(replace(whole.shop, stays=0), node, NO_CUT, whole.as_start)
        if part.cell != 1:
            return 0.0
        own, now = part.multipliers, part.scalars
        prices = own.best.copy()
        part.grid.mobility[: own.offset[-1]] = self._at_an_end(own)
        part.begin()
        own.best[:] = prices  # their scale is fixed
        wanted = int(aim * self._per_tick)
        now["charges"] = wanted - part.best_slack() or 1
        for _ in range(0, _STEPS, _STEPS_A_SLICE):
            if now["slack"] >= 0:
                part.ascend(_STEPS_A_SLICE)
                yield _STEPS_A_SLICE * part.effort_of_step
        self._root.steps += int(now["steps"])
        _copy_into(whole.multipliers, own)
        yield _STEPS_BETWEEN_ROUNDS * whole.effort_of_step
        return float(wanted - now["slack"]) / self._per_tick

    def stretched(self, decision: DecisionProblem) -> Dual:
        """The dual of a later makespan, with the same prices around a longer middle."""
        old, extra = self._whole.multipliers, (decision.makespan or 0) - self._limit
        rows = []
        for pool, row in enumerate(np.split(old.best, old.offset[1:])[:-1]):
            place = int(np.clip(self._until[pool] + 1 - old.first_cell[pool], 0, len(row)))
            rows.append(np.insert(row, place, np.full(extra, self._level[pool])))
        best, offset = np.concatenate(rows), old.offset + extra * np.arange(len(old.offset))
        longer = Multipliers(best, np.zeros_like(best), old.first_cell, offset)
        start = DualStart(1, self._whole.rates, 1.0, NO_CUT, longer)
        return Dual(*self._root.relaxed.pose(decision), NO_CUT, start)

    def _at_an_end(self, multipliers: Multipliers) -> Flags:
        offset, sizes = multipliers.offset, np.diff(multipliers.offset)
        ticks = np.arange(offset[-1]) + (multipliers.first_cell - offset)[:-1].repeat(sizes)
        at_an_end: Flags = (ticks < self._until.repeat(sizes)) | (ticks > self._since.repeat(sizes))
        return at_an_end


def _copy_into(whole: Multipliers, part: Multipliers) -> None:
    for pool, first in enumerate(part.first_cell[:-1].tolist()):
        since, until = part.offset[pool : pool + 2]
        at = whole.offset[pool] + first - whole.first_cell[pool]
        whole.best[at : at + until - since] = part.best[since:until]
        whole.overload[at : at + until - since] = part.overload[since:until]
