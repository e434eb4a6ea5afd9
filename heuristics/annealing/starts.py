"""Where the annealing starts: a first on-time set, or a first job list for a sum."""

import numpy as np

from flowcert.heuristics.annealing.identical_stage import JOB_BITS
from flowcert.heuristics.annealing.images import ShopArrays, ShopImage
from flowcert.runtime.jit.decorators import Flags, Floats, Ints, hot

_SHORTLISTS = np.arange(1, 7)[:, None]  # their sizes, in equal parts of all jobs


def bottleneck_work(arrays: ShopArrays, *, per_machine: bool = False) -> Floats:
    """Each job's processing time, averaged over the stages with most regard to the busiest."""
    times = arrays.likely
    load = times.sum(axis=1) / arrays.machines
    share = (load / load.max()) ** 4
    work: Floats = (share / arrays.machines if per_machine else share) @ times / share.sum()
    return work


def list_for_sum(arrays: ShopArrays, due: Ints, weight: Ints) -> Ints:
    """The jobs by weighted modified due date, with the busiest stages taken as one machine.

    Once jobs are tardy this is Smith's rule: the least work for its weight goes first.
    """
    work = bottleneck_work(arrays, per_machine=True)
    latest = due - (arrays.likely + arrays.lag).sum(axis=0) + work
    scale, release = 1 / np.maximum(weight, 1e-9), arrays.release.astype(float)
    order, now = np.empty(len(due), np.int64), 0.0
    for place in range(len(due)):
        now = max(now, release.min())
        urgency = np.where(release <= now, np.maximum(work, latest - now) * scale, np.inf)
        job = order[place] = urgency.argmin()
        now, release[job] = now + work[job], np.inf
    return order


def greedy_set(shop: ShopImage, ranked: Ints, weight: Ints) -> Ints:
    """The heaviest on-time set among shortlists of the best `ranked` jobs, in order of date.

    Each shortlist is scheduled job by job, skipping any job that would be tardy.
    """
    by_date = (shop.head - shop.tail[-1])[ranked].argsort(kind="stable")
    jobs, machines = ranked[by_date], shop.machines.tolist()
    kept = by_date < _SHORTLISTS * len(ranked) // len(_SHORTLISTS)
    free = np.zeros((len(kept), len(machines), max(machines)), np.int64)
    ends = np.zeros(len(machines), np.int64)
    for shortlist in range(len(kept)):
        _skip_tardy(shop, jobs, kept[shortlist], free[shortlist], ends)
    chosen: Ints = jobs[kept[(kept @ weight[jobs]).argmax()]]
    return chosen


@hot
def _skip_tardy(shop: ShopImage, jobs: Ints, kept: Flags, free: Ints, ends: Ints) -> None:
    """`free[stage]` holds the times at which its machines fall free, in rising order."""
    for i in range(len(jobs)):
        job = jobs[i]
        end = shop.head[job]
        for k in range(len(ends)):
            time = shop.work[k, job] >> JOB_BITS
            end += shop.lag[k, job] >> JOB_BITS
            end = max(end, free[k, 0]) + time if time else end
            ends[k] = end if time else 0
        kept[i] &= end + shop.tail[-1, job] <= 0
        for k in range(len(ends) if kept[i] else 0):
            if ends[k]:
                place = 0
                while place + 1 < shop.machines[k] and free[k, place + 1] < ends[k]:
                    free[k, place] = free[k, place + 1]
                    place += 1
                free[k, place] = ends[k]
