"""Annealing of the first jobs of a long line, with all the others as a fluid.

A stage needs time for its work, and for the idling of its machines while the line fills and drains.
So one end can be judged by decoding only its few jobs. They can also be exchanged for any of the
middle, which in a whole plan would upset everything that follows.
"""

import math

from flowcert.heuristics.annealing.anneal import edit
from flowcert.heuristics.annealing.identical_stage import (
    FEW_MACHINES,
    JOB,
    JOB_BITS,
    Jobs,
    run_any_machines,
    run_few_machines,
)
from flowcert.heuristics.annealing.images import ShopImage
from flowcert.heuristics.annealing.moves import reorder
from flowcert.heuristics.annealing.walk import Walk, copy_rows
from flowcert.runtime.jit.decorators import Floats, Ints, hot
from flowcert.runtime.jit.literals import any_int
from flowcert.runtime.jit.random_numbers import below, chance, tolerance
from flowcert.runtime.jit.structs import Struct

# The shares of moves that bring in a job of the middle and, of those, that also shift it and after
# which some stages serve jobs as they come.
_REPLACE, _THEN_SHIFT, _THEN_FIRST_COME = 0.5, 0.4, 0.7


class LineEnd(Struct):
    """The first jobs in one direction. Their orders are a walk's, and fill its rows."""

    walk: Walk
    work: Ints  # [stage, job]: stamps
    leave: Ints  # [stage + 1, job]: stamps; row 0 has the releases
    idle: Floats  # [stage]: of a mean machine
    fed: Ints  # scratch, [machine]
    pace: int  # the time that later jobs are taken to need at each stage
    softness: float  # a stage that needs this much less than another weighs 1/e of it


@hot
def anneal_end(
    shop: ShopImage, end: LineEnd, middle: Jobs, rest: Floats, temperature: float, moves: int
) -> None:
    """Lower a soft maximum over the stages of `end.idle + rest`. Afterwards `end` is decoded."""
    walk = end.walk
    (stages, count), rng = walk.plan.shape, walk.rng
    strain = _strain(shop, end, stages, rest, math.inf)
    for _ in range(moves):
        limit = strain * math.exp(tolerance(rng, temperature) / end.softness)
        copy_rows(walk.plan, walk.saved, 0, stages)
        place = below(rng, len(middle))
        old = new = any_int(middle[place])
        if chance(rng, _REPLACE):
            source, target, cells = below(rng, count), below(rng, count), walk.plan.flat
            old = any_int(walk.plan[0, source])
            for i in range(stages * count):
                cells[i] = new if cells[i] == old else cells[i]
            if chance(rng, _THEN_SHIFT):
                reorder(
                    walk, 0, stages - 1, new, any_int(walk.plan[0, target]), source < target, False
                )
            last_fixed = below(rng, stages) if chance(rng, _THEN_FIRST_COME) else stages
        else:
            last_fixed = edit(shop, None, walk, stages - 1)[2]
        trial = _strain(shop, end, last_fixed, rest, limit)
        if trial <= limit:
            strain, middle[place] = trial, old
        else:
            copy_rows(walk.saved, walk.plan, 0, stages)
    _strain(shop, end, stages, rest, math.inf)


@hot
def _strain(shop: ShopImage, end: LineEnd, last_fixed: int, rest: Floats, limit: float) -> float:
    """The exponential of the soft maximum, or some value above `limit`.

    Idling includes that to come, where a machine is free before a later job could reach it.
    """
    plan, done, fed = end.walk.plan, end.walk.done, end.fed
    stages, count = plan.shape
    strain, feeders, fed[0] = 0.0, 1, 0
    for k in range(stages):
        order, machines, work = plan[k], shop.machines[k], end.work[k]
        if k > last_fixed:
            for i in range(count):
                order[i] = done[feeders + i] & JOB
        if machines <= FEW_MACHINES:
            run_few_machines(order, end.leave[k], work, machines, end.leave[k + 1], done)
        else:
            run_any_machines(order, end.leave[k], work, machines, end.leave[k + 1], done)
        idle = 0
        for i in range(count):
            idle -= work[order[i]] >> JOB_BITS
        for i in range(machines - 1, -1, -1):
            free = max(done[count + i] >> JOB_BITS, fed[min(i, feeders - 1)])
            idle, fed[i] = idle + free, free + end.pace
        end.idle[k], feeders = idle / machines, machines
        strain += math.exp((end.idle[k] + rest[k]) / end.softness)
        if strain > limit:
            break
    return strain
