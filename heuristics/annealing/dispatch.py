"""Rebuilding all orders at once, by dispatching with priorities from the mirror image.

A job's start in the mirror image is how long it still needs after this stage, waiting included.
Passes in alternate directions build up the queues that keep a large shop's machines busy, which
single moves would take very long to find.
"""

from flowcert.heuristics.annealing.identical_stage import (
    ABSENT,
    JOB,
    JOB_BITS,
    TIME,
    UNUSED,
    replace_least,
    sort_stamps,
)
from flowcert.heuristics.annealing.images import ShopImage
from flowcert.heuristics.annealing.machines import MachineTables
from flowcert.heuristics.annealing.walk import OPEN, Walk
from flowcert.runtime.jit.decorators import Ints, hot
from flowcert.runtime.jit.random_numbers import uniform

_WORK_PER_OPERATION = 16


@hot
def dispatch(shop: ShopImage, tables: MachineTables | None, walk: Walk) -> None:
    """Rebuild the orders, given the mirror image's decoded stamps in `walk.leave`.

    No machine idles while a job waits. It takes the most urgent job, give or take some noise.
    """
    state, orders = walk.state[0], walk.plan
    count, stages = state.count, len(orders)
    arrivals, waiting, free = walk.done[:count], walk.done[count:], walk.done[2 * count + 1 :]
    noise = state.typical * uniform(walk.rng)
    for i in range(count):
        job = orders[0, i]
        arrivals[i] = shop.head[job] << JOB_BITS | job
    for k in range(stages):
        for i in range(count):
            arrivals[i] += shop.lag[k, arrivals[i] & JOB]
            if tables is not None:
                orders[k, walk.jobs + (arrivals[i] & JOB)] = OPEN
        sort_stamps(arrivals)
        machines, work = shop.machines[k], shop.work[k]
        for i in range(machines):
            free[i] = UNUSED
        free[machines] = ABSENT
        arrived, now = 0, UNUSED
        for i in range(count):  # arrivals[:i] now hold the leaving stamps
            now = max(now, free[0], arrivals[arrived] if arrived == i else UNUSED) | JOB
            while arrived < count and arrivals[arrived] <= now:
                job = arrivals[arrived] & JOB
                time = work[job] >> JOB_BITS
                # More than the job's own time is taken off, so short jobs are a little preferred.
                urgency = (walk.leave[stages - k, job] >> JOB_BITS) - time - time // 2
                urgency += int(noise * uniform(walk.rng))
                _push(waiting, arrived - i, -urgency << JOB_BITS | job if time else UNUSED | job)
                arrived += 1
            job = orders[k, i] = waiting[0] & JOB
            last, waiting[arrived - i - 1] = waiting[arrived - i - 1], ABSENT
            replace_least(waiting, arrived - i - 1, last)
            arrivals[i] = (now & TIME) + work[job]  # a little late for a job that skips
            if work[job] != job:
                replace_least(free, machines, arrivals[i])
    state.work += stages * count * _WORK_PER_OPERATION


@hot
def _push(heap: Ints, size: int, stamp: int) -> None:
    place = size
    while place and heap[(place - 1) // 2] > stamp:
        heap[place] = heap[(place - 1) // 2]
        place = (place - 1) // 2
    heap[place] = stamp
