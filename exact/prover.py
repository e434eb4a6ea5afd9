"""Our own side of a solve: the instant bounds, then time prices, then the branch and bound."""

import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

from flowcert.bounds.catalogue import instant_refutations
from flowcert.bounds.ledger import Ledger, Refutation, bound_from
from flowcert.bounds.windows import Questions
from flowcert.proofs.certificate import MAX_BYTES
from flowcert.shop.board import Board
from flowcert.shop.schedule import measure

if TYPE_CHECKING:
    from flowcert.bounds.prices.root import Hints, RootPrices
    from flowcert.exact.learning.team import Team
    from flowcert.exact.tree.ladder import Ladder
    from flowcert.exact.tree.tree import Rules, Tree

SOURCE = "bnb"


class Prover:
    """Raises the board's bound in slices. Any worker may call `advance`.

    Kernels are imported where they are first needed, since an easy shop needs few of them.
    """

    def __init__(self, board: Board, workers: int, record: bool, rules: "Rules | None" = None) -> None:
        self._board, self._workers, self._record, self._rules = board, workers, record, rules
        self._questions = Questions(board.problem)
        self.ledger = Ledger(board.problem)
        self._lock = threading.Lock()
        self._root: RootPrices | None = None
        self._root_slices: Iterator[float] | None = None
        self._ladder: Ladder | None = None
        self._tree: Tree | None = None
        self._team: Team | None = None
        self._refused_at = -1
        self._outlook = 0.0
        self.root_done = False
        self.exhausted = False  # whether there is nothing left that it can do
        for refutation in instant_refutations(self._questions):
            self._enter(refutation)

    @property
    def hints(self) -> "Hints | None":
        return self._root.hints if self._root else None

    @property
    def on_last_rung(self) -> bool:
        """Whether the tree in hand would prove the best schedule optimal."""
        return self._ladder is not None and self._ladder.level >= self._board.best.cost - 1

    def advance(self, worker: int, effort: float) -> None:
        """Spend about `effort`, or less if there is nothing for this worker to do."""
        while effort > 0 and not self.exhausted and not self._board.finished:
            spent = self._branch(worker, effort) if self.root_done else self._price()
            if spent is None:
                return
            effort -= spent + 0.05

    @property
    def can_learn(self) -> bool:
        """Whether the learning search covers the question of a better schedule."""
        if self._team is None and self.root_done and self._refused_at != self._board.best.cost:
            problem, self._refused_at = self._board.problem, self._board.best.cost
            if not (problem.tardy_rate or problem.instance.complications or self._board.optimal):
                from flowcert.exact.learning.team import Team

                with self._lock:
                    self._team = self._team or Team.if_within_reach(self._board, self._questions, self._proof_room())
        return self._team is not None

    def learn(self, worker: int, effort: float) -> None:
        if self._team and not self._board.finished and (found := self._team.work(worker, effort)):
            with self._lock:
                self._enter(found)

    @property
    def tree_outlook(self) -> float:
        """A rough guess at the effort that the plain tree needs to finish the proof."""
        tree, ladder = self._tree, self._ladder
        if tree is None or ladder is None or tree.effort < 5:
            return self._outlook
        rungs_left = (self._board.best.cost - 1 - ladder.level) / ladder.stride
        self._outlook = tree.effort / max(tree.closed_share, 1e-9) * 4.0 ** min(rungs_left, 20)
        return self._outlook

    def _proof_room(self) -> int:
        """The bytes that one more refutation may take. The rest is for the shop and its schedule."""
        others = self.ledger.entries if self._board.problem.kind == "blend" else ()
        kept = sum(len(piece) for entry in others for piece in entry.steps or ())
        return max(1, MAX_BYTES * 3 // 4 - kept) if self._record else 0

    def _price(self) -> float | None:
        if not self._lock.acquire(blocking=False):
            return None
        try:
            from flowcert.bounds.prices.root import SOURCE, RootPrices

            if self._root is None or self._root_slices is None:
                self._root = RootPrices(self._questions, self.ledger, record=self._record)
                self._root_slices = self._root.run(self._reached)
            steps = self._root.steps
            spent = next(self._root_slices, None)
            self._board.count("price_steps", self._root.steps - steps)
            self._publish(SOURCE)
            if spent is None:
                self.root_done = True
                self.exhausted = bool(self._board.problem.instance.complications)
            return spent or 0.0
        finally:
            self._lock.release()

    def _reached(self, axis: int) -> int:
        problem = self._board.problem
        if problem.kind != "blend":
            return self._board.best.cost
        measures = measure(problem.instance, self._board.best.schedule)
        return measures.tardy_weight if axis else measures.makespan

    def _branch(self, worker: int, effort: float) -> float | None:
        with self._lock:
            tree = self._current_tree()
        done = tree.work(worker, effort, share=self._workers > 1) if tree else None
        if done:
            self._board.count("nodes", done.nodes)
            self._board.count("price_steps", done.price_steps)
        if tree and tree.ended:
            with self._lock:
                self._conclude(tree)
            return done.effort if done else 0.0
        return done.effort if done else None

    def _current_tree(self) -> "Tree | None":
        from flowcert.exact.tree.ladder import Ladder
        from flowcert.exact.tree.tree import Rules, Tree

        tree, ladder = self._tree, self._ladder
        if tree and ladder and (tree.ended or ladder.should_drop(tree.effort, self._board.best.cost)):
            self._conclude(tree)
        best = self._board.best.cost
        if self.exhausted or self.ledger.cost >= best or self._root is None:
            return None
        self._ladder = self._ladder or Ladder(self.ledger)
        if self._tree is None:
            question = self._ladder.next_question(best)
            rules = self._rules or Rules()
            self._tree = Tree(self._questions, question, self._root.start_for, rules, self._proof_room())
        return self._tree

    def _conclude(self, tree: "Tree") -> None:
        if tree is not self._tree or self._ladder is None:
            return
        self._tree = None
        self._ladder.record(tree.effort, tree.refuted)
        if tree.schedule:
            self._board.offer(tree.schedule, SOURCE)
        elif tree.refuted:
            self._enter(Refutation(tree.question, SOURCE, tree.steps()))
        elif tree.abandoned:
            self.exhausted = True
            self._board.note("The shop is too large for the branch and bound's fixed memory.")

    def _enter(self, refutation: Refutation) -> None:
        self.ledger.add(refutation)
        if refutation.steps is None:
            self._board.note("The proof outgrew the size limit of a certificate.")
        self._publish(refutation.source)

    def _publish(self, source: str) -> None:
        if self.ledger.cost <= self._board.checkable_bound.cost:
            return
        checkable = bound_from(self._board.problem, self.ledger.checkable)
        if checkable > self._board.checkable_bound.cost:
            self._board.raise_bound(checkable, source, checkable=True)
        if self.ledger.cost > checkable:
            self._board.raise_bound(self.ledger.cost, f"{SOURCE}, unrecorded", checkable=False)
