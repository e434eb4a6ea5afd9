"""List scheduling of identical machines, on stamps: a time and a job packed into one integer.

A machine is the stamp of its last job. Every new job replaces the earliest stamp with a later one,
so stamps leave in order of time, and the first-come order of the next stage costs no sorting.
"""

import numpy as np
from numpy.typing import NDArray

from flowcert.runtime.jit.decorators import Ints, hot, hot_inline

Jobs = NDArray[np.uint16]

JOB_BITS = 13  # room for 5,000 jobs and, in the other 51 bits, for ±10**15 ticks
JOB = (1 << JOB_BITS) - 1
TIME = ~JOB
UNUSED = -(1 << 63)
ABSENT = (1 << 63) - 1
FEW_MACHINES = 5


@hot_inline
def run_few_machines(
    order: Jobs, arrive: Ints, work: Ints, machines: int, leave: Ints, done: Ints
) -> None:
    """Give each job of `order` the machine that is free first, of at most `FEW_MACHINES`.

    `arrive`, `work` and `leave` are stamps by job. `done[machines:]` receives the leaving stamps
    in order of time. The machines stay sorted in registers, without a branch.
    """
    count = len(order)
    a, b, c, d, e = UNUSED, UNUSED, UNUSED, UNUSED, UNUSED
    if machines == 1:
        for i in range(count):
            done[i] = a
            a = _finish(order[i], a, arrive, work, leave)
    elif machines == 2:
        for i in range(count):
            done[i] = a
            end = _finish(order[i], a, arrive, work, leave)
            a, b = min(b, end), max(b, end)
    elif machines == 3:
        for i in range(count):
            done[i] = a
            end = _finish(order[i], a, arrive, work, leave)
            a, b, c = min(b, end), min(c, max(b, end)), max(c, end)
    else:
        e = UNUSED if machines == 5 else ABSENT
        for i in range(count):
            done[i] = a
            end = _finish(order[i], a, arrive, work, leave)
            a, b, c = min(b, end), min(c, max(b, end)), min(d, max(c, end))
            d, e = min(e, max(d, end)), max(e, end)
    done[count], done[count + 1], done[count + 2], done[count + 3], done[count + 4] = a, b, c, d, e


@hot
def _finish(job: int, free: int, arrive: Ints, work: Ints, leave: Ints) -> int:
    end: int = max((free & TIME) + work[job], arrive[job] + (work[job] & TIME))
    leave[job] = end
    return end


@hot
def run_any_machines(
    order: Jobs, arrive: Ints, work: Ints, machines: int, leave: Ints, done: Ints
) -> None:
    """`run_few_machines` for any number of machines, and for jobs that skip the stage."""
    count = len(order)
    heap = done[count + machines :]
    for i in range(machines):
        heap[i] = UNUSED
    heap[machines] = ABSENT
    served, skipping = 0, count + machines
    for i in range(count):
        job = order[count - 1 - i]
        if work[job] == job:
            skipping -= 1
            done[skipping] = leave[job] = arrive[job]
    for i in range(count):
        job = order[i]
        if work[job] != job:
            done[served] = heap[0]
            served += 1
            replace_least(heap, machines, _finish(job, heap[0], arrive, work, leave))
    for i in range(machines):
        done[served + i] = heap[i]
    sort_stamps(done[served if served == count else 0 : count + machines])


@hot
def replace_least(heap: Ints, size: int, stamp: int) -> None:
    """Replace the top of a binary heap, after whose last entry stands `ABSENT`."""
    place, child = 0, 1
    while child < size:
        child += heap[child + 1] < heap[child]
        if heap[child] >= stamp:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = stamp


@hot
def sort_stamps(stamps: Ints) -> None:
    """Shell's sort, which is short to compile and quick on nearly sorted input."""
    gap = len(stamps) // 16 + 1
    while gap:
        for i in range(gap, len(stamps)):
            stamp, place = stamps[i], i
            while place >= gap and stamps[place - gap] > stamp:
                stamps[place] = stamps[place - gap]
                place -= gap
            stamps[place] = stamp
        gap = (gap + 1) // 3
