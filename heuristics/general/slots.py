"""The slots in which a job could be inserted into a plan, and their time windows.

Each gap in a machine's sequence is a slot. The earliest times of the jobs before it and the latest
times of those after it give the slot a window, so a chain of slots, one a stage, can be judged
without timing the plan again. That judgement misses a delay which leaves the job at one stage and
meets it again at a later one. So the jobs are ranked, and a chain stays near one rank, its cut,
where few jobs overtake it. The caller still times the result.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowcert.heuristics.plan import Plan
from flowcert.heuristics.tables import NEVER, Shop, column_step
from flowcert.runtime.jit.decorators import Floats, Ints, hot
from flowcert.runtime.jit.random_numbers import Dice, uniform

# Two kinds of latest time: for the objective's time to be 0, to which the time allowed is added,
# and for the jobs that are on time to stay so.
TIME, DUE = 0, 1
PUSH_WEIGHT = 0.3

SLOT = np.dtype(
    [
        ("earlier", np.int32),  # the neighbouring slots on its machine, or -1
        ("later", np.int32),
        ("above", np.int64),  # it serves the cuts above this rank, and up to the next
        ("up_to", np.int64),
        ("ready", np.int64),  # the job's end if it arrives early; NEVER on an ineligible machine
        ("span", np.int64),  # from its arrival to its end, if it arrives late
        ("by_time", np.int64),  # its latest end, of each kind
        ("by_due", np.int64),
        ("by_gap", np.int64),  # its latest end that delays no job at all
        ("load", np.int64),  # the machine time that it adds
    ]
)


class Windows(NamedTuple):
    latest: Ints  # [kind, stage, job]: the latest start of processing
    limit: Ints  # scratch, [job]: the latest time to leave the stage in hand
    slots: NDArray[Any]  # [stage, position], and then the end of each machine
    cursor: Ints  # [stage, machine]: the first slot of the last cut that was looked at
    machines: Ints  # [stage]: 0 where the job needs no slot
    need: Ints  # [stage]: the job's latest arrival
    scarcity: Floats  # [stage]: what its machine time is worth, from 0 to 1


class Chain(NamedTuple):
    """The terms on which a job goes in."""

    cut: int
    width: int  # how far above the cut a slot may lie
    allowed: int  # the objective's time
    deadline: int  # for the job itself


def empty_windows(shop: Shop, scarcity: Floats) -> Windows:
    stages, jobs = shop.visits.shape
    return Windows(
        latest=np.full((2, stages, jobs), NEVER, np.int64),
        limit=np.zeros(jobs, np.int64),
        slots=np.zeros((stages, jobs + shop.machines.max()), SLOT),
        cursor=np.zeros((stages, shop.machines.max()), np.int64),
        machines=np.zeros(stages, np.int64),
        need=np.zeros(stages + 1, np.int64),
        scarcity=scarcity,
    )


@hot
def find_latest(shop: Shop, plan: Plan, windows: Windows, kind: int) -> None:
    """The backward pass over a timed plan."""
    stages, jobs = shop.visits.shape
    limit, following = windows.limit, plan.last
    for j in range(jobs):
        on_time = shop.due[j] if plan.leave[stages, j] <= shop.due[j] else NEVER
        limit[j] = (shop.origin[j] if kind == TIME else on_time) if plan.present[j] else NEVER
    for k in range(stages - 1, -1, -1):
        column, step, sheet = shop.column[k], column_step(shop, k), shop.sheet[k]
        latest = windows.latest[kind, k]
        if k == 0 and shop.batched:
            for j in range(jobs):
                limit[shop.lead[j]] = min(limit[shop.lead[j]], limit[j])
        for m in range(shop.machines[k]):
            following[m] = -1
        for position in range(plan.filled[k] - 1, -1, -1):
            j = plan.order[k, position]
            m = plan.machine[k, j]
            end, after = limit[j], following[m]
            if after >= 0:
                setup = shop.setup[sheet, j, after] if sheet >= 0 else 0
                end = min(end, latest[after] - setup)
                limit[after] -= setup * shop.on_arrival
            latest[j] = limit[j] = end - shop.time[j, column + m * step]
            following[m] = j
        if sheet >= 0 and shop.on_arrival:
            for m in range(shop.machines[k]):
                if following[m] >= 0:
                    limit[following[m]] -= shop.setup[sheet, jobs + m, following[m]]


@hot
def find_slots(shop: Shop, plan: Plan, windows: Windows, j: int, rank: Ints, careful: bool) -> None:
    """Describe every slot for job j. If `careful`, the jobs that are on time must stay so."""
    stages, jobs = shop.visits.shape
    for k in range(stages):
        # A batch is placed with the first of its jobs; it then leaves later than it is released.
        needed = shop.visits[k, j] and (k > 0 or plan.leave[1, j] == shop.release[j])
        windows.machines[k] = shop.machines[k] * needed
        if not needed:
            continue
        column, step, sheet = shop.column[k], column_step(shop, k), shop.sheet[k]
        count, slots, cursor = plan.filled[k], windows.slots[k], windows.cursor[k]
        order, machine, leave = plan.order[k], plan.machine[k], plan.leave[k + 1]
        for m in range(shop.machines[k]):
            cursor[m] = -1
        for position in range(count + shop.machines[k]):
            after = order[position] if position < count else -1
            m = machine[after] if after >= 0 else position - count
            slot, earlier = slots[position], cursor[m]
            before, free, above = jobs + m, 0, -1
            if earlier >= 0:
                before = order[earlier]
                free, above, slots[earlier].later = leave[before], slots[earlier].up_to, position
            slot.earlier, slot.later, slot.above, cursor[m] = earlier, -1, above, position
            time = shop.time[j, column + m * step]
            setup = shop.setup[sheet, before, j] if sheet >= 0 else 0
            slot.ready = free + setup + time if time else NEVER
            slot.span, slot.load = setup * shop.on_arrival + time, setup + time
            if after < 0:
                slot.up_to = slot.by_time = slot.by_due = slot.by_gap = NEVER
                continue
            onward = shop.setup[sheet, j, after] if sheet >= 0 else 0
            slot.load += onward - (shop.setup[sheet, before, after] if sheet >= 0 else 0)
            slot.up_to = max(above, rank[after])
            slot.by_time = windows.latest[TIME, k, after] - onward
            slot.by_due = windows.latest[DUE, k, after] - onward if careful else NEVER
            slot.by_gap = leave[after] - shop.time[after, column + m * step] - onward


@hot
def chain_load(windows: Windows, chain: Chain, arrival: int) -> float:
    """About the least load that a chain on these terms adds; infinite if there is no such chain."""
    need = windows.need[len(windows.machines)] = chain.deadline
    total = 0.0
    for k in range(len(windows.machines) - 1, -1, -1):
        if windows.machines[k]:
            slots, latest, lightest = windows.slots[k], -NEVER, NEVER
            for m in range(windows.machines[k]):
                at = windows.cursor[k, m]
                while slots[at].above >= chain.cut:
                    at = slots[at].earlier
                while slots[at].up_to < chain.cut:
                    at = slots[at].later
                windows.cursor[k, m] = at
                while at >= 0 and slots[at].above < chain.cut + chain.width:
                    slot = slots[at]
                    end = min(slot.by_time + chain.allowed, slot.by_due, need)
                    if slot.ready <= end:
                        latest, lightest = max(latest, end - slot.span), min(lightest, slot.load)
                    at = slot.later
            need = latest
            total += windows.scarcity[k] * lightest
        if need < arrival:
            return np.inf
        windows.need[k] = need
    return total


@hot
def take_chain(
    shop: Shop, plan: Plan, windows: Windows, j: int, chain: Chain, noise: float, dice: Dice
) -> None:
    """Insert job j along the chain that `chain_load` has just found.

    Of the slots that keep the chain whole, it prefers those that add little load, end early and
    push the next job little.
    """
    arrival, haste = plan.leave[1, j], uniform(dice) ** 2
    plan.present[j] = 1
    for k in range(len(windows.machines)):
        if not windows.machines[k]:
            continue
        position, machine, lowest, leaves = 0, 0, np.inf, arrival
        for m in range(windows.machines[k]):
            at = windows.cursor[k, m]
            while at >= 0 and windows.slots[k, at].above < chain.cut + chain.width:
                slot = windows.slots[k, at]
                end = max(slot.ready, arrival + slot.span)
                if end <= min(slot.by_time + chain.allowed, slot.by_due, windows.need[k + 1]):
                    score = slot.load * windows.scarcity[k] + haste * end
                    score += PUSH_WEIGHT * max(0, end - slot.by_gap) + noise * uniform(dice)
                    if score < lowest:
                        position, machine, lowest, leaves = min(at, plan.filled[k]), m, score, end
                at = slot.later
        for later in range(plan.filled[k], position, -1):
            plan.order[k, later] = plan.order[k, later - 1]
        entry, arrival = j if k > 0 else shop.lead[j], leaves
        plan.order[k, position], plan.machine[k, entry] = entry, machine
        plan.filled[k] += 1
