"""A plain shop as arrays, forwards and mirrored in time."""

from typing import NamedTuple

import numpy as np

from flowcert.heuristics.plain.decoder import FEW_MACHINES, JOB_BITS
from flowcert.runtime.jit.decorators import Flags, Ints
from flowcert.shop.problem import Problem


class Layout(NamedTuple):
    """Job `j` enters at `head[j]`, and its lateness is its last end plus `tail[-1, j]`.

    That tail is 0 for the makespan and minus the due date otherwise. Heads and tails trade places
    in the mirror image, which has the same schedules read backwards and the same largest lateness.
    """

    work: Ints  # [stage, job]: stamps of the processing times
    tail: Ints  # [stage, job]: the last tail plus the job's times at later stages
    head: Ints
    machines: Ints
    simple: Flags  # by stage: it has few machines, and no job skips it

    @property
    def times(self) -> Ints:
        return self.work >> JOB_BITS


def layouts(problem: Problem) -> tuple[Layout, Layout]:
    """The shop and its mirror image."""
    instance = problem.instance
    jobs = instance.jobs
    times = np.array([stage.times for stage in instance.stages], np.int64)
    machines = np.array([min(stage.machines, len(jobs)) for stage in instance.stages], np.int64)
    head = np.array([job.release for job in jobs], np.int64)
    tail = np.zeros_like(head)
    if problem.kind != "makespan":  # no list schedule passes the horizon
        tail -= [instance.horizon if job.due is None else job.due for job in jobs]
    return _layout(times, machines, head, tail), _layout(times[::-1], machines[::-1], tail, head)


def _layout(times: Ints, machines: Ints, head: Ints, tail: Ints) -> Layout:
    so_far = times.cumsum(axis=0)
    return Layout(
        work=times << JOB_BITS | np.arange(len(head)),
        tail=tail + so_far[-1] - so_far,
        head=head,
        machines=machines.copy(),
        simple=(machines <= FEW_MACHINES) & times.all(axis=1),
    )
