"""Timing an order per stage again after a move, from the first place that the move affects.

It gives the times of `place_stage`, but no machines, and only on shops like those of Choi, Kim and
Lee: every job visits every stage, which has a few identical machines and no setups.
"""

from collections.abc import Callable
from typing import cast

import numpy as np
from numpy.typing import NDArray

from flowcert.heuristics.decoding.tables import COUNT, NEVER, ShopTables
from flowcert.runtime.jit import free_times
from flowcert.runtime.jit.decorators import Ints, hot, hot_inline
from flowcert.runtime.jit.free_times import ENTRIES, MOST_MACHINES, NO_MACHINE
from flowcert.runtime.jit.structs import Struct
from flowcert.shop.instance import Instance

Narrow = NDArray[np.int32]

STRIDE = 4  # places between records of the machines' free times; `_serve_from` spells them out
ROW = 8  # rows by job are padded to a multiple of this, so that vector loops leave no remainder
_LARGEST = 2**31 - 1
_FAR = 2**30  # past every place
_unsigned = cast(Callable[[int], int], np.uint64)  # as an index, it needs no test of its sign


class Timeline(Struct):
    """The times of the orders in hand. Padding has no flow time and is never late."""

    applies: int  # 0 for any other shop, whose timeline must not be used
    time: Narrow  # [stage, job]
    due: Narrow  # [job]: it is charged as tardy after this
    least_charge: int  # the cost of the cheapest tardy job
    place_bits: int
    place: Narrow  # [stage, job]: in the stage's order
    ready: Narrow  # [stage, job]: when it is there; [-1, job]: its end
    before: Narrow  # [stage, job]: its end there, as of the last timing
    free: Narrow  # [stage, entry]: the machines' free times ahead of every `STRIDE`th place
    stale: Ints  # [stage]: the first place whose time is out of date
    longest: Ints  # [stage]: its longest flow time, and in the `place_bits` the place's complement


def timeline_of(instance: Instance, shop: ShopTables) -> Timeline:
    stages, jobs = shop.visits.shape
    place_bits = jobs.bit_length()
    applies = (
        set(instance.complications) <= {"availability"}
        and shop.visits.all()
        and shop.machines.max() <= MOST_MACHINES
        and instance.horizon < _LARGEST >> place_bits
    )
    width = -(-jobs // ROW) * ROW
    time, place, ready, before = (np.zeros((stages + 1, width), np.int32) for _ in range(4))
    due = np.full(width, _LARGEST, np.int32)
    free = np.full((stages, (jobs // STRIDE + 1) * ENTRIES), NO_MACHINE, np.int32)
    if applies:
        time[:stages, :jobs], ready[0, :jobs] = shop.time.T, shop.release
        due[:jobs] = shop.terms.due[COUNT].clip(-1, _LARGEST)
        for row, stage in zip(free, instance.stages):
            earliest, *others = sorted(stage.available_from)
            times = [earliest] * (ENTRIES // 2) + others
            row[: len(times)] = times
    weights = shop.terms.weight[COUNT, shop.terms.due[COUNT] < NEVER].tolist()
    charge = int(shop.terms.rate[COUNT]) * min(weights, default=0)
    stale, longest = (np.zeros(stages + 1, np.int64) for _ in range(2))
    return Timeline(
        int(applies), time, due, charge, place_bits, place, ready, before, free, stale, longest
    )


@hot
def follow(line: Timeline, orders: Ints) -> None:
    """Take new orders in hand."""
    for k in range(len(line.free)):
        line.stale[k] = 0
        for position in range(orders.shape[1]):
            line.place[k, _unsigned(orders[k, position])] = position


@hot_inline
def advance(line: Timeline, orders: Ints, k: int, source: int, target: int) -> None:
    """Move a job to an earlier place at stage k, in orders that are timed."""
    place, first, end = line.place[k], np.int32(target), np.int32(source)
    for j in range(len(place)):
        place[j] += (place[j] >= first) & (place[j] < end)
    order, moved = orders[k], orders[k, source]
    for position in range(source, target, -1):
        order[_unsigned(position)] = order[_unsigned(position - 1)]
    order[target] = moved
    place[moved] = line.stale[k] = target


@hot
def retime(line: Timeline, orders: Ints, changed: int) -> None:
    """Bring the times up to date, given that they are before the stage `changed`."""
    jobs = orders.shape[1]
    for stage in range(changed, len(line.free)):
        k, after = _unsigned(stage), _unsigned(stage + 1)
        if line.stale[k] < jobs:
            _serve_from(line, orders[k], k, after)
            _compare(line, k, after)
            line.stale[k] = jobs


@hot_inline
def _serve_from(line: Timeline, order: Ints, k: int, after: int) -> None:
    arrive, time, leave, records = line.ready[k], line.time[k], line.ready[after], line.free[k]
    first, strides = line.stale[k] // STRIDE, len(order) // STRIDE
    free = free_times.load(records, first * ENTRIES)
    for stride in range(first, strides):
        at = stride * STRIDE  # kernels' loops are not unrolled for them
        a, b = _unsigned(order[_unsigned(at)]), _unsigned(order[_unsigned(at + 1)])
        c, d = _unsigned(order[_unsigned(at + 2)]), _unsigned(order[_unsigned(at + 3)])
        free, leave[a] = free_times.serve(free, arrive[a], time[a])
        free, leave[b] = free_times.serve(free, arrive[b], time[b])
        free, leave[c] = free_times.serve(free, arrive[c], time[c])
        free, leave[d] = free_times.serve(free, arrive[d], time[d])
        free_times.store(records, (stride + 1) * ENTRIES, free)
    for position in range(strides * STRIDE, len(order)):
        j = _unsigned(order[_unsigned(position)])
        free, leave[j] = free_times.serve(free, arrive[j], time[j])


@hot_inline
def _compare(line: Timeline, k: int, after: int) -> None:
    """Find stage k's longest flow time, and the first place that its new ends affect at the next.

    With no branch, and cast to 32 bits, the loop takes eight jobs or more to an instruction.
    """
    arrive, leave, before = line.ready[k], line.ready[after], line.before[k]
    place, next_place, bits = line.place[k], line.place[after], line.place_bits & 31
    longest, affected = np.int32(0), np.int32(_FAR)
    for j in range(len(leave)):
        end, at = leave[j], place[j]
        stamp = ((end - arrive[j] + 1) << bits) - 1 - at
        longest = max(longest, np.int32(stamp | (at - 1) & -_FAR))  # negative for the first place
        affected = min(affected, np.int32(next_place[j] | (end == before[j]) * _FAR))
        before[j] = end
    line.longest[k], line.stale[after] = longest, min(line.stale[after], affected)


@hot_inline
def longest_flow(line: Timeline) -> tuple[int, int]:
    """The first stage and place, each past 0, of the longest flow time; (0, 0) if there is none."""
    places, longest, stage = (1 << line.place_bits) - 1, 0, 0
    for k in range(1, len(line.free)):
        longer = line.longest[k] > longest | places
        longest, stage = (line.longest[k] if longer else longest), (k if longer else stage)
    return stage, (places - (longest & places) if stage else 0)


@hot_inline
def least_cost(line: Timeline) -> int:
    """The cost is at least this: it counts the tardy jobs alone, each as the cheapest."""
    ends, tardy = line.ready[len(line.free)], np.int32(0)
    for j in range(len(ends)):
        tardy = np.int32(tardy + (ends[j] > line.due[j]))
    return int(tardy * line.least_charge)
