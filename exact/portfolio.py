"""How each method spends its workers.

Work is handed out in effort, which engines count and never time (a unit is about a millisecond).
So with one worker, a run that ends by proof takes the same path every time.
"""

from functools import partial

from flowcert.bounds.ledger import Refutation
from flowcert.exact.crew import Crew
from flowcert.exact.outcome import Settings
from flowcert.exact.prover import Prover
from flowcert.heuristics.warm_start import WarmStart
from flowcert.shop.board import Board

_FIRST_SLICE, _LONGEST_SLICE = 2.0, 30.0


class Portfolio:
    def __init__(self, board: Board, settings: Settings, crew: Crew) -> None:
        self._board, self._settings, self._crew = board, settings, crew
        self._prover: Prover | None = None

    def refutations(self) -> tuple[Refutation, ...]:
        recorded = self._prover and self._settings.record_proof
        return tuple(self._prover.ledger.checkable) if self._prover and recorded else ()

    def run(self) -> None:
        board, settings = self._board, self._settings
        if settings.method == "choi-lee":
            from flowcert.exact.choi_lee import run_choi_lee

            run_choi_lee(board)
            return
        self._prover = prover = Prover(board, settings.workers, settings.record_proof)
        if board.optimal:
            return
        worker = _Worker(board, prover, settings, 0)
        worker.warm_start.advance(_FIRST_SLICE)  # enough for most small shops
        if board.finished:
            return
        if settings.method in ("auto", "bnb") and not board.problem.instance.complications:
            for index in range(1, settings.workers):
                self._crew.start(partial(self._assist, prover, index))
            worker.work()
            return
        worker.work(effort=200 + 2 * len(board.problem.instance.jobs) * len(board.problem.instance.stages), branch=False, seconds=board.seconds_left / 4)
        if board.finished:
            return
        if settings.method == "milp":
            from flowcert.models.milp import run_milp

            run_milp(board, settings.workers, settings.seed)
        else:
            from flowcert.models.cpsat import run_cpsat

            run_cpsat(board, settings.workers, settings.seed)
        if settings.method == "auto":
            worker.work()

    def _assist(self, prover: Prover, index: int) -> None:
        _Worker(self._board, prover, self._settings, index).work()


class _Worker:
    """Takes turns at finding schedules and at raising the bound."""

    def __init__(self, board: Board, prover: Prover, settings: Settings, index: int) -> None:
        self._board, self._prover, self._index = board, prover, index
        self.warm_start = WarmStart(board, settings.seed + 7919 * index)
        self._spent = self._improved_at = 0.0
        self._best_seen = board.best.cost
        self._hints: object = None

    def work(self, effort: float = float("inf"), branch: bool = True, seconds: float = float("inf")) -> None:
        board, prover = self._board, self._prover
        until = board.seconds_left - seconds
        while not board.finished and self._spent < effort and board.seconds_left > until:
            turn = min(_LONGEST_SLICE, _FIRST_SLICE + self._spent / 8)
            share = self._proving_share() if branch or not prover.root_done else 0.0
            learning = 0.0
            if branch and prover.can_learn:
                learning = 0.1 if prover.tree_outlook < 3000 + 10 * self._spent else 0.85
                prover.learn(self._index, turn * share * learning)
            prover.advance(self._index, turn * share * (1 - learning))
            if prover.hints is not self._hints and prover.hints:
                self._hints = prover.hints
                self.warm_start.guide(*prover.hints)
            self.warm_start.advance(turn * (1 - share))
            self._spent += turn
            if board.best.cost < self._best_seen:
                self._best_seen, self._improved_at = board.best.cost, self._spent

    def _proving_share(self) -> float:
        if self._prover.exhausted:
            return 0.0
        if not self._prover.root_done:
            return 0.7
        stale = self._spent > 3 * self._improved_at + 20
        return 0.8 if stale else 0.5
