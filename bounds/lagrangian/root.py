"""The Lagrangian bound without branching: the highest limits that multipliers alone refute."""

from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from flowcert.bounds.lagrangian.dual import Dual, DualStart, Hints, with_latest_ends
from flowcert.bounds.lagrangian.grid import choose_cell
from flowcert.bounds.lagrangian.volume import round_length
from flowcert.bounds.lagrangian.witness import NO_CUT
from flowcert.bounds.ledger import Ledger, Refutation
from flowcert.bounds.posing import RelaxedProblem, is_impossible
from flowcert.bounds.windows import Node, PosedShop
from flowcert.proofs.decisions import DecisionProblem
from flowcert.shop.objectives import MEASURES, CountTerm, SumTerm, Term
from flowcert.shop.schedule import Schedule, completions

_MOST_ROUNDS = 20  # for one decision problem
_ROUNDS_AT_ROOT = 3  # a round here is this many of a node's
_PATIENCE_IF_STEADY = 2  # so many times more on a long run, whose tree is dear
_SECOND_STRIDE = 0.01  # of the bound: the least climb after a first refutation
_LONGEST_SLICE = 20.0  # of effort
# Maximising aims this share of the gap above its bound at first. The aim moves in when a round
# gains less than `_STALLED` of it, until it is under the last share of the gap.
_FIRST_AIM, _STALLED, _LAST_AIM, _MOST_AIMED_ROUNDS = 0.5, 0.08, 0.02, 60
_AIM_GROWTH = 1.5  # after it is reached
_LEAST_AIM_AT_SUM, _LEAST_AIM_AT_COUNT = 0.25, 0.9  # in units of cost
# With this many jobs, steps that aim only just past the next tardy weight may never get there.
_MANY_JOBS = 40

Work = Iterator[float | Refutation]  # the effort of each slice, and each result


def next_aim(aim: float, gain: float, *, met: bool) -> float:
    """How far above its bound the next round of steps aims, after one that gained so much."""
    return aim * _AIM_GROWTH if met else aim / 2 if gain < _STALLED * aim else aim


class NarrowedRoot(NamedTuple):
    shop: PosedShop
    node: Node
    steps: list[bytes]  # that lead from the decision problem's own root to this one
    closed: bool


