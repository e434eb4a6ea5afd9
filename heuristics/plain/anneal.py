"""Simulated annealing of a walk, for all four objectives."""

import math

from flowcert.heuristics.plain.dispatch import dispatch
from flowcert.heuristics.plain.energy import HOPELESS, decode, evaluate, mirror_orders, score
from flowcert.heuristics.plain.layout import Layout
from flowcert.heuristics.plain.moves import (
    NOBODY,
    admit,
    cheapest_candidate,
    dismiss,
    draw_exchange,
    reorder,
)
from flowcert.heuristics.plain.walk import STALE, Record, Walk, below, chance, copy_orders, variable
from flowcert.runtime.jit.decorators import hot, inline

_MOVE_WORK = 20
_EXCHANGE = 0.5  # the share of moves that change the on-time set
# The share of edits that reach the last stage and, of the rest, after which jobs are served as
# they come. That repairs most of what an edit upsets.
_TO_THE_END, _THEN_FIRST_COME = 0.2, 0.8


@hot
def anneal(forward: Layout, backward: Layout, walk: Walk, until: int, bound: int) -> None:
    """Walk on until the work reaches `until` or the record meets `bound`."""
    state, first, top = walk.state[0], variable(0), len(walk.order) - 1
    while True:
        shop = backward if state.mirrored else forward
        if state.clean == STALE:
            evaluate(shop, walk)
            copy_orders(state, walk.order, walk.saved, first, top)
        if state.cost < state.record:
            _keep_record(shop, walk)
        elif state.work >= until or state.record <= bound:
            return
        elif state.energy == 0 and not state.time_rate:  # the set is on time, so try a larger one
            if state.count == state.candidates:
                return
            admit(shop, walk, top, cheapest_candidate(walk), variable(NOBODY))
            state.clean = STALE
        elif state.work >= state.turn_at:
            mirror_orders(shop, walk, walk.saved)
            if state.dispatching:
                dispatch(forward if state.mirrored else backward, walk, walk.saved)
            copy_orders(state, walk.saved, walk.order, first, top)
            state.mirrored, state.clean = not state.mirrored, STALE
            state.turn_at = state.work + state.turn_every
        else:
            _try_moves(shop, walk, min(until, state.turn_at))


@inline
def _keep_record(shop: Layout, walk: Walk) -> None:
    state, first, top = walk.state[0], variable(0), len(walk.order) - 1
    state.record, state.best_count = state.cost, state.count
    if state.mirrored:
        mirror_orders(shop, walk, walk.best)
    else:
        copy_orders(state, walk.order, walk.best, first, top)
    if state.time_rate and not state.tardy_rate:
        state.target = state.record - 1
        state.energy = score(shop, walk)


@inline
def _try_moves(shop: Layout, walk: Walk, until: int) -> None:
    """Metropolis steps, until the work is done or the orders reach their goal."""
    state, stages = walk.state[0], len(walk.order)
    top = 0 if state.first_come else stages - 1
    while state.work < until:
        before, count, left_out, culprit = state.work, state.count, state.left_out, state.culprit
        state.work += _MOVE_WORK
        # Drawing the energy limit first lets a hopeless move be dropped before it is fully decoded.
        uniform = (below(state, variable(1 << 30)) + 1) / (1 << 30)
        limit = state.energy - state.temperature * math.log(uniform)
        first, last, last_fixed = variable(0), top, top
        if not state.time_rate and chance(state, _EXCHANGE):
            limit = _exchange(shop, walk, top, limit)
        elif count > 1:
            if top:
                first, last, last_fixed = _draw_stages(state, stages)
            reorder(walk, first, last)
        if limit >= 0:
            energy = HOPELESS
            if decode(shop, walk, min(first, state.clean), stages, last_fixed, limit):
                energy = score(shop, walk)
            last = last if last_fixed == top else top
            if energy <= limit or energy == 0 or state.cost < state.record:
                state.energy, state.clean = energy, stages
                copy_orders(state, walk.order, walk.saved, first, last)
                if energy == 0 or state.cost < state.record:
                    return
            else:
                state.count, state.left_out, state.culprit = count, left_out, culprit
                state.clean = first
                copy_orders(state, walk.saved, walk.order, first, last)
        state.temperature /= 1 + state.cooling * (state.work - before)
    if state.first_come:  # the later rows still hold the last trial
        state.clean = STALE


@inline
def _draw_stages(state: Record, stages: int) -> tuple[int, int, int]:
    """The first and last stage to edit, and the last that keeps its order.

    The first stage falls from move to move, so the stages before it need no decoding. Over half
    of all edits begin at stage 0.
    """
    state.sweep = state.sweep - 1 if state.sweep > -2 * stages else 2 * stages - 1
    first = max(0, state.sweep // 2)
    if chance(state, _TO_THE_END):
        return first, stages - 1, stages - 1
    last = first + below(state, stages - first)
    return first, last, last if chance(state, _THEN_FIRST_COME) else stages - 1


@inline
def _exchange(shop: Layout, walk: Walk, last: int, limit: float) -> float:
    """Change the on-time set, and return the limit less its rise in price. Below 0: no change."""
    jobs = draw_exchange(walk)
    if jobs[0] == NOBODY:
        return -1.0
    for i in range(4):
        if jobs[i] != NOBODY:
            limit += walk.price[jobs[i]] if i < 2 else -walk.price[jobs[i]]
    vacancy = variable(NOBODY)
    for i in range(4 if limit >= 0 else 0):
        if jobs[i] != NOBODY and i < 2:
            vacancy = dismiss(walk, last, jobs[i])
        elif jobs[i] != NOBODY:
            admit(shop, walk, last, jobs[i], vacancy)
    return limit
