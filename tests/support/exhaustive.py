"""Exhaustive search on instance documents. It shares no code with flowcert.

Stage by stage, it tries every way to deal the jobs to machines in every order, starting each as
early as possible, and keeps the vectors of leaving times that no other vector beats everywhere.
"""

import json
from fractions import Fraction
from functools import cache
from itertools import groupby, permutations, product
from math import ceil


def optimum(document, objective):
    """The optimal value, as a Fraction, for shops of up to about six jobs."""
    return min(value(document, objective, ends) for ends in best_completions(document))


def lexicographic_optimum(document, first, second):
    """The optimum of `first`, and the least `second` among the schedules that reach it."""
    vectors = best_completions(document)
    return min((value(document, first, ends), value(document, second, ends)) for ends in vectors)


def best_completions(document):
    """Every undominated vector of job completion times."""
    return _frontier(json.dumps(document))


def value(document, objective, ends):
    jobs = document["jobs"]
    late = [
        (end - _number(job["due"]), _number(job.get("weight", 1)))
        for job, end in zip(jobs, ends)
        if job.get("due") is not None and end > _number(job["due"])
    ]
    if objective == "total-completion":
        return Fraction(sum(_number(job.get("weight", 1)) * end for job, end in zip(jobs, ends)))
    if objective == "total-tardiness":
        return Fraction(sum(by * weight for by, weight in late))
    if objective == "max-tardiness":
        return Fraction(max((by for by, _ in late), default=0))
    share = Fraction({"tardy": 0, "makespan": 1}.get(objective, objective.partition(":")[2]))
    return share * max(ends) + (1 - share) * sum(weight for _, weight in late)


def is_feasible(document, rows):
    """Whether a row of job, stage, machine and start for each operation obeys a named document."""
    jobs = document["jobs"]
    given = {(row["job"], row["stage"]): row for row in rows}
    ready = [_number(job.get("release", 0)) for job in jobs]
    for k, stage in enumerate(document["stages"]):
        runs = []
        for j in (j for j, job in enumerate(jobs) if job["times"][k]):
            row = given[jobs[j]["name"], stage["name"]]
            machine, start = row["machine"] - 1, _number(row["start"])
            if machine not in range(stage["machines"]) or not _time(document, j, k, machine):
                return False
            runs.append((machine, start, start + _time(document, j, k, machine), j))
        leaves = {}
        for machine, sequence in groupby(sorted(runs), key=lambda run: run[0]):
            previous, free = None, _number(stage.get("available_from", {machine: 0})[machine])
            for _, start, end, j in sequence:
                setup = _number(_setup(document, k, machine, previous, j))
                waits = setup if document.get("setup_mode") == "on-arrival" else 0
                if start < max(free + setup, ready[j] + waits):
                    return False
                previous, free, leaves[j] = j, end, end
        for label in {job["batch"] for job in jobs if "batch" in job and k == 0}:
            machines, starts, ends, members = zip(
                *(r for r in runs if jobs[r[3]].get("batch") == label)
            )
            unbroken = max(ends) - min(starts) == sum(ends) - sum(starts)
            if (
                len(set(machines)) > 1
                or not unbroken
                or min(starts) < max(ready[j] for j in members)
            ):
                return False
            leaves |= dict.fromkeys(members, max(ends))
        for j, end in leaves.items():
            ready[j] = end + _number(stage.get("transport", 0))
    return True


def _number(raw):
    return raw if isinstance(raw, int) else Fraction(str(raw))


@cache
def _frontier(text):
    document = json.loads(text)
    vectors = [tuple(_number(job.get("release", 0)) for job in document["jobs"])]
    for k in range(len(document["stages"])):
        plans = _plans(document, k)
        on_arrival = document.get("setup_mode") == "on-arrival"
        reached = {_run(plan, arrivals, on_arrival) for arrivals in vectors for plan in plans}
        if transport := _number(document["stages"][k].get("transport") or 0):
            goes_on = [job["times"][k] and any(job["times"][k + 1 :]) for job in document["jobs"]]
            reached = {
                tuple(end + transport if moves else end for end, moves in zip(vector, goes_on))
                for vector in reached
            }
        vectors = []
        for vector in sorted(reached):
            if not any(all(a <= b for a, b in zip(kept, vector)) for kept in vectors):
                vectors.append(vector)
    return vectors


def _time(document, job, k, machine):
    time = document["jobs"][job]["times"][k]
    time = time[machine] if isinstance(time, list) else time
    if time is None:
        return None
    speeds = document["stages"][k].get("speeds")
    if not speeds:
        return _number(time)
    speed = speeds[machine][job] if isinstance(speeds[machine], list) else speeds[machine]
    resolution = Fraction(str(document.get("resolution", "0.01")))
    return ceil(Fraction(_number(time)) / _number(speed) / resolution) * resolution


def _setup(document, k, machine, previous, job):
    stage = document["stages"][k]
    if previous is None:
        return stage["first_setups"][machine][job] if stage.get("first_setups") else 0
    if tables := stage.get("changeovers"):
        table = tables[machine] if isinstance(tables, list) else tables
        before, after = (document["jobs"][j]["family"] for j in (previous, job))
        return (table or {}).get(before, {}).get(after, 0)
    if tables := stage.get("setups"):
        shared = None not in tables and not isinstance(tables[0][0], list)
        table = tables if shared else tables[machine]
        return table[previous][job] if table else 0
    return 0


def _plans(document, k):
    """Every distinct plan for a stage: per machine, when it is free and its (jobs, setup, time)."""
    stage, groups = document["stages"][k], {}
    for j, job in enumerate(document["jobs"]):
        if job["times"][k]:
            groups.setdefault(job.get("batch", j) if k == 0 else j, []).append(j)
    blocks = [tuple(members) for members in groups.values()]
    available = stage.get("available_from") or [0] * stage["machines"]

    @cache
    def sequences(machine, share):
        if any(_time(document, j, k, machine) is None for block in share for j in block):
            return []
        found = []
        for order in permutations(share):
            steps, previous = [], None
            for block in order:
                setup = _setup(document, k, machine, previous, block[0])
                time = sum(_time(document, j, k, machine) for j in block)
                steps.append((block, _number(setup), time))
                previous = block[-1]
            found.append((_number(available[machine] or 0) if steps else 0, tuple(steps)))
        return found

    plans, machines = set(), range(stage["machines"])
    for choice in product(machines, repeat=len(blocks)):
        shares = [tuple(b for b, c in zip(blocks, choice) if c == m) for m in machines]
        plans.update(map(frozenset, product(*map(sequences, machines, shares))))
    return plans


def _run(plan, arrivals, on_arrival):
    leaves = list(arrivals)
    for free, sequence in plan:
        for block, setup, time in sequence:
            ready = max(arrivals[j] for j in block)
            free = (max(free, ready) + setup if on_arrival else max(free + setup, ready)) + time
            for j in block:
                leaves[j] = free
    return tuple(leaves)
