"""Our own side of a solve: the instant bounds, the Lagrangian bound, then the two searches."""

import threading
from collections.abc import Sequence
from math import inf
from typing import TYPE_CHECKING

from flowcert.bounds.catalogue import has_deferred_bound, instant_refutations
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
_NOGOODS_SUIT_JOBS = 100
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
        self._lock, self._root_lock = threading.Lock(), threading.Lock()
        self._root: RootBound | None = None
        self._root_work: Work | None = None  # for one worker at a time
        self._trees: DestructiveBound | None = None
        self._learning: ClauseLearning | None = None
        self._learning_tried = False
        self._root_cost = 0
        self._debts: dict[int, float] = {}  # by worker: a large shop's node takes many turns
        self.root_done = False  # whether the plain multipliers have given their bound
        for refutation in (*known, *instant_refutations(self._relaxed)):
            self._enter(refutation)

    @property
    def hints(self) -> "Hints | None":
        return self._root.hints if self._root else None

    @property
    def can_price(self) -> bool:
        """Whether multipliers, at the root or in trees, have anything left to do."""
        return (
            not self.root_done
            or self.has_handover
            or bool(self._trees and not self._trees.exhausted)
        )

    @property
    def has_handover(self) -> bool:
        return self.root_done and self._root_work is not None

    @property
    def suits_shop(self) -> bool:
        """Whether we have strong tools here: nogoods, multipliers on an exact grid, or joint Moore.

        For the tardy weight of many jobs, CP-SAT takes gigabytes to arrive at the last of those.
        """
        problem, start = self._state.problem, self._root.start if self._root else None
        plain = problem.objective.is_only("tardy_weight") and not problem.instance.complications
        if plain and has_deferred_bound(problem):
            return True
        exact_grid = start is not None and start.cell == 1 and len(problem.objective.terms) == 1
        return exact_grid or (len(problem.instance.jobs) <= _NOGOODS_SUIT_JOBS and self.can_learn())

    @property
    def root_gap(self) -> float:
        """How far the best schedule is above the multipliers' bound, in typical operations."""
        return (self._state.best.cost - self._root_cost) / self._relaxed.typical

    def tree_outlook(self) -> float:
        """A rough guess at the effort that the branch and bound needs to finish the proof."""
        return self._trees.outlook() if self._trees and not self._trees.exhausted else inf

    def price(self, worker: int, effort: float) -> None:
        """Spend about `effort` on multipliers, or less if there is nothing for this worker."""
        effort -= self._debts.pop(worker, 0.0)
        while effort > 0 and self.can_price and not self._state.finished:
            spent = self._trees.work(worker, effort) if self._trees else self._work_at_root()
            if spent is None:
                return
            effort -= spent + _SLICE_OVERHEAD
        if effort < 0 and self._trees:
            self._debts[worker] = -effort

    def can_learn(self) -> bool:
        """Whether lazy clause generation covers this problem."""
        if self._searches and not self._learning_tried:
            from flowcert.exact.lcg.learning import ClauseLearning

            self._learning_tried = True  # the other workers go on meanwhile
            self._learning = ClauseLearning.if_within_reach(
                self._state, self.ledger, self._relaxed.relaxation, self._room
            )
        return self._learning is not None and not self._learning.exhausted

    def learn(self, worker: int, effort: float, *, probing: bool = False) -> None:
        """Work on the best cost less one or, if `probing`, on a cost nearer to the bound."""
        if self._learning and effort and not self._state.finished:
            search = self._learning.raise_bound if probing else self._learning.work
            if found := search(worker, effort):
                self._enter(found)

    def close(self) -> None:
        """Drop the engines, once no worker is left. The ledger stays."""
        self._root_work = self._trees = self._learning = None

    def _work_at_root(self) -> float | None:
        if not self._root_lock.acquire(blocking=False):
            return None
        try:
            if self._root is None:
                from flowcert.bounds.lagrangian.bottleneck import BottleneckBound

                self._root = BottleneckBound(
                    self._relaxed, self.ledger, record=self._settings.record_proof
                )
                self._root_work = self._phases(self._root)
            if self._root_work is None:
                return None
            steps, done = self._root.steps, next(self._root_work, None)
            self._state.count("price_steps", self._root.steps - steps)
            if done is None:
                self._root_work = None
            elif isinstance(done, Refutation):
                self._enter(done)
            return done if isinstance(done, float) else 0.0
        finally:
            self._root_lock.release()

    def _phases(self, root: "RootBound") -> "Work":
        state, searches = self._state, self._searches and self._relaxed.sees_every_pool
        if has_deferred_bound(state.problem) and not root.is_exact(state.best.schedule):
            yield from instant_refutations(self._relaxed, deferred=True)
        yield from root.run(lambda: state.best.schedule)
        if searches and not state.optimal:
            from flowcert.bounds.ends.bound import search_ends

            yield from search_ends(
                self._relaxed, self.ledger, lambda: state.best.cost, record=root.record
            )
        if "setups" in state.problem.instance.complications:
            self.root_done = True
            yield 0.0
            from flowcert.bounds.lagrangian.handover_bound import HandoverBound

            yield from HandoverBound(root).run(lambda: state.best.schedule)
        if searches and not state.optimal:
            self._trees = self._start_trees(root)
        self._root_cost = self.ledger.cost
        self.root_done, self._root_work = True, None

    def _start_trees(self, root: "RootBound") -> "DestructiveBound":
        from flowcert.exact.bnb.destructive import DestructiveBound
        from flowcert.exact.bnb.tree import SearchTree

        relaxed, rules, shared = self._relaxed, self._settings.rules, self._settings.workers > 1
        return DestructiveBound(
            self._state,
            self.ledger,
            lambda decision, earlier: SearchTree(
                relaxed, decision, root, rules, self._room(), shared=shared, earlier=earlier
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
