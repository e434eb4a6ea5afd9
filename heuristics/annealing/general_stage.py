"""List scheduling of a stage whose machines differ, or have setups or batches.

A plan names each job's machine here, so a small edit has a small effect. The decoder chooses anew
only for a job that a move has left open, or has delayed by more than the move's `patience`.
"""

from flowcert.heuristics.annealing.identical_stage import JOB_BITS, TIME, Jobs, sort_stamps
from flowcert.heuristics.annealing.images import ShopImage
from flowcert.heuristics.annealing.machines import MachineTables
from flowcert.heuristics.annealing.walk import MACHINE, OPEN, PINNED, TRIAL, Walk
from flowcert.runtime.jit.decorators import Ints, hot, hot_inline

# A patience with which every job keeps its machine, and one with which none does after the edit.
KEEP, CHOOSE_ANEW = 1 << 61, -(1 << 61)
NO_LATENESS = -(1 << 62)
_UNPLACED = 0xFFFF
# The decoder takes the machine with the least end, plus this share of the price of its time: the
# earliest end alone would spend scarce machines on jobs that they suit badly.
_THRIFT = 0.8
_IDLING = 0.002  # breaks ties for the machine that has waited least


@hot_inline
def real_stage(shop: ShopImage, k: int) -> int:
    return len(shop.machines) - 1 - k if shop.mirrored else k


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

    In the mirror image, which has no setups, a machine's `available_from` is a tail of its own.
    """
    state, stage, machines, scratch = (
        walk.state[0],
        real_stage(shop, k),
        shop.machines[k],
        walk.general,
    )
    order, chosen = walk.plan[k, : state.count], walk.plan[k, walk.jobs :]
    leave, before, tail, work = walk.leave[k + 1], walk.settled[k + 1], shop.tail[k], shop.work[k]
    free, row, placed, batched = (
        scratch.free,
        scratch.row,
        scratch.marks,
        tables.batched and stage == 0,
    )
    column, table, price = tables.time_column[stage], tables.table[stage], tables.price[stage]
    row_key, column_key, least_price = (
        tables.row[stage],
        tables.column[stage],
        tables.least_price[stage],
    )
    on_arrival = -tables.on_arrival  # a mask
    for m in range(machines):
        free[m] = shop.earliest if shop.mirrored else tables.available[stage, m]
        row[m] = tables.first_row[stage, m]
    if batched:
        _gather_batches(tables, walk, order, arrive)
        arrive = walk.arrive
    if machines == 1:
        patience = KEEP
    target, room = state.target, int(min(limit, KEEP))
    waste, work_done, disturbed = 0.0, 8 + machines, False
    for job in order:
        if work[job] == job:
            leave[job] = arrive[job]
            continue
        if batched:
            leader = placed[tables.batch[job]]
            if leader != _UNPLACED:
                leave[job], chosen[job] = leave[leader] & TIME | job, chosen[leader]
                continue
            placed[tables.batch[job]] = job
        times, ready, key = tables.times[job], arrive[job] >> JOB_BITS, column_key[job]
        m = chosen[job] & MACHINE
        setup, time = setup_in(tables, row[m], job, key), times[column[m]]
        end = max(free[m] + setup, ready + (setup & on_arrival)) + time
        delay = end - (before[job] >> JOB_BITS)
        disturbed |= delay != 0
        if chosen[job] == OPEN or (delay > patience and disturbed and chosen[job] < PINNED):
            work_done, lowest = work_done + 2 + machines, 1e300
            for other in range(machines):
                setup, time = setup_in(tables, row[other], job, key), times[column[other]]
                start = max(free[other] + setup, ready + (setup & on_arrival))
                score = start + time + _THRIFT * price[other] * (setup + time)
                score += _IDLING * (start - setup - free[other])
                lowest, m = min(lowest, score), other if score < lowest else m
            setup, time = setup_in(tables, row[m], job, key), times[column[m]]
            end = max(free[m] + setup, ready + (setup & on_arrival)) + time
        free[m], row[m], chosen[job] = end, table[m] + row_key[job], m
        leave[job] = end << JOB_BITS | job
        waste += price[m] * (setup + time) - least_price[job]
        room, work_done = room - max(0, end + tail[job] - target), work_done + 2
        if room < 0:
            break
    overrun = NO_LATENESS
    for m in range(machines if shop.mirrored else 0):
        if free[m] > shop.earliest:
            overrun = max(overrun, free[m] + tables.available[stage, m])
    scratch.waste[TRIAL, k] = state.waste_weight * max(waste, 0) / machines
    scratch.overrun[TRIAL, k] = overrun
    state.work += work_done + batched * 2 * len(order)
    return room >= 0


@hot_inline
def setup_in(tables: MachineTables, row: int, job: int, column: int) -> int:
    """The job's entry in a row of `tables.setups`, where its setup class has this column."""
    setup: int = tables.setups[row + (job if row < tables.tables_begin else column)]
    return setup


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
    count, chosen = walk.state[0].count, walk.plan[k, walk.jobs :]
    stamps, column = walk.done[shop.machines[k] :], tables.time_column[real_stage(shop, k)]
    for i in range(count):
        job = walk.plan[k, i]
        time = tables.times[job, column[chosen[job] & MACHINE]] if by_start else 0
        stamps[i] = walk.leave[k + 1, job] - (time << JOB_BITS)
    sort_stamps(stamps[:count])
    walk.state[0].work += 3 * count
