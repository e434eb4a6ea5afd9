"""Ruin and recreate: a move that takes a few jobs out of a plan, and inserts them again."""

from flowcert.heuristics.annealing.goal import COUNT, Goal
from flowcert.heuristics.annealing.identical_stage import JOB_BITS
from flowcert.heuristics.annealing.images import ShopImage
from flowcert.heuristics.annealing.insertion import insert
from flowcert.heuristics.annealing.machines import MachineTables
from flowcert.heuristics.annealing.moves import dismiss, draw_exchange, draw_source, draw_target
from flowcert.heuristics.annealing.slots import FAR, set_deadlines
from flowcert.heuristics.annealing.walk import NOBODY, Walk
from flowcert.runtime.jit.decorators import hot
from flowcert.runtime.jit.literals import any_int
from flowcert.runtime.jit.random_numbers import below, chance, uniform

_EXCHANGE = 0.5
_TRIES = 8


@hot
def rebuild(
    shop: ShopImage, tables: MachineTables, goal: Goal, walk: Walk, limit: float, least: float
) -> float:
    """Returns the limit less the rise in the on-time set's price; below `least` if it gave up."""
    state, stages, rng, queue = walk.state[0], len(walk.plan), walk.rng, walk.general.spare
    set_deadlines(shop, goal, walk, chance(rng, state.careful))
    k, size, extra = below(rng, stages), 0, 1 + below(rng, int(state.removed))
    source = draw_source(walk, k)
    for _ in range(_TRIES if state.selecting and chance(rng, _EXCHANGE) else 0):
        jobs, rise = draw_exchange(walk), 0.0
        for i in range(4):
            if jobs[i] != NOBODY:
                rise += walk.price[jobs[i]] * (1 if i > 1 else -1)
        if jobs[0] != NOBODY and limit - rise >= least:
            limit, extra = limit - rise, extra - 1
            for i in range(4):
                if jobs[i] != NOBODY and i < 2:
                    source, k = dismiss(walk, stages - 1, jobs[i]), 0
                elif jobs[i] != NOBODY:
                    queue[size], size = jobs[i], size + 1
            break
    for turn in range(min(extra, state.count)):
        source = min(source, state.count - 1)
        job = any_int(
            walk.plan[k, draw_target(walk, source) if turn and state.count > 1 else source]
        )
        dismiss(walk, stages - 1, job)
        place = below(rng, size + 1)
        queue[size], queue[place] = queue[place], job
        queue[place], size = job, size + 1
    most = int(min(limit - (least if state.by_excess else state.energy), FAR // 4))
    if not state.by_excess:
        most += int(state.d * state.typical)
        job = any_int(queue[0])
        if (
            goal.rate[0, COUNT]
            and walk.settled[-1, job] >> JOB_BITS > goal.due[0, COUNT, job]
            and chance(rng, 0.3)
        ):
            walk.general.deadline[job] = goal.due[0, COUNT, job]
    noise = state.noise * state.typical * uniform(rng) ** 3
    for i in range(size):
        if not insert(shop, tables, walk, any_int(queue[i]), most, noise):
            return -1.0
    return limit
