"""The search for the least idle time at one end of a bottleneck, and the tree that proves it."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from flowcert.bounds.ends import branching
from flowcert.bounds.ends.branching import CLOSED, FOUND, PAUSED, EndTree, explore
from flowcert.proofs.ends import LAST, LEAF, NEXT
from flowcert.runtime.jit.decorators import Ints

_STEPS_PER_EFFORT, _SLICE, _SETUP_EFFORT = 500_000, 4, 0.1
_MOST_OPEN_NODES, _MOST_TRAILED = 20_000, 20_000
_MOST_LOGGED = 250_000  # numbers in a tree's proof, which the verifier reads in a second or two


class EndShop(NamedTuple):
    """The stages from one end of the shop to the bottleneck, as `proofs.ends.Side` sees them.

    Tables are `[job, stage]`. Times are 0 or more, and grow away from that end.
    """

    machines: Ints
    work: Ints
    gap: Ints  # from the start of a stage to that of the next
    start: Ints  # the earliest
    split: int  # idling counts up to here

    @property
    def least_idle(self) -> int:
        """What needs no tree: each machine waits for a first job of its own."""
        machines = int(self.machines[-1])
        arrivals = np.sort(self.start[self.work[:, -1] > 0, -1])[:machines].clip(max=self.split)
        return int(arrivals.sum()) + (machines - len(arrivals)) * self.split


class Opening(NamedTuple):
    """First jobs for the bottleneck, in waves of one for each machine."""

    idle: int
    jobs: Ints
    starts: Ints  # [position, stage]


class EndSearch:
    """One tree, for openings of `depth` jobs."""

    def __init__(self, shop: EndShop, depth: int, dislike: Ints) -> None:
        visitors = np.flatnonzero(shop.work[:, -1])
        self._jobs = jobs = visitors[shop.start[visitors, -1].argsort(kind="stable")]
        machines = int(shop.machines[-1])
        free, lost, ranked, arrival, allowed = np.zeros((5, machines), np.int64)
        chosen, leeway, clash = np.zeros((3, depth), np.int64)
        self._tree = tree = EndTree(
            machines=shop.machines.copy(),
            work=np.ascontiguousarray(shop.work[jobs]),
            gap=np.ascontiguousarray(shop.gap[jobs]),
            start=np.ascontiguousarray(shop.start[jobs]),
            dislike=dislike[jobs],
            split=shop.split,
            chosen=chosen,
            machine_of=np.full(len(jobs), -1, np.int64),
            nodes=np.empty((_MOST_OPEN_NODES, branching.NODE_WIDTH), np.int64),
            trail=np.empty((_MOST_TRAILED, 3), np.int64),
            log=np.empty(_MOST_LOGGED, np.int64),
            counters=np.zeros(branching.COUNTERS, np.int64),
            free=free,
            lost=lost,
            ranked=ranked,
            arrival=arrival,
            allowed=allowed,
            leeway=leeway,
            clash=clash,
        )
        tree.nodes[0], tree.counters[branching.OPEN_NODES] = LEAF, 1  # the root changes nothing
        self.closed = False  # whether every opening is known to idle longer than the budget

    @property
    def effort(self) -> float:
        return _SETUP_EFFORT + int(self._tree.counters[branching.SPENT]) / _STEPS_PER_EFFORT

    def find(self, budget: int, most_effort: float) -> Generator[float, None, Opening | None]:
        """An opening that idles no longer, if one turns up. Yields the effort of each slice."""
        tree, outcome, spent = self._tree, PAUSED, 0.0
        while outcome == PAUSED and spent < most_effort:
            until = min(most_effort, spent + _SLICE)
            outcome = explore(tree, budget, int(until * _STEPS_PER_EFFORT))
            before, spent = spent, self.effort
            yield spent - before
        self.closed = outcome == CLOSED
        if outcome != FOUND:
            return None
        chosen = tree.chosen[: tree.counters[branching.CHOSEN]]
        starts, free = tree.start[chosen], np.zeros_like(tree.free)
        for row, machine, work in zip(starts, tree.machine_of[chosen], tree.work[chosen, -1]):
            row[-1] = max(row[-1], free[machine])
            free[machine] = row[-1] + work
        return Opening(int(tree.counters[branching.IDLE]), self._jobs[chosen], starts)

    def proof(self) -> list[int]:
        """The closed tree, with the shop's own job numbers."""
        log: list[int] = self._tree.log[: self._tree.counters[branching.LOGGED]].tolist()
        jobs, at = self._jobs.tolist(), 0
        while at < len(log):
            if log[at] in (NEXT, LAST):
                since, at = at + 3, at + 3 + log[at + 2]
                log[since:at] = [jobs[j] for j in log[since:at]]
            else:
                at += 1
        return log
