"""Between schedules and the terms of a network: warm starts in, solvers' answers out."""

from collections.abc import Iterable, Mapping
from heapq import heapreplace
from typing import NamedTuple

from flowcert.models.network import MachinePool, Need, Task, TaskNetwork
from flowcert.shop.instance import Instance
from flowcert.shop.schedule import Schedule, completions, machine_sequences
from flowcert.shop.timing import earliest_schedule, left_shifted

Chains = dict[MachinePool, list[list[Task]]]  # the task order on each machine in use
# Direct neighbours; None is a machine's start or end.
Arc = tuple[MachinePool, Task | None, Task | None]


class ModelSolution(NamedTuple):
    """A schedule as a solution of the models. Tasks that they leave out have no pool."""

    pool: dict[Task, MachinePool]
    start: dict[Task, int]
    end: dict[Task, int]
    arcs: set[Arc]
    on_time: set[int]
    job_ends: list[int]
    measures: dict[str, int]


def solution_of(network: TaskNetwork, schedule: Schedule) -> ModelSolution:
    """The solution that stands for a schedule within the network's ceiling, at no more cost."""
    instance = network.instance
    schedule = _twins_in_order(instance, left_shifted(instance, schedule))
    ends, limits = completions(instance, schedule), network.limits
    on_time = {j for j, due in limits.hopeful.items() if ends[j] <= due}
    measures = {key: term.value(ends) for key, term in limits.terms.items()}
    solution = ModelSolution({}, {}, {}, set(), on_time, ends, measures)
    for k, tasks in enumerate(network.tasks):
        network.poll()
        for task in tasks:
            solution.start[task], solution.end[task] = task.earliest, task.earliest_end
        task_of = {task.job: task for task in tasks}
        pool_of = {machine: pool for pool in network.pools[k] for machine in pool.machines}
        for machine, sequence in machine_sequences(instance, schedule, k).items():
            pool, previous = pool_of[machine], None
            for task in (task_of[j] for j in sequence if j in task_of):
                start = min(schedule.start[j][k] for j in task.jobs)
                wanted = task.need is not Need.IF_ON_TIME or task.job in on_time
                if wanted and start + task.times[pool] <= task.latest:
                    solution.pool[task], solution.start[task] = pool, start
                    solution.end[task] = start + task.times[pool]
                    solution.arcs.add((pool, previous, task))
                    previous = task
            if previous:
                solution.arcs.add((pool, previous, None))
    return solution


def twins(instance: Instance) -> list[list[int]]:
    """Groups of jobs that differ only in name, in a shop of identical machines without setups.

    Twins may go in index order at every stage. They take equally long, so the r-th of them to
    leave a stage has done so before the r-th starts the next, and they can swap places to match.
    """
    if not all(stage.identical and not stage.has_setups for stage in instance.stages):
        return []
    groups: dict[object, list[int]] = {}
    for j, job in enumerate(instance.jobs):
        times = tuple(stage.times[j] for stage in instance.stages)
        groups.setdefault((times, job.release, job.due, job.weight, job.batch), []).append(j)
    return [group for group in groups.values() if len(group) > 1]


def chains_from_arcs(arcs: Iterable[Arc]) -> Chains:
    """Follow the chosen arcs from each machine's start."""
    chains: Chains = {}
    following: dict[Task, Task | None] = {}
    for pool, previous, task in arcs:
        if previous:
            following[previous] = task
        elif task:
            chains.setdefault(pool, []).append([task])
    for chain in (chain for of_pool in chains.values() for chain in of_pool):
        while task := following.pop(chain[-1], None):
            chain.append(task)
    return chains


def chains_from_starts(
    instance: Instance, pool: MachinePool, starts: Mapping[Task, int]
) -> list[list[Task]]:
    """Give each task, by start, the machine that is free first: within capacity, it is in time."""
    chains: list[list[Task]] = [[] for _ in pool.machines]
    available = instance.stages[pool.stage].available_from
    free = sorted((available[machine], index) for index, machine in enumerate(pool.machines))
    for task in sorted(starts, key=starts.__getitem__):
        chains[free[0][1]].append(task)
        heapreplace(free, (starts[task] + task.times[pool], free[0][1]))
    return chains


def schedule_of(network: TaskNetwork, chains: Chains) -> Schedule:
    """The earliest schedule, in whole ticks, that runs the chains and then every other task."""
    sequences = []
    for stage, pools, tasks in zip(network.instance.stages, network.pools, network.all_tasks):
        orders: dict[int, list[int]] = {m: [] for pool in pools for m in pool.machines}
        loads = list(stage.available_from)
        waiting = dict.fromkeys(tasks)
        for pool in pools:
            for machine, chain in zip(pool.machines, chains.get(pool, ())):
                for task in chain:
                    del waiting[task]
                    orders[machine] += task.jobs
                    loads[machine] += task.times[pool]
        for task in waiting:
            options = ((loads[m] + t, m) for pool, t in task.times.items() for m in pool.machines)
            load, machine = min(options)
            orders[machine] += task.jobs
            loads[machine] = load
        sequences.append(orders)
    return earliest_schedule(network.instance, sequences)


def _twins_in_order(instance: Instance, schedule: Schedule) -> Schedule:
    machines, starts = ([list(row) for row in table] for table in schedule)
    for group in twins(instance):
        for k in range(len(instance.stages)):
            for j, place in zip(group, sorted((starts[j][k], machines[j][k]) for j in group)):
                starts[j][k], machines[j][k] = place
    return Schedule(machines, starts)
