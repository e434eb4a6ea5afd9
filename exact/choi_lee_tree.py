"""The compiled search of Choi and Lee's two subtrees: first-stage orders, then second-stage ones.

A job goes to the machine that is free first. On identical machines without setups, listing any
schedule's jobs by start in this way starts none of them later, so the tree holds an optimum.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from flowcert.runtime.jit.decorators import Flags, Ints, hot

_NONE = -1


class TreeEvent(IntEnum):
    PAUSED = 0
    LEAF = 1  # `path` is a schedule with fewer tardy jobs than the best
    EXHAUSTED = 2


class ChoiLeeTree(NamedTuple):
    """The shop and a depth-first stack, with n levels for each stage."""

    times: Ints  # [stage, job]
    due: Ints
    by_due: Ints  # the jobs in Moore's order
    machines: Ints  # [stage]
    free: Ints  # [stage, machine]: when it is next free
    placed: Flags  # [stage, job]
    arrival: Ints  # [job]: its first-stage end
    path: Ints  # [level]: the job placed there, or last tried
    machine: Ints  # [level]
    was_free: Ints  # [level]: that machine's free time before
    tardy: Ints  # [level]: jobs that are certain to be tardy after the levels above
    kept: Ints  # room for Moore's on-time times
    level: Ints  # [0]


def new_tree(
    first: Sequence[int], second: Sequence[int], due: Sequence[int], machines: Sequence[int]
) -> ChoiLeeTree:
    jobs = len(due)

    def zeros(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    return ChoiLeeTree(
        times=np.array([first, second], np.int64),
        due=np.array(due, np.int64),
        by_due=np.argsort(due, kind="stable").astype(np.int64),
        machines=np.array(machines, np.int64),
        free=zeros(2, max(machines)),
        placed=np.zeros((2, jobs), np.bool_),
        arrival=zeros(jobs),
        path=np.full(2 * jobs, _NONE, np.int64),
        machine=zeros(2 * jobs),
        was_free=zeros(2 * jobs),
        tardy=zeros(2 * jobs + 1),
        kept=zeros(jobs),
        level=zeros(1),
    )


@hot
def moore_bound(tree: ChoiLeeTree) -> int:
    """Tardy jobs among those not yet at the first stage, by Moore's algorithm on the second.

    They all arrive at time 0, and the machines are one that is so many times faster.
    """
    count = load = tardy = 0
    for j in tree.by_due:
        if not tree.placed[0, j]:
            tree.kept[count] = tree.times[1, j]
            load += tree.kept[count]
            count += 1
            if load > tree.machines[1] * tree.due[j]:
                longest = 0
                for i in range(count):
                    if tree.kept[i] > tree.kept[longest]:
                        longest = i
                load -= tree.kept[longest]
                count -= 1
                tree.kept[longest] = tree.kept[count]
                tardy += 1
    return tardy


@hot
def dominated(tree: ChoiLeeTree, job: int, start: int) -> bool:
    """Proposition 2: the job is tardy even if it starts now, and a shorter one is waiting.

    Put the shorter one in its place and the job itself last: no other job ends later.
    """
    if start + tree.times[0, job] + tree.times[1, job] > tree.due[job]:
        for other in range(len(tree.due)):
            if not tree.placed[0, other] and tree.times[0, other] < tree.times[0, job]:
                return True
    return False


@hot
def advance(tree: ChoiLeeTree, best: int, steps: int) -> tuple[TreeEvent, int]:
    """Search on for fewer than `best` tardy jobs. Returns why it stopped, and its new nodes."""
    jobs, level, nodes = len(tree.due), tree.level[0], 0
    while steps > 0 and level >= 0:
        stage = int(level >= jobs)
        job = tree.path[level]
        if job != _NONE:  # take the last child back
            tree.placed[stage, job] = False
            tree.free[stage, tree.machine[level]] = tree.was_free[level]
        machine = 0
        for other in range(tree.machines[stage]):
            if tree.free[stage, other] < tree.free[stage, machine]:
                machine = other
        free = tree.free[stage, machine]
        steps -= jobs + tree.machines[stage]
        job += 1
        while job < jobs and (
            tree.placed[stage, job] or (stage == 0 and dominated(tree, job, free))
        ):
            job += 1
            steps -= jobs
        if job == jobs:
            tree.path[level] = _NONE
            level -= 1
            continue
        nodes += 1
        tree.path[level], tree.machine[level], tree.was_free[level] = job, machine, free
        tree.placed[stage, job] = True
        if stage == 0:
            # A job that is placed counts as tardy if it would be without any wait.
            tree.free[0, machine] = tree.arrival[job] = free + tree.times[0, job]
            newly_tardy = tree.arrival[job] + tree.times[1, job] > tree.due[job]
            unplaced = moore_bound(tree)
            steps -= unplaced * jobs
        else:
            tree.free[1, machine] = end = max(free, tree.arrival[job]) + tree.times[1, job]
            newly_tardy = end > tree.due[job] >= tree.arrival[job] + tree.times[1, job]
            unplaced = 0
        tree.tardy[level + 1] = tree.tardy[level] + newly_tardy
        if tree.tardy[level + 1] + unplaced < best:
            if level + 1 == 2 * jobs:
                tree.level[0] = level
                return TreeEvent.LEAF, nodes
            level += 1
    tree.level[0] = level
    return TreeEvent.EXHAUSTED if level < 0 else TreeEvent.PAUSED, nodes
