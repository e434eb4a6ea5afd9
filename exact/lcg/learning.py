"""The search as a scheduler sees it: which decision problems it takes up, and in which encoding."""

import threading
from collections.abc import Callable
from typing import Self

from flowcert.bounds.ledger import Ledger, Refutation
from flowcert.exact.lcg.attempt import Attempt, is_within
from flowcert.exact.lcg.encoding import Encoding, size_of
from flowcert.exact.lcg.formula import Encoded, laid_out
from flowcert.exact.lcg.literals import MOST_TICKS
from flowcert.exact.lcg.loads import MOST_MEMBERS
from flowcert.proofs.decisions import DecisionProblem
from flowcert.proofs.learning.changeovers import MOST_CLASSES
from flowcert.proofs.relaxation import Relaxation
from flowcert.runtime.state import SearchState

# One pass of the load rule takes jobs × jobs × machines steps, and must end well within a slice.
_MOST_LOAD_STEPS = 30_000_000
# Encoding takes about this effort, and half a kilobyte, for each constraint.
_EFFORT_PER_CONSTRAINT, _MOST_CONSTRAINTS = 0.004, 500_000
_MOST_CONSTRAINTS_TO_START_EXACT = 100_000
# A trail that overflows is made this many times as long, up to the most.
_FIRST_TRAIL, _TRAIL_GROWTH, _LONGEST_TRAIL = 250_000, 4, 4_000_000
# A probe first aims at this part of the gap. It aims twice as far after a quick refutation, and
# half as far after this part of all probes' effort so far, or the least patience.
_FIRST_STRIDE, _PATIENCE, _LEAST_PATIENCE = 1 / 8, 1 / 2, 30.0


