"""Choi, Kim and Lee's neighbours of an order per stage, and their surrogate objectives."""

from typing import NamedTuple

from flowcert.heuristics.decoding.dispatch import cost_of, place_stage
from flowcert.heuristics.decoding.tables import NEVER
from flowcert.heuristics.moves import copy, interchange, shift
from flowcert.heuristics.papers.run import RunMemory, record
from flowcert.runtime.jit.decorators import Floats, Ints, hot
from flowcert.runtime.jit.literals import any_int
from flowcert.runtime.jit.random_numbers import below, two_below

NO_SURROGATE, LEAST_TARDINESS, MEAN_TARDINESS, MEAN_EARLINESS = range(4)
NO_MOVE = -1


class Neighbour(NamedTuple):
    """The best neighbour so far: the lower its cost, then its surrogate, the better."""

    state: Ints
    cost: Ints  # one entry
    surrogate: Floats  # one entry
    moves: Ints  # its interchange and its last insertion, each as a number, or NO_MOVE


class Neighbourhood(NamedTuple):
    current: Ints  # the state that neighbours are made from
    tabu: Ints  # moves
    aspiration: int  # a cost below this overrules the tabu list
    insertions: int
    surrogate: int


@hot
def surrogate_of(finish: Ints, due: Ints, kind: int) -> float:
    """In ticks, to be minimised. The means are over all jobs."""
    least, tardiness, earliness = NEVER, 0.0, 0.0
    for j in range(len(due)):
        late = finish[j] - due[j] if due[j] < NEVER else 0
        least = min(least, late if late > 0 else NEVER)
        tardiness, earliness = tardiness + max(0, late), earliness + max(0, -late)
    if kind == LEAST_TARDINESS and least < NEVER:
        return float(least)
    if kind == MEAN_TARDINESS:
        return tardiness / len(due)
    return -earliness / len(due) if kind == MEAN_EARLINESS else 0.0


@hot
def explore(memory: RunMemory, around: Neighbourhood, chosen: Neighbour, candidates: int) -> None:
    """Make hybrid moves, and keep in `chosen` the best plan on their way that is not tabu.

    A move interchanges two jobs at one stage. Then, time after time, it takes the operation after
    the first stage with the longest flow time, and moves it to a random earlier place.
    """
    shop, plan, rng = memory.shop, memory.plan, memory.rng
    stages, jobs = shop.visits.shape
    for _ in range(candidates):
        copy(around.current, plan.state)
        k = below(rng, stages)
        swapped = inserted = NO_MOVE
        if plan.filled[k] > 1:
            first, second = two_below(rng, plan.filled[k])
            one, other = plan.order[k, first], plan.order[k, second]
            interchange(plan.order[k], first, second)
            swapped = 2 * ((k * jobs + min(one, other)) * jobs + max(one, other))
        changed = 0
        for _ in range(around.insertions + 1):
            for k in range(changed, stages):
                place_stage(shop, plan, k, any_int(0))
            cost = cost_of(shop, plan)
            if cost <= chosen.cost[0]:
                record(memory, cost)
                surrogate = surrogate_of(plan.ready[stages], shop.due, around.surrogate)
                wanted = cost < chosen.cost[0] or surrogate < chosen.surrogate[0]
                if wanted and cost >= around.aspiration:
                    for move in around.tabu:
                        wanted &= (move != swapped) & (move != inserted)
                if wanted:
                    copy(plan.state, chosen.state)
                    chosen.cost[0], chosen.surrogate[0] = cost, surrogate
                    chosen.moves[0], chosen.moves[1] = swapped, inserted
            longest = source = 0
            for k in range(1, stages):
                for position in range(1, plan.filled[k]):
                    j = plan.order[k, position]
                    flow_time = plan.ready[k + 1, j] - shop.onward[k, j] - plan.ready[k, j]
                    if flow_time > longest:
                        longest, changed, source = flow_time, k, position
            if longest == 0:
                break
            order, target = plan.order[changed], below(rng, source)
            inserted = 2 * ((changed * jobs + order[source]) * jobs + order[target]) + 1
            shift(order, any_int(source), target)
