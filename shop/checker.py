"""The one schedule checker. Every schedule passes it before a user sees it."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from operator import add
from typing import Any, NamedTuple

from flowcert.shop.errors import InputError, located, quoted
from flowcert.shop.instance import Instance
from flowcert.shop.limits import MAX_HORIZON
from flowcert.shop.numbers import Exact, exact
from flowcert.shop.parts import Stage
from flowcert.shop.schedule import SKIPPED, Schedule, machine_sequences, stage_ends
from flowcert.shop.wording import duration_text, time_text

# Stands in for an operation that could not be placed, so that the others can still be checked.
_MISSING = -2


class _Run(NamedTuple):
    """An operation in its place on a machine."""

    job: int
    previous: int | None
    machine: int
    free: int  # when the machine is
    arrival: int
    setup: int
    start: int


def violations(instance: Instance, schedule: Schedule) -> list[str]:
    """Every rule of the shop that the schedule breaks, in the user's names and unit."""
    if not (found := list(_placement_faults(instance, schedule))):
        return list(_timing_faults(instance, schedule))
    usable = [[SKIPPED] * len(instance.stages) for _ in instance.jobs]
    for k, stage in enumerate(instance.stages):
        for j in stage.visitors:
            machine = schedule.machine[j][k]
            known = 0 <= machine < stage.machines and stage.time(j, machine) is not None
            usable[j][k] = machine if known else SKIPPED
    return found + list(_timing_faults(instance, Schedule(usable, schedule.start)))


def check_rows(instance: Instance, rows: Iterable[object]) -> tuple[Schedule, list[str]]:
    """The schedule that rows of job, stage, machine, start and optional end give, and its faults.

    A start between two ticks stays a fraction, so the check is exact (see `left_shifted`).
    A row that is not of that shape raises `InputError`.
    """
    job_index = {job.name: j for j, job in enumerate(instance.jobs)}
    stage_index = {stage.name: k for k, stage in enumerate(instance.stages)}
    machines = [[SKIPPED] * len(stage_index) for _ in job_index]
    starts: list[list[Any]] = [[0] * len(stage_index) for _ in job_index]
    found = []
    for number, row in enumerate(rows, 1):
        with located(f"schedule row {number}"):
            job, stage, machine, start, end = _row_fields(instance, row)
        if job not in job_index or stage not in stage_index:
            kind, name = ("stage", stage) if job in job_index else ("job", job)
            found.append(f"the shop has no {kind} {quoted(name)} (schedule row {number})")
            continue
        j, k = job_index[job], stage_index[stage]
        if machines[j][k] != SKIPPED:
            found.append(f"{_operation(instance, j, k)} is scheduled more than once")
            continue
        machines[j][k], starts[j][k] = machine - 1 if machine > 0 else _MISSING, start
        in_range = 0 < machine <= instance.stages[k].machines
        time = instance.stages[k].time(j, machine - 1) if in_range else None
        if time and end is not None and end != start + time:
            found.append(
                f"{_operation(instance, j, k)} takes {duration_text(instance, time)}, but runs "
                f"from {time_text(instance, start)} to {time_text(instance, end, end=True)}"
            )
    schedule = Schedule(machines, starts)
    return schedule, found + violations(instance, schedule)


def _row_fields(instance: Instance, row: object) -> tuple[str, str, int, Exact, Exact | None]:
    if not isinstance(row, Mapping) or not {"job", "stage", "machine", "start"} <= row.keys():
        raise InputError(f"expected job, stage, machine and start, found {quoted(row)}")

    def ticks(key: str) -> Exact:
        with located(key):
            value = exact(row[key], largest=MAX_HORIZON, decimals=18) / instance.time_unit
        return value.numerator if value.denominator == 1 else value

    with located("machine"):
        machine = exact(row["machine"])
        if not isinstance(machine, int):
            raise InputError(f"expected a whole number, found {quoted(row['machine'])}")
    end = None if row.get("end") is None else ticks("end")
    return str(row["job"]), str(row["stage"]), machine, ticks("start"), end


def _operation(instance: Instance, job: int, stage: int) -> str:
    return f"job {quoted(instance.jobs[job].name)} at stage {quoted(instance.stages[stage].name)}"


