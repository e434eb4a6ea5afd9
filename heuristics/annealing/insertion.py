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
from flowcert.heuristics.annealing.slots import FAR, LAST_RANK, find_slots
from flowcert.heuristics.annealing.walk import NOBODY, OPEN, Walk, machines_at
from flowcert.runtime.jit.decorators import hot
from flowcert.runtime.jit.random_numbers import below, uniform

# Overtaking finds the optima of small shops, and misleads on large ones. So a chain strays from its
# cut by at most this many typical operations, divided by the shop's operations.
_FREEDOM = 250
_PUSH = 0.3  # what it costs to delay the next job by a tick within its window


@hot
def insert(
    shop: ShopImage, tables: MachineTables, walk: Walk, job: int, most: int, noise: float
) -> bool:
    """Put a job into the orders, unless that takes some job more than `most` past its deadline.

    A cut's price is that delay plus its waste. A choice may be up to `noise` ticks off the best.
    """
    state, stages, rng = walk.state[0], len(walk.plan), walk.rng
    decode(shop, tables, walk, 0, stages, stages, KEEP, HOPELESS)
    k, cuts = below(rng, stages), state.count + 1
    rank = walk.leave[k + 1]
    find_slots(shop, tables, walk, job, rank)
    width = int(state.freedom / shop.work.size * state.typical * uniform(rng) ** 2)
    # No chain does better than the job does alone, and an on-time set gains nothing below 0.
    least = (
        shop.head[job] - walk.general.deadline[job]
        if not state.selecting
        else -int(state.a * state.typical)
    )
    best_cut, best_delay, lowest, first = LAST_RANK, most, HOPELESS, below(rng, cuts)
    for turn in range(first, first + cuts):
        place = turn if turn < cuts else turn - cuts
        cut = rank[walk.plan[k, place]] if place < cuts - 1 else LAST_RANK
        price, waste, low = noise * uniform(rng), 0.0, least
        delay = high = int(max(least, min(most, lowest - price)))
        reach = 0
        while high >= low:  # test the highest delay that could win, gallop downwards, then bisect
            found = _chain_waste(shop, walk, job, cut, width, high)
            if found < HOPELESS:
                delay, waste = high, state.b * found
                if price + delay + waste < lowest:
                    best_cut, best_delay, lowest = cut, delay, price + delay + waste
                reach = min(4 * reach, FAR) + 1 + int(noise)
            elif reach:
                low = high + 1
            else:
                break
            high = max(delay - reach, (low + delay) // 2 if low > least else low)
            high = min(high, int(lowest - price - waste)) if delay - low > noise else low - 1
    if lowest == HOPELESS:
        return False
    _chain_waste(shop, walk, job, best_cut, width, best_delay)
    _take_chain(shop, walk, job, best_cut, width, best_delay, noise)
    return True


@hot
def _chain_waste(shop: ShopImage, walk: Walk, job: int, cut: int, width: int, delay: int) -> float:
    """About the least waste of a chain within this delay; `HOPELESS` if there is no such chain."""
    scratch, total, looked = walk.general, 0.0, 0
    need = scratch.deadline[job] + delay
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
                    end = min(slot.by + delay, need)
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
    count, arrival, haste = state.count, shop.head[job], uniform(rng) ** 2
    walk.plan[0, position(walk.plan[0], state.candidates, job)] = walk.plan[0, count]
    for k in range(len(shop.machines)):
        order, slots, chosen = walk.plan[k], scratch.slots[k], machines_at(walk, k)
        arrival += shop.lag[k, job] >> JOB_BITS
        place, before, machine, lowest, leaves = count, NOBODY, OPEN, HOPELESS, arrival
        for m in range(shop.machines[k] if shop.work[k, job] != job else 0):
            at = scratch.cursor[k, m]
            while at != NOBODY and slots[at].above - cut >> JOB_BITS < width:
                slot = slots[at]
                end = max(slot.ready, arrival + slot.span)
                if end <= min(slot.by + delay, scratch.need[k]):
                    score = (
                        state.c * slot.waste * shop.machines[k] + haste * end + noise * uniform(rng)
                    )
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
