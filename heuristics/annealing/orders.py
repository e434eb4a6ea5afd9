"""Between plans and schedules."""

from heapq import heapreplace

import numpy as np

from flowcert.heuristics.annealing.identical_stage import Jobs
from flowcert.heuristics.annealing.images import GENERAL, ShopArrays
from flowcert.runtime.jit.decorators import Floats, Ints
from flowcert.shop.instance import Instance
from flowcert.shop.schedule import SKIPPED, Schedule


def orders_by_start(starts: Ints | Floats, jobs: Ints) -> Ints:
    """Per stage, these jobs in order of `starts[stage, job]`.

    If the starts are those of a schedule, then list scheduling of the result starts nothing later.
    """
    return jobs[starts[:, jobs].argsort(axis=1, kind="stable")]


def starts_and_machines(arrays: ShopArrays, schedule: Schedule) -> tuple[Ints, Ints]:
    """Both by `[stage, job]`. A job passes a stage that it skips about when it is ready for it."""
    machine, start = np.array(schedule, np.int64).transpose(0, 2, 1)
    skipped = machine == SKIPPED
    if skipped.any():
        ends = np.where(skipped, arrays.release, start + arrays.shortest)
        start, machine = np.where(skipped, np.maximum.accumulate(ends), start), machine.clip(0)
    return start, machine


def schedule_of(instance: Instance, arrays: ShopArrays, plan: Jobs, ends: Ints) -> Schedule:
    """The schedule of a plan of all jobs, which was decoded to `ends[stage, job]`."""
    jobs = len(instance.jobs)
    machines, starts = [], []
    for k, (stage, row, end) in enumerate(zip(instance.stages, plan.tolist(), ends.tolist())):
        machine, start = [SKIPPED] * jobs, end.copy()
        if arrays.kind[k] == GENERAL:
            for job in stage.visitors:
                machine[job] = row[jobs + job]
                start[job] -= stage.time(job, machine[job]) or 0
            for members in instance.batches.values() if k == 0 else ():
                clock = end[members[0]]
                for job in reversed(members):
                    clock = start[job] = clock - (end[job] - start[job])
        else:
            free = [(0, number) for number in range(min(stage.machines, jobs))]
            for job in row[:jobs]:
                if time := stage.shortest[job]:
                    machine[job], start[job] = free[0][1], end[job] - time
                    heapreplace(free, (end[job], machine[job]))
        machines.append(machine)
        starts.append(start)
    return Schedule([*map(list, zip(*machines))], [*map(list, zip(*starts))])
