"""What a Gantt chart shows, in the user's unit, before anything is drawn."""

from typing import NamedTuple

from flowcert.shop.instance import Instance
from flowcert.shop.schedule import Schedule, completions, end_times, machine_sequences

# Idle machines get a row too, unless a stage has more machines than this.
_MOST_IDLE_ROWS = 8


class Bar(NamedTuple):
    job: int
    row: int
    start: float
    end: float


class MachineRow(NamedTuple):
    stage: int
    number: int  # from 1


class BatchSpan(NamedTuple):
    label: str
    row: int
    start: float
    end: float


class Chart(NamedTuple):
    rows: list[MachineRow]
    operations: list[Bar]
    setups: list[Bar]
    batches: list[BatchSpan]
    due: dict[int, float]  # by job
    lateness: dict[int, float]  # of the tardy jobs
    makespan: float


def chart_of(instance: Instance, schedule: Schedule) -> Chart:
    shown, ends = instance.user_time, end_times(instance, schedule)
    rows: list[MachineRow] = []
    operations, setups = [], []
    for k, stage in enumerate(instance.stages):
        sequences = machine_sequences(instance, schedule, k)
        few = stage.machines <= _MOST_IDLE_ROWS
        for machine in range(stage.machines) if few else sorted(sequences):
            jobs = sequences.get(machine, [])
            for previous, j in zip([None, *jobs], jobs):
                start = schedule.start[j][k]
                operations.append(Bar(j, len(rows), shown(start), shown(ends[j][k])))
                if setup := stage.setup(previous, j, machine):
                    setups.append(Bar(j, len(rows), shown(start - setup), shown(start)))
            rows.append(MachineRow(k, machine + 1))
    first_stage = {bar.job: bar for bar in operations if rows[bar.row].stage == 0}
    batches = []
    for label, members in instance.batches.items():
        bars = sorted((first_stage[j] for j in members), key=lambda bar: bar.start)
        batches.append(BatchSpan(label, bars[0].row, bars[0].start, bars[-1].end))
    finished = completions(instance, schedule)
    due = {j: job.due for j, job in enumerate(instance.jobs) if job.due is not None}
    return Chart(
        rows,
        operations,
        setups,
        batches,
        due={j: shown(date) for j, date in due.items()},
        lateness={j: shown(finished[j] - date) for j, date in due.items() if finished[j] > date},
        makespan=shown(max(finished)),
    )
