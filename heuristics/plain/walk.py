"""The state of one annealing walk, and the edits and evaluation that its moves are made of."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowcert.heuristics.plain.decoder import JOB, JOB_BITS, Jobs, run_any_stage, run_stage
from flowcert.heuristics.plain.layout import Layout
from flowcert.shop.compiled import Floats, Ints, hot, inline

State = Any  # one record of STATE
STATE = np.dtype(
    [
        ("random", np.uint64),
        ("count", np.int64),  # jobs in the orders
        ("candidates", np.int64),  # jobs in the pool
        ("weight", np.int64),  # of the jobs in the orders
        ("need", np.int64),  # the weight that would beat the best schedule
        ("target", np.int64),  # the lateness above which a job has excess
        ("record", np.int64),  # the cost to beat
        ("best_count", np.int64),
        ("work_left", np.int64),
        ("stage", np.int64),
        ("first_come", np.bool_),
        ("temperature", np.float64),
        ("cooling", np.float64),
        ("low", np.float64),
        ("time_rate", np.int64),
        ("tardy_rate", np.int64),
        ("p", np.float64, 16),
    ],
    align=True,
)


class Walk(NamedTuple):
    state: NDArray[np.void]
    order: Jobs  # [stage, position]
    saved: Jobs  # `order` before the move on trial
    best: Jobs
    pool: Jobs  # the jobs in the orders, then those left out
    leave: Ints  # [stage + 1, job] stamps; row 0 holds the heads
    done: Ints
    weight: Ints
    price: Floats


@inline
def below(state: State, limit: int) -> int:
    """A random number from 0 to `limit - 1`: the high bits of a linear congruential generator."""
    state.random = state.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(state.random >> np.uint64(33)) * limit >> 31


@hot
def decode(shop: Layout, walk: Walk, first: int, last_fixed: int, count: int) -> None:
    """Schedule the stages from `first` on; those after `last_fixed` serve jobs as they come."""
    for k in range(first, len(shop.machines)):
        order, machines = walk.order[k][:count], shop.machines[k]
        if k > last_fixed:
            arrivals = walk.done[shop.machines[k - 1] :]
            for i in range(count):
                order[i] = arrivals[i] & JOB
        if shop.simple[k]:
            run_stage(order, walk.leave[k], shop.work[k], machines, walk.leave[k + 1], walk.done)
        else:
            run_any_stage(
                order, walk.leave[k], shop.work[k], machines, walk.leave[k + 1], walk.done
            )


@hot
def copy_orders(source: Jobs, copy: Jobs, first: int, last: int, count: int) -> None:
    for k in range(first, last + 1):
        for i in range(count):
            copy[k, i] = source[k, i]


@hot
def position(order: Jobs, job: int) -> int:
    place = 0
    while order[place] != job:
        place += 1
    return place


@hot
def shift(order: Jobs, source: int, target: int) -> None:
    job = order[source]
    for i in range(source, target):
        order[i] = order[i + 1]
    for i in range(source, target, -1):
        order[i] = order[i - 1]
    order[target] = job
