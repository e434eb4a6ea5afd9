"""From the variables' values to a schedule, and back."""

from itertools import pairwise

import numpy as np

from flowcert.exact.lcg.literals import STRENGTH, TRUE, packed
from flowcert.proofs.learning.variables import Condition, Name, Variables
from flowcert.runtime.jit.decorators import Ints
from flowcert.shop.schedule import SKIPPED, Schedule, end_times, machine_sequences


def schedule_of(v: Variables, literals: Ints) -> Schedule:
    """Keep each operation's pool and place in the order of starts, and start it as soon as can be.

    Jobs that left the shop come last. The schedule is feasible whatever the literals are.
    """
    instance, known = v.shop.instance, ((literals & STRENGTH) - TRUE).tolist()

    def holds(condition: Condition) -> bool:
        return bool(known[condition[0]] >= condition[1])

    machine = [[SKIPPED] * len(v.stages) for _ in instance.jobs]
    start = [[0] * len(v.stages) for _ in instance.jobs]
    left = [job.release for job in instance.jobs]
    for k, stage in enumerate(v.stages):
        free: list[int] = list(stage.available_from)
        last: list[int | None] = [None] * stage.machines
        order = sorted(
            (not holds(v.present(j)), at.least(known), j) for j, at in v.start[k].items()
        )
        for _, _, j in order:
            eligible, arrival = v.shop.eligible[k][j], left[j] + instance.lags[k][j]
            pools = [p for p in eligible if holds(v.on(k, j, p))] or eligible
            places = []
            for m in (m for p in pools for m in v.shop.pools[k][p].machines):
                ready = max(free[m], arrival) if instance.on_arrival else free[m]
                begin = max(arrival, ready + stage.setup(last[m], j, m))
                places.append((begin + (stage.time(j, m) or 0), begin, m))
            left[j], start[j][k], m = min(places)
            machine[j][k], free[m], last[m] = m, left[j], j
    return Schedule(machine, start)


def literals_of(v: Variables, schedule: Schedule) -> Ints:
    """By variable, the literal that it is at least its value in the schedule."""
    values, ends = np.zeros(len(v.known) // 2, np.int64), end_times(v.shop.instance, schedule)
    late = {j for j, own in enumerate(ends) if max(own) > v.terms.due[j]}
    gone = set() if v.terms.deadline else late
    true: list[Name] = [("late", j) for j in late]
    for k, stage in enumerate(v.stages):
        pool_of = {m: p for p, pool in enumerate(v.shop.pools[k]) for m in pool.machines}
        runs = machine_sequences(v.shop.instance, schedule, k)
        sequences = [[j for j in runs.get(m, ()) if j not in gone] for m in range(stage.machines)]
        for alike in stage.pools if stage.has_setups else ():  # as `like_machines` sorts them
            own = [sequences[m] for m in alike]
            own.sort(key=lambda jobs: min(map(v.ranking.index, jobs), default=len(v.ranking)))
            for m, jobs in zip(alike, own):
                sequences[m] = jobs
        for m, jobs in enumerate(sequences):
            p, t = pool_of[m], stage.table_of[m]
            true += [("on", k, j, p) for j in jobs] + [("first", k, j, p) for j in jobs[:1]]
            true += [("follows", k, t, a, b) for a, b in pairwise(jobs)]
            for place, j in enumerate(jobs):
                values[v.start[k][j].side // 2] = schedule.start[j][k] - v.start[k][j].origin
                values[v.end[k][j].side // 2] = ends[j][k] - v.end[k][j].origin
                for a in jobs[:place] if len(v.shop.pools[k][p].machines) == 1 else ():
                    true += ("before", k, t, a, j), ("together", k, t, min(a, j), max(a, j))
    values[[v.named[name] // 2 for name in true if name in v.named]] = 1
    literals: Ints = packed(2 * np.arange(len(values)), values)
    return literals