class ClauseLearning:
    """Looks for a schedule better than the best, and refutes its existence if there is none.

    Both `work` and `raise_bound` serve any number of workers. They search for about `effort`, or
    until they have a refutation, which the caller enters in the ledger.
    """

    @classmethod
    def if_within_reach(
        cls, state: SearchState, ledger: Ledger, shop: Relaxation, proof_room: Callable[[], int]
    ) -> Self | None:
        """`proof_room` gives the bytes that one more refutation may take; 0 keeps no proof."""
        instance = state.problem.instance
        jobs, stages = len(instance.jobs), instance.stages
        fits = (
            not instance.is_batched
            and instance.horizon <= MOST_TICKS
            and jobs <= MOST_MEMBERS
            and sum(jobs * jobs * min(jobs, stage.machines) for stage in stages) <= _MOST_LOAD_STEPS
            and all(len(table) <= MOST_CLASSES for stage in stages for table in stage.setup_tables)
        )
        if fits and size_of(shop, exact=False) <= _MOST_CONSTRAINTS:
            return cls(state, ledger, shop, proof_room)
        return None

    def __init__(
        self, state: SearchState, ledger: Ledger, shop: Relaxation, proof_room: Callable[[], int]
    ) -> None:
        self._state, self._ledger, self._shop, self._room = state, ledger, shop, proof_room
        self.exhausted = False  # whether it has given up
        self._sizes = {exact: size_of(shop, exact) for exact in (False, True)}
        self._was_misled = False  # by a solution of the relaxed encoding that no schedule matches
        self._trail = _FIRST_TRAIL
        self._encodings: list[Encoded] = []
        self._saved_effort = 0.0
        self._main: Attempt | None = None
        self._probe: Attempt | None = None
        self._stride = max(1, int(_FIRST_STRIDE * (state.best.cost - ledger.cost)))
        self._probing = self._probe_posed_at = 0.0  # in the effort offered to probes
        self._lock = threading.Lock()

    def work(self, worker: int, effort: float) -> Refutation | None:
        """Work on the best cost less one."""
        return self._advance(self._main_attempt, worker, effort)

    def raise_bound(self, worker: int, effort: float) -> Refutation | None:
        """Work on a cost a little above the bound, for a run that may not reach a proof."""
        return self._advance(self._probe_attempt, worker, effort)

    def _advance(
        self, choose: Callable[[float], Attempt | None], worker: int, effort: float
    ) -> Refutation | None:
        if not self._lock.acquire(blocking=False):  # an encoding may take long; do other work
            return None
        try:
            self._main, self._probe = self._if_sound(self._main), self._if_sound(self._probe)
            is_open = not self.exhausted and self._ledger.cost < self._state.best.cost
            attempt = choose(effort) if is_open else None
        finally:
            self._lock.release()
        return attempt.work(worker, effort) if attempt else None

    def _if_sound(self, attempt: Attempt | None) -> Attempt | None:
        """Drop an attempt that cannot go on, and see to it that the next one can."""
        if attempt and attempt.misled:
            assert not attempt.encoded.exact, "a solution of the exact encoding is no schedule"
            self._was_misled = True
            self.exhausted |= self._sizes[True] > _MOST_CONSTRAINTS
        elif attempt and attempt.overflowed:
            self._trail *= _TRAIL_GROWTH
            self.exhausted |= self._trail > _LONGEST_TRAIL
        else:
            return attempt
        return None

    def _main_attempt(self, effort: float) -> Attempt | None:
        cost, main = self._state.best.cost - 1, self._main
        if not main or main.refuted or main.cost != cost:
            self._main = self._aimed(main, cost, effort)
        return self._main

    def _probe_attempt(self, effort: float) -> Attempt | None:
        probe, bound, best = self._probe, self._ledger.cost, self._state.best.cost
        spent, patience = self._probing - self._probe_posed_at, _PATIENCE * self._probe_posed_at
        patience = max(_LEAST_PATIENCE, patience)
        if probe and not probe.refuted and bound <= probe.cost < best:
            if spent <= patience or probe.cost == bound:
                self._probing += effort
                return probe
            self._stride = (probe.cost - bound + 1) // 2
        elif probe and probe.refuted and spent < patience / 2:
            self._stride *= 2
        self._stride = min(self._stride, max(1, (best - bound) // 2))
        if bound + self._stride >= best:
            return self._main_attempt(effort)
        self._probe = self._aimed(probe, bound + self._stride - 1, effort)
        if self._probe:
            self._probe_posed_at, self._probing = self._probing, self._probing + effort
        return self._probe

    def _aimed(self, attempt: Attempt | None, cost: int, effort: float) -> Attempt | None:
        """An attempt at the cheapest open outcomes up to `cost`: the same one, if it can serve."""
        decision, exact = self._posed(self._ledger.covering(cost))
        if attempt and attempt.encoded.exact == exact and is_within(decision, attempt.decision):
            attempt.tighten(decision, cost)
            return attempt
        if encoded := self._encoded(decision, exact, effort):
            return Attempt(self._state, encoded, decision, cost, self._room(), self._trail, attempt)
        return None

    def _posed(self, decision: DecisionProblem) -> tuple[DecisionProblem, bool]:
        """The problem in the form to search, and whether to encode its setups exactly.

        Late jobs leave only where their weight is all that counts, and while that seems harmless.
        """
        instance = self._shop.instance
        leave = [*decision.limits] == ["tardy_weight"]
        small = self._sizes[True] <= _MOST_CONSTRAINTS_TO_START_EXACT
        wanted = self._was_misled or (small and (instance.on_arrival or not leave))
        exact = wanted and "setups" in instance.complications
        if decision.makespan is None and (exact or not leave):
            decision = decision._replace(makespan=instance.horizon)
        return decision, exact

    def _encoded(self, decision: DecisionProblem, exact: bool, effort: float) -> Encoded | None:
        """An encoding that serves the problem, once the effort offered has paid for it."""
        for known in self._encodings:
            if known.exact == exact and is_within(decision, known.widest):
                return known
        self._saved_effort += effort
        if self._saved_effort < _EFFORT_PER_CONSTRAINT * self._sizes[exact]:
            return None
        self._saved_effort = 0.0
        limits, state = decision.limits, self._state
        for term in state.problem.objective.terms:  # so that it serves all later problems too
            if term.measure in limits:
                most = min(state.best.cost // term.rate, term.value(self._all_at_horizon()))
                limits[term.measure] = max(limits[term.measure], most)
        encoding = Encoding(self._shop, DecisionProblem(**limits), exact, lambda: state.finished)
        if state.finished:
            return None
        self._encodings.append(laid_out(encoding))
        return self._encodings[-1]

    def _all_at_horizon(self) -> list[int]:
        return [self._shop.instance.horizon] * len(self._shop.release)
