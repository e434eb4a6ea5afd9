"""List scheduling: machines and times for given job orders, and their cost."""

from flowcert.heuristics.decoding.plan import LIST, DispatchPlan
from flowcert.heuristics.decoding.tables import (
    COUNT,
    MAX,
    NEVER,
    SUM,
    ShopTables,
    column_step,
    row_after,
    setup_in,
)
from flowcert.runtime.jit.decorators import Ints, hot, hot_inline
from flowcert.runtime.jit.literals import any_int

FIFO, PERMUTATION, FIFO_BY_NUMBER = 0, 1, 2


@hot_inline
def next_start(shop: ShopTables, plan: DispatchPlan, k: int, m: int, j: int) -> int:
    """When job j could start as the next on machine m, while stage k is being placed."""
    setup = setup_in(shop.setups, plan.setup_row[m], k, j)
    return int(max(plan.free[m] + setup, plan.ready[k, j] + setup * shop.on_arrival))


@hot
def place_stage(shop: ShopTables, plan: DispatchPlan, k: int, kept: int) -> None:
    """Time stage k's order.

    The first `kept` jobs keep their machines. Each other job takes the machine that finishes it
    first, and of those the one that is free first: on identical machines without setups, that is
    the earliest available machine.
    """
    jobs, machines, has_setups = len(shop.lead), shop.machines[k], shop.setups.needed[k]
    column, step, onward = shop.column[k], column_step(shop, k), shop.onward[k]
    arrive, ready, machine, order = plan.ready[k], plan.ready[k + 1], plan.machine[k], plan.order[k]
    free = plan.free
    for j in range(jobs):
        ready[j] = arrive[j]
    for m in range(machines):
        free[m], plan.setup_row[m] = shop.available[k, m], shop.setups.first_row[k, m]
    for position in range(plan.filled[k]):
        j = order[position]
        chosen = 0
        if position < kept:
            chosen = machine[j]
        elif step == 0 and not has_setups:
            soonest = free[0]
            for m in range(1, machines):
                chosen = m if free[m] < soonest else chosen
                soonest = min(soonest, free[m])
        else:
            soonest = since = NEVER
            for m in range(machines):
                time = shop.time[j, column + m * step]
                end = next_start(shop, plan, k, m, j) + time
                if (time > 0) & ((end < soonest) | ((end == soonest) & (free[m] < since))):
                    chosen, soonest, since = m, end, free[m]
        start = max(free[chosen], arrive[j])
        if has_setups:
            start = next_start(shop, plan, k, chosen, j)
            plan.setup_row[chosen] = row_after(shop.setups, k, chosen, j)
        end = start + shop.time[j, column + chosen * step]
        machine[j], free[chosen], ready[j] = chosen, end, end + onward[j]
    if k == 0 and shop.batched:
        for j in range(jobs):
            lead = shop.lead[j]
            ready[j], machine[j] = ready[lead] - onward[lead] + onward[j], machine[lead]


@hot
def cost_of(shop: ShopTables, plan: DispatchPlan) -> int:
    """The cost of a timed plan. A job that the list lacks costs nothing."""
    ends, present = plan.ready[len(shop.machines)], plan.present
    rate, due, weight = shop.terms.rate, shop.terms.due, shop.terms.weight
    largest = count = total = 0
    if rate[MAX]:
        for j in range(len(ends)):
            largest = max(largest, (ends[j] - due[MAX, j]) * present[j])
    if rate[COUNT]:
        for j in range(len(ends)):
            count += weight[COUNT, j] * (ends[j] > due[COUNT, j]) * present[j]
    if rate[SUM]:
        for j in range(len(ends)):
            total += weight[SUM, j] * max(0, ends[j] - due[SUM, j]) * present[j]
    return int(rate[MAX] * largest + rate[COUNT] * count + rate[SUM] * total)


@hot
def decode(shop: ShopTables, plan: DispatchPlan, decoder: int, given: int, pinned: bool) -> int:
    """Schedule the plan's list, and return the cost.

    The first stage serves the list in order. Later stages do the same (PERMUTATION), or serve
    jobs as they arrive, ties in the order of the stage before (FIFO) or of the instance
    (FIFO_BY_NUMBER). The first `given` stages keep the order that they have. If `pinned`, the
    first stage keeps its machines.
    """
    jobs, queue = len(shop.lead), plan.queue
    if given == 0:
        _visitors(shop, plan, any_int(0), plan.order[LIST, : plan.filled[LIST]])
    place_stage(shop, plan, any_int(0), jobs if pinned else 0)
    size = _enqueue(shop, plan, shop.batched > 0 and decoder != PERMUTATION)
    for k in range(1, len(shop.machines)):
        if decoder != PERMUTATION:
            arrive, by_number = plan.ready[k], decoder == FIFO_BY_NUMBER
            for position in range(1, size):  # an insertion sort: the queue is nearly in order
                j = queue[position]
                while position > 0:
                    ahead = queue[position - 1]
                    if arrive[ahead] + (by_number & (ahead > j)) <= arrive[j]:
                        break
                    queue[position] = ahead
                    position -= 1
                queue[position] = j
        if k >= given:
            _visitors(shop, plan, k, queue[:size])
        place_stage(shop, plan, k, any_int(0))
    return cost_of(shop, plan)


@hot_inline
def _visitors(shop: ShopTables, plan: DispatchPlan, k: int, jobs: Ints) -> None:
    """Make stage k's order of those of the jobs that visit it."""
    order, visits, count = plan.order[k], shop.visits[k], 0
    for position in range(len(jobs)):
        order[count] = jobs[position]
        count += visits[jobs[position]]
    plan.filled[k] = count


@hot
def _enqueue(shop: ShopTables, plan: DispatchPlan, by_arrival: bool) -> int:
    """Queue the jobs of the list's entries and mark them present. Returns their number.

    Sorting whole batches `by_arrival` is far quicker than sorting their jobs one by one.
    """
    jobs, queue, member, arrival = len(shop.lead), plan.queue, plan.member, plan.arrival
    entries = plan.order[LIST, : plan.filled[LIST]]
    for j in range(jobs):
        plan.present[j] = 0
    if by_arrival:
        for j in range(jobs):
            arrival[j] = 0
        for j in range(jobs):  # the latest is that of all of its jobs that go on
            arrival[shop.lead[j]] = max(arrival[shop.lead[j]], plan.ready[1, j])
        listed = entries
        entries = queue[jobs - len(listed) :]  # each is read before the jobs reach its place
        for position in range(len(listed)):
            lead = listed[position]
            while position > 0 and arrival[entries[position - 1]] > arrival[lead]:
                entries[position] = entries[position - 1]
                position -= 1
            entries[position] = lead
    size = 0
    for position in range(len(entries)):
        j = member[entries[position]]
        while j >= 0:
            queue[size], plan.present[j] = j, 1
            size += 1
            j = member[jobs + j]
    return size
