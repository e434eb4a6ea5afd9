"""A schedule machine by machine, as the shop floor follows it."""

from typing import NamedTuple

from flowcert.shop.instance import Instance
from flowcert.shop.schedule import Schedule, end_times, machine_sequences


class Visit(NamedTuple):
    """A job on a machine, in ticks. Its setup is shown just before it, which both modes allow."""

    job: int
    previous: int | None
    setup: int
    start: int
    end: int


class WorkList(NamedTuple):
    stage: int
    machine: int
    visits: list[Visit]


def work_lists(instance: Instance, schedule: Schedule) -> list[WorkList]:
    """One for each machine, idle or not, in the shop's order."""
    ends, lists = end_times(instance, schedule), []
    for k, stage in enumerate(instance.stages):
        sequences = machine_sequences(instance, schedule, k)
        for m in range(stage.machines):
            jobs = sequences.get(m, [])
            visits = [
                Visit(j, previous, stage.setup(previous, j, m), schedule.start[j][k], ends[j][k])
                for previous, j in zip([None, *jobs], jobs)
            ]
            lists.append(WorkList(k, m, visits))
    return lists
