"""One case of a proof: what is known about a schedule that would solve the decision problem."""

from collections.abc import Callable
from itertools import accumulate
from typing import Self, TypeVar

from flowcert.proofs.decisions import Terms
from flowcert.proofs.relaxation import Relaxation

# Each step's name, with the kinds of its arguments (see `replay.py`) and its rule.
Steps = dict[str, tuple[str, Callable[..., None]]]
Entry = TypeVar("Entry")


class InvalidStep(Exception):
    """A step of a proof does not hold."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise InvalidStep(otherwise)


class Case:
    """Each job counts as on time (True), as late (False) or is open (None).

    If a job is in the shop at all, it ends stage `k` from `low[job][k]` to `high[job][k]`, on one
    of `pools[k][job]`. `duration` and `work` are the least over those pools. `impossible` is set
    once no schedule fits. Forks share the rows of all tables, so a row is replaced, never edited.
    """

    def __init__(self, shop: Relaxation, terms: Terms) -> None:
        self.shop, self.terms = shop, terms
        self.jobs, self.stages = range(len(shop.release)), range(len(shop.machines))
        self.on_time: list[bool | None] = [None for _ in self.jobs]
        self.budget_left = terms.budget
        self.impossible = False
        self.pools, self.duration, self.work = shop.eligible, shop.duration, shop.work
        self.low: list[list[int]] = []
        self.high: list[list[int]] = []
        delayed = [k for k in self.stages if any(pool.available for pool in shop.pools[k])]
        for j in self.jobs:
            low = [shop.release[j] + done for done in accumulate(row[j] for row in shop.duration)]
            spare = (terms.deadline or terms.due)[j] - low[-1]
            self.low.append(low)
            self.high.append([end + spare for end in low])
            cannot_be_late = terms.deadline and terms.deadline[j] == terms.due[j]
            if terms.weight[j] > terms.budget or cannot_be_late:
                self.decide(j, on_time=True)
            self.narrow(j, 0)
            for k in delayed:
                pools = (shop.pools[k][p] for p in self.pools[k][j])
                self.narrow(j, k, min((p.available + p.time[j] for p in pools), default=None))

    def fork(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        twin.on_time, twin.low, twin.high = self.on_time[:], self.low[:], self.high[:]
        return twin

    def is_present(self, job: int) -> bool:
        """Whether the job surely needs its machines."""
        return self.on_time[job] is True or self.terms.deadline is not None

    def has_left(self, job: int) -> bool:
        return self.on_time[job] is False and self.terms.deadline is None

    def first_end(self, job: int, stage: int, pool: int) -> int:
        """The earliest end of an operation if it is on this pool."""
        on = self.shop.pools[stage][pool]
        left = self.low[job][stage - 1] if stage else self.shop.release[job]
        return max(self.low[job][stage], left + on.duration[job], on.available + on.time[job])

    def decide(self, job: int, on_time: bool) -> None:
        if self.on_time[job] is not None:
            self.impossible |= self.on_time[job] != on_time
            return
        self.on_time[job] = on_time
        if on_time:
            self.narrow(job, self.stages[-1], high=self.terms.due[job])
        else:
            self.budget_left -= self.terms.weight[job]
            self.impossible |= self.budget_left < 0

    def narrow(self, job: int, stage: int, low: int | None = None, high: int | None = None) -> None:
        """Shrink one window, and with it those of the job's other stages."""
        if self.has_left(job):
            return
        lows, highs = self.low[job], self.high[job] = self.low[job][:], self.high[job][:]
        for k in self.stages[stage:]:
            if low is None or low <= lows[k]:
                break
            lows[k], low = low, low + self.duration[(k + 1) % len(lows)][job]
        for k in self.stages[stage::-1]:
            if high is None or high >= highs[k]:
                break
            highs[k], high = high, high - self.duration[k][job]
        if lows[stage] > highs[stage]:  # no other window can empty unless this one does
            self._rule_out(job)
        elif lows[-1] > self.terms.due[job]:
            self.decide(job, on_time=False)

    def confine(self, job: int, stage: int, pools: tuple[int, ...]) -> None:
        """Leave an operation only these of its pools, and fit the job's windows to them."""
        if self.has_left(job) or pools == self.pools[stage][job]:
            return
        if not pools:
            self._rule_out(job)
            return
        left = [self.shop.pools[stage][p] for p in pools]
        duration = min(pool.duration[job] for pool in left)
        self.pools = _replaced(self.pools, stage, job, pools)
        self.duration = _replaced(self.duration, stage, job, duration)
        self.work = _replaced(self.work, stage, job, min(pool.work[job] for pool in left))
        self.narrow(job, stage, low=min(self.first_end(job, stage, p) for p in pools))
        if stage:
            self.narrow(job, stage - 1, high=self.high[job][stage] - duration)

    def _rule_out(self, job: int) -> None:
        """The job has no place in the shop."""
        if self.is_present(job):
            self.impossible = True
        else:
            self.decide(job, on_time=False)


def _replaced(table: list[list[Entry]], stage: int, job: int, entry: Entry) -> list[list[Entry]]:
    row = table[stage][:]
    row[job] = entry
    return [*table[:stage], row, *table[stage + 1 :]]
