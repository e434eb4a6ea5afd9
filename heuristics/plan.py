"""The working form of a schedule: a job order and a machine for each job, stage by stage."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from flowcert.heuristics.tables import Shop
from flowcert.runtime.jit.decorators import Ints
from flowcert.shop.instance import Instance
from flowcert.shop.schedule import SKIPPED, Schedule

LIST = -1  # the row of `order` and `filled` that holds the list which decoders start from


class Plan(NamedTuple):
    """Decisions, and the times that follow from them.

    The list and the first stage's order name a batch by its lead job alone. The five decision
    arrays are views of `state`, so that one copy saves or restores them all.
    """

    state: Ints
    order: Ints  # [stage or LIST, position]
    filled: Ints  # [stage or LIST]: the positions in use
    machine: Ints  # [stage, job]
    present: Ints  # [job]: 0 while the job is left out
    member: Ints  # [lead]: the batch's first job in the list; [jobs + job]: the next one, or -1
    leave: Ints  # [0, job]: its release; [stage + 1, job]: when it leaves that stage
    queue: Ints  # scratch: the jobs in the order that they are served
    free: Ints  # scratch, [machine]: when it finishes its last job
    last: Ints  # scratch, [machine]: that job


def empty_plan(shop: Shop) -> Plan:
    stages, jobs = shop.visits.shape
    sizes = [(stages + 1) * jobs, stages + 1, stages * jobs, jobs, 2 * jobs]
    state = np.zeros(sum(sizes), np.int64)
    order, filled, machine, present, member = np.split(state, np.cumsum(sizes[:-1]))
    return Plan(
        state,
        order.reshape(stages + 1, jobs),
        filled,
        machine.reshape(stages, jobs),
        present,
        member,
        leave=np.tile(shop.release, (stages + 1, 1)),
        queue=np.zeros(jobs, np.int64),
        free=np.zeros(shop.machines.max(), np.int64),
        last=np.zeros(shop.machines.max(), np.int64),
    )


def set_list(shop: Shop, plan: Plan, jobs: Iterable[int]) -> None:
    """List the jobs in this order. A batch stands, as a whole, where its first job does."""
    lead, size = shop.lead.tolist(), len(shop.lead)
    member = [-1] * (2 * size)
    latest: dict[int, int] = {}
    for j in jobs:
        member[size + latest[lead[j]] if lead[j] in latest else lead[j]] = j
        latest[lead[j]] = j
    plan.member[:] = member
    set_order(plan, LIST, list(latest))


def set_order(plan: Plan, row: int, jobs: list[int] | Ints) -> None:
    plan.order[row, : len(jobs)], plan.filled[row] = jobs, len(jobs)


def order_of(plan: Plan, row: int) -> Ints:
    return plan.order[row, : plan.filled[row]]


def load_schedule(shop: Shop, plan: Plan, schedule: Schedule) -> None:
    """Take over a schedule's machines and sequences."""
    start = np.array(schedule.start, np.int64).T
    plan.machine[:] = np.maximum(np.array(schedule.machine).T, 0)
    plan.present[:] = 1
    for k, visits in enumerate(shop.visits):
        jobs = np.flatnonzero(visits & (k > 0 or shop.lead == np.arange(len(visits))))
        set_order(plan, k, jobs[np.argsort(start[k, jobs], kind="stable")])


def schedule_of(instance: Instance, shop: Shop, plan: Plan) -> Schedule:
    """The schedule of a plan that holds every job and has just been timed."""
    steps = (np.diff(shop.column) > 1)[:, None]
    columns = shop.column[:-1, None] + plan.machine * steps
    start = plan.leave[1:] - shop.time[np.arange(len(shop.lead)), columns]
    for members in instance.batches.values():
        machine, clock = int(plan.machine[0, members[0]]), int(start[0, members[0]])
        for j in members:
            start[0, j] = clock
            clock += instance.stages[0].time(j, machine) or 0
    return Schedule(np.where(shop.visits, plan.machine, SKIPPED).T.tolist(), start.T.tolist())
