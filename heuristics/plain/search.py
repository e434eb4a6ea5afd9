"""The warm start of a plain shop: it shares out the effort and talks to the search state."""

from flowcert.heuristics.plain.annealer import Annealer
from flowcert.runtime.jit.decorators import Floats
from flowcert.runtime.state import SearchState
from flowcert.shop.problem import Problem

SOURCE = "warm start"
_WORK_PER_EFFORT = 350_000
_LONGEST_RUN = 20 * _WORK_PER_EFFORT
# The work between offers, per operation of the shop. The state checks each offer in Python, which
# on a large shop would otherwise take longer than the search.
_WORK_BETWEEN_OFFERS = 2_000
_SCOUT_SHARE = 0.15


class PlainSearch:
    def __init__(self, state: SearchState, seed: int) -> None:
        self._state = state
        problem = state.problem
        self._annealer = Annealer(problem, seed)
        self._scout: Annealer | None = None
        if problem.kind == "blend":  # good on-time sets are found far sooner without the other jobs
            self._scout = Annealer(Problem.of(problem.instance, "tardy"), seed)
        self._credit = 0  # below 0 after a step that took longer than the effort given
        self._operations = len(problem.instance.jobs) * len(problem.instance.stages)
        self._work_until_offer = 0

    def advance(self, effort: float) -> None:
        state, annealer = self._state, self._annealer
        self._credit += int(effort * _WORK_PER_EFFORT)
        while self._credit > 0 and not state.finished:
            work = min(self._credit, _LONGEST_RUN)
            spent = self._run_scout(self._scout, int(work * _SCOUT_SHARE)) if self._scout else 0
            spent += annealer.run(max(1, work - spent), state.bound.cost)
            self._credit -= spent
            self._work_until_offer -= spent
            best = state.best
            if best.cost < annealer.record and not state.finished:
                annealer.adopt(best.schedule)
            over = annealer.record <= max(annealer.floor, state.bound.cost) or state.expired
            if annealer.record < best.cost and (over or self._work_until_offer <= 0):
                state.offer(annealer.best_schedule(), SOURCE)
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
