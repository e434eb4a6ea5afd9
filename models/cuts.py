"""Inequalities that every schedule meets, which give the solvers' relaxations some grip."""

from bisect import insort
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from flowcert.models.layout import Layout
from flowcert.models.plans import Arc

_MOST_TERMS = 150_000  # in all capacity cuts together


class CapacityCut(NamedTuple):
    """The loads of the on-time jobs add up to no more than `capacity`."""

    stage: int
    deadline: int
    loads: dict[int, int]
    capacity: int


def capacity_cuts(layout: Layout) -> Iterator[CapacityCut]:
    """At each stage, the jobs that must leave by a deadline to be on time have to fit before it.

    A job holds a machine for at least its least setup and its shortest time. Each machine in use
    begins with a different job, so the machines open no sooner than the smallest heads.
    """
    for k, tasks in enumerate(layout.tasks):
        machines = layout.instance.stages[k].machines
        own = [task for task in tasks if len(task.jobs) == 1 and task.job in layout.hopeful]
        deadlines = {task: layout.hopeful[task.job] - task.tails[task.job] for task in own}
        own.sort(key=deadlines.__getitem__)
        stride = 1 + len(own) ** 2 * len(layout.tasks) // (2 * _MOST_TERMS)
        loads: dict[int, int] = {}
        heads: list[int] = []
        for rank, task in enumerate(own, 1):
            loads[task.job] = task.least_setup + task.shortest
            insort(heads, task.earliest - task.least_setup)
            deadline = deadlines[task]
            tied = rank < len(own) and deadlines[own[rank]] == deadline and stride == 1
            if (len(own) - rank) % stride == 0 and not tied:
                layout.poll()
                capacity = sum(max(0, deadline - head) for head in heads[:machines])
                if sum(loads.values()) > capacity:
                    yield CapacityCut(k, deadline, dict(loads), capacity)


def arc_lengths(layout: Layout, arcs: Iterable[Arc]) -> list[int] | None:
    """Lengths whose sum along a machine's arcs is at most the objective's time.

    They are the first task's earliest start, every setup and time, and what must follow the last
    task. So a pool's chosen arcs add up to at most its machine count times that time. There are
    none if the objective has no time in it, or some task does not count towards it.
    """
    if not layout.problem.time_rate:
        return None
    lengths = []
    for pool, previous, task in arcs:
        if task and previous:
            lengths.append(layout.setup(previous, task, pool) + task.times[pool])
        elif task:
            lengths.append(layout.earliest_after(None, task, pool) + task.times[pool])
        elif previous and (delivery := layout.delivery(previous)) is not None:
            lengths.append(delivery)
        else:
            return None
    return lengths
