"""A schedule for any shop in plain Python, so that a result exists before anything compiles."""

from heapq import heapify, heapreplace

from flowcert.shop.instance import Instance
from flowcert.shop.schedule import Schedule
from flowcert.shop.timing import earliest_schedule


def first_schedule(instance: Instance) -> Schedule:
    """Take jobs by release and due date, and give each the machine where the load ends soonest."""
    jobs = instance.jobs
    order = sorted(
        range(len(jobs)), key=lambda j: (jobs[j].release, jobs[j].due is None, jobs[j].due)
    )
    sequences = []
    for k, stage in enumerate(instance.stages):
        blocks: dict[str | int, list[int]] = {}
        for j in order:
            if stage.times[j]:
                blocks.setdefault((k == 0 and jobs[j].batch) or j, []).append(j)
        loads = list(zip(stage.available_from, range(stage.machines)))
        if stage.identical:
            heapify(loads)
        assigned: dict[int, list[int]] = {}
        for block in blocks.values():
            if stage.identical:
                load, machine = loads[0]
                heapreplace(loads, (load + sum(map(stage.shortest.__getitem__, block)), machine))
            else:
                load, machine = _soonest(loads, [stage.times[j] for j in block])
                loads[machine] = load, machine
            assigned.setdefault(machine, []).extend(block)
        sequences.append(assigned)
    return earliest_schedule(instance, sequences)


def _soonest(
    loads: list[tuple[int, int]], entries: list[int | tuple[int | None, ...]]
) -> tuple[int, int]:
    """The least (load, machine) after adding these jobs, among the machines that take them all."""
    for entry in entries:
        if isinstance(entry, int):
            loads = [(load + entry, m) for load, m in loads]
        else:
            loads = [(load + time, m) for load, m in loads if (time := entry[m])]
    return min(loads)
