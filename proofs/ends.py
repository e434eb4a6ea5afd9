"""The step that closes a case because a stage cannot be kept busy at its start and at its end.

One tree limits the work that the stage does before a tick, by the ways in which its machines can
begin. A second tree does the same for the work after it, with time and the stages reversed.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from flowcert.proofs.case import Case, Steps, require
from flowcert.shop.errors import InputError

LEAF, NEXT, LAST = 0, 1, 2  # the kinds of node in a tree
DEEPEST = 1_000
_NEVER = 2**200  # beyond any tick of a case or a step


class Chain(NamedTuple):
    """The first jobs of a machine, each as early as it can be."""

    free: int  # when they end
    done: int  # their work before the split
    jobs: tuple[int, ...]


_EMPTY = Chain(-_NEVER, 0, ())


class Beginning(NamedTuple):
    """A node of a tree. Its children share what they do not change."""

    chains: tuple[Chain, ...]  # by machine
    starts: dict[int, list[int]]  # of the jobs in the chains: the earliest, by stage
    not_first: frozenset[int]  # jobs that begin none of the machines whose chains are empty


class Side:
    """The present jobs with work at a stage, from one end of the shop up to that stage.

    Stages are numbered from that end, and in the mirror image every time is negated.
    """

    def __init__(self, case: Case, stage: int, split: int, *, mirrored: bool) -> None:
        stages = case.stages[stage:][::-1] if mirrored else case.stages[: stage + 1]
        self.split = -split if mirrored else split
        self.machines = [case.shop.machines[k] for k in stages]
        self.work: dict[int, list[int]] = {}
        self.starts: dict[int, list[int]] = {}
        self.gaps: dict[int, list[int]] = {}  # from the start of each stage to that of the next
        for j in case.jobs:
            if case.is_present(j) and case.work[stage][j]:
                self.work[j] = work = [case.work[k][j] for k in stages]
                self.gaps[j] = durations = [case.duration[k][j] for k in stages]
                if mirrored:
                    self.starts[j] = [-case.high[j][k] for k in stages]
                else:
                    self.starts[j] = [case.low[j][k] - work[k] for k in stages]
                    self.gaps[j] = [work[k] + durations[k + 1] - work[k + 1] for k in stages[:-1]]
        self.arrivals = sorted((starts[-1], j) for j, starts in self.starts.items())

    def limit_work(self, most: int, tree: list[int]) -> None:
        """Return only if the tree shows that at most this much work is done before the split."""
        numbers = iter(tree)
        root = Beginning((_EMPTY,) * self.machines[-1], {}, frozenset())
        path: list[Iterator[Beginning]] = [iter([root])]  # at each depth, the nodes still to come
        while path:
            if (node := next(path[-1], None)) is None:
                path.pop()
            elif (kind := next(numbers, None)) == LEAF:
                require(self.most_work(node) <= most, "the machines may do more work")
            else:
                require(kind in (NEXT, LAST), "the tree is cut short or has an unknown node")
                place, count = next(numbers, -1), next(numbers, -1)
                jobs = list(islice(numbers, min(max(count, 0), len(tree))))
                require(len(set(jobs)) == count, "a node's jobs are missing or not distinct")
                if len(path) > DEEPEST:
                    raise InputError(f"a tree of ends is deeper than the limit of {DEEPEST:,}")
                if kind == NEXT:
                    path.append(self.by_next_job(node, place, jobs, most))
                else:
                    path.append(self.by_last_start(node, place, jobs))

    def most_work(self, node: Beginning) -> int:
        """Each machine does its chain's work, and then works on from when its next job is there.

        Those jobs differ, and it is best if the machine that is free first gets the earliest.
        While some chains are empty, the other machines are not made to wait.
        """
        split, (chains, chosen, barred) = self.split, node
        frees = [free for free, _, jobs in chains if not jobs]
        total = sum([done for _, done, _ in chains])
        if frees:
            total += sum([max(0, split - free) for free, _, jobs in chains if jobs])
        else:
            frees, barred = [free for free, _, _ in chains], frozenset()
        frees.sort(reverse=True)
        for arrival, j in self.arrivals:
            if j not in chosen and j not in barred:
                start = max(arrival, frees.pop())
                total += split - start if start < split else 0
                if not frees:
                    break
        return total

    def by_next_job(
        self, node: Beginning, machine: int, jobs: list[int], most: int
    ) -> Iterator[Beginning]:
        """A child for each job that may be next on this machine. Any other must come too late.

        Machines with empty chains can trade names. So if one of them begins with a listed job,
        this one may be taken to begin with the earliest listed of those.
        """
        require(machine in range(len(node.chains)), "no such machine")
        require(all(j in self.starts and j not in node.starts for j in jobs), "a job is not free")
        chain, barred = node.chains[machine], node.not_first
        ruled_out = {*jobs, *node.starts, *(() if chain.jobs else barred)}
        other = next((at for at, j in self.arrivals if j not in ruled_out), _NEVER)
        kept_waiting = _with(node.chains, machine, chain._replace(free=max(chain.free, other)))
        unlisted = Beginning(kept_waiting, node.starts, barred)
        require(self.most_work(unlisted) <= most, "a job that is not listed may be next")
        for j in jobs:
            starts = node.starts | {j: self.starts[j]}
            longer = self.extended(chain, (j,), starts)
            yield Beginning(_with(node.chains, machine, longer), starts, barred)
            barred = barred if chain.jobs else barred | {j}

    def by_last_start(self, node: Beginning, stage: int, jobs: list[int]) -> Iterator[Beginning]:
        """Of more jobs than a stage has machines, one starts there after another has ended."""
        require(stage in range(len(self.machines)), "no such stage")
        require(len(jobs) > self.machines[stage], "each job may have its own machine")
        busy = all(j in node.starts and self.work[j][stage] for j in jobs)
        require(busy, "a job is in no chain or has no work there")
        ends = {j: node.starts[j][stage] + self.work[j][stage] for j in jobs}
        first, second = sorted(ends.values())[:2]
        machine_of = {j: i for i, chain in enumerate(node.chains) for j in chain.jobs}
        for j in jobs:
            own, start = node.starts[j][:], second if ends[j] == first else first
            own[stage] = max(own[stage], start)
            for k in range(stage + 1, len(own)):
                own[k] = max(own[k], own[k - 1] + self.gaps[j][k - 1])
            starts, machine = node.starts | {j: own}, machine_of[j]
            delayed = self.extended(_EMPTY, node.chains[machine].jobs, starts)
            yield Beginning(_with(node.chains, machine, delayed), starts, node.not_first)

    def extended(self, chain: Chain, jobs: tuple[int, ...], starts: dict[int, list[int]]) -> Chain:
        free, done, earlier = chain
        for j in jobs:
            start = max(free, starts[j][-1])
            free = start + self.work[j][-1]
            done += max(0, min(free, self.split) - start)
        return Chain(free, done, earlier + jobs)


def _with(chains: tuple[Chain, ...], machine: int, chain: Chain) -> tuple[Chain, ...]:
    return (*chains[:machine], chain, *chains[machine + 1 :])


def ends(
    case: Case,
    stage: int,
    split: int,
    before: int,
    opening: list[int],
    after: int,
    closing: list[int],
) -> None:
    """The stage does at most this much work `before` and `after` the split, and it has more."""
    forwards = Side(case, stage, split, mirrored=False)
    total = sum(work[-1] for work in forwards.work.values())
    require(before + after < total, "the machines have time for the stage's work")
    forwards.limit_work(before, opening)
    Side(case, stage, split, mirrored=True).limit_work(after, closing)
    case.impossible = True


STEPS: Steps = {"ends": ("snnNnN", ends)}
