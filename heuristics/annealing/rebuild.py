"""Ruin and recreate: moves that take a few jobs out of a plan, and insert them where they fit."""

from flowcert.heuristics.annealing.goal import COUNT, Goal
from flowcert.heuristics.annealing.identical_stage import JOB_BITS
from flowcert.heuristics.annealing.images import ShopImage
from flowcert.heuristics.annealing.insertion import insert
from flowcert.heuristics.annealing.machines import MachineTables
from flowcert.heuristics.annealing.moves import (
    EXCHANGE,
    cheapest_candidate,
    dismiss,
    draw_exchange,
    draw_source,
    draw_target,
    price_rise,
)
from flowcert.heuristics.annealing.slots import FAR, FIRM, set_deadlines
from flowcert.heuristics.annealing.walk import NOBODY, Walk
from flowcert.runtime.jit.decorators import hot
from flowcert.runtime.jit.literals import any_int
from flowcert.runtime.jit.random_numbers import below, chance, uniform

_UNLIMITED = FAR // 4
_EXCHANGES_DRAWN = 8  # at most, to find one whose price the walk can pay
_FAR_FROM_HOME = 0.25  # the share of removed jobs that may return anywhere
_NOISE = 0.4  # the most by which an insertion is off the best, in typical operations
# Where the energy is the cost, deadlines are the present ends. An insertion may pass them by this
# share of an operation, since others then end sooner.
_LEEWAY = 0.2
# For counted jobs: the shares of moves that keep them on time, and that try one tardy job on time.
_CAREFUL, _RESCUE = 0.7, 0.3
_MOST_MISFITS = 30
_TOURNAMENT = 4


@hot
def extend_plan(shop: ShopImage, tables: MachineTables, goal: Goal, walk: Walk) -> None:
    """Insert the next job. An on-time set first tries cheap jobs that may fit as it stands."""
    state = walk.state[0]
    job, most, outside = (
        any_int(walk.plan[0, state.count]),
        _UNLIMITED,
        state.candidates - state.count,
    )
    if state.selecting:
        fitting = state.misfits < min(outside, _MOST_MISFITS)
        job = cheapest_candidate(walk, _TOURNAMENT if fitting else outside)
        most = 0 if fitting else most
    set_deadlines(shop, goal, walk, True)
    state.stale = insert(shop, tables, walk, job, most, 0.0, NOBODY)
    state.misfits = 0 if state.stale else state.misfits + 1


@hot
def rebuild(
    shop: ShopImage, tables: MachineTables, goal: Goal, walk: Walk, limit: float, least: float
) -> float:
    """Returns the limit less the rise in the on-time set's price; below `least` if it gave up."""
    state, top, rng, scratch = walk.state[0], len(walk.plan) - 1, walk.rng, walk.general
    queue, home = scratch.queue, scratch.home
    set_deadlines(shop, goal, walk, chance(rng, _CAREFUL))
    k, size, removals = below(rng, top + 1), 0, 1 + below(rng, state.most_removed)
    source = draw_source(walk, k)
    for _ in range(_EXCHANGES_DRAWN if state.selecting and chance(rng, EXCHANGE) else 0):
        jobs = draw_exchange(walk)
        rise = price_rise(walk, jobs)
        if jobs[0] != NOBODY and limit - rise >= least:
            limit, removals = limit - rise, removals - 1
            for i in range(4):
                if jobs[i] != NOBODY and i < 2:
                    source, k = dismiss(walk, top, jobs[i]), 0
                elif jobs[i] != NOBODY:
                    queue[size], home[jobs[i]], size = jobs[i], NOBODY, size + 1
            break
    for turn in range(min(removals, state.count)):
        source = min(source, state.count - 1)
        job = any_int(
            walk.plan[k, draw_target(walk, source) if turn and state.count > 1 else source]
        )
        place, slot = dismiss(walk, top, job), below(rng, size + 1)
        home[job] = NOBODY if chance(rng, _FAR_FROM_HOME) else place
        queue[size] = queue[slot]
        queue[slot], size = job, size + 1
    most = limit - least
    if not state.by_excess:
        most, job = limit - state.energy + _LEEWAY * state.typical, queue[0]
        due = goal.due[0, COUNT, job]
        if goal.rate[0, COUNT] and walk.settled[-1, job] >> JOB_BITS > due and chance(rng, _RESCUE):
            scratch.deadline[FIRM, job], home[job] = min(due, scratch.deadline[FIRM, job]), NOBODY
    noise = _NOISE * state.typical * uniform(rng) * uniform(rng) * uniform(rng)
    for job in queue[:size]:
        if not insert(shop, tables, walk, job, int(min(most, _UNLIMITED)), noise, home[job]):
            return -1.0
    return limit
