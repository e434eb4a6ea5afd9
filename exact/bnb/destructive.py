"""One tree after another, at rising trial costs, until the bound meets the best schedule."""

import threading
from collections.abc import Callable

from flowcert.bounds.ledger import Ledger, Refutation
from flowcert.exact.bnb.explorer import Experience
from flowcert.exact.bnb.tree import SearchTree
from flowcert.exact.bnb.trial_costs import TrialCosts
from flowcert.proofs.decisions import DecisionProblem
from flowcert.runtime.state import SearchState
from flowcert.shop.limits import MAX_COST

SOURCE = "bnb"
_EFFORT_TO_JUDGE = 5.0  # before this, a tree's progress says nothing about its size


class DestructiveBound:
    def __init__(
        self,
        state: SearchState,
        ledger: Ledger,
        new_tree: Callable[[DecisionProblem, Experience | None], SearchTree],
        report: Callable[[Refutation], None],
    ) -> None:
        self._state, self._ledger, self._new_tree, self._report = state, ledger, new_tree, report
        self._trials = TrialCosts(ledger)
        self._tree: SearchTree | None = None
        self._experience: Experience | None = None
        self._outlook = 0.0
        self._lock = threading.Lock()
        self._out_of_reach = MAX_COST  # a trial cost that the trees cannot refute

    @property
    def exhausted(self) -> bool:
        return self._ledger.cost >= self._out_of_reach

    def work(self, worker: int, effort: float) -> float | None:
        """The effort spent; None if there is nothing for this worker now."""
        with self._lock:
            self._clear()
            if self._tree is None and self._ledger.cost < (ceiling := self._ceiling):
                self._tree = self._new_tree(self._trials.next_decision(ceiling), self._experience)
                self._experience = self._tree.experience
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
        """A rough guess at the effort that the remaining trees need."""
        tree = self._tree
        if tree and tree.effort > _EFFORT_TO_JUDGE:
            this_tree = tree.effort / max(tree.closed_share, 1e-9)
            self._outlook = this_tree * self._trials.growth_to(self._state.best.cost)
        return self._outlook

    @property
    def _ceiling(self) -> int:
        return min(self._state.best.cost, self._out_of_reach)

    def _clear(self) -> None:
        """Hand in the answer of a tree that has ended, or drop one that is no longer needed."""
        tree, trials = self._tree, self._trials
        if not tree:
            return
        overtaken = self._ledger.covers(tree.decision)  # by another engine
        if not (tree.ended or overtaken or trials.should_drop(tree.effort, self._ceiling)):
            return
        self._tree, trial = None, trials.exact_trial
        trials.record(tree.effort, tree.refuted)
        if tree.schedule:
            self._state.offer(tree.schedule, SOURCE)
            only_relaxed = "setups" in self._state.problem.instance.complications
            if only_relaxed and trial is not None and trial < self._state.best.cost:
                self._out_of_reach = min(self._out_of_reach, trial)
        elif tree.refuted:
            self._report(Refutation(tree.decision, SOURCE, tree.steps()))
        elif tree.abandoned:
            self._out_of_reach = 0
            self._state.note("the shop is too large for the branch and bound's fixed memory")
