"""Simulated annealing of a walk."""

from flowcert.heuristics.annealing.dispatch import dispatch
from flowcert.heuristics.annealing.energy import (
    HOPELESS,
    decode,
    evaluate,
    mirror_plan,
    score,
    settle,
    tidy_plan,
)
from flowcert.heuristics.annealing.general_stage import KEEP
from flowcert.heuristics.annealing.goal import Goal
from flowcert.heuristics.annealing.images import ShopImage
from flowcert.heuristics.annealing.machine_moves import (
    draw_patience,
    edit_general,
    reseat,
    seat_newcomer,
)
from flowcert.heuristics.annealing.machines import MachineTables
from flowcert.heuristics.annealing.moves import (
    EXCHANGE,
    SWAP,
    admit,
    cheapest_candidate,
    dismiss,
    draw_exchange,
    draw_pull,
    draw_source,
    draw_target,
    price_rise,
    reorder,
)
from flowcert.heuristics.annealing.rebuild import extend_plan, rebuild
from flowcert.heuristics.annealing.walk import NOBODY, Walk, copy_rows
from flowcert.runtime.jit.decorators import hot
from flowcert.runtime.jit.literals import any_int
from flowcert.runtime.jit.random_numbers import below, chance, tolerance

_MOVE_WORK = 20
# The share of edits that reach the last stage and, of the rest, after which jobs are served as
# they come. That repairs most of what an edit upsets.
_TO_THE_END, _THEN_FIRST_COME = 0.2, 0.8
# With general stages, whose orders are worth more: that last share, and that of one-stage edits.
_GENERAL_FIRST_COME, _ONE_STAGE = 0.6, 0.2
_WASTE_SAVED = 0.5  # about the most that one move saves, in typical operations
# At each turn the penalty rises by this factor if the walk is past a cap, and else falls.
_PENALTY_STEP, _LEAST_PENALTY, _MOST_PENALTY = 1.1, 0.1, 1e9


@hot
def anneal(
    forward: ShopImage,
    backward: ShopImage,
    tables: MachineTables | None,
    goal: Goal,
    walk: Walk,
    until: int,
    bound: int,
) -> None:
    """Walk on until the work reaches `until` or the record meets `bound`."""
    state, stages = walk.state[0], len(walk.plan)
    while True:
        shop = backward if state.mirrored else forward
        if state.stale:
            evaluate(shop, tables, goal, walk)
        if state.cost < state.record:
            state.record, state.best_count = state.cost, state.count
            if state.mirrored:
                mirror_plan(shop, tables, walk, walk.best)
            else:
                copy_rows(walk.plan, walk.best, 0, stages)
            if state.by_excess and not state.selecting:
                state.target, state.stale = state.record - 1, True
        elif state.work >= until or state.record <= bound:
            return
        elif state.on_time or (state.count < walk.jobs and not state.selecting):  # so add a job
            if state.count == state.candidates:
                return
            if tables is not None and state.rebuild_share:
                extend_plan(shop, tables, goal, walk)
            else:
                job = cheapest_candidate(walk, state.candidates - state.count)
                admit(shop, walk, stages - 1, job, NOBODY)
                if tables is not None:
                    seat_newcomer(shop, tables, walk, job, NOBODY)
                state.stale = True
        elif state.work >= state.turn_at:
            if state.turning:
                mirror_plan(shop, tables, walk, walk.saved)
                copy_rows(walk.saved, walk.plan, 0, stages)
                if state.dispatching:
                    dispatch(forward if state.mirrored else backward, tables, walk)
                state.mirrored = not state.mirrored
            elif tables is not None:
                tidy_plan(shop, tables, walk)
            step = _PENALTY_STEP if state.past_cap else 1 / _PENALTY_STEP
            state.penalty = min(max(state.penalty * step, _LEAST_PENALTY), _MOST_PENALTY)
            state.turn_at, state.stale = state.work + state.turn_every, True
        else:
            _try_moves(shop, tables, goal, walk, min(until, state.turn_at))


