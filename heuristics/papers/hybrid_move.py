"""Choi, Kim and Lee's neighbours of an order per stage, and their surrogate objectives."""

from flowcert.heuristics.decoding import retiming
from flowcert.heuristics.decoding.dispatch import cost_of, place_stage
from flowcert.heuristics.decoding.retiming import Timeline
from flowcert.heuristics.decoding.tables import NEVER
from flowcert.heuristics.moves import copy, interchange, shift
from flowcert.heuristics.papers.run import WORST, RunMemory, record
from flowcert.runtime.jit.decorators import Floats, Ints, hot, hot_inline
from flowcert.runtime.jit.literals import any_int
from flowcert.runtime.jit.random_numbers import below, two_below
from flowcert.runtime.jit.structs import Struct

NO_SURROGATE, LEAST_TARDINESS, MEAN_TARDINESS, MEAN_EARLINESS = range(4)
NO_MOVE = -1


class Neighbour(Struct):
    """The best neighbour so far: the lower its cost, then its surrogate, the better."""

    orders: Ints  # the stages' orders, end to end, as a plan's state begins
    cost: Ints  # one entry
    surrogate: Floats  # one entry
    moves: Ints  # its interchange and its last insertion, each as a number, or NO_MOVE


class Neighbourhood(Struct):
    current: Neighbour  # which neighbours are made from
    tabu: Ints  # moves
    aspiration: Ints  # one entry: a cost below it overrules the tabu list
    insertions: int
    surrogate: int
    line: Timeline


@hot
def surrogate_of(finish: Ints, due: Ints, kind: int) -> float:
    """In ticks, to be minimised. The means are over all jobs."""
    if kind == NO_SURROGATE:
        return 0.0
    if kind == LEAST_TARDINESS:
        least = NEVER
        for j in range(len(due)):
            least = min(least, finish[j] - due[j] if finish[j] > due[j] else NEVER)
        return float(least) if least < NEVER else 0.0
    total = 0
    if kind == MEAN_TARDINESS:
        for j in range(len(due)):
            total += max(0, finish[j] - due[j])
    else:
        for j in range(len(due)):
            total += min(0, finish[j] - due[j]) * (due[j] < NEVER)
    return total / len(due)


@hot
def explore(memory: RunMemory, around: Neighbourhood, chosen: Neighbour, candidates: int) -> None:
    """Make hybrid moves, and keep in `chosen` the best plan on their way that is not tabu.

    A move interchanges two jobs at one stage. Then, time after time, it takes the operation after
    the first stage with the longest flow time, and moves it to a random earlier place.
    """
    plan, rng, line = memory.plan, memory.rng, around.line
    stages, jobs = memory.shop.visits.shape
    for _ in range(candidates):
        copy(around.current.orders, plan.state)
        k = below(rng, stages)
        swapped = inserted = NO_MOVE
        if plan.filled[k] > 1:
            first, second = two_below(rng, plan.filled[k])
            one, other = plan.order[k, first], plan.order[k, second]
            interchange(plan.order[k], first, second)
            swapped = 2 * ((k * jobs + min(one, other)) * jobs + max(one, other))
        if line.applies:
            retiming.follow(line, plan.order)
        changed = 0
        for _ in range(around.insertions + 1):
            cost = _cost(memory, line, changed, chosen.cost[0])
            if cost <= chosen.cost[0]:
                _consider(memory, around, chosen, cost, swapped, inserted)
            changed, source = retiming.longest_flow(line) if line.applies else _longest_flow(memory)
            if source == 0:
                break
            order, target = plan.order[changed], below(rng, source)
            inserted = 2 * ((changed * jobs + order[source]) * jobs + order[target]) + 1
            if line.applies:
                retiming.advance(line, plan.order, changed, source, target)
            else:
                shift(order, source, target)


@hot_inline
def _cost(memory: RunMemory, line: Timeline, changed: int, limit: int) -> int:
    """Time the plan from the stage `changed` on. A cost above `limit` may be given as `WORST`."""
    shop, plan = memory.shop, memory.plan
    stages, jobs = shop.visits.shape
    if line.applies:
        retiming.retime(line, plan.order, changed)
        if retiming.least_cost(line) > limit:
            return WORST
        for j in range(jobs):
            plan.ready[stages, j] = line.ready[stages, j]
    else:
        _place_from(memory, changed)
    return cost_of(shop, plan)


@hot
def _place_from(memory: RunMemory, changed: int) -> None:
    for k in range(changed, len(memory.shop.machines)):
        place_stage(memory.shop, memory.plan, k, any_int(0))


@hot
def _longest_flow(memory: RunMemory) -> tuple[int, int]:
    """`retiming.longest_flow`, for a plan that is placed."""
    shop, plan = memory.shop, memory.plan
    longest = stage = place = 0
    for k in range(1, len(shop.machines)):
        for position in range(1, plan.filled[k]):
            j = plan.order[k, position]
            flow_time = plan.ready[k + 1, j] - shop.onward[k, j] - plan.ready[k, j]
            if flow_time > longest:
                longest, stage, place = flow_time, k, position
    return stage, place


@hot
def _consider(
    memory: RunMemory,
    around: Neighbourhood,
    chosen: Neighbour,
    cost: int,
    swapped: int,
    inserted: int,
) -> None:
    """Choose the plan in hand, which costs no more than `chosen`, if it is better and allowed."""
    shop, plan = memory.shop, memory.plan
    if cost < memory.lowest[0]:
        _place_from(memory, any_int(0))  # a timeline has no machines
        record(memory, cost)
    surrogate = surrogate_of(plan.ready[len(shop.machines)], shop.due, around.surrogate)
    wanted = cost < chosen.cost[0] or surrogate < chosen.surrogate[0]
    if wanted and cost >= around.aspiration[0]:
        for move in around.tabu:
            wanted &= (move != swapped) & (move != inserted)
    if wanted:
        copy(plan.state[: len(chosen.orders)], chosen.orders)
        chosen.cost[0], chosen.surrogate[0] = cost, surrogate
        chosen.moves[0], chosen.moves[1] = swapped, inserted
