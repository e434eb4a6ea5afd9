"""The two annealing walks of the general search: over whole plans, and over the list alone."""

from typing import NamedTuple

import numpy as np

from flowcert.heuristics.dispatch import cost_of, decode
from flowcert.heuristics.general.rebuild import UNLIMITED, Manner, insert, retime
from flowcert.heuristics.general.ruin import nudge, ruin
from flowcert.heuristics.general.slots import Windows
from flowcert.heuristics.moves import copy, interchange, shift
from flowcert.heuristics.plan import LIST, Plan
from flowcert.heuristics.tables import Shop, column_step
from flowcert.runtime.jit.decorators import Floats, Ints, hot
from flowcert.runtime.jit.literals import any_int
from flowcert.runtime.jit.random_numbers import Dice, below, tolerance, two_below, uniform

# Overtaking finds the optima of small shops, and misleads the insertion on large ones. So the
# widest chain, counted in typical operations, is this number over the shop's operations.
FREEDOM = 250


class Walk(NamedTuple):
    """Where a walk stands. The plan itself is only its workbench."""

    current: Ints  # a plan's state
    best: Ints
    costs: Ints  # of the current and of the best
    energy: Floats  # one entry: the current cost plus its strain; infinite until it is measured
    dice: Dice


class Climate(NamedTuple):
    temperature: float  # in units of cost
    guidance: float  # the cost that one tick of strain counts for
    operation: float  # the ticks of a typical operation
    target: int  # a cost that cannot be beaten


@hot
def settle(walk: Walk, state: Ints, cost: int, energy: float, allowance: float) -> bool:
    """Record a trial if it is the best, and move to it if it is within the allowance."""
    if cost < walk.costs[1]:
        copy(state, walk.best)
        walk.costs[1] = cost
    elif energy > walk.energy[0] + allowance:
        return False
    copy(state, walk.current)
    walk.costs[0], walk.energy[0] = cost, energy
    return True


@hot
def walk_plans(
    shop: Shop, plan: Plan, windows: Windows, walk: Walk, climate: Climate, timings: int
) -> int:
    """Ruin and recreate until the plan has been timed `timings` times; return the exact count."""
    dice, done = walk.dice, 0
    only_tardy = shop.time_rate == 0
    while done < timings and walk.costs[1] > climate.target:
        copy(walk.current, plan.state)
        allowance = tolerance(dice, climate.temperature)
        most = UNLIMITED
        if not only_tardy:  # a trial that is sure to be refused need not be finished
            most = int(min((walk.costs[0] + 2 * allowance) / shop.time_rate + 1, UNLIMITED))
        careful = only_tardy or (shop.tardy_rate > 0 and uniform(dice) < 0.7)
        noise = climate.operation * uniform(dice) ** 3
        width = int(FREEDOM / shop.visits.size * climate.operation * uniform(dice) ** 2)
        size, whole, draw = 0, True, uniform(dice)
        if walk.energy[0] < np.inf:
            if draw < 0.55:
                nudge(shop, plan, dice)
            if draw > 0.5:
                size = ruin(shop, plan, dice)
        strain = retime(shop, plan, windows.scarcity)
        done += 1
        for index in range(size):
            j = plan.queue[index]
            # Now and then a tardy job stays in: it may shorten the setup between two others.
            optional = only_tardy and uniform(dice) < 0.98
            if optional and shop.weight[j] == 0:
                continue
            done += 1
            if insert(shop, plan, windows, j, Manner(most, careful, optional, width, noise), dice):
                strain = retime(shop, plan, windows.scarcity)
                done += 1
            elif not only_tardy:
                whole = False
                break
        if whole:
            cost = cost_of(shop, plan)
            settle(walk, plan.state, cost, cost + climate.guidance * strain, allowance)
    return done


@hot
def walk_lists(
    shop: Shop, plan: Plan, walk: Walk, climate: Climate, decoder: int, pinned: bool, steps: int
) -> None:
    """Shift and interchange list entries. If `pinned`, also choose their first-stage machines."""
    dice, entries, machine = walk.dice, plan.order[LIST], plan.machine[0]
    step, finish = column_step(shop, 0), plan.leave[len(shop.machines)]
    copy(walk.current, plan.state)
    for _ in range(steps):
        if walk.costs[1] <= climate.target:
            break
        source, target = two_below(dice, plan.filled[LIST])
        one, other = entries[source], entries[target]
        was_one, was_other = machine[one], machine[other]
        swapping = uniform(dice) < 0.5
        if swapping:
            interchange(entries, source, target)
            wanted = was_other
            if shop.time[other, was_one * step] > 0:
                machine[other] = was_one
        else:
            shift(entries, source, target)
            wanted = below(dice, shop.machines[0]) if uniform(dice) < 0.5 else was_one
        if shop.time[one, wanted * step] > 0:
            machine[one] = wanted
        cost = decode(shop, plan, decoder, any_int(0), pinned)
        strain = 0.0
        if shop.tardy_rate:
            for j in range(len(finish)):
                strain += min(finish[j], shop.due[j]) / len(finish)
        else:
            for m in range(shop.machines[-1]):
                strain += plan.free[m] / shop.machines[-1]
        energy = cost + climate.guidance * strain
        if not settle(walk, plan.state, cost, energy, tolerance(dice, climate.temperature)):
            if swapping:
                interchange(entries, source, target)
            else:
                shift(entries, target, source)
            machine[one], machine[other] = was_one, was_other