@hot
def _try_moves(
    shop: ShopImage, tables: MachineTables | None, goal: Goal, walk: Walk, until: int
) -> None:
    """Metropolis steps, until the work is done or the plan reaches its goal."""
    state, stages = walk.state[0], len(walk.plan)
    top = 0 if state.first_come else stages - 1
    while state.work < until:
        before, count, left_out, culprit = state.work, state.count, state.left_out, state.culprit
        waste, past_cap = state.waste, state.past_cap
        state.work += _MOVE_WORK
        # Drawing the energy limit first lets a hopeless move be dropped before it is fully decoded.
        limit = state.energy + tolerance(walk.rng, state.temperature)
        least_waste, patience = 0.0, 0
        if tables is not None:
            least_waste = max(0.0, waste - _WASTE_SAVED * state.waste_weight * state.typical)
            patience = draw_patience(walk)
        first, last, last_fixed = any_int(0), top, top
        rebuilding = state.rebuild_credit > 0
        if tables is not None and rebuilding:
            limit, patience = rebuild(shop, tables, goal, walk, limit, least_waste), KEEP
            if limit < least_waste:
                state.count, state.left_out = count, left_out
                copy_rows(walk.saved, walk.plan, 0, stages)
        elif state.selecting and chance(walk.rng, EXCHANGE):
            limit = _exchange(shop, tables, walk, top, limit, least_waste)
        elif count > 1 or tables is not None:
            first, last, last_fixed = edit(shop, tables, walk, top)
        if limit >= least_waste:
            energy = HOPELESS
            if decode(shop, tables, walk, first, stages, last_fixed, patience, limit - least_waste):
                energy = score(shop, tables, goal, walk, first)
            if tables is not None or last_fixed < stages - 1:
                last = stages - 1
            reached = state.cost < state.record or state.on_time
            if energy <= limit or reached:
                state.energy = energy
                settle(tables, walk, first, last)
                if reached:
                    return
            else:
                state.count, state.left_out, state.culprit = count, left_out, culprit
                state.waste, state.past_cap = waste, past_cap
                copy_rows(walk.saved, walk.plan, first, last + 1)
        state.rebuild_credit += (state.rebuild_share - rebuilding) * (state.work - before)
        state.temperature /= 1 + state.cooling * (state.work - before)


@hot
def edit(
    shop: ShopImage, tables: MachineTables | None, walk: Walk, top: int
) -> tuple[int, int, int]:
    """Edit some stages up to `top`. Returns the first, the last, and the last to keep its order."""
    state, rng = walk.state[0], walk.rng
    first = max(0, below(rng, 2 * top + 2) - top - 1)  # over half of all edits begin at stage 0
    last = last_fixed = top
    if not chance(rng, _TO_THE_END):
        last = first + below(rng, top + 1 - first)
        last_fixed = (
            last
            if chance(rng, _THEN_FIRST_COME if tables is None else _GENERAL_FIRST_COME)
            else top
        )
    if tables is not None and chance(rng, _ONE_STAGE):
        first = last = below(rng, top + 1)
        last_fixed = top
    k = first + below(rng, last - first + 1)
    if tables is not None and edit_general(shop, tables, walk, first, last, k):
        return first, last, last_fixed
    if state.count < 2:
        return first, last, last_fixed
    swap = False
    if state.pull_share and chance(rng, state.pull_share):
        source, target = draw_pull(shop, walk, k)
    else:
        source = draw_source(walk, k)
        target, swap = draw_target(walk, source), chance(rng, SWAP)
    job, other = any_int(walk.plan[k, source]), any_int(walk.plan[k, target])
    reorder(walk, first, last, job, other, source < target, swap)
    if tables is not None:
        reached = len(walk.plan) - 1 if last_fixed == last else last
        reseat(shop, tables, walk, first, reached, job, other, swap)
    return first, last, last_fixed


@hot
def _exchange(
    shop: ShopImage, tables: MachineTables | None, walk: Walk, last: int, limit: float, least: float
) -> float:
    """Change the on-time set, and return the limit less its rise in price; -1 for no change."""
    jobs = draw_exchange(walk)
    limit -= price_rise(walk, jobs)
    if jobs[0] == NOBODY or limit < least:
        return -1.0
    vacancy, gone = any_int(NOBODY), any_int(NOBODY)
    for i in range(4):
        if jobs[i] != NOBODY and i < 2:
            vacancy, gone = dismiss(walk, last, jobs[i]), jobs[i]
        elif jobs[i] != NOBODY:
            admit(shop, walk, last, jobs[i], vacancy)
            if tables is not None:
                seat_newcomer(shop, tables, walk, jobs[i], gone)
    return limit
