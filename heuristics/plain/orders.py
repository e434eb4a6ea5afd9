"""Between per-stage job orders and times."""

import numpy as np

from flowcert.heuristics.plain.decoder import JOB_BITS, Jobs
from flowcert.heuristics.plain.layout import Layout
from flowcert.runtime.jit.decorators import Floats, Ints, hot
from flowcert.shop.schedule import SKIPPED, Schedule


def ends_of(shop: Layout, schedule: Schedule) -> Ints:
    """When each job leaves each stage, or passes by it, as `[stage, job]`."""
    times = shop.times
    ends = np.where(times > 0, np.array(schedule.start, np.int64).T + times, shop.head)
    passed: Ints = np.maximum.accumulate(ends, axis=0)
    return passed


def orders_by_start(shop: Layout, ends: Ints | Floats, jobs: Ints) -> Ints:
    """Per stage, these jobs in order of start.

    If `ends` are those of a schedule, then list scheduling of the result starts nothing later.
    """
    return jobs[np.argsort((ends - shop.times)[:, jobs], axis=1, kind="stable")]


def schedule_of(shop: Layout, orders: Jobs) -> Schedule:
    """The list schedule of `orders[stage]`, followed by the jobs that they leave out."""
    missing = np.ones(len(shop.head), bool)
    missing[orders[0]] = False
    full = np.empty(shop.work.shape, np.uint16)
    full[:, : orders.shape[1]], full[:, orders.shape[1] :] = orders, np.flatnonzero(missing)
    machine, start = np.empty((2, *shop.work.shape[::-1]), np.int64)
    _list_schedule(shop, full, machine, start, np.empty(len(shop.head), np.int64))
    return Schedule(machine.tolist(), start.tolist())


@hot
def _list_schedule(shop: Layout, orders: Jobs, machine: Ints, start: Ints, free: Ints) -> None:
    for k in range(len(orders)):
        for i in range(shop.machines[k]):
            free[i] = 0
        for job in orders[k]:
            ready = start[job, k - 1] + (shop.work[k - 1, job] >> JOB_BITS) if k else shop.head[job]
            machine[job, k], start[job, k] = SKIPPED, ready
            if shop.work[k, job] >> JOB_BITS:
                chosen, soonest = 0, free[0]
                for i in range(1, shop.machines[k]):
                    if free[i] < soonest:
                        chosen, soonest = i, free[i]
                machine[job, k], start[job, k] = chosen, max(ready, soonest)
                free[chosen] = start[job, k] + (shop.work[k, job] >> JOB_BITS)
