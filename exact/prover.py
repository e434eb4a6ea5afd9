"""Our own side of a solve: the instant bounds, then time prices, then the branch and bound."""

import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

from flowcert.bounds.catalogue import instant_refutations
from flowcert.bounds.ledger import Ledger, Refutation, bound_from
from flowcert.bounds.windows import Questions
from flowcert.exact.outcome import Settings
from flowcert.proofs.certificate import MAX_BYTES
from flowcert.runtime.state import SearchState
from flowcert.shop.schedule import measure

if TYPE_CHECKING:
    from flowcert.bounds.lagrangian.root import Hints, RootPrices
    from flowcert.exact.bnb.climb import Climb
    from flowcert.exact.lcg.team import Team


class Prover:
    """Raises the search state's bound in slices, for any number of workers.

    Kernels are imported where they are first needed, since an easy shop needs few of them.
    """

    def __init__(self, state: SearchState, settings: Settings, *, branches: bool) -> None:
        self._state, self._settings, self._branches = state, settings, branches
        self._questions = Questions(state.problem)
        self.ledger = Ledger(state.problem)
        self._lock = threading.RLock()
        self._root: tuple[RootPrices, Iterator[float]] | None = None
        self._climb: Climb | None = None
        self._team: Team | None = None
        self._team_declined_at = -1
        self.root_done = False
        for refutation in instant_refutations(self._questions):
            self._enter(refutation)

    @property
    def hints(self) -> "Hints | None":
        return self._root[0].hints if self._root else None

    @property
    def exhausted(self) -> bool:
        """Whether there is nothing left that it can do."""
        return self.root_done and (self._climb is None or self._climb.abandoned)

    @property
    def suits_shop(self) -> bool:
        """Whether the search has its strong tools here: lemmas, or prices on an exact grid."""
        latest = self._root[0].latest if self._root else None
        exact_prices = latest is not None and latest[0] == 1
        return self._team is not None or (exact_prices and self._state.problem.kind != "blend")

    def tree_outlook(self) -> float:
        """A rough guess at the effort that the plain tree needs to finish the proof."""
        return self._climb.outlook() if self._climb else 0.0

    def advance(self, worker: int, effort: float) -> None:
        """Spend about `effort`, or less if there is nothing for this worker to do."""
        while effort > 0 and not self.exhausted and not self._state.finished:
            spent = self._climb.work(worker, effort) if self._climb else self._price()
            if spent is None:
                return
            effort -= spent + 0.05

    def can_learn(self) -> bool:
        """Whether the learning search covers the question of a better schedule."""
        state = self._state
        if self._team or state.problem.tardy_rate or self._team_declined_at == state.best.cost:
            return self._team is not None
        from flowcert.exact.lcg.team import Team

        with self._lock:
            self._team_declined_at = state.best.cost  # a better schedule may bring it within reach
            self._team = self._team or Team.if_within_reach(state, self._questions, self._room())
        return self._team is not None

    def learn(self, worker: int, effort: float) -> None:
        if self._team and not self._state.finished and (found := self._team.work(worker, effort)):
            self._enter(found)

    def _price(self) -> float | None:
        """One slice of the root's prices, which one worker at a time can take."""
        if not self._lock.acquire(blocking=False):
            return None
        try:
            from flowcert.bounds.lagrangian.root import SOURCE, RootPrices

            if self._root is None:
                root = RootPrices(self._questions, self.ledger, record=self._settings.record_proof)
                self._root = root, root.run(self._reached)
            root, slices = self._root
            steps, spent = root.steps, next(slices, None)
            self._state.count("price_steps", root.steps - steps)
            self._publish(SOURCE)
            if spent is None and not self.root_done:
                if self._branches and not self._state.optimal:
                    self._climb = self._start_climb(root)
                self.root_done = True
            return spent or 0.0
        finally:
            self._lock.release()

    def _start_climb(self, root: "RootPrices") -> "Climb":
        from flowcert.exact.bnb.climb import Climb
        from flowcert.exact.bnb.tree import Tree

        rules, shared = self._settings.rules, self._settings.workers > 1
        return Climb(
            self._state,
            self.ledger,
            lambda q: Tree(self._questions, q, root.start_for, rules, self._room(), shared=shared),
            self._enter,
        )

    def _reached(self, axis: int) -> int:
        """The best schedule's time (axis 0) or tardy weight (axis 1)."""
        problem, best = self._state.problem, self._state.best
        if problem.kind != "blend":
            return best.cost
        measures = measure(problem.instance, best.schedule)
        return measures.tardy_weight if axis else measures.makespan

    def _room(self) -> int:
        """The bytes that one more refutation may take; 0 if no proof is kept."""
        if not self._settings.record_proof:
            return 0
        # Only a blend needs several at once. A quarter is left for the shop and its schedule.
        others = self.ledger.entries if self._state.problem.kind == "blend" else ()
        kept = sum(len(piece) for entry in others for piece in entry.steps or ())
        return max(1, MAX_BYTES * 3 // 4 - kept)

    def _enter(self, refutation: Refutation) -> None:
        with self._lock:
            self.ledger.add(refutation)
            if refutation.steps is None:
                self._state.note("the proof outgrew the size limit of a certificate")
            self._publish(refutation.source)

    def _publish(self, source: str) -> None:
        state = self._state
        if self.ledger.cost > state.checkable_bound.cost:
            checkable = bound_from(state.problem, self.ledger.checkable)
            if checkable > state.checkable_bound.cost:
                state.raise_bound(checkable, source, checkable=True)
            if self.ledger.cost > checkable:
                state.raise_bound(self.ledger.cost, "bnb, unrecorded", checkable=False)
