"""A schedule in ticks, its rows in the user's terms, and what it achieves."""

from collections.abc import Sequence
from itertools import starmap
from typing import NamedTuple, TypedDict

from flowcert.shop.instance import Instance
from flowcert.shop.objectives import MEASURES, term_of

SKIPPED = -1


class Schedule(NamedTuple):
    """`[job][stage]` tables of plain ints. A skipped stage has the machine `SKIPPED`.

    `start` is when processing starts, after any setup; it is ignored at a skipped stage.
    """

    machine: Sequence[Sequence[int]]
    start: Sequence[Sequence[int]]


class Row(TypedDict):
    """One operation as users see it: names, machines from 1, their own time unit."""

    job: str
    stage: str
    machine: int
    start: int | float
    end: int | float


class Measures(NamedTuple):
    """Everything that an objective can depend on, in ticks and weight units."""

    makespan: int
    max_tardiness: int
    tardy_weight: int
    total_tardiness: int
    total_completion: int
    tardy_jobs: dict[int, int]  # how late each is


def end_times(instance: Instance, schedule: Schedule) -> list[list[int]]:
    """When processing ends, by `[job][stage]`; 0 at a skipped stage."""
    times = zip(*(stage.times for stage in instance.stages))
    return [
        [
            (time and start + time) if isinstance(time, int) else start + (time[machine] or 0)
            for time, machine, start in zip(*job)
        ]
        for job in zip(times, schedule.machine, schedule.start)
    ]


def completions(instance: Instance, schedule: Schedule) -> list[int]:
    """When each job of a feasible schedule leaves the shop."""

    def end(j: int, k: int) -> int:
        return schedule.start[j][k] + (instance.stages[k].time(j, schedule.machine[j][k]) or 0)

    finished = list(starmap(end, enumerate(instance.last_stages)))
    for members in instance.batches.values():
        batch_end = max(end(j, 0) for j in members)
        for j in members:
            finished[j] = max(finished[j], batch_end)
    return finished


def measure(instance: Instance, schedule: Schedule) -> Measures:
    finished = completions(instance, schedule)
    tardiness = {
        j: end - job.due
        for j, (job, end) in enumerate(zip(instance.jobs, finished))
        if job.due is not None and end > job.due
    }
    values = {key: term_of(instance, key).value(finished) for key in MEASURES}
    return Measures(**values, tardy_jobs=tardiness)


def machine_sequences(instance: Instance, schedule: Schedule, stage: int) -> dict[int, list[int]]:
    """The jobs of each machine in use at a stage, in the order that they start."""
    sequences: dict[int, list[int]] = {}
    for j in sorted(instance.stages[stage].visitors, key=lambda j: schedule.start[j][stage]):
        sequences.setdefault(schedule.machine[j][stage], []).append(j)
    return sequences


def to_rows(instance: Instance, schedule: Schedule) -> list[Row]:
    ends = end_times(instance, schedule)
    return [
        Row(
            job=job.name,
            stage=stage.name,
            machine=schedule.machine[j][k] + 1,
            start=instance.user_time(schedule.start[j][k]),
            end=instance.user_time(ends[j][k]),
        )
        for j, job in enumerate(instance.jobs)
        for k, stage in enumerate(instance.stages)
        if stage.times[j]
    ]
