"""The search that supplies the exact methods with good schedules, and the polish of their last."""

from dataclasses import replace

from flowcert.heuristics.annealing.annealer import Annealer
from flowcert.heuristics.annealing.polish import polish
from flowcert.heuristics.annealing.walker import WORK_PER_EFFORT
from flowcert.runtime.jit.decorators import Floats
from flowcert.runtime.state import Incumbent, SearchState
from flowcert.shop.problem import Problem

__all__ = ["WarmStart", "polish"]

SOURCE = "warm start"
_LONGEST_RUN = 20 * WORK_PER_EFFORT
# The work between offers, per operation of the shop. The state checks each offer in Python, which
# on a large shop would otherwise take longer than the search.
_WORK_BETWEEN_OFFERS = 2_000
_SCOUT_SHARE = 0.15
_JOBS_FOR_BRIDGES = 8  # with more, the search for tardy jobs that shorten setups gets less work


class WarmStart:
    """An anytime search for any shop and objective, which offers what it finds to the state."""

    def __init__(self, state: SearchState, seed: int = 0) -> None:
        self._state = state
        problem = state.problem
        objective, instance = problem.objective, problem.instance
        count = None if problem.cap else objective.count_term
        selecting = count is not None and len(objective.terms) == 1
        self._annealer = self._guided = Annealer(problem, seed, selecting=selecting)
        self._scout: Annealer | None = None
        self._scout_share = _SCOUT_SHARE
        if count and not selecting:  # good on-time sets are found far sooner without the other jobs
            tardy = replace(objective, terms=(replace(count, rate=1),))
            self._scout = self._guided = Annealer(Problem(instance, tardy), seed, selecting=True)
        elif selecting and "setups" in instance.complications:
            # A tardy job between two others may shorten their setup, which no on-time set shows.
            self._scout = Annealer(problem, seed)
            self._scout_share *= min(1.0, _JOBS_FOR_BRIDGES / len(instance.jobs)) ** 2
        self._credit = 0  # below 0 after a step that took longer than the effort given
        self._scout_credit = 0.0
        self._operations = len(instance.jobs) * len(instance.stages)
        self._work_until_offer = 0
        self._adopted: Incumbent | None = None
        if problem.cap:  # a schedule within it may be hard to find
            self._annealer.adopt(state.best.schedule)

    @property
    def will_sweep(self) -> bool:
        """Whether a long search goes on to the code for sweeps."""
        return any(each.will_sweep for each in (self._annealer, self._scout) if each)

    def advance(self, effort: float) -> None:
        """Search on, until `effort` is spent, the bound is met or the search state is finished.

        Effort is counted in decoded operations, never by the clock, so runs can be repeated.
        A unit takes roughly a millisecond.
        """
        state, annealer = self._state, self._annealer
        self._credit += int(effort * WORK_PER_EFFORT)
        while self._credit > 0 and not state.finished:
            work = min(self._credit, _LONGEST_RUN)
            spent = self._run_scout(self._scout, work) if self._scout else 0
            spent += annealer.run(max(1, work - spent), state.bound.cost)
            self._credit -= spent
            self._work_until_offer -= spent
            best = state.best
            if best.cost < annealer.record and best is not self._adopted and not state.finished:
                self._adopted = best
                annealer.adopt(best.schedule)
            over = annealer.record <= max(annealer.floor, state.bound.cost) or state.expired
            if annealer.record < best.cost and (over or self._work_until_offer <= 0):
                state.offer(annealer.best_schedule(), SOURCE)
                self._work_until_offer = _WORK_BETWEEN_OFFERS * self._operations
            if over:
                break
        self._credit = min(self._credit, 0)

    def guide(
        self,
        on_time_share: Floats | None = None,
        job_cost: Floats | None = None,
        mean_end: Floats | None = None,
        mean_duration: Floats | None = None,
    ) -> None:
        """Take hints from a relaxation. They steer the search and need not be right.

        Per job, `on_time_share` is the fraction of the relaxed solution in which it is on time, and
        `job_cost` the price of its cheapest on-time path over its weight. `mean_end[job, stage]`
        and `mean_duration[job, stage]` are in ticks.
        """
        self._guided.guide(on_time_share, job_cost, mean_end, mean_duration)

    def close(self) -> None:
        for annealer in filter(None, (self._annealer, self._scout)):
            annealer.close()

    def _run_scout(self, scout: Annealer, work: int) -> int:
        """Give the second search its share, and have the main one try each of its records."""
        record = scout.record
        self._scout_credit += work * self._scout_share
        spent = scout.run(int(self._scout_credit), 0)
        self._scout_credit = min(0.0, self._scout_credit - spent)
        if scout.record < record:
            if scout is self._guided:
                self._annealer.suggest(scout.best_schedule(soon_done=True))
            elif scout.record < min(self._annealer.record, self._state.best.cost):
                self._state.offer(scout.best_schedule(), SOURCE)
        return spent
