"""From per-stage job orders to a schedule, and back."""

import numpy as np

from flowcert.heuristics.plain.decoder import JOB_BITS, Jobs
from flowcert.heuristics.plain.layout import Layout
from flowcert.shop.compiled import Ints, hot
from flowcert.shop.schedule import SKIPPED, Schedule


def schedule_of(shop: Layout, orders: Jobs) -> Schedule:
    """The list schedule of `orders[stage]`, each of which names every job."""
    machine, start = np.empty((2, *shop.work.shape[::-1]), np.int64)
    _list_schedule(shop, orders, machine, start, np.empty(len(shop.head), np.int64))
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
