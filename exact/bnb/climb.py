"""One tree after another, up the ladder, until the bound meets the best schedule."""

import threading
from collections.abc import Callable

from flowcert.bounds.ledger import Ledger, Refutation
from flowcert.exact.bnb.ladder import Ladder
from flowcert.exact.bnb.tree import Tree
from flowcert.proofs.relaxation import Question
from flowcert.runtime.state import SearchState

SOURCE = "bnb"


class Climb:
    def __init__(
        self,
        state: SearchState,
        ledger: Ledger,
        plant: Callable[[Question], Tree],
        report: Callable[[Refutation], None],
    ) -> None:
        self._state, self._ledger, self._plant, self._report = state, ledger, plant, report
        self._ladder = Ladder(ledger)
        self._tree: Tree | None = None
        self._outlook = 0.0
        self._lock = threading.Lock()
        self.abandoned = False

    def work(self, worker: int, effort: float) -> float | None:
        """The effort spent; None if there is nothing for this worker now."""
        with self._lock:
            self._clear()
            best = self._state.best.cost
            if self._tree is None and not self.abandoned and self._ledger.cost < best:
                self._tree = self._plant(self._ladder.next_question(best))
            tree = self._tree
        if tree is None:
            return None
        done = tree.work(worker, effort)
        if done:
            self._state.count("nodes", done.nodes)
            self._state.count("price_steps", done.price_steps)
        with self._lock:
            self._clear()
        return done.effort if done else 0.0 if tree.ended else None

    def outlook(self) -> float:
        """A rough guess at the effort that the rest of the climb needs."""
        tree = self._tree
        if tree and tree.effort > 5:
            this_tree = tree.effort / max(tree.closed_share, 1e-9)
            self._outlook = this_tree * self._ladder.growth_to(self._state.best.cost)
        return self._outlook

    def _clear(self) -> None:
        """Hand in the answer of a tree that has ended, or drop one that is no longer needed."""
        tree = self._tree
        if not tree or not (
            tree.ended or self._ladder.should_drop(tree.effort, self._state.best.cost)
        ):
            return
        self._tree = None
        self._ladder.record(tree.effort, tree.refuted)
        if tree.schedule:
            self._state.offer(tree.schedule, SOURCE)
        elif tree.refuted:
            self._report(Refutation(tree.question, SOURCE, tree.steps()))
        elif tree.abandoned:
            self.abandoned = True
            self._state.note("the shop is too large for the branch and bound's fixed memory")
