"""flowcert and its two peers behind one call, for shops of identical machines and whole times."""

import math
import time
from itertools import pairwise
from typing import NamedTuple

from ortools.sat.python import cp_model

import flowcert

WORKERS = 2


class Run(NamedTuple):
    value: float  # infinite without a schedule
    bound: float
    seconds: float  # of the solve call; the limit, if that was hit

    @property
    def proved(self) -> bool:
        return self.value == self.bound


def _run(value: float, bound: float, began: float, limit: float) -> Run:
    seconds = time.perf_counter() - began
    return Run(value, bound, min(seconds, limit) if value == bound else limit)


def with_flowcert(shop: flowcert.Instance, limit: float, method: str = "auto") -> Run:
    began = time.perf_counter()
    result = flowcert.solve(shop, method=method, time_limit=limit, workers=WORKERS)
    return _run(result.objective, result.lower_bound, began, limit)


def with_pyjobshop(shop: flowcert.Instance, limit: float) -> Run:
    """As in PyJobShop's hybrid flow shop example: a task per stage, with a mode per machine."""
    from pyjobshop import Model

    document, model = shop.to_dict(), Model()
    stages = [[model.add_machine() for _ in range(s["machines"])] for s in document["stages"]]
    for entry in document["jobs"]:
        job = model.add_job(due_date=entry.get("due"))
        tasks = [model.add_task(job=job) for _ in stages]
        for task, machines, duration in zip(tasks, stages, entry["times"]):
            for machine in machines:
                model.add_mode(task, machine, duration)
        for first, second in pairwise(tasks):
            model.add_end_before_start(first, second)
    if "due" in document["jobs"][0]:
        model.set_objective(weight_tardy_jobs=1)
    began = time.perf_counter()
    result = model.solve(time_limit=limit, display=False, num_workers=WORKERS)
    return _run(result.objective, result.lower_bound, began, limit)


def with_plain_cpsat(shop: flowcert.Instance, limit: float) -> Run:
    """One cumulative per stage, and the solver's default settings."""
    document, model = shop.to_dict(), cp_model.CpModel()
    jobs = document["jobs"]
    horizon = sum(sum(job["times"]) for job in jobs)
    ends = [0] * len(jobs)
    for k, stage in enumerate(document["stages"]):
        intervals = []
        for j, job in enumerate(jobs):
            start = model.new_int_var(0, horizon, "")
            model.add(start >= ends[j])
            intervals.append(model.new_fixed_size_interval_var(start, job["times"][k], ""))
            ends[j] = start + job["times"][k]
        model.add_cumulative(intervals, [1] * len(jobs), stage["machines"])
    if "due" in jobs[0]:
        tardy = [model.new_bool_var("") for _ in jobs]
        for job, end, late in zip(jobs, ends, tardy):
            model.add(end <= job["due"]).only_enforce_if(~late)
        model.minimize(sum(tardy))
    else:
        makespan = model.new_int_var(0, horizon, "")
        model.add_max_equality(makespan, ends)
        model.minimize(makespan)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = limit, WORKERS
    began = time.perf_counter()
    found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    value = solver.objective_value if found else math.inf
    return _run(value, solver.best_objective_bound, began, limit)


SOLVERS = {"flowcert": with_flowcert, "PyJobShop": with_pyjobshop, "plain CP-SAT": with_plain_cpsat}
