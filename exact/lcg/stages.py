"""The time-table and load rules on one stage, noting which limits each conclusion rests on."""

import numpy as np

from flowcert.exact.lcg.state import (
    BUSY_PERIOD,
    Small,
    State,
    at,
    earliest_end,
    ends_by,
    ends_from,
    establish,
    latest_end,
)
from flowcert.runtime.jit.bits import trailing_zeros
from flowcert.runtime.jit.decorators import hot, hot_inline

_FAR = 2**23


@hot_inline
def _windows(state: State, stage: int) -> tuple[Small, Small, Small]:
    """(earliest end, latest end, work) by job. A job with no work here clashes with nothing."""
    jobs = state.dials[0].jobs
    low, high, work = state.rows[0][:jobs], state.rows[1][:jobs], state.work[stage * jobs :]
    for job in range(jobs):
        low[job] = earliest_end(state, stage * jobs + job) if work[job] else -_FAR
        high[job] = latest_end(state, stage * jobs + job) if work[job] else _FAR
    return low, high, work


@hot_inline
def _clashing(low: Small, high: Small, work: Small, begin: int, end: int) -> int:
    """The set of jobs whose earliest or latest place overlaps a period."""
    found = 0
    for job in range(len(low)):
        clear = end + work[job]
        overlaps = (begin < low[job]) & (low[job] < clear) | (begin < high[job]) & (
            high[job] < clear
        )
        found |= int(overlaps) << job
    return found


@hot_inline
def _rank_sort(values: Small, count: int, ordered: Small) -> None:
    """Sort distinct values by counting, which has no branch to mispredict."""
    for index in range(count):
        rank = 0
        for other in range(count):
            rank += values[other] < values[index]
        ordered[at(rank)] = values[index]


@hot
def _step_aside(state: State, operation: int, begin: int, end: int, holders: int) -> bool:
    """Move an operation out of a full period, naming as little of the period as suffices."""
    work, low, high = (
        state.work[operation],
        earliest_end(state, operation),
        latest_end(state, operation),
    )
    shared = state.machines[state.stage_of[operation]] > 1
    if begin < low < end + work:
        begin = min(low, end) - 1 if shared else begin
        return establish(
            state, ends_from(state, operation, end + work), BUSY_PERIOD, begin, end, holders
        )
    if begin < high < end + work:
        end = max(high - work, begin) + 1 if shared else end
        return establish(state, ends_by(state, operation, begin), BUSY_PERIOD, begin, end, holders)
    return True


@hot
def avoid_full_periods(state: State, stage: int) -> bool:
    """One pass of the `busy` rule; False on a contradiction, which is then the last event."""
    low, high, work = _windows(state, stage)
    jobs, machines = len(low), state.machines[stage]
    state.dials[0].effort += 20 * jobs
    if machines == 1:
        for holder in range(jobs):
            begin, end = high[holder] - work[holder], low[holder]
            clashing = _clashing(low, high, work, begin, end) & ~(1 << holder)
            while clashing:
                operation = stage * jobs + trailing_zeros(clashing)
                clashing &= clashing - 1
                if not _step_aside(state, operation, begin, end, 1 << holder):
                    return False
        return True
    moments, ordered, count = state.rows[2], state.rows[3], 0
    for job in range(jobs):  # each is tick << 7 | starts << 6 | job
        moments[at(count)] = (high[job] - work[job]) << 7 | 64 | job
        moments[at(count + 1)] = low[job] << 7 | job
        count += 2 * (high[job] - work[job] < low[job])
    if count < 2 * machines:
        return True
    _rank_sort(moments, count, ordered)
    running = busy = 0
    for index in range(count - 1):
        running ^= 1 << (ordered[index] & 63)
        busy += 1 if ordered[index] & 64 else -1
        begin, end = ordered[index] >> 7, ordered[index + 1] >> 7
        if busy >= machines and begin < end:
            clashing = _clashing(low, high, work, begin, end) & (
                ~running if busy == machines else -1
            )
            while clashing:
                job = trailing_zeros(clashing)
                clashing &= clashing - 1
                holders = running & ~(1 << job)
                for _ in range(busy - machines - (running >> job & 1)):
                    holders &= holders - 1
                if not _step_aside(state, stage * jobs + job, begin, end, holders):
                    return False
    return True


@hot
def find_overload(state: State, stage: int) -> bool:
    """Look for a small set that breaks the `load` rule; put the limits it rests on in `reasons`."""
    low, high, work = _windows(state, stage)
    jobs, machines, dials = len(low), state.machines[stage], state.dials[0]
    dials.effort += 8 * jobs * jobs
    for job in range(jobs):
        low[job] -= work[job]  # from here on, the earliest start
        state.rows[2, job] = high[job] << 6 | job
    _rank_sort(state.rows[2], jobs, state.rows[3])
    fewest, chosen = jobs + 1, -1
    for job in range(jobs):
        size, excess = (
            _first_overload(state, low, high, work, machines, low[job]) if work[job] else (0, 0)
        )
        if excess > 0 and size < fewest:
            fewest, chosen = size, job
    if chosen < 0:
        return False
    size, excess = _first_overload(state, low, high, work, machines, low[chosen])
    members, first_starts, used = state.rows[4], state.rows[5], min(size, machines)
    # Capacity counts only the outermost starts and ends, and the excess lets all give a little.
    give = (excess - 1) // used
    dials.overloaded_stage, dials.overloaded_jobs = stage, size
    for place, job in enumerate(members[:size]):
        start = min(low[job], first_starts[used - 1]) - give // 2
        end = max(high[job], high[members[size - used]]) + give - give // 2
        state.reasons[2 * place] = ends_from(state, stage * jobs + job, start + work[job])
        state.reasons[2 * place + 1] = ends_by(state, stage * jobs + job, end)
    return True


@hot_inline
def _first_overload(
    state: State, start: Small, end: Small, work: Small, machines: int, since: int
) -> tuple[int, int]:
    """Take jobs that start from `since`, by latest end, until they overload: (count, excess)."""
    by_end, members, first_starts = state.rows[3], state.rows[4], state.rows[5]
    size = total = 0
    for rank in range(len(start)):
        job = at(by_end[rank] & 63)
        if start[job] < since:
            continue
        members[at(size)] = job
        first_starts[at(min(size, machines))] = _FAR
        total += work[job]
        capacity, carried = 0, np.int64(start[job])
        for machine in range(min(size + 1, machines)):
            held = first_starts[machine]
            first_starts[machine], carried = min(held, carried), max(held, carried)
            capacity += max(0, end[at(members[at(size - machine)])] - first_starts[machine])
        size += 1
        if total > capacity:
            return size, total - capacity
    return size, 0
