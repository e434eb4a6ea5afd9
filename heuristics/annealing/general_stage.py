"""List scheduling of a stage whose machines differ, or have setups or batches.

A plan names each job's machine here, so a small edit has a small effect. The decoder chooses anew
only for a job that a move has left open, or has delayed by more than the move's `patience`.
"""

from flowcert.heuristics.annealing.identical_stage import JOB, JOB_BITS, Jobs, sort_stamps
from flowcert.heuristics.annealing.images import ShopImage
from flowcert.heuristics.annealing.machines import MachineTables
from flowcert.heuristics.annealing.walk import NOBODY, OPEN, PINNED, TRIAL, Walk, machines_at
from flowcert.runtime.jit.decorators import Ints, hot, hot_inline

# A patience with which every job keeps its machine, and one with which none does after the edit.
KEEP, CHOOSE_ANEW = 1 << 61, -(1 << 61)
NO_LATENESS = -(1 << 62)
_UNPLACED = 0xFFFF


@hot_inline
def real_stage(shop: ShopImage, k: int) -> int:
    return len(shop.machines) - 1 - k if shop.mirrored else k


@hot_inline
def setup_after(shop: ShopImage, tables: MachineTables, stage: int, m: int, a: int, b: int) -> int:
    """The setup between job `a` and its successor `b`, in the image's direction of time."""
    keys = tables.keys[stage]
    cell = tables.table[stage, m] + keys[shop.mirrored, a] + keys[1 - shop.mirrored, b]
    setup: int = tables.setups[cell]
    return setup


@hot
def run_general_stage(
    shop: ShopImage,
    tables: MachineTables,
    walk: Walk,
    k: int,
    arrive: Ints,
    patience: int,
    limit: float,
) -> bool:
    """Schedule stage `k`, or return False as soon as its jobs are sure of an excess above `limit`.

    In the mirror image a setup on arrival keeps the job before it, and a machine's first setup and
    availability come last, as a tail of its own.
    """
    state, stage, machines = walk.state[0], real_stage(shop, k), shop.machines[k]
    order, chosen = walk.plan[k, : state.count], machines_at(walk, k)
    leave, before, tail, work = walk.leave[k + 1], walk.settled[k + 1], shop.tail[k], shop.work[k]
    free, row, last, placed = (
        walk.general.free,
        walk.general.row,
        walk.general.last,
        walk.general.marks,
    )
    column, table, price = tables.time_column[stage], tables.table[stage], tables.price[stage]
    row_key, column_key = tables.keys[stage, shop.mirrored], tables.keys[stage, 1 - shop.mirrored]
    least_price, setups = tables.least_price[stage], tables.setups
    needs_job = -(tables.on_arrival & ~shop.mirrored)  # a mask
    trailing, batched = tables.on_arrival & shop.mirrored, tables.batched and stage == 0
    open_machines(shop, tables, walk, k)
    if batched:
        _gather_batches(tables, walk, order, arrive)
        arrive = walk.arrive
    if machines == 1:
        patience = KEEP
    target, room, thrift, idle = state.target, int(min(limit, KEEP)), state.thrift, state.idle
    waste, choices, disturbed = 0.0, 0, False
    for i in range(len(order)):
        job = order[i]
        if work[job] == job:
            leave[job] = arrive[job]
            continue
        if batched:
            leader = placed[tables.batch[job]]
            if leader != _UNPLACED:
                leave[job], chosen[job] = leave[leader] & ~JOB | job, chosen[leader]
                continue
            placed[tables.batch[job]] = job
        times, ready, was = tables.times[job], arrive[job] >> JOB_BITS, before[job] >> JOB_BITS
        m, key = chosen[job] & PINNED - 1, column_key[job]
        setup = setups[row[m] + (job if row[m] < tables.tables_begin else key)]
        time = times[column[m]]
        end = max(free[m] + setup, ready + (setup & needs_job)) + time
        disturbed |= end != was
        if chosen[job] == OPEN or (end - was > patience and disturbed and chosen[job] < PINNED):
            choices, lowest = choices + 1, 1e300
            for other in range(machines):
                its_setup = setups[row[other] + (job if row[other] < tables.tables_begin else key)]
                its_time = times[column[other]]
                start = max(free[other] + its_setup, ready + (its_setup & needs_job))
                score = start + its_time + thrift * price[other] * (its_setup + its_time)
                score += idle * (start - its_setup - free[other])
                better = score < lowest
                lowest, m = min(lowest, score), other if better else m
            setup = setups[row[m] + (job if row[m] < tables.tables_begin else key)]
            time = times[column[m]]
            end = max(free[m] + setup, ready + (setup & needs_job)) + time
        if trailing and last[m] != NOBODY:
            leave[last[m]] += setup << JOB_BITS
        free[m], row[m], last[m], chosen[job] = end, table[m] + row_key[job], job, m
        leave[job] = end << JOB_BITS | job
        waste += price[m] * (setup + time) - least_price[job]
        room -= max(0, end + tail[job] - target)
        if room < 0:
            state.work += 8 + 2 * i + choices * (2 + machines)
            return False
    overrun = NO_LATENESS
    for m in range(machines if shop.mirrored else 0):
        if last[m] != NOBODY:
            setup = setups[tables.first_row[stage, m] + last[m]]
            leave[last[m]] += setup * trailing << JOB_BITS
            overrun = max(overrun, free[m] + setup + tables.available[stage, m])
            waste += price[m] * setup
    walk.general.waste[TRIAL, k], walk.general.overrun[TRIAL, k] = (
        state.gamma * max(waste, 0) / machines,
        overrun,
    )
    state.work += 8 + machines + 2 * len(order) + choices * (2 + machines)
    return True


@hot_inline
def open_machines(shop: ShopImage, tables: MachineTables, walk: Walk, k: int) -> None:
    stage = real_stage(shop, k)
    for m in range(shop.machines[k]):
        walk.general.free[m] = shop.earliest if shop.mirrored else tables.available[stage, m]
        walk.general.row[m] = 0 if shop.mirrored else tables.first_row[stage, m]
        walk.general.last[m] = NOBODY


@hot
def _gather_batches(tables: MachineTables, walk: Walk, order: Jobs, arrive: Ints) -> None:
    """Each job's arrival becomes that of the last of its batch. It runs where its first job is."""
    latest = walk.done
    for job in order:
        latest[tables.batch[job]], walk.general.marks[tables.batch[job]] = arrive[job], _UNPLACED
    for job in order:
        latest[tables.batch[job]] = max(latest[tables.batch[job]], arrive[job])
    for job in order:
        walk.arrive[job] = latest[tables.batch[job]]


@hot
def sort_jobs(shop: ShopImage, tables: MachineTables, walk: Walk, k: int, by_start: bool) -> None:
    """Put the stamps of a decoded stage in `walk.done[machines:]`, in order of end or of start."""
    count, chosen = walk.state[0].count, machines_at(walk, k)
    stamps, column = walk.done[shop.machines[k] :], tables.time_column[real_stage(shop, k)]
    for i in range(count):
        job = walk.plan[k, i]
        time = tables.times[job, column[chosen[job] & PINNED - 1]] if by_start else 0
        stamps[i] = walk.leave[k + 1, job] - (time << JOB_BITS)
    sort_stamps(stamps[:count])
    walk.state[0].work += 3 * count
