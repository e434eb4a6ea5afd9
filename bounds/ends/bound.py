"""A bound on the makespan from the least idle time at the start and at the end of a bottleneck.

Its machines need time for all its work and for both of those. Each end is searched by itself, which
is a relaxation. If the two then want the same job, it is given to each in turn.
"""

from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from flowcert.bounds.ends.search import EndSearch, EndShop, Opening
from flowcert.bounds.ledger import Ledger, Refutation, one_step
from flowcert.bounds.posing import RelaxedProblem
from flowcert.proofs.decisions import DecisionProblem
from flowcert.proofs.ends import LEAF
from flowcert.runtime.jit.decorators import Ints
from flowcert.shop.problem import Problem

SOURCE = "bottleneck-ends"
_LEAST_JOBS, _MOST_JOBS, _MOST_MACHINES = 25, 2_000, 10
# Stages are tried while their load is within this many typical operations of the bound.
_CONTENDERS, _WITHIN = 3, 0.7
_WAVES, _LEAST_DEPTH = 4, 12  # an opening with so many jobs for each machine, and in all, is enough
_CONTESTED_WAVES = 2  # later jobs of an opening are easy to replace
_MOST_CONTESTS = 3  # jobs that are given to an end, on one branch
# A tree's allowance of effort begins at the first, and grows each time that one runs out.
_FIRST_EFFORT, _EFFORT_GROWTH, _MOST_EFFORT = 4.0, 4, 80.0
_EFFORT_A_STAGE = 250.0
# Each end's share of the time counts its stages, with these for the bottleneck and for releases.
_OWN_SHARE, _RELEASES_SHARE = 0.25, 0.5
_STRIDE = 0.02  # between budgets, in typical operations for each machine
_TINY_TREE = 0.25  # of effort; after one, the stride doubles


class Floor(NamedTuple):
    """One end idles at least this long."""

    idle: int
    search: EndSearch | None  # the closed tree, if one is needed
    opening: Opening | None  # the best that has turned up

    def proof(self) -> list[int]:
        return self.search.proof() if self.search else [LEAF]


class Contest(NamedTuple):
    """A job that both ends want, and what follows if it ends by the split and if it does not."""

    job: int
    branches: "tuple[Verdict, Verdict]"


Verdict = tuple[Floor, Floor] | Contest


def applies(problem: Problem) -> bool:
    instance = problem.instance
    return (
        problem.objective.is_only("makespan")
        and not problem.cap
        and len(instance.stages) > 1
        and _LEAST_JOBS <= len(instance.jobs) <= _MOST_JOBS
        and set(instance.complications) <= {"transport"}
    )


def search_ends(
    relaxed: RelaxedProblem, ledger: Ledger, best: Callable[[], int], *, record: bool
) -> Iterator[float | Refutation]:
    """Yields the effort of each slice, and each result. `best` gives the best makespan so far."""
    if not applies(relaxed.problem):
        return
    first = ledger.least_open("makespan")
    stages = np.flatnonzero((relaxed.machines <= _MOST_MACHINES) & relaxed.work.any(axis=0))
    bottlenecks = [Bottleneck(relaxed, stage, first) for stage in stages.tolist()]
    for ends in sorted(bottlenecks, key=lambda ends: -ends.load)[:_CONTENDERS]:
        bound = ledger.least_open("makespan")
        if bound < best() and bound <= ends.load + _WITHIN * relaxed.typical:
            verdict = yield from ends.settle(bound, best())
            limit = min(ends.makespan(verdict), best()) - 1
            if limit >= ledger.least_open("makespan"):
                steps = ends.steps(verdict, limit) if record else []
                yield Refutation(DecisionProblem(makespan=limit), SOURCE, steps)


def end_shops(relaxed: RelaxedProblem, stage: int, makespan: int) -> tuple[EndShop, EndShop]:
    """The shop up to the stage, and its mirror image, with splits that add up to the makespan."""
    work, duration, machines = relaxed.work, relaxed.duration, relaxed.machines
    start, gap = relaxed.earliest_end - work, work + np.roll(duration - work, -1, axis=1)
    visitors = work[:, stage] > 0
    head, tail = start[visitors, stage].min(), relaxed.tail[visitors, stage].min()
    before = _OWN_SHARE + stage + _RELEASES_SHARE * relaxed.release.any()
    after = _OWN_SHARE + len(machines) - 1 - stage
    split = int(head + int((makespan - head - tail) * before / (before + after)))
    up, down = np.arange(stage + 1), np.arange(stage, len(machines))[::-1]
    tails, rest = relaxed.tail[:, down], makespan - split
    return (
        EndShop(machines[up], work[:, up], gap[:, up], start[:, up], split),
        EndShop(machines[down], work[:, down], duration[:, down], tails, rest),
    )


def dislike_of(shop: EndShop) -> Ints:
    """A job serves an opening well if it arrives soon, and then keeps a machine busy for long."""
    dislike: Ints = shop.start[:, -1] // 4 - shop.work[:, -1] // 2
    return dislike


def budget_stride(relaxed: RelaxedProblem, stage: int) -> int:
    """A rise in the budget of idle time that makes a tree somewhat larger."""
    return int(relaxed.machines[stage] * max(1, _STRIDE * relaxed.typical))


