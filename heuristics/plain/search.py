"""The warm start of a plain shop: it shares out the effort and talks to the board."""

from dataclasses import replace

from flowcert.heuristics.plain.annealer import Annealer
from flowcert.shop.board import Board
from flowcert.shop.compiled import Floats

SOURCE = "warm start"
_WORK_PER_EFFORT = 350_000
_LONGEST_RUN = 20 * _WORK_PER_EFFORT
# The work between offers, per operation of the shop. The board checks each offer in Python, which
# on a large shop would otherwise take longer than the search.
_WORK_BETWEEN_OFFERS = 2_000
_SCOUT_SHARE = 0.15


class PlainSearch:
    def __init__(self, board: Board, seed: int) -> None:
        self._board = board
        problem = board.problem
        self._annealer = Annealer(problem, seed)
        self._scout: Annealer | None = None
        if problem.kind == "blend":  # good on-time sets are found far sooner without the other jobs
            self._scout = Annealer(replace(problem, kind="tardy", time_rate=0, tardy_rate=1), seed)
        self._credit = 0  # below 0 after a step that took longer than the effort given
        self._operations = len(problem.instance.jobs) * len(problem.instance.stages)
        self._work_until_offer = 0

    def advance(self, effort: float) -> None:
        board, annealer = self._board, self._annealer
        self._credit += int(effort * _WORK_PER_EFFORT)
        while self._credit > 0 and not board.finished:
            work = min(self._credit, _LONGEST_RUN)
            spent = self._run_scout(self._scout, int(work * _SCOUT_SHARE)) if self._scout else 0
            spent += annealer.run(max(1, work - spent), board.bound.cost)
            self._credit -= spent
            self._work_until_offer -= spent
            best = board.best
            if best.cost < annealer.record and not board.finished:
                annealer.adopt(best.schedule)
            over = annealer.record <= max(annealer.floor, board.bound.cost) or board.expired
            if annealer.record < best.cost and (over or self._work_until_offer <= 0):
                board.offer(annealer.best_schedule(), SOURCE)
                self._work_until_offer = _WORK_BETWEEN_OFFERS * self._operations
            if over:
                break
        self._credit = min(self._credit, 0)

    def guide(self, share: Floats | None, cost: Floats | None, mean_end: Floats | None) -> None:
        (self._scout or self._annealer).guide(share, cost, mean_end)

    def _run_scout(self, scout: Annealer, work: int) -> int:
        """Work on the tardy jobs of a blend alone, and have the main search try each new record."""
        record = scout.record
        spent = scout.run(work, 0)
        if scout.record < record:
            self._annealer.suggest(scout.best_schedule())
        return spent
