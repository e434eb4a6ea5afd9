"""How one worker divides its time between finding schedules and raising the bound.

Time is handed out as effort, which engines count and never measure (a unit is about a millisecond).
So with one worker, a run that ends by proof takes the same path every time.
"""

from math import inf

from flowcert.exact.prover import Prover
from flowcert.heuristics.warm_start import WarmStart
from flowcert.runtime.state import SearchState

_SHORTEST_TURN, _LONGEST_TURN = 2.0, 40.0
_EFFORT_BEFORE_LEARNING = 20.0  # most shops are proved sooner, and need not load that search
_LEARNS_WELL_UP_TO_JOBS = 22


class Worker:
    def __init__(self, state: SearchState, prover: Prover, index: int, seed: int) -> None:
        self._state, self._prover, self._index = state, prover, index
        self._warm_start = WarmStart(state, seed + 7919 * index)
        self._spent = self._improved_at = 0.0
        self._best_seen = state.best.cost
        self._hints_seen: object = None

    def glance(self) -> None:
        """A first, short search. On most small shops it meets the instant bounds."""
        self._warm_start.advance(_SHORTEST_TURN)

    def work(self, until: float = inf) -> None:
        """Take turns until the state is finished, or this worker has spent that much in all."""
        state, prover = self._state, self._prover
        while not state.finished and self._spent < until:
            turn = min(_LONGEST_TURN, _SHORTEST_TURN + self._spent / 8)
            branching, learning = self._shares()
            prover.advance(self._index, turn * branching)
            if learning:
                prover.learn(self._index, turn * learning)
            if (hints := prover.hints) and hints is not self._hints_seen:
                self._hints_seen = hints
                self._warm_start.guide(*hints)
            self._warm_start.advance(turn * (1 - branching - learning))
            self._spent += turn
            if state.best.cost < self._best_seen:
                self._best_seen, self._improved_at = state.best.cost, self._spent

    def _shares(self) -> tuple[float, float]:
        """The parts of a turn for prices with branching, and for learning."""
        prover = self._prover
        if not prover.root_done:
            return 0.7, 0.0
        if prover.exhausted:
            return 0.0, 0.0
        # The longer no better schedule has turned up, the likelier it is that none exists.
        proving = 0.85 if self._spent > 2 * self._improved_at + 20 else 0.5
        can_learn = self._spent > _EFFORT_BEFORE_LEARNING and prover.can_learn()
        if prover.tree_outlook() < 2_000 + 5 * self._spent:
            return (0.9 * proving, 0.1 * proving) if can_learn else (proving, 0.0)
        if not can_learn:
            return proving if self._state.problem.objective.terms != (
                self._state.problem.objective.max_term,
            ) else proving / 6, 0.0
        if len(self._state.problem.instance.jobs) <= _LEARNS_WELL_UP_TO_JOBS:
            return (
                (0.03, 0.94) if self._spent > 2_000 else (0.05, proving)
            )  # it finds schedules too
        return proving / 6, proving / 6
