"""Outcomes for schedules that no engine has searched from."""

from flowcert.exact.outcome import Outcome
from flowcert.runtime.state import SearchState


def outcome_of(state: SearchState, seconds: float, *, interrupted: bool) -> Outcome:
    return Outcome(
        problem=state.problem,
        schedule=state.best.schedule,
        cost=state.best.cost,
        bound=state.bound,
        checkable_bound=state.checkable_bound,
        optimal=state.optimal,
        seconds=seconds,
        interrupted=interrupted,
        notes=tuple(state.notes),
    )
