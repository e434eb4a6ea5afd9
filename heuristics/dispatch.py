"""The compiled decoders, which turn job orders into machines and times on any shop."""

from flowcert.heuristics.plan import LIST, Plan
from flowcert.heuristics.tables import NEVER, Shop, column_step
from flowcert.runtime.jit.decorators import hot

FIFO, PERMUTATION, FIFO_BY_NUMBER = 0, 1, 2


@hot
def place_stage(shop: Shop, plan: Plan, k: int, kept: int) -> int:
    """Time stage k's order, and return the machine time that it uses, setups included.

    The first `kept` jobs keep their machines. Each other job takes the machine that finishes it
    first, and of those the one that is free first: on identical machines without setups, that is
    the earliest available machine.
    """
    jobs, machines = len(shop.lead), shop.machines[k]
    column, step, sheet = shop.column[k], column_step(shop, k), shop.sheet[k]
    arrive, leave, machine, order = plan.leave[k], plan.leave[k + 1], plan.machine[k], plan.order[k]
    free, last = plan.free, plan.last
    for j in range(jobs):
        leave[j] = arrive[j]
    for m in range(machines):
        free[m], last[m] = 0, jobs + m
    load = 0
    for position in range(plan.filled[k]):
        j = order[position]
        chosen = 0
        if position < kept:
            chosen = machine[j]
        elif step == 0 and sheet < 0:
            soonest = free[0]
            for m in range(1, machines):
                chosen = m if free[m] < soonest else chosen
                soonest = min(soonest, free[m])
        else:
            soonest = since = NEVER
            for m in range(machines):
                time = shop.time[j, column + m * step]
                setup = shop.setup[sheet, last[m], j] if sheet >= 0 else 0
                end = max(free[m] + setup, arrive[j] + setup * shop.on_arrival) + time
                if (time > 0) & ((end < soonest) | ((end == soonest) & (free[m] < since))):
                    chosen, soonest, since = m, end, free[m]
        time = shop.time[j, column + chosen * step]
        setup = shop.setup[sheet, last[chosen], j] if sheet >= 0 else 0
        leave[j] = max(free[chosen] + setup, arrive[j] + setup * shop.on_arrival) + time
        machine[j], free[chosen], last[chosen] = chosen, leave[j], j
        load += setup + time
    if k == 0 and shop.batched:
        for j in range(jobs):
            leave[j], machine[j] = leave[shop.lead[j]], machine[shop.lead[j]]
    return load


@hot
def cost_of(shop: Shop, plan: Plan) -> int:
    """The cost of a timed plan. A job that is left out counts as tardy, and takes no time."""
    finish = plan.leave[len(shop.machines)]
    time = tardy = 0
    for j in range(len(finish)):
        time = max(time, (finish[j] - shop.origin[j]) * plan.present[j])
        tardy += shop.weight[j] * ((finish[j] > shop.due[j]) | (plan.present[j] == 0))
    return shop.time_rate * time + shop.tardy_rate * tardy


@hot
def decode(shop: Shop, plan: Plan, decoder: int, given: int, pinned: bool) -> int:
    """Schedule the plan's list, and return the cost.

    The first stage serves the list in order. Later stages do the same (PERMUTATION), or serve
    jobs as they arrive, ties in the order of the stage before (FIFO) or of the instance
    (FIFO_BY_NUMBER). The first `given` stages keep the order that they have. If `pinned`, the
    first stage keeps its machines.
    """
    jobs, queue = len(shop.lead), plan.queue
    for j in range(jobs):
        plan.present[j] = 0
    size = 0
    for position in range(plan.filled[LIST]):
        j = plan.member[plan.order[LIST, position]]
        while j >= 0:
            queue[size], plan.present[j] = j, 1
            size += 1
            j = plan.member[jobs + j]
    for k in range(len(shop.machines)):
        if k > 0 and decoder != PERMUTATION:
            arrive, by_number = plan.leave[k], decoder == FIFO_BY_NUMBER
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
            source, length = (queue, size) if k > 0 else (plan.order[LIST], plan.filled[LIST])
            count = 0
            for position in range(length):
                plan.order[k, count] = source[position]
                count += shop.visits[k, source[position]]
            plan.filled[k] = count
        place_stage(shop, plan, k, jobs if pinned and k == 0 else 0)
    return cost_of(shop, plan)
