"""The shop as bounds and proofs see it: pools of like machines, without the order on a machine."""

from collections import Counter
from typing import NamedTuple

from flowcert.shop.instance import Instance
from flowcert.shop.parts import Stage


class Pool(NamedTuple):
    """Like machines of one stage. Lists are by job, and have 0 where the pool does not take it.

    An operation that ends at `e` on this pool ends at least `duration` after the job's previous
    one, and `time` after `available`. It keeps a machine from all other operations during
    `[e - work, e)`. Every schedule of the real shop meets these conditions. Without setups and
    batches they are all of its conditions, so nothing is lost.
    """

    machines: tuple[int, ...]
    available: int
    time: list[int]
    duration: list[int]
    work: list[int]


class Relaxation(NamedTuple):
    """Tables are `[stage][job]`, in ticks. `duration` and `work` are the least over the pools."""

    instance: Instance
    machines: list[int]
    release: list[int]
    pools: list[list[Pool]]  # by stage, in order of their first machines
    eligible: list[list[tuple[int, ...]]]  # the pools that take the job; none if it skips the stage
    duration: list[list[int]]
    work: list[list[int]]


def relax(instance: Instance) -> Relaxation:
    release = [job.release for job in instance.jobs]
    pools = [_pools(instance, k) for k in range(len(instance.stages))]
    duration = [_least([pool.duration for pool in stage]) for stage in pools]
    work = [_least([pool.work for pool in stage]) for stage in pools]
    for members in instance.batches.values():
        # All end with the batch. The one with most still to do stands for its hold on the machine.
        length, ready = sum(work[0][j] for j in members), max(release[j] for j in members)
        holder = max(members, key=lambda j: sum(row[j] for row in duration[1:]))
        for j in members:
            release[j], duration[0][j], work[0][j] = ready, length, length if j == holder else 0
    if instance.is_batched:
        first = instance.stages[0]
        machines = tuple(range(first.machines))
        pools[0] = [Pool(machines, min(first.available_from), duration[0], duration[0], work[0])]
    eligible = list(map(_eligible, instance.stages, pools))
    machine_counts = [stage.machines for stage in instance.stages]
    return Relaxation(instance, machine_counts, release, pools, eligible, duration, work)


def _pools(instance: Instance, k: int) -> list[Pool]:
    """With setups, a machine's past matters, so every machine is a pool of its own."""
    stage, lags, pools = instance.stages[k], instance.lags[k], []
    least_setups = [_least_setups(stage, table) for table in range(len(stage.setup_tables))]
    for machines in stage.pools:
        m = machines[0]
        time = [(entry if isinstance(entry, int) else entry[m]) or 0 for entry in stage.times]
        duration = [own and own + lag for own, lag in zip(time, lags)] if any(lags) else time[:]
        work = time[:]
        for j, setup in least_setups[stage.table_of[m]].items() if least_setups else ():
            if time[j]:
                # A machine's first job may need less, but nothing precedes it, so no harm is done.
                work[j] += setup
                duration[j] += min(setup, stage.setup(None, j, m)) if instance.on_arrival else 0
        groups = [(machine,) for machine in machines] if stage.has_setups else [machines]
        pools += [Pool(group, stage.available_from[m], time, duration, work) for group in groups]
    return sorted(pools, key=lambda pool: pool.machines)


def _eligible(stage: Stage, pools: list[Pool]) -> list[tuple[int, ...]]:
    every = tuple(range(len(pools)))
    return [
        every
        if entry and (isinstance(entry, int) or None not in entry)
        else tuple(p for p in every if pools[p].time[j])
        for j, entry in enumerate(stage.times)
    ]


def _least_setups(stage: Stage, table: int) -> dict[int, int]:
    """Each job's shortest setup after any other job."""
    setups, sizes = stage.setup_tables[table], Counter(stage.setup_class[j] for j in stage.visitors)
    least = {
        to: min((setups[since][to] for since in sizes if since != to or size > 1), default=0)
        for to, size in sizes.items()
    }
    return {j: least[stage.setup_class[j]] for j in stage.visitors}


def _least(rows: list[list[int]]) -> list[int]:
    distinct = list({id(row): row for row in rows}.values())  # named like machines share theirs
    if len(distinct) == 1:
        return distinct[0][:]
    return [min(filter(None, column), default=0) for column in zip(*distinct)]
