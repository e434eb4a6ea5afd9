"""The whole-number variables that describe a schedule, and what is known of them at the start.

Variable `v` has the *sides* `2v`, which stands for `v`, and `2v + 1`, which stands for `−v`. All
knowledge is a lower bound on each side. Variable 0 is the constant 0.
"""

from collections.abc import Hashable
from functools import cache
from typing import Any, NamedTuple

from flowcert.proofs.case import require
from flowcert.proofs.decisions import Terms
from flowcert.proofs.learning.changeovers import Changeovers
from flowcert.proofs.relaxation import Relaxation

Condition = tuple[int, int]  # a literal: this side is at least this bound
Name = tuple[Any, ...]  # a kind, then numbers
ALWAYS, NEVER = (0, 0), (1, 1)


def negation(condition: Condition) -> Condition:
    return condition[0] ^ 1, 1 - condition[1]


class Quantity(NamedTuple):
    """A side plus a constant."""

    side: int
    origin: int

    def at_least(self, value: int) -> Condition:
        return self.side, value - self.origin

    def at_most(self, value: int) -> Condition:
        return self.side ^ 1, self.origin - value

    def least(self, known: list[int]) -> int:
        return self.origin + known[self.side]

    def __neg__(self) -> "Quantity":
        return Quantity(self.side ^ 1, -self.origin)


class Variables:
    """A job's *delays* come first: how much later than if it were alone it starts and ends each
    operation. They never fall along the job, so a bound on one side passes to its `onward` side.
    The other variables have names, and are numbered as they are first mentioned.

    A job that leaves the shop has all its variables at 0, except for being late.
    """

    def __init__(self, shop: Relaxation, terms: Terms, ranking: list[int]) -> None:
        require(not shop.instance.is_batched, "the shop has batches")
        require(sorted(ranking) == [*range(len(shop.release))], "the ranking needs each job once")
        self.shop, self.terms, self.ranking = shop, terms, ranking
        self.stages = shop.instance.stages
        self.known, self.onward = [0, 0], [0, 1]
        self.named: dict[Name, int] = {}
        # By stage, for the jobs that visit it. Start and end are those of processing.
        self.arrival: list[dict[int, Quantity]] = [{} for _ in self.stages]
        self.start: list[dict[int, Quantity]] = [{} for _ in self.stages]
        self.end: list[dict[int, Quantity]] = [{} for _ in self.stages]
        self.completion = [self._add_delays(job) for job in range(len(shop.release))]
        self.changeovers = cache(self._changeovers)

    def _add_delays(self, j: int) -> Quantity:
        first, now = len(self.known), Quantity(0, self.shop.release[j])
        for k, stage in enumerate(self.stages):
            if pools := [self.shop.pools[k][p] for p in self.shop.eligible[k][j]]:
                self.arrival[k][j] = Quantity(now.side, now.origin + self.shop.instance.lags[k][j])
                wait = min(pool.duration[j] - pool.time[j] for pool in pools)  # transport and setup
                start = self.start[k][j] = Quantity(self._add(0), now.origin + wait)
                side = self._add(0) if len({pool.time[j] for pool in pools}) > 1 else start.side
                now = self.end[k][j] = Quantity(side, start.origin + stage.shortest[j])
        deadline = self.terms.deadline
        spare = deadline[j] - now.origin if deadline else max(0, self.terms.due[j] - now.origin)
        for side in range(first, len(self.known), 2):
            self.known[side + 1] = -spare
            self.onward[side], self.onward[side + 1] = (
                min(side + 2, now.side),
                max(side - 2, first) + 1,
            )
        return now

    def _add(self, most: int) -> int:
        side = len(self.known)
        self.known += 0, -most
        self.onward += side, side + 1
        return side

    def side_of(self, *name: Hashable) -> int:
        """A named variable is a truth value, or the excess of a time or a setup over its least."""
        if name not in self.named:
            is_length = name[0] in ("time", "setup")
            self.named[name] = self._add(self.shop.instance.horizon if is_length else 1)
        return self.named[name]

    def late(self, j: int) -> Condition:
        return self.side_of("late", j), 1

    def present(self, j: int) -> Condition:
        return ALWAYS if self.terms.deadline else negation(self.late(j))

    def on(self, k: int, j: int, p: int) -> Condition:
        """The job is present, and on this pool."""
        pools = self.shop.eligible[k][j]
        if p not in pools:
            return NEVER
        return self.present(j) if len(pools) == 1 else (self.side_of("on", k, j, p), 1)

    def together(self, k: int, t: int, a: int, b: int) -> Condition:
        """Both are on one pool, which is a single machine with the setup table `t`."""
        if self.all_meet(k):
            return ALWAYS
        return self.side_of("together", k, t, min(a, b), max(a, b)), 1

    def before(self, k: int, t: int, a: int, b: int) -> Condition:
        """They are together, and `a` runs earlier."""
        if a > b and self.all_meet(k):
            return negation(self.before(k, t, b, a))
        return self.side_of("before", k, t, a, b), 1

    def follows(self, k: int, t: int, a: int, b: int) -> Condition:
        """`a` is before `b`, with no job between them."""
        self._require_neighbours(k)
        return self.side_of("follows", k, t, a, b), 1

    def first(self, k: int, j: int, p: int) -> Condition:
        """The job is the first on this pool."""
        self._require_neighbours(k)
        return self.side_of("first", k, j, p), 1

    def time(self, k: int, j: int) -> Quantity:
        """The job's processing time."""
        fixed = self.start[k][j].side == self.end[k][j].side
        return Quantity(0 if fixed else self.side_of("time", k, j), self.stages[k].shortest[j])

    def setup(self, k: int, j: int) -> Quantity:
        """The setup before the job."""
        self._require_neighbours(k)
        require(self.shop.instance.on_arrival, "setups need not wait for their jobs")
        least = self.start[k][j].origin - self.arrival[k][j].origin
        return Quantity(self.side_of("setup", k, j), least)

    def machine(self, k: int, p: int) -> int:
        machines = self.shop.pools[k][p].machines
        require(len(machines) == 1, "the pool has several machines")
        return machines[0]

    def table(self, k: int, p: int) -> int:
        return self.stages[k].table_of[self.machine(k, p)]

    def _changeovers(self, k: int, t: int | None) -> Changeovers:
        """For the stage's machines that have this table; for all of them if it is None."""
        machines = [m for m, own in enumerate(self.stages[k].table_of) if t in (own, None)]
        return Changeovers(self.stages[k], machines)

    def all_meet(self, k: int) -> bool:
        """Whether all jobs that visit the stage are sure to share its one machine."""
        return self.stages[k].machines == 1 and self.terms.deadline is not None

    def _require_neighbours(self, k: int) -> None:
        """With setups every pool is one machine. A job that left might have been a neighbour."""
        require(self.stages[k].has_setups, "the stage has no setups")
        require(self.terms.deadline, "late jobs leave the shop")
