"""Inserting a job into every stage of a plan at once, where it delays the others least.

A chain of slots, one a stage, is judged by the slots' windows. That misses a delay which leaves the
job at one stage and meets it again at a later one. So the jobs are ranked, and a chain stays near
one rank, its cut, where few jobs overtake it. The caller still decodes the result.
"""

from flowcert.heuristics.annealing.energy import HOPELESS, decode
from flowcert.heuristics.annealing.general_stage import KEEP
from flowcert.heuristics.annealing.identical_stage import JOB_BITS
from flowcert.heuristics.annealing.images import ShopImage
from flowcert.heuristics.annealing.machines import MachineTables
from flowcert.heuristics.annealing.moves import position, shift
from flowcert.heuristics.annealing.slots import FAR, FIRM, LAST_RANK, SOFT, find_slots
from flowcert.heuristics.annealing.walk import NOBODY, OPEN, Walk
from flowcert.runtime.jit.decorators import hot
from flowcert.runtime.jit.random_numbers import below, uniform

# Overtaking finds the optima of small shops, and misleads on large ones. So a chain strays from its
# cut by at most this many typical operations, divided by the shop's operations.
_FREEDOM = 250
_NEAR_CUTS = 24  # are tried for a job that is to stay near its home
_MACHINES_PER_CUT = 6
_CUT_WASTE = 0.7  # what a tick of waste counts for in a cut's price, against a tick of delay
_PUSH = 0.3  # what it costs to delay the next job by a tick within its window


@hot
def insert(
    shop: ShopImage, tables: MachineTables, walk: Walk, job: int, most: int, noise: float, home: int
) -> bool:
    """Put a job into the orders, unless that takes some job more than `most` past its deadline.

    A cut's price is that delay plus its waste. A choice may be up to `noise` ticks off the best.
    `home` is a position to stay near, or `NOBODY`.
    """
    state, stages, rng = walk.state[0], len(walk.plan), walk.rng
    decode(shop, tables, walk, 0, stages, stages, KEEP, HOPELESS)
    k, cuts = below(rng, stages), state.count + 1
    rank = walk.leave[k + 1]
    for kind in range(FIRM if state.any_firm else SOFT, SOFT - 1, -1):
        find_slots(shop, tables, walk, job, rank, kind)
    width = int(_FREEDOM / shop.work.size * state.typical * uniform(rng) * uniform(rng))
    # An on-time set gains nothing from time to spare, and no job ends before it has entered.
    least = 0 if state.selecting else shop.head[job] - walk.general.deadline[SOFT, job]
    tried = cuts if home == NOBODY else min(cuts, _NEAR_CUTS)
    earliest, first = max(0, min(cuts - tried, home - tried // 2)), below(rng, tried)
    # With many machines, neighbouring cuts have nearly the same slots.
    step = 1 + shop.machines[k] // _MACHINES_PER_CUT
    best_cut, best_delay, lowest = LAST_RANK, most, HOPELESS
    for turn in range(first, first + tried, step):
        place = earliest + (turn if turn < tried else turn - tried)
        cut = rank[walk.plan[k, place]] if place < cuts - 1 else LAST_RANK
        price, waste, low, stride = noise * uniform(rng), 0.0, least, 0
        delay = trial = int(max(least, min(most, lowest - price)))
        while trial >= low:  # test the highest delay that could win, gallop downwards, then bisect
            found = _chain_waste(shop, walk, job, cut, width, trial)
            if found < HOPELESS:
                delay, waste, stride = (
                    trial,
                    _CUT_WASTE * found,
                    min(4 * stride, FAR) + 1 + int(noise),
                )
                if price + delay + waste < lowest:
                    best_cut, best_delay, lowest = cut, delay, price + delay + waste
            else:
                low = trial + 1
            if delay - low <= noise:
                break
            trial = max(delay - stride, (low + delay) // 2 if low > least else low)
            trial = min(trial, int(lowest - price - waste))
    if lowest == HOPELESS:
        return False
    _chain_waste(shop, walk, job, best_cut, width, best_delay)
    _take_chain(shop, walk, job, best_cut, width, best_delay, noise)
    return True


@hot
def _chain_waste(shop: ShopImage, walk: Walk, job: int, cut: int, width: int, delay: int) -> float:
    """About the least waste of a chain within this delay; `HOPELESS` if there is no such chain."""
    scratch, total, looked = walk.general, 0.0, 0
    need = min(scratch.deadline[SOFT, job] + delay, scratch.deadline[FIRM, job])
    for k in range(len(shop.machines) - 1, -1, -1):
        scratch.need[k] = need
        if shop.work[k, job] != job:
            slots, cursor, latest, lightest = scratch.slots[k], scratch.cursor[k], -FAR, HOPELESS
            for m in range(shop.machines[k]):
                at = cursor[m]
                while slots[at].above >= cut:
                    at = slots[at].earlier
                while slots[at].up_to < cut:
                    at = slots[at].later
                cursor[m] = at
                while at != NOBODY and slots[at].above - cut >> JOB_BITS < width:
                    slot = slots[at]
                    end = min(slot.by + delay, slot.firmly_by, need)
                    if slot.ready <= end:
                        latest, lightest = max(latest, end - slot.span), min(lightest, slot.waste)
                    at, looked = slot.later, looked + 1
            need, total = latest, total + lightest
        need -= shop.lag[k, job] >> JOB_BITS
        if need < shop.head[job]:
            total = HOPELESS
            break
    walk.state[0].work += 4 + 3 * looked
    return total


@hot
def _take_chain(
    shop: ShopImage,
    walk: Walk,
    job: int,
    cut: int,
    width: int,
    delay: int,
    noise: float,
) -> None:
    """Insert the job along the chain that `_chain_waste` has just found.

    Of the slots that keep the chain whole, it prefers those that waste little, end early and push
    the next job little.
    """
    state, scratch, rng = walk.state[0], walk.general, walk.rng
    count, arrival, haste = state.count, shop.head[job], uniform(rng) * uniform(rng)
    walk.plan[0, position(walk.plan[0], state.candidates, job)] = walk.plan[0, count]
    for k in range(len(shop.machines)):
        order, slots, chosen = walk.plan[k], scratch.slots[k], walk.plan[k, walk.jobs :]
        arrival += shop.lag[k, job] >> JOB_BITS
        place, before, machine, lowest, leaves = count, NOBODY, OPEN, HOPELESS, arrival
        for m in range(shop.machines[k] if shop.work[k, job] != job else 0):
            at = scratch.cursor[k, m]
            while at != NOBODY and slots[at].above - cut >> JOB_BITS < width:
                slot = slots[at]
                end = max(slot.ready, arrival + slot.span)
                if end <= min(slot.by + delay, slot.firmly_by, scratch.need[k]):
                    score = slot.waste * shop.machines[k] + haste * end + noise * uniform(rng)
                    score += _PUSH * max(0, end - slot.unfelt)
                    if score < lowest:
                        place, before, machine, lowest, leaves = at, slot.earlier, m, score, end
                at = slot.later
        # Among the jobs of other machines it stands about in order of time.
        place, arrival = min(place, count), leaves
        while place > before + 1 and walk.leave[k + 1, order[place - 1]] >> JOB_BITS > leaves:
            place -= 1
        order[count], chosen[job] = job, machine
        shift(order, count, place)
    state.count += 1
    state.left_out -= walk.weight[job]
    state.work += len(shop.machines) * (16 + count // 4)
