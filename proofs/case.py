"""One case of a proof: what is known about a schedule that would answer the question with yes."""

from copy import copy
from itertools import accumulate
from typing import Self

from flowcert.proofs.relaxation import Relaxation, Terms


class InvalidStep(Exception):
    """A step of a proof does not hold."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise InvalidStep(otherwise)


class Case:
    """Each job counts as on time (True), as late (False) or is open (None).

    If a job is in the shop at all, it ends stage `k` from `low[job][k]` to `high[job][k]`.
    `impossible` is set once no schedule fits.
    """

    def __init__(self, shop: Relaxation, terms: Terms) -> None:
        self.shop, self.terms = shop, terms
        self.jobs, self.stages = range(len(shop.release)), range(len(shop.machines))
        self.on_time: list[bool | None] = [None for _ in self.jobs]
        self.budget_left = terms.budget
        self.impossible = False
        self.low: list[list[int]] = []
        self.high: list[list[int]] = []
        for j in self.jobs:
            low = [shop.release[j] + done for done in accumulate(row[j] for row in shop.duration)]
            spare = (terms.due[j] if terms.horizon is None else terms.horizon) - low[-1]
            self.low.append(low)
            self.high.append([end + spare for end in low])
            if terms.weight[j] > terms.budget or terms.due[j] == terms.horizon:
                self.decide(j, on_time=True)
            else:
                self.narrow(j, 0)

    def fork(self) -> Self:
        twin = copy(self)
        twin.on_time, twin.low, twin.high = self.on_time[:], self.low[:], self.high[:]
        return twin  # the rows are shared: `narrow` replaces a row and never edits one

    def is_present(self, job: int) -> bool:
        """Whether the job surely needs its machines."""
        return self.on_time[job] is True or self.terms.horizon is not None

    def has_left(self, job: int) -> bool:
        return self.on_time[job] is False and self.terms.horizon is None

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
        lows[stage] = lows[stage] if low is None else max(lows[stage], low)
        highs[stage] = highs[stage] if high is None else min(highs[stage], high)
        empty = lows[stage] > highs[stage]  # no other window can empty unless this one does
        for k in self.stages[stage + 1 :] if low is not None else ():
            lows[k] = max(lows[k], lows[k - 1] + self.shop.duration[k][job])
        for k in self.stages[stage:0:-1] if high is not None else ():
            highs[k - 1] = min(highs[k - 1], highs[k] - self.shop.duration[k][job])
        if empty and self.is_present(job):
            self.impossible = True
        elif empty or lows[-1] > self.terms.due[job]:
            self.decide(job, on_time=False)