def _machine(stage: Stage, machine: int) -> str:
    return f"machine {quoted(stage.machine_names[machine]) if stage.machine_names else machine + 1}"


def _placement_faults(instance: Instance, schedule: Schedule) -> Iterator[str]:
    for k, stage in enumerate(instance.stages):
        for j, entry in enumerate(stage.times):
            machine = schedule.machine[j][k]
            if not entry:
                if machine != SKIPPED:
                    yield f"{_operation(instance, j, k)} is scheduled, but the job skips that stage"
            elif machine == SKIPPED:
                yield f"{_operation(instance, j, k)} is not scheduled"
            elif not 0 <= machine < stage.machines:
                yield f"{_operation(instance, j, k)} needs a machine from 1 to {stage.machines}"
            elif not stage.identical and stage.time(j, machine) is None:
                yield f"{_operation(instance, j, k)} cannot run on {_machine(stage, machine)}"


def _timing_faults(instance: Instance, schedule: Schedule) -> Iterator[str]:
    """Faults in time among the operations that have a usable machine."""
    arrival = [job.release for job in instance.jobs]
    for k, stage in enumerate(instance.stages):
        arrival, ends = [*map(add, arrival, instance.lags[k])], stage_ends(instance, schedule, k)
        sequences = machine_sequences(instance, schedule, k)
        # Without a job's place, the true neighbours and their setups are unknown.
        with_setups = not sequences.pop(SKIPPED, None) and stage.has_setups
        for machine, sequence in sequences.items():
            previous: int | None = None
            free = stage.available_from[machine]
            for j in sequence:
                start = schedule.start[j][k]
                setup = stage.setup(previous, j, machine) if with_setups else 0
                if start < free + setup or start < arrival[j] + setup * instance.on_arrival:
                    run = _Run(j, previous, machine, free, arrival[j], setup, start)
                    yield from _early_start(instance, k, run)
                arrival[j] = ends[j]
                if ends[j] >= free:
                    previous, free = j, ends[j]
        if k == 0:
            for label, members in instance.batches.items():
                if placed := [j for j in members if schedule.machine[j][0] != SKIPPED]:
                    for fault in _batch_faults(instance, schedule, ends, placed):
                        yield f"batch {quoted(label)} {fault}"
                    batch_end = max(ends[j] for j in placed)
                    for j in members:
                        arrival[j] = batch_end


def _early_start(instance: Instance, k: int, run: _Run) -> Iterator[str]:
    """One line for each thing that the operation fails to wait for."""
    stage, (j, previous, machine, free, arrival, setup, start) = instance.stages[k], run
    fault = f"{_operation(instance, j, k)} starts at {time_text(instance, start)}, before"
    if start < arrival:
        event = "it is released" if arrival == instance.jobs[j].release else "it arrives"
        yield f"{fault} {event} at {time_text(instance, arrival)}"
    if start < free and previous is not None:
        other, at = quoted(instance.jobs[previous].name), time_text(instance, free, end=True)
        yield f"{fault} job {other} leaves {_machine(stage, machine)} at {at}"
    elif start < free and free:  # at 0, the release has said it
        yield f"{fault} {_machine(stage, machine)} is available at {time_text(instance, free)}"
    if start >= max(arrival, free):
        set_up = (max(free, arrival) if instance.on_arrival else free) + setup
        length, at = duration_text(instance, setup), time_text(instance, set_up, end=True)
        yield f"{fault} its setup of {length} can end, at {at}"


def _batch_faults(
    instance: Instance, schedule: Schedule, ends: list[int], members: list[int]
) -> Iterator[str]:
    members = sorted(members, key=lambda j: schedule.start[j][0])
    start, release = schedule.start[members[0]][0], max(instance.jobs[j].release for j in members)
    if start < release:
        yield (
            f"starts at {time_text(instance, start)}, "
            f"before its last job is released at {time_text(instance, release)}"
        )
    if len({schedule.machine[j][0] for j in members}) > 1:
        yield "is spread over more than one machine"
    for before, after in pairwise(members):
        if schedule.start[after][0] > ends[before]:
            names = quoted(instance.jobs[before].name), quoted(instance.jobs[after].name)
            yield f"does not run back to back: there is a gap between {names[0]} and {names[1]}"
