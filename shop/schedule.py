"""A schedule in ticks, its rows in the user's terms, and what it achieves."""

from collections.abc import Sequence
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
    by_stage = [stage_ends(instance, schedule, k) for k in range(len(instance.stages))]
    return [*map(list, zip(*by_stage))]


def stage_ends(instance: Instance, schedule: Schedule, k: int) -> list[int]:
    """One stage's part of `end_times`."""
    return [
        (time and start[k] + time) if isinstance(time, int) else start[k] + (time[on[k]] or 0)
        for time, on, start in zip(instance.stages[k].times, *schedule, strict=True)
    ]


def completions(instance: Instance, schedule: Schedule) -> list[int]:
    """When each job of a feasible schedule leaves the shop."""
    ends = {k: stage_ends(instance, schedule, k) for k in set(instance.last_stages)}
    finished = [ends[k][j] for j, k in enumerate(instance.last_stages)]
    if instance.batches:
        first = stage_ends(instance, schedule, 0)
        for members in instance.batches.values():
            batch_end = max(first[j] for j in members)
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
    starts = [start[stage] for start in schedule.start]
    for j in sorted(instance.stages[stage].visitors, key=starts.__getitem__):
        sequences.setdefault(schedule.machine[j][stage], []).append(j)
    return sequences


def to_rows(instance: Instance, schedule: Schedule) -> list[Row]:
    ends, user_time = end_times(instance, schedule), instance.user_time
    return [
        {
            "job": job.name,
            "stage": stage.name,
            "machine": schedule.machine[j][k] + 1,
            "start": user_time(schedule.start[j][k]),
            "end": user_time(ends[j][k]),
        }
        for j, job in enumerate(instance.jobs)
        for k, stage in enumerate(instance.stages)
        if stage.times[j]
    ]