class RootBound:
    """Finds refutations in slices of work. The caller enters each in the ledger at once."""

    source = "time-prices"
    # Give up on a decision problem that would take this many more rounds at the last one's pace.
    patience = 12

    def __init__(self, relaxed: RelaxedProblem, ledger: Ledger, *, record: bool) -> None:
        self.relaxed, self.ledger, self.record = relaxed, ledger, record
        self.start: DualStart | None = None  # the latest multipliers
        self.hints: Hints | None = None
        self.steps = 0
        self._ends_of: tuple[Schedule, list[int]] | None = None

    def run(self, best: Callable[[], Schedule]) -> Work:
        """`best` gives the best schedule so far."""

        def ends() -> list[int]:
            if not self._ends_of or self._ends_of[0] is not best():
                self._ends_of = best(), completions(self.relaxed.problem.instance, best())
            return self._ends_of[1]

        problem = self.relaxed.problem
        alone = len(problem.objective.terms) == 1 and not problem.cap and not self.start
        for term in reversed(problem.objective.terms):
            many = alone and isinstance(term, CountTerm) and len(term.weight) >= _MANY_JOBS
            if many or isinstance(term, SumTerm):
                yield from self._maximise(term, ends)
            if not isinstance(term, SumTerm):
                yield from self._bisect(term, ends)

    def is_exact(self, best: Schedule) -> bool:
        """Whether the grid for the tardy weight, if that counts, has a cell for every tick."""
        problem = self.relaxed.problem
        if not (term := problem.objective.count_term):
            return True
        limit = term.value(completions(problem.instance, best))
        return choose_cell(*self.relaxed.pose(self.ledger.limiting(term.measure, limit))) == 1

    def narrowed(self, decision: DecisionProblem) -> NarrowedRoot:
        """A root for a search. The latest multipliers bring in the far ends that a sum leaves."""
        shop, root = self.relaxed.pose(decision)
        closed, start = is_impossible(shop, root), self.start
        if closed or not len(shop.sum_limit) or not start:
            return NarrowedRoot(shop, root, [], closed)
        dual = Dual(shop, root, start.cut, start)
        if not dual.cell:
            return NarrowedRoot(shop, root, [], False)
        dual.begin()
        slack, latest = dual.best_slack(), root.high[:, -1].tolist()
        for up, due, weight in zip(dual.rates.ups[1:], shop.sum_due, shop.sum_weight.tolist()):
            for j, paid in enumerate(dual.grid.paid.tolist()):
                if up and weight[j] and slack >= 0:
                    lateness = ((paid + slack + 1) * dual.rates.down - 1) // (up * weight[j])
                    latest[j] = min(latest[j], int(due[j]) + lateness)
        root = with_latest_ends(root, np.array(latest))
        steps = [dual.step()] if self.record else []
        return NarrowedRoot(shop, root, steps, slack < 0 or is_impossible(shop, root))

    def _bisect(self, term: Term, ends: Callable[[], list[int]]) -> Work:
        """Failures cost most, so climb from below, and bisect only after the first one."""
        unrefuted, stride = term.value(ends()), 1
        while (floor := self.ledger.least_open(term.measure)) < unrefuted:
            limit = floor + min(stride - 1, (unrefuted - floor) // 2)
            decision = self.ledger.limiting(term.measure, limit)
            steps = yield from self._probe(decision, ends())
            if steps is None:
                unrefuted = limit
            else:
                yield Refutation(decision, self.source, steps)
                stride = max(2 * stride, int(floor * _SECOND_STRIDE))
            unrefuted = min(unrefuted, term.value(ends()))

    def _probe(
        self, decision: DecisionProblem, ends: list[int]
    ) -> Generator[float, None, list[bytes] | None]:
        if not (dual := self._dual(decision, ends)):
            return []
        if not dual.cell:
            return None
        dual.begin()
        dual.ascend(1)
        patience = self.patience * (1 + _PATIENCE_IF_STEADY * dual.grid.steadiness)
        for number in range(_MOST_ROUNDS):
            before = dual.scalars["least_slack"]
            yield from self._round(dual)
            slack = dual.scalars["least_slack"]
            if slack < 0 or (number and (before - slack) * patience < slack):
                break
            if number + 1 < _MOST_ROUNDS and dual.rebalance():
                dual.begin()
                dual.ascend(1)
        self.start = dual.as_start
        if dual.best_slack() >= 0:
            self.hints = dual.hints()
            return None
        return [dual.step()] if self.record else []

    def _maximise(self, term: Term, ends: Callable[[], list[int]]) -> Work:
        """A lower limit on a sum only narrows the windows, so one dual serves for all limits.

        For a count it only finds multipliers, since the fines need not fall with the limit.
        """
        ledger, top, is_sum = self.ledger, term.value(ends()) - 1, isinstance(term, SumTerm)
        if (bound := ledger.least_open(term.measure)) > top:
            return
        decision = ledger.limiting(term.measure, top)
        if not (dual := self._dual(decision, ends())):
            yield Refutation(decision, self.source, [])
            return
        sums = [key for key in decision.limits if MEASURES[key].shape is SumTerm]
        which = 1 + sums.index(term.measure) if is_sum else 0
        aim, posed = (top - bound + 1) * _FIRST_AIM, decision.limits[term.measure]
        for _ in range(_MOST_AIMED_ROUNDS if dual.cell else 0):
            up, down = dual.rates.ups[which], dual.rates.down
            target = min(top, bound + int(aim))
            dual.begin()
            dual.scalars["charges"] -= posed * up // down - target * up // down
            dual.ascend(1)
            yield from self._round(dual)
            reached = (target * up // down - dual.best_slack()) * down
            reached = min(-(-reached // up), posed + 1) if up else 0
            self.start = dual.as_start
            if reached > bound and is_sum:
                steps = [dual.step()] if self.record else []
                yield Refutation(ledger.limiting(term.measure, reached - 1), self.source, steps)
            aim = next_aim(aim, reached - bound, met=reached > target)
            bound, top = max(bound, reached), min(top, term.value(ends()) - 1)
            aim = min(aim, top - bound + 1)
            least_aim = _LEAST_AIM_AT_SUM if is_sum else _LEAST_AIM_AT_COUNT
            if aim < max(least_aim, _LAST_AIM * (top - bound)):
                break
            dual.rebalance()
        if dual.cell:
            dual.begin()
            dual.best_slack()
            self.hints = dual.hints()

    def _dual(self, decision: DecisionProblem, ends: list[int]) -> Dual | None:
        """None if the root is closed without it."""
        shop, root = self.relaxed.pose(decision)
        if is_impossible(shop, root):
            return None
        # Well after the best schedule no machine is scarce, so no price is needed there.
        cut = max(ends) + int(shop.duration.sum(axis=1).max()) if len(shop.sum_limit) else NO_CUT
        return self._new_dual(shop, root, cut)

    def _new_dual(self, shop: PosedShop, root: Node, cut: int) -> Dual:
        return Dual(shop, root, cut, self.start)

    def _round(self, dual: Dual) -> Iterator[float]:
        steps, effort = _ROUNDS_AT_ROOT * round_length(dual.multipliers), dual.effort_of_step
        at_once = int(np.clip(_LONGEST_SLICE / effort, 1, steps))
        for _ in range(0, steps, at_once):
            if dual.scalars["slack"] >= 0:
                before = int(dual.scalars["steps"])
                dual.ascend(at_once)
                self.steps += int(dual.scalars["steps"]) - before
                yield float(at_once * effort)