class Bottleneck:
    """One stage's two ends, for makespans from `bound` on."""

    def __init__(self, relaxed: RelaxedProblem, stage: int, bound: int) -> None:
        self._stage, self._useful = stage, 0  # less idle time than that raises no bound
        self._shops = end_shops(relaxed, stage, bound)
        self._machines, self._work = int(relaxed.machines[stage]), int(relaxed.work[:, stage].sum())
        self._depth = max(_LEAST_DEPTH, _WAVES * self._machines)
        self._stride, self._effort_left = budget_stride(relaxed, stage), _EFFORT_A_STAGE
        head, tail = (Floor(shop.least_idle, None, None) for shop in self._shops)
        self._floors = head, tail
        self.load = self.makespan(self._floors)  # the bound before any search

    def settle(self, bound: int, best: int) -> Generator[float, None, Verdict]:
        """Raise both floors as far as they go. Only makespans from `bound` to `best` matter."""
        self._useful, enough = self._idle_to_refute(bound), self._idle_to_refute(best - 1)
        return (yield from self._settle([*self._shops], [*self._floors], enough, _MOST_CONTESTS))

    def makespan(self, verdict: Verdict) -> int:
        """The least that the verdict leaves open."""
        if isinstance(verdict, Contest):
            return min(map(self.makespan, verdict.branches))
        return -(-(self._work + sum(floor.idle for floor in verdict)) // self._machines)

    def steps(self, verdict: Verdict, limit: int) -> list[bytes]:
        """They refute this limit, which is from the bound on and below the verdict's makespan."""
        split, machines = self._shops[0].split, self._machines
        if isinstance(verdict, Contest):
            early, late = (self.steps(branch, limit) for branch in verdict.branches)
            return [*one_step("if-by", verdict.job, self._stage, split), *early, *late]
        head, tail = verdict
        before, after = machines * split - head.idle, machines * (limit - split) - tail.idle
        return one_step("ends", self._stage, split, before, head.proof(), after, tail.proof())

    def _settle(
        self, shops: list[EndShop], floors: list[Floor], enough: int, contests: int
    ) -> Generator[float, None, Verdict]:
        """`floors` hold already; those without an opening may rise. `enough` is for both."""
        sides = sorted((0, 1), key=lambda side: len(shops[side].machines))
        for side in sides:
            if not floors[side].opening:
                other = floors[1 - side].idle
                useful = self._useful - other if side == sides[1] else 0
                floors[side] = yield from self._raise(
                    shops[side], floors[side], useful, enough - other
                )
        plain, job = (floors[0], floors[1]), self._contested(shops, floors)
        if job is None or not contests or floors[0].idle + floors[1].idle >= enough:
            return plain
        branches: list[Verdict] = []
        for loser in 1, 0:
            shop, start = shops[loser], shops[loser].start.copy()
            start[job, -1] = shop.split if loser else shop.split + 1 - shop.work[job, -1]
            without, known = shops.copy(), floors.copy()
            without[loser] = shop._replace(start=start)
            known[loser] = floors[loser]._replace(opening=None)
            branches.append((yield from self._settle(without, known, enough, contests - 1)))
            if (reached := self.makespan(branches[-1])) == self.makespan(plain):
                return plain
            enough = min(enough, self._idle_to_refute(reached - 1))
        return Contest(job, (branches[0], branches[1]))

    def _contested(self, shops: list[EndShop], floors: list[Floor]) -> int | None:
        """An early job of both openings, which each end can lose by an assumption."""
        head, tail = (floor.opening for floor in floors)
        count = _CONTESTED_WAVES * self._machines
        for job in head.jobs[:count].tolist() if head and tail else ():
            fits = all(shop.start[job, -1] + shop.work[job, -1] < shop.split for shop in shops)
            if fits and tail and job in tail.jobs[:count]:
                return int(job)
        return None

    def _raise(
        self, shop: EndShop, floor: Floor, useful: int, wanted: int
    ) -> Generator[float, None, Floor]:
        """Trees grow fast with the budget, so it climbs, and bisects once it has gone too far.

        It begins at the `useful` floor, and gives up if that tree is already too large.
        """
        stride, most, opening = max(self._stride, useful - floor.idle), _FIRST_EFFORT, None
        while floor.idle < wanted and self._effort_left > 0:
            budget = min(floor.idle + stride, wanted) - 1
            last_try = budget == floor.idle or budget < useful
            search = EndSearch(shop, self._depth, dislike_of(shop))
            found = yield from search.find(budget, _MOST_EFFORT if last_try else most)
            self._effort_left -= search.effort
            if search.closed:
                floor = Floor(budget + 1, search, None)
                stride = self._stride if budget + 1 == useful else stride
                stride = 2 * stride if search.effort < _TINY_TREE else stride
                continue
            if found:  # one that stopped at the split might be refuted with a lower budget
                opening, wanted = found, found.idle if len(found.jobs) == self._depth else budget
            elif last_try:
                break
            else:
                most = min(_EFFORT_GROWTH * most, _MOST_EFFORT)
            stride = max(1, (min(budget + 1, wanted) - floor.idle + 1) // 2)
            stride = stride if found else max(stride, useful - floor.idle)
        return floor._replace(opening=opening)

    def _idle_to_refute(self, makespan: int) -> int:
        return self._machines * makespan - self._work + 1
