"""A real schedule from where the jobs of a node would like to be."""

import numpy as np

from flowcert.bounds.lagrangian.ascent import Ascent
from flowcert.bounds.windows import LATE, NEVER, OPEN, Node, Shop, sort_by
from flowcert.runtime.jit.decorators import Ints, hot
from flowcert.runtime.jit.structs import Struct
from flowcert.shop.schedule import SKIPPED


class Draft(Struct):
    wish: Ints  # [stage, job]: the lower, the sooner
    machine: Ints  # [job, stage]
    start: Ints
    order: Ints
    ready: Ints
    free: Ints


def new_draft(shop: Shop) -> Draft:
    jobs, stages = shop.work.shape
    return Draft(
        np.zeros((stages, jobs), np.int64),
        np.full((jobs, stages), SKIPPED, np.int64),
        np.zeros((jobs, stages), np.int64),
        np.arange(jobs, dtype=np.int64),
        np.zeros(jobs, np.int64),
        np.zeros(shop.machines.max(), np.int64),
    )


@hot
def wish_for_means(shop: Shop, node: Node, ascent: Ascent, grid: int, draft: Draft) -> None:
    """Wish for each mean start under the prices; with a grid of 0, for each earliest start."""
    for job in range(len(node.state)):
        unlikely = node.state[job] == OPEN and ascent.on_time_share[job] < 0.5
        goes_last = shop.horizon < 0 and (node.state[job] == LATE or unlikely)
        for stage in range(len(shop.machines)):
            start = node.low[job, stage] - shop.work[job, stage]
            wish = 16 * start + int(16 * grid * ascent.mean_end[job, stage])  # in parts of a tick
            draft.wish[stage, job] = NEVER if goes_last else wish


@hot
def answers_question(shop: Shop, draft: Draft) -> bool:
    """Schedule each stage in the order wished for, and say whether that answers the question.

    If the wishes are the starts of a feasible schedule, no operation ends later than in that one.
    """
    ready, free = draft.ready, draft.free
    for job in range(len(ready)):
        ready[job] = shop.release[job]
    for stage, machines in enumerate(shop.machines):
        sort_by(draft.order, draft.wish[stage])
        for machine in range(machines):
            free[machine] = 0
        for job in draft.order:
            if shop.duration[job, stage]:
                soonest = 0
                for machine in range(1, machines):
                    if free[machine] < free[soonest]:
                        soonest = machine
                start = max(ready[job], free[soonest])
                draft.machine[job, stage], draft.start[job, stage] = soonest, start
                ready[job] = free[soonest] = start + shop.duration[job, stage]
    late_weight = 0
    for job in range(len(ready)):
        if 0 <= shop.horizon < ready[job]:
            return False
        late_weight += shop.weight[job] if ready[job] > shop.due[job] else 0
    return late_weight <= shop.budget
