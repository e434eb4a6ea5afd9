"""The state of one annealing walk: a job order for every stage, and what it decodes to."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from flowcert.heuristics.plain.decoder import FEW_MACHINES, Jobs
from flowcert.runtime.jit.decorators import Floats, Ints, hot

# numba compiles a callee once more for each constant that it is given, unless wrapped in this.
variable = cast(Callable[[int], int], np.int64)

Record = Any
STALE = -1
_STATE = np.dtype(
    [
        ("random", np.uint64),
        ("time_rate", np.int64),  # as in `Problem`
        ("tardy_rate", np.int64),
        ("typical", np.float64),  # the mean processing time
        ("count", np.int64),  # of the jobs in the orders
        ("candidates", np.int64),  # of those and the jobs that may join them
        ("left_out", np.int64),  # the weight of all jobs that are not in the orders
        ("energy", np.float64),
        ("cost", np.int64),  # of the orders decoded last
        ("culprit", np.int64),  # their job with the largest lateness
        ("target", np.int64),  # lateness above this adds to the energy
        ("record", np.int64),  # the cost to beat
        ("best_count", np.int64),
        ("clean", np.int64),  # up to this row, `Walk.leave` fits the orders; or STALE
        ("sweep", np.int64),  # counts down through the stages at which moves begin
        ("work", np.int64),  # operations decoded so far
        ("turn_at", np.int64),  # the work at which to turn to the mirror image
        ("turn_every", np.int64),
        ("temperature", np.float64),
        ("cooling", np.float64),  # the temperature's relative fall per unit of work
        ("dispatching", np.bool_),  # whether each turn rebuilds the orders
        ("mirrored", np.bool_),
        ("first_come", np.bool_),  # whether every stage after the first serves jobs as they come
    ],
    align=True,
)


class Walk(NamedTuple):
    """For tardy jobs the orders hold only the on-time set; row 0 goes on with the candidates."""

    state: Record  # one record of `_STATE`
    order: Jobs  # [stage, position]
    saved: Jobs  # `order` before the move on trial
    best: Jobs  # the orders that set the record, forwards in time
    leave: Ints  # [stage + 1, job]: stamps; row 0 holds the heads
    done: Ints  # scratch space of the decoder
    weight: Ints
    price: Floats  # by job: the energy of having it in the on-time set


def new_walk(stages: int, weight: Ints, seed: int) -> Walk:
    jobs = len(weight)
    state = np.zeros(1, _STATE)
    state["random"] = seed
    order, saved, best = np.zeros((3, stages, jobs), np.uint16)
    leave = np.zeros((stages + 1, jobs), np.int64)
    done = np.zeros(3 * jobs + FEW_MACHINES, np.int64)
    return Walk(state, order, saved, best, leave, done, weight, np.zeros(jobs))


@hot
def below(state: Record, limit: int) -> int:
    """A random number from 0 to `limit - 1`: the high bits of a linear congruential generator."""
    state.random = state.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return variable(state.random >> np.uint64(33)) * limit >> 31


@hot
def chance(state: Record, share: float) -> bool:
    return below(state, variable(1 << 16)) < share * (1 << 16)


@hot
def copy_orders(state: Record, source: Jobs, copy: Jobs, first: int, last: int) -> None:
    for k in range(first, last + 1):
        for i in range(state.count if k else state.candidates):
            copy[k, i] = source[k, i]
