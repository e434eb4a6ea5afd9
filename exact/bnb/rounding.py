"""A schedule from where the jobs of a node would like to be."""

import numpy as np

from flowcert.bounds.lagrangian.grid import OPTIONS, POOL, TimeGrid
from flowcert.bounds.lagrangian.volume import Volume
from flowcert.bounds.posing import RelaxedProblem
from flowcert.bounds.windows import LATE, NEVER, OPEN, Node, PosedShop, sort_by
from flowcert.runtime.jit.decorators import Floats, Ints, hot
from flowcert.runtime.jit.structs import Struct
from flowcert.shop.schedule import Schedule
from flowcert.shop.timing import earliest_schedule

_PARTS = 16  # of a tick, in which wishes are counted
# A pool that the relaxation never took counts as ending later by this many times its time.
_DISLIKE = 1.0


class Rounding(Struct):
    wish: Ints  # [stage, job]: the lower, the sooner
    handicap: Floats  # [job, pool]: added to the end when pools are compared
    machine: Ints  # [stage, job], counted through the stage's pools in turn
    order: Ints  # [stage, position]
    ready: Ints
    free: Ints


def new_rounding(shop: PosedShop) -> Rounding:
    jobs, stages = shop.work.shape
    return Rounding(
        np.zeros((stages, jobs), np.int64),
        np.zeros(shop.pool_work.shape),
        np.zeros((stages, jobs), np.int64),
        np.tile(np.arange(jobs, dtype=np.int64), (stages, 1)),
        np.zeros(jobs, np.int64),
        np.zeros(shop.machines.max(), np.int64),
    )


def rounded_schedule(relaxed: RelaxedProblem, rounding: Rounding) -> Schedule:
    """The real schedule with the sequences that `solves_decision` last made."""
    instance = relaxed.problem.instance
    sequences: list[dict[int, list[int]]] = [{} for _ in instance.stages]
    for k, (order, places) in enumerate(zip(rounding.order.tolist(), rounding.machine.tolist())):
        machines = [machine for pool in relaxed.pools[k] for machine in pool.machines]
        for j in order:
            if instance.stages[k].times[j]:
                sequences[k].setdefault(machines[places[j]], []).append(j)
    return earliest_schedule(instance, sequences)


@hot
def wish_for_earliest(shop: PosedShop, node: Node, rounding: Rounding) -> None:
    """Wish for each operation's earliest start, on a pool that it has left."""
    for job in range(len(node.state)):
        goes_last = not shop.stays and node.state[job] == LATE
        for stage in range(len(shop.machines)):
            start = node.low[job, stage] - node.work[job, stage]
            rounding.wish[stage, job] = NEVER if goes_last else _PARTS * start
        for pool in range(len(shop.pool_machines)):
            rounding.handicap[job, pool] = 0 if node.allowed[job, pool] or goes_last else NEVER


@hot
def wish_for_means(
    shop: PosedShop, node: Node, grid: TimeGrid, volume: Volume, rounding: Rounding
) -> None:
    """Wish for each mean start under the prices, on the pools that were taken most."""
    wish_for_earliest(shop, node, rounding)
    for job in range(len(node.state)):
        unlikely = not shop.stays and node.state[job] == OPEN and volume.on_time_share[job] < 0.5
        for stage in range(0 if rounding.wish[0, job] == NEVER else len(shop.machines)):
            delay, begin = grid.cell * volume.mean_end[job, stage], shop.first_pool[stage]
            for index in range(begin, begin + grid.operations[job, stage, OPTIONS]):
                pool, share = grid.options[job, index, POOL], volume.option_share[job, index]
                delay -= share * (shop.pool_work[job, pool] - node.work[job, stage])
                rounding.handicap[job, pool] = _DISLIKE * (1 - share) * shop.pool_time[job, pool]
            rounding.wish[stage, job] += int(_PARTS * delay)
        for stage in range(len(shop.machines) if unlikely else 0):
            rounding.wish[stage, job] = NEVER


@hot
def solves_decision(shop: PosedShop, rounding: Rounding) -> bool:
    """Schedule the relaxation in the order wished for, and say whether that meets the limits.

    If the wishes are the starts and pools of a schedule, no operation ends later than in that one.
    """
    ready, free = rounding.ready, rounding.free
    for job in range(len(ready)):
        ready[job] = shop.release[job]
    for stage, machines in enumerate(shop.machines):
        sort_by(rounding.order[stage], rounding.wish[stage])
        for machine in range(machines):
            free[machine] = -NEVER
        for job in rounding.order[stage]:
            best, taken, taken_end, first = np.inf, -1, 0, 0
            for pool in range(shop.first_pool[stage], shop.first_pool[stage + 1]):
                soonest = first
                for machine in range(first + 1, first + shop.pool_machines[pool]):
                    if free[machine] < free[soonest]:
                        soonest = machine
                first += shop.pool_machines[pool]
                end = max(
                    ready[job] + shop.pool_duration[job, pool],
                    free[soonest] + shop.pool_work[job, pool],
                    shop.pool_available[pool] + shop.pool_time[job, pool],
                )
                if shop.pool_time[job, pool] and end + rounding.handicap[job, pool] < best:
                    best, taken, taken_end = end + rounding.handicap[job, pool], soonest, end
            if taken >= 0:
                rounding.machine[stage, job], ready[job], free[taken] = taken, taken_end, taken_end
    late_weight = 0
    for job in range(len(ready)):
        if shop.stays and ready[job] > shop.deadline[job]:
            return False
        late_weight += shop.weight[job] if ready[job] > shop.due[job] else 0
    for which, spare in enumerate(shop.sum_limit):
        for job in range(len(ready)):
            spare -= shop.sum_weight[which, job] * max(0, ready[job] - shop.sum_due[which, job])
        if spare < 0:
            return False
    return late_weight <= shop.budget
