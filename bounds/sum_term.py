"""Instant bounds on the total tardiness or total completion time."""

from fractions import Fraction
from math import ceil

import numpy as np

from flowcert.bounds.ledger import Refutation, one_step, refutation_below
from flowcert.bounds.posing import RelaxedProblem
from flowcert.runtime.jit.decorators import Floats
from flowcert.shop.objectives import Term

_DROPPED_AT_ONCE = 0.5  # of the jobs that lower the bound; each changes what the others add


def jobs_alone(relaxed: RelaxedProblem, term: Term) -> Refutation | None:
    """No job ends sooner than it would alone in the shop."""
    least = term.value(relaxed.earliest_end[:, -1].tolist())
    return refutation_below(term, least, "jobs-alone", one_step("sum", 0, 0))


def smith(relaxed: RelaxedProblem, term: Term) -> Refutation | None:
    """The queue at the worst stage, in Smith's order: `flowcert.proofs.capacity.smith` has why.

    Floats choose the stage and the jobs. The bound for that choice is then worked out exactly.
    """
    weight, due = np.array(term.weight, float), np.array([date or 0 for date in term.due], float)
    alone = weight * np.maximum(relaxed.earliest_end[:, -1] - due, 0)
    choices = (_longest_queue(relaxed, k, weight, due, alone) for k in range(len(relaxed.machines)))
    _, k, jobs = max(choices)
    work, tail, machines = relaxed.work[:, k].tolist(), relaxed.tail[:, k], int(relaxed.machines[k])
    ends = relaxed.earliest_end[:, -1].tolist()
    begin = min((int(relaxed.earliest_end[j, k]) - work[j] for j in jobs), default=0)
    done = queued = 0  # the latter in units of 1 / (2 × machines)
    for j in sorted(jobs, key=lambda j: Fraction(work[j], term.weight[j])):
        ends[j], done = term.due[j] or 0, done + work[j]
        rest = 2 * machines * (begin + int(tail[j]) - ends[j])
        queued += term.weight[j] * (2 * done + (machines - 1) * work[j] + rest)
    least = term.value(ends) - (-queued // (2 * machines))
    return refutation_below(term, least, "smith", one_step("smith", 0, k, jobs))


def _longest_queue(
    relaxed: RelaxedProblem, k: int, weight: Floats, due: Floats, alone: Floats
) -> tuple[float, int, list[int]]:
    """(gain over the jobs alone, stage, jobs). Jobs that lower the gain are dropped in rounds."""
    work, machines = relaxed.work[:, k], relaxed.machines[k]
    jobs = np.flatnonzero(work * weight)
    jobs = jobs[np.argsort(work[jobs] / weight[jobs], kind="stable")]
    best: tuple[float, int, list[int]] = (0.0, k, [])
    while len(jobs):
        own, worth = work[jobs], weight[jobs]
        begin = (relaxed.earliest_end[jobs, k] - own).min()
        ends = begin + (own.cumsum() + (machines - 1) / 2 * own) / machines
        gains = worth * (ends + relaxed.tail[jobs, k] - due[jobs]) - alone[jobs]
        best = max(best, (float(gains.sum()), k, jobs.tolist()))
        added = gains + own / machines * (worth.sum() - worth.cumsum())
        if not (harmful := np.count_nonzero(added < 0)):
            break
        jobs = np.delete(jobs, np.argsort(added)[: ceil(harmful * _DROPPED_AT_ONCE)])
    return best
