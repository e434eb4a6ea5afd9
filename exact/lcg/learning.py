"""The search as a scheduler sees it: which decision problems it takes up, and in which encoding."""

import threading
from collections.abc import Callable
from typing import Self

from flowcert.bounds.ledger import Ledger, Refutation
from flowcert.exact.lcg.attempt import Attempt, Encoded, is_within
from flowcert.exact.lcg.encoding import size_of
from flowcert.exact.lcg.literals import MOST_TICKS
from flowcert.proofs.decisions import DecisionProblem
from flowcert.proofs.learning.changeovers import MOST_CLASSES
from flowcert.proofs.relaxation import Relaxation, relax
from flowcert.runtime.state import SearchState

# A pass of the load rule takes jobs × jobs × machines, and an encoding some microseconds a constraint.
_MOST_JOBS, _MOST_LOAD_STEPS, _MOST_CONSTRAINTS = 1_000, 30_000_000, 400_000
_MOST_CONSTRAINTS_TO_START_EXACT = 100_000


class ClauseLearning:
    """Looks for a schedule better than the best, and refutes its existence if there is none."""

    @classmethod
    def if_within_reach(
        cls, state: SearchState, ledger: Ledger, proof_room: Callable[[], int]
    ) -> Self | None:
        """`proof_room` gives the bytes that one more refutation may take; 0 keeps no proof."""
        instance = state.problem.instance
        jobs, stages = len(instance.jobs), instance.stages
        fits = (
            not instance.batches
            and instance.horizon <= MOST_TICKS
            and jobs <= _MOST_JOBS
            and sum(jobs * jobs * min(jobs, stage.machines) for stage in stages) <= _MOST_LOAD_STEPS
            and all(len(table) <= MOST_CLASSES for stage in stages for table in stage.setup_tables)
        )
        if fits and size_of(shop := relax(instance), exact=False) <= _MOST_CONSTRAINTS:
            return cls(state, ledger, shop, proof_room)
        return None

    def __init__(
        self, state: SearchState, ledger: Ledger, shop: Relaxation, proof_room: Callable[[], int]
    ) -> None:
        self._state, self._ledger, self._shop, self._room = state, ledger, shop, proof_room
        self.exhausted = False  # whether it has given up
        self._was_misled = False  # by a solution of the relaxed encoding that no schedule matches
        self._encodings: list[Encoded] = []
        self._attempt: Attempt | None = None
        self._posed_at = -1  # the best cost when the attempt's problem was chosen
        self._lock = threading.Lock()

    def work(self, worker: int, effort: float) -> Refutation | None:
        """Search for about `effort`, or until a refutation, which the caller enters in the ledger."""
        with self._lock:
            attempt = self._current()
        return attempt.work(worker, effort) if attempt else None

    def _current(self) -> Attempt | None:
        attempt, best = self._attempt, self._state.best.cost
        if attempt and attempt.misled:
            assert not attempt.encoded.exact, (
                "the exact encoding has a solution that is no schedule"
            )
            self._was_misled, attempt = True, None
            self.exhausted = size_of(self._shop, exact=True) > _MOST_CONSTRAINTS
        self.exhausted |= bool(attempt and attempt.overflowed)
        if self.exhausted or self._ledger.cost >= best:
            return None
        if attempt and not attempt.refuted and self._posed_at == best:
            return attempt
        decision, exact = self._posed(self._ledger.covering(best - 1))
        if not attempt or not is_within(decision, attempt.decision):
            attempt = Attempt(self._state, self._encoded(decision, exact), decision, self._room())
        elif not attempt.refuted:
            attempt.tighten(decision)
        self._attempt, self._posed_at = attempt, best
        return attempt

    def _posed(self, decision: DecisionProblem) -> tuple[DecisionProblem, bool]:
        """The problem in the form to search, and whether to encode its setups exactly.

        Late jobs leave only where their weight is all that counts, and while that seems harmless.
        """
        instance = self._shop.instance
        leave = [*decision.limits] == ["tardy_weight"]
        small = size_of(self._shop, exact=True) <= _MOST_CONSTRAINTS_TO_START_EXACT
        matters = any(stage.has_setups for stage in instance.stages)
        exact = matters and (self._was_misled or (small and (instance.on_arrival or not leave)))
        if decision.makespan is None and (exact or not leave):
            decision = decision._replace(makespan=instance.horizon)
        return decision, exact

    def _encoded(self, decision: DecisionProblem, exact: bool) -> Encoded:
        for known in self._encodings:
            if known.exact == exact and is_within(decision, known.widest):
                return known
        widest, problem = decision.limits, self._state.problem
        for term in problem.objective.terms:  # so that it serves a blend's later problems too
            if term.measure in widest:
                most = (self._state.best.cost - 1) // term.rate
                most = min(most, problem.instance.horizon) if term.measure == "makespan" else most
                widest[term.measure] = max(widest[term.measure], most)
        self._encodings.append(Encoded(self._shop, DecisionProblem(**widest), exact))
        return self._encodings[-1]
