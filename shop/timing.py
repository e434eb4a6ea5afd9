"""Earliest start times for given machine sequences, in plain Python."""

from collections.abc import Mapping, Sequence
from operator import add

from flowcert.shop.instance import Instance
from flowcert.shop.schedule import SKIPPED, Schedule, machine_sequences


def earliest_schedule(
    instance: Instance, sequences: Sequence[Mapping[int, Sequence[int]]]
) -> Schedule:
    """Start every operation as early as `sequences[stage][machine]`, a job order, allows.

    The jobs of a batch must stand together in one first-stage sequence.
    """
    machines = [[SKIPPED] * len(instance.stages) for _ in instance.jobs]
    starts = [[0] * len(instance.stages) for _ in instance.jobs]
    arrival = [job.release for job in instance.jobs]
    for k, stage in enumerate(instance.stages):
        if k <= 1:  # a batch is released together, and leaves the first stage together
            for members in instance.batches.values():
                last = max(arrival[j] for j in members)
                for j in members:
                    arrival[j] = last
        arrival, with_setups = [*map(add, arrival, instance.lags[k])], stage.has_setups
        for machine, sequence in sequences[k].items():
            previous: int | None = None
            free = stage.available_from[machine]
            for j in sequence:
                setup = stage.setup(previous, j, machine) if with_setups else 0
                start = max(free + setup, arrival[j] + (setup if instance.on_arrival else 0))
                machines[j][k], starts[j][k] = machine, start
                free = arrival[j] = start + (stage.time(j, machine) or 0)
                previous = j
    return Schedule(machines, starts)


def left_shifted(instance: Instance, schedule: Schedule) -> Schedule:
    """A feasible schedule's own sequences without needless idle time: whole ticks, no job later."""
    stages = range(len(instance.stages))
    return earliest_schedule(instance, [machine_sequences(instance, schedule, k) for k in stages])
