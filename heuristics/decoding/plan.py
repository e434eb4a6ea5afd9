"""The working form of a schedule: a job order and a machine for each job, stage by stage."""

import numpy as np

from flowcert.heuristics.decoding.tables import ShopTables
from flowcert.runtime.jit.decorators import Ints, hot
from flowcert.runtime.jit.structs import Struct
from flowcert.shop.instance import Instance
from flowcert.shop.schedule import SKIPPED, Schedule

LIST = -1  # the row of `order` and `filled` that holds the list which decoders start from


class DispatchPlan(Struct):
    """Decisions, and the times that follow from them.

    The list and the first stage's order name a batch by its lead job alone. The five decision
    arrays are views of `state`, so that one copy saves or restores them all.
    """

    state: Ints
    order: Ints  # [stage or LIST, position]
    filled: Ints  # [stage or LIST]: the positions in use
    machine: Ints  # [stage, job]
    present: Ints  # [job]: 0 while the list lacks the job
    member: Ints  # [lead]: the batch's first job in the list; [jobs + job]: the next one, or -1
    ready: Ints  # [stage, job]: when it can be there, transport included; [-1, job]: its end
    queue: Ints  # scratch: the jobs in the order that they are served
    arrival: Ints  # scratch, [lead]: when its batch reaches the later stages
    free: Ints  # scratch, [machine]: when it finishes its last job
    setup_row: Ints  # scratch, [machine]: the row of the setups that can come next on it


def empty_plan(shop: ShopTables) -> DispatchPlan:
    stages, jobs = shop.visits.shape
    sizes = [(stages + 1) * jobs, stages + 1, stages * jobs, jobs, 2 * jobs]
    state = np.zeros(sum(sizes), np.int64)
    order, filled, machine, present, member = np.split(state, np.cumsum(sizes[:-1]))
    return DispatchPlan(
        state,
        order.reshape(stages + 1, jobs),
        filled,
        machine.reshape(stages, jobs),
        present,
        member,
        ready=np.tile(shop.release, (stages + 1, 1)),
        queue=np.zeros(jobs, np.int64),
        arrival=np.zeros(jobs, np.int64),
        free=np.zeros(shop.machines.max(), np.int64),
        setup_row=np.zeros(shop.machines.max(), np.int64),
    )


@hot
def set_list(shop: ShopTables, plan: DispatchPlan, jobs: Ints) -> None:
    """List every job, in this order. A batch stands, as a whole, where its first job does."""
    size, member, latest = len(shop.lead), plan.member, plan.queue
    for index in range(len(member)):
        member[index] = -1
    entries = 0
    for j in jobs:
        lead = shop.lead[j]
        if member[lead] < 0:
            member[lead], plan.order[LIST, entries] = j, lead
            entries += 1
        else:
            member[size + latest[lead]] = j
        latest[lead] = j
    plan.filled[LIST] = entries


def order_of(plan: DispatchPlan, row: int) -> Ints:
    return plan.order[row, : plan.filled[row]]


def schedule_of(instance: Instance, shop: ShopTables, plan: DispatchPlan) -> Schedule:
    """The schedule of a plan that holds every job and has just been timed."""
    steps = (np.diff(shop.column) > 1)[:, None]
    columns = shop.column[:-1, None] + plan.machine * steps
    start = plan.ready[1:] - shop.onward - shop.time[np.arange(len(shop.lead)), columns]
    for members in instance.batches.values():
        machine, clock = int(plan.machine[0, members[0]]), int(start[0, members[0]])
        for j in members:
            start[0, j] = clock
            clock += instance.stages[0].time(j, machine) or 0
    return Schedule(np.where(shop.visits, plan.machine, SKIPPED).T.tolist(), start.T.tolist())
