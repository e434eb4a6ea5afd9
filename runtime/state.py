"""Where the engines of one solve share their best schedule and bounds."""

import threading
import time
from collections import Counter
from typing import NamedTuple

from flowcert.shop.checker import violations
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import Schedule


class Bound(NamedTuple):
    """No schedule costs less than `cost`."""

    cost: int
    source: str
    checkable: bool  # whether the verifier could confirm it, or it is an engine's word


class Incumbent(NamedTuple):
    cost: int
    schedule: Schedule
    source: str


class Standing(NamedTuple):
    best: Incumbent
    bound: Bound
    checkable_bound: Bound
    optimal: bool


class SearchState:
    """The best checked schedule, the bounds and the clock. Safe to use from several threads."""

    def __init__(self, problem: Problem, start: Schedule, time_limit: float) -> None:
        self.problem = problem
        self.notes: list[str] = []
        self.counts: Counter[str] = Counter()
        self.deadline = time.monotonic() + time_limit
        self._lock = threading.RLock()
        self._halted = False
        self._bounds = {"trivial": Bound(0, "trivial", checkable=True)}
        self._distrusted: set[str] = set()
        self.bound = self._bounds["trivial"]
        self._check(start, "first schedule")
        self.best = Incumbent(problem.cost(start), start, "first schedule")

    def offer(self, schedule: Schedule, source: str, *, wins_ties: bool = False) -> bool:
        """Keep the schedule if it is the best so far within the cap, and say whether it was."""
        cost = self.problem.cost(schedule)
        if cost >= self.best.cost + wins_ties:
            return False
        self._check(schedule, source)
        with self._lock:
            kept = cost < self.best.cost + wins_ties and self.problem.admits(schedule)
            if kept:
                self._settle(Incumbent(cost, schedule, source))
        return kept

    def raise_bound(self, cost: int, source: str, *, checkable: bool) -> None:
        """Record that no schedule costs less than `cost`."""
        with self._lock:
            earlier = self._bounds.get(source)
            if source not in self._distrusted and (earlier is None or cost > earlier.cost):
                self._bounds[source] = Bound(cost, source, checkable)
                self._settle(self.best)

    def note(self, text: str) -> None:
        """Tell the user something about the run, once."""
        if text not in self.notes:
            self.notes.append(text)

    def count(self, what: str, amount: int) -> None:
        """Add to a statistic, such as "nodes"."""
        with self._lock:
            self.counts[what] += amount

    def halt(self) -> None:
        self._halted = True

    def standing(self) -> Standing:
        """The state at one instant, whatever engines are still running."""
        with self._lock:
            return Standing(self.best, self.bound, self.checkable_bound, self.optimal)

    @property
    def checkable_bound(self) -> Bound:
        with self._lock:
            return max((b for b in self._bounds.values() if b.checkable), key=lambda b: b.cost)

    @property
    def optimal(self) -> bool:
        """The one place that decides optimality: whole numbers, a checked schedule."""
        with self._lock:
            return self.bound.cost == self.best.cost

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    @property
    def expired(self) -> bool:
        """Whether the time is up or the user has interrupted."""
        return self._halted or time.monotonic() >= self.deadline

    @property
    def finished(self) -> bool:
        """Whether an engine should return now. Engines ask at least every tenth of a second."""
        return self.expired or self.optimal

    def _check(self, schedule: Schedule, source: str) -> None:
        if faults := violations(self.problem.instance, schedule):
            raise AssertionError(f"{source} built an infeasible schedule: {faults[0]}")

    def _settle(self, best: Incumbent) -> None:
        """Adopt `best`, and disown for good any source whose bound it contradicts."""
        for bound in [b for b in self._bounds.values() if b.cost > best.cost]:
            del self._bounds[bound.source]
            self._distrusted.add(bound.source)
            self.note(f"{bound.source} claimed a bound above a checked schedule and was ignored")
        self.bound = max(self._bounds.values(), key=lambda b: (b.cost, b.checkable))
        self.best = best
