"""Our own side of a solve: the instant bounds, the Lagrangian bound, then the two searches."""

import threading
from collections.abc import Sequence
from typing import TYPE_CHECKING

from flowcert.bounds.catalogue import instant_refutations
from flowcert.bounds.ledger import Ledger, Refutation
from flowcert.bounds.posing import RelaxedProblem
from flowcert.exact.outcome import Settings
from flowcert.proofs.certificate import MAX_BYTES
from flowcert.runtime.state import SearchState

if TYPE_CHECKING:
    from flowcert.bounds.lagrangian.dual import Hints
    from flowcert.bounds.lagrangian.root import RootBound, Work
    from flowcert.exact.bnb.destructive import DestructiveBound
    from flowcert.exact.lcg.learning import ClauseLearning

_PROOF_SHARE = 0.75  # of a certificate's size; the rest is for the shop and its schedule
_SLICE_OVERHEAD = 0.05  # the effort of coming back to Python


class Prover:
    """Raises the search state's bound in slices, for any number of workers.

    Kernels are imported where they are first needed, since an easy shop needs few of them.
    `known` are the refutations of an earlier objective, which share the certificate.
    """

    def __init__(
        self, state: SearchState, settings: Settings, known: Sequence[Refutation], *, searches: bool
    ) -> None:
        self._state, self._settings, self._searches = state, settings, searches
        self._relaxed, self._known = RelaxedProblem(state.problem), known
        self.ledger = Ledger(state.problem)
        self._lock = threading.RLock()
        self._root: tuple[RootBound, Work] | None = None
        self._trees: DestructiveBound | None = None
        self._team: ClauseLearning | None = None
        self._team_tried = False
        self.root_done = False
        for refutation in (*known, *instant_refutations(self._relaxed)):
            self._enter(refutation)

    @property
    def hints(self) -> "Hints | None":
        return self._root[0].hints if self._root else None

    @property
    def exhausted(self) -> bool:
        """Whether there is nothing left that it can do."""
        return self.root_done and (self._trees is None or self._trees.exhausted)

    @property
    def suits_shop(self) -> bool:
        """Whether the search has its strong tools here: lemmas, or prices on an exact grid."""
        start = self._root[0].start if self._root else None
        exact_prices = start is not None and start.cell == 1
        return self._team is not None or (
            exact_prices and len(self._state.problem.objective.terms) == 1
        )

    def tree_outlook(self) -> float:
        """A rough guess at the effort that the plain tree needs to finish the proof."""
        return self._trees.outlook() if self._trees else 0.0

    def advance(self, worker: int, effort: float) -> None:
        """Spend about `effort`, or less if there is nothing for this worker to do."""
        while effort > 0 and not self.exhausted and not self._state.finished:
            spent = self._trees.work(worker, effort) if self._trees else self._price()
            if spent is None:
                return
            effort -= spent + _SLICE_OVERHEAD

    def can_learn(self) -> bool:
        """Whether the learning search covers the question of a better schedule."""
        if not self._team_tried:
            from flowcert.exact.lcg.learning import ClauseLearning

            with self._lock:
                if not self._team_tried:
                    self._team = ClauseLearning.if_within_reach(
                        self._state, self.ledger, self._room
                    )
                    self._team_tried = True
        return self._team is not None and not self._team.exhausted

    def learn(self, worker: int, effort: float) -> None:
        if self._team and not self._state.finished and (found := self._team.work(worker, effort)):
            self._enter(found)

    def _price(self) -> float | None:
        """One slice of the root's prices, which one worker at a time can take."""
        if not self._lock.acquire(blocking=False):
            return None
        try:
            from flowcert.bounds.lagrangian.root import RootBound

            state = self._state
            if self._root is None:
                root = RootBound(self._relaxed, self.ledger, record=self._settings.record_proof)
                self._root = root, root.run(lambda: state.best.schedule)
            root, slices = self._root
            steps, done = root.steps, next(slices, None)
            state.count("price_steps", root.steps - steps)
            if isinstance(done, Refutation):
                self._enter(done)
                return 0.0
            if done is None and not self.root_done:
                if self._searches and self._relaxed.sees_every_pool and not state.optimal:
                    self._trees = self._start_trees(root)
                self.root_done = True
            return done or 0.0
        finally:
            self._lock.release()

    def _start_trees(self, root: "RootBound") -> "DestructiveBound":
        from flowcert.exact.bnb.destructive import DestructiveBound
        from flowcert.exact.bnb.tree import SearchTree

        relaxed, rules, shared = self._relaxed, self._settings.rules, self._settings.workers > 1
        return DestructiveBound(
            self._state,
            self.ledger,
            lambda decision: SearchTree(
                relaxed, decision, root, rules, self._room(), shared=shared
            ),
            self._enter,
        )

    def _room(self) -> int:
        """The bytes that one more refutation may take; 0 if no proof is kept."""
        if not self._settings.record_proof:
            return 0
        problem = self._state.problem
        replaces_all = len(problem.objective.terms) == 1 and not problem.cap
        others = {id(e): e for e in (*self._known, *(() if replaces_all else self.ledger.entries))}
        kept = sum(len(piece) for entry in others.values() for piece in entry.steps or ())
        return max(1, int(MAX_BYTES * _PROOF_SHARE) - kept)

    def _enter(self, refutation: Refutation) -> None:
        state, ledger = self._state, self.ledger
        with self._lock:
            ledger.add(refutation)
            if refutation.steps is None:
                state.note("the proof outgrew the size limit of a certificate")
            if ledger.checkable_cost > state.checkable_bound.cost:
                state.raise_bound(ledger.checkable_cost, refutation.source, checkable=True)
            if ledger.cost > ledger.checkable_cost:
                state.raise_bound(ledger.cost, "bnb, unrecorded", checkable=False)
