"""A plain shop as arrays, forwards or mirrored in time."""

from typing import NamedTuple

import numpy as np

from flowcert.heuristics.plain.decoder import FEW_MACHINES, JOB_BITS
from flowcert.shop.compiled import Flags, Ints
from flowcert.shop.problem import Problem


class Layout(NamedTuple):
    """Job `j` enters at `head[j]`, and its lateness is its last end plus `tail[j]`.

    The tail is 0 for the makespan and minus the due date otherwise. Heads and tails trade places
    in the mirror image, which has the same schedules read backwards and the same largest lateness.
    """

    work: Ints  # [stage, job]: stamps of the processing times
    machines: Ints
    simple: Flags  # per stage: few machines, and no job skips it
    head: Ints
    tail: Ints

    def mirrored(self) -> "Layout":
        work, machines, simple = (table[::-1].copy() for table in self[:3])
        return Layout(work, machines, simple, self.tail, self.head)

    @property
    def times(self) -> Ints:
        return self.work >> JOB_BITS


def layout_of(problem: Problem) -> Layout:
    instance = problem.instance
    times = np.array([stage.times for stage in instance.stages], np.int64)
    count = len(instance.jobs)
    machines = np.array([min(stage.machines, count) for stage in instance.stages], np.int64)
    return Layout(
        work=times << JOB_BITS | np.arange(count),
        machines=machines,
        simple=(machines <= FEW_MACHINES) & times.all(axis=1),
        head=np.array([job.release for job in instance.jobs], np.int64),
        tail=np.zeros(count, np.int64) if problem.kind == "makespan" else -due_dates(problem),
    )


def due_dates(problem: Problem) -> Ints:
    """Each job's due date; the horizon, which no list schedule passes, if it has none."""
    horizon = problem.instance.horizon
    dates = [horizon if job.due is None else job.due for job in problem.instance.jobs]
    return np.array(dates, np.int64)
