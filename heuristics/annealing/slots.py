"""The slots in which a job could join a decoded plan, with their time windows.

Each gap in a machine's sequence is a slot. The earliest times of the jobs before it and the latest
times of those after it give it a window, so a slot can be judged without decoding the plan again.
"""

from flowcert.heuristics.annealing.general_stage import setup_in
from flowcert.heuristics.annealing.goal import COUNT, MAX, SUM, Goal
from flowcert.heuristics.annealing.identical_stage import JOB_BITS
from flowcert.heuristics.annealing.images import GENERAL, ShopImage
from flowcert.heuristics.annealing.machines import MachineTables
from flowcert.heuristics.annealing.walk import NOBODY, Walk
from flowcert.runtime.jit.decorators import Ints, hot
from flowcert.runtime.jit.literals import any_int

FAR = 1 << 58  # later than any time
SOFT, FIRM = 0, 1  # an insertion passes soft deadlines as little as it can, and firm ones never
LAST_RANK, FIRST_RANK = (1 << 63) - 2, -1


@hot
def set_deadlines(shop: ShopImage, goal: Goal, walk: Walk, careful: bool) -> None:
    """Ends by which no job adds to the settled plan's cost.

    Those for a cap are firm. So are those of a blend's on-time jobs, which count only if `careful`.
    """
    state, ends, deadline = walk.state[0], walk.settled[-1], walk.general.deadline
    for job in range(walk.jobs):
        deadline[SOFT, job], deadline[FIRM, job] = state.target - shop.tail[-1, job], FAR
    state.any_firm = len(goal.limit) > 1 or (
        careful and min(goal.rate[0, MAX], goal.rate[0, COUNT]) > 0
    )
    for row in range(state.by_excess, len(goal.limit)):
        rate, due, worst = goal.rate[row], goal.due[row], 0
        timed, counted = (
            deadline[FIRM if row else SOFT],
            deadline[FIRM if row or rate[MAX] else SOFT],
        )
        for job in range(walk.jobs):
            worst = max(worst, (ends[job] >> JOB_BITS) - due[MAX, job])
        for job in range(walk.jobs):
            end = ends[job] >> JOB_BITS
            if rate[MAX]:
                timed[job] = min(timed[job], due[MAX, job] + worst)
            if rate[SUM]:
                timed[job] = min(timed[job], max(end, due[SUM, job]))
            if rate[COUNT] and (careful or row or not rate[MAX]) and end <= due[COUNT, job]:
                counted[job] = min(counted[job], due[COUNT, job])


@hot
def find_slots(
    shop: ShopImage, tables: MachineTables, walk: Walk, new: int, rank: Ints, kind: int
) -> None:
    """Describe every slot for the job `new`, in one backward pass for a kind of deadline.

    A slot has the position of the job after it, and those at the machines' ends follow. The jobs'
    `rank` divides all ranks among each machine's slots. The pass for `FIRM` deadlines comes first.
    """
    count, scratch = walk.state[0].count, walk.general
    limit, setups, on_arrival = walk.arrive, tables.setups, -tables.on_arrival  # a mask
    after_firm = kind == SOFT and walk.state[0].any_firm
    for job in range(walk.jobs):
        limit[job] = scratch.deadline[kind, job]
    for k in range(len(shop.kind) - 1, -1, -1):
        if shop.kind[k] != GENERAL:
            _name_machines(shop, walk, k)
        machines, slots, cursor = shop.machines[k], scratch.slots[k], scratch.cursor[k]
        order, chosen, leave = walk.plan[k], walk.plan[k, walk.jobs :], walk.leave[k + 1]
        row_key, column_key, column = tables.row[k], tables.column[k], tables.time_column[k]
        following, latest, work = scratch.last, scratch.free, shop.work[k]
        for m in range(machines):
            following[m], cursor[m] = NOBODY, count + m
            slots[count + m].later, slots[count + m].up_to = NOBODY, LAST_RANK
        for i in range(count - 1, -1 - machines, -1):  # a job, or last of all a machine's beginning
            job = order[max(i, 0)]
            if i >= 0 and work[job] == job:
                continue
            m = chosen[job] if i >= 0 else -1 - i
            after, slot, table = following[m], slots[cursor[m]], tables.table[k, m]
            row = any_int(table + row_key[job] if i >= 0 else tables.first_row[k, m])
            free = leave[job] >> JOB_BITS if i >= 0 else tables.available[k, m]
            setup, time = (
                setup_in(tables, row, new, any_int(column_key[new])),
                tables.times[new, column[m]],
            )
            slot.ready, slot.span = free + setup + time, (setup & on_arrival) + time
            slot.firmly_by = slot.by if after_firm else FAR
            load, end, slot.by, slot.unfelt = setup + time, FAR, FAR, FAR
            if after != NOBODY:
                direct = setup_in(tables, row, after, any_int(column_key[after]))
                onward = setups[table + row_key[new] + column_key[after]]
                load, end, slot.by = load + onward - direct, latest[m] - direct, latest[m] - onward
                slot.unfelt = (leave[after] >> JOB_BITS) - tables.times[after, column[m]] - onward
                limit[after] -= direct & on_arrival
            slot.waste = (tables.price[k, m] * load - tables.least_price[k, new]) / machines
            slot.earlier, slot.above = NOBODY, FIRST_RANK
            if i >= 0:
                latest[m] = limit[job] = min(end, limit[job]) - tables.times[job, column[m]]
                slot.earlier, slots[i].later = i, cursor[m]
                slot.above = slots[i].up_to = min(slot.up_to, rank[job])
                following[m], cursor[m] = job, i
        for job in range(walk.jobs if shop.lagged[k] else 0):
            limit[job] -= shop.lag[k, job] >> JOB_BITS
        walk.state[0].work += 5 * (count + machines)


@hot
def _name_machines(shop: ShopImage, walk: Walk, k: int) -> None:
    """The machines that the jobs of an identical stage were decoded to."""
    free, chosen, machines = walk.general.free, walk.plan[k, walk.jobs :], shop.machines[k]
    for m in range(machines):
        free[m] = 0
    for job in walk.plan[k, : walk.state[0].count]:
        first = 0
        for m in range(1, machines):
            first = m if free[m] < free[first] else first
        chosen[job] = first
        free[first] = free[first] if shop.work[k, job] == job else walk.leave[k + 1, job]
    walk.state[0].work += walk.state[0].count * (machines - 1)
