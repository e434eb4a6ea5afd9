"""What time on each pool of a stage is worth to the load bounds. Any weights would be valid."""

import numpy as np

from flowcert.proofs.relaxation import Pool
from flowcert.runtime.jit.decorators import Ints
from flowcert.shop.parts import Stage

_HEAVIEST = 4096  # whole weights up to this lose under a tenth of a per cent by rounding
_MOST_WEIGHTED_TIME = 2**60  # over all machines of a stage, so that no sum overflows
# The search takes this many steps, or as many as look at this many pairs of a job and a pool.
_MOST_STEPS, _MOST_LOOKS = 120, 10_000_000
# Its steps shrink from the first share of a weight to the last.
_FIRST_STEP, _LAST_STEP = 0.3, 0.002


def pool_weights(pools: list[Pool], horizon: int) -> list[int]:
    """Weights at which the jobs' least weighted work is large beside the weighted machines.

    They are the dual of spreading the jobs, in fractions, so that the busiest machine is least
    busy. Multiplicative updates find them: a pool that attracts too much work becomes dearer.
    """
    if len(pools) == 1:
        return [1]
    work = np.array([pool.work for pool in pools], np.float64).T
    work = work[work.any(axis=1)]
    machines, jobs = np.array([len(pool.machines) for pool in pools]), np.arange(len(work))
    if not len(work):
        return [1] * len(pools)
    takers = np.count_nonzero(work, axis=0)
    weights = best = takers / np.maximum(work.sum(axis=0), 1) + 1e-18
    work[work == 0], highest = np.inf, 0.0
    for step in np.geomspace(
        _FIRST_STEP, _LAST_STEP, min(_MOST_STEPS, _MOST_LOOKS // work.size + 1)
    ):
        choice = (work * weights).argmin(axis=1)
        load = np.bincount(choice, work[jobs, choice], len(pools))
        bound = load @ weights / (machines @ weights)
        if bound > highest:
            best, highest = weights, bound
        weights = weights * np.exp(step * np.clip(load / machines / bound - 1, -1, 1))
    heaviest = max(1, min(_HEAVIEST, _MOST_WEIGHTED_TIME // (4 * horizon * int(machines.sum()))))
    return [round(weight * heaviest / best.max()) for weight in best.tolist()]


def changeover_entries(stage: Stage, pools: list[Pool], weights: Ints) -> Ints:
    """By job: the least weighted time, beyond a job's work, to enter its class from another."""
    own = np.array(stage.setup_class)
    classes = np.unique(own[list(stage.visitors)])
    unset = np.iinfo(np.int64).max
    entries = np.full(own.max() + 1, unset)
    if not 1 < len(classes) < len(stage.visitors):  # else the work has it all
        return np.zeros(len(own), np.int64)
    least = []
    for table in map(np.array, stage.setup_tables):
        np.fill_diagonal(table, unset)
        least.append(table[classes].min(axis=0))
    for pool, weight in zip(pools, weights):
        time, work = np.array(pool.time), np.array(pool.work)
        takes = time > 0
        extra = least[stage.table_of[pool.machines[0]]][own[takes]] - (work - time)[takes]
        np.minimum.at(entries, own[takes], weight * np.maximum(extra, 0))
    by_job: Ints = np.where(entries == unset, 0, entries)[own]
    return by_job
