"""Outcomes for schedules that no engine has searched from."""

from flowcert.exact.outcome import Outcome
from flowcert.shop.board import Board


def outcome_of(board: Board, seconds: float, *, interrupted: bool) -> Outcome:
    return Outcome(
        problem=board.problem,
        schedule=board.best.schedule,
        cost=board.best.cost,
        bound=board.bound,
        checkable_bound=board.checkable_bound,
        optimal=board.optimal,
        seconds=seconds,
        interrupted=interrupted,
        notes=tuple(board.notes),
    )
