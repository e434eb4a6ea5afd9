"""Inequalities that every schedule meets, which give the solvers' relaxations some grip."""

from bisect import insort
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from flowcert.models.network import TaskNetwork
from flowcert.models.solutions import Arc
from flowcert.shop.objectives import MaxTerm

_MOST_TERMS = 150_000  # in all capacity cuts together; beyond it, only some deadlines get one


class CapacityCut(NamedTuple):
    """The loads of the on-time jobs add up to no more than `capacity`."""

    stage: int
    deadline: int
    loads: dict[int, int]
    capacity: int


def capacity_cuts(network: TaskNetwork) -> Iterator[CapacityCut]:
    """At each stage, the jobs that must leave by a deadline to be on time have to fit before it.

    A job holds a machine for at least its least setup and its shortest time. Each machine in use
    begins with a different job, so the machines open no sooner than the smallest heads, nor before
    they are available. Pairing the two in rising order leaves the most room.
    """
    hopeful = network.limits.hopeful
    for k, tasks in enumerate(network.tasks):
        available = sorted(network.instance.stages[k].available_from)
        own = [task for task in tasks if len(task.jobs) == 1 and task.job in hopeful]
        deadlines = {task: hopeful[task.job] - task.tails[task.job] for task in own}
        own.sort(key=deadlines.__getitem__)
        stride = 1 + len(own) ** 2 * len(network.tasks) // (2 * _MOST_TERMS)
        loads: dict[int, int] = {}
        heads: list[int] = []
        for rank, task in enumerate(own, 1):
            loads[task.job] = task.least_setup + task.shortest
            insort(heads, task.earliest - task.least_setup)
            deadline = deadlines[task]
            tied = rank < len(own) and deadlines[own[rank]] == deadline and stride == 1
            if (len(own) - rank) % stride == 0 and not tied:
                network.poll()
                capacity = sum(max(0, deadline - opens) for opens in map(max, heads, available))
                if sum(loads.values()) > capacity:
                    yield CapacityCut(k, deadline, dict(loads), capacity)


def arc_lengths(network: TaskNetwork, arcs: Iterable[Arc], term: MaxTerm) -> list[int] | None:
    """Lengths whose sum along a machine's arcs is at most the term.

    They are the first task's earliest start, every setup and time, and what must follow the last
    task. So a pool's chosen arcs add up to at most its machine count times the term. There are
    none if some task does not count towards it.
    """
    lengths = []
    for pool, previous, task in arcs:
        if task and previous:
            lengths.append(network.setup(previous, task, pool) + task.times[pool])
        elif task:
            lengths.append(network.earliest_after(None, task, pool) + task.times[pool])
        elif previous and (delivery := network.delivery(previous, term)) is not None:
            lengths.append(delivery)
        else:
            return None
    return lengths
