"""flowcert and its peers behind one protocol: `python solvers.py NAME` answers JSON lines.

Each solver has a process of its own, so that its memory is its own, and so that an earlier release
of flowcert can run under another interpreter.
"""

import json
import math
import resource
import sys
import time
from itertools import pairwise, permutations
from typing import Any

import flowcert

WORKERS = 2
Answer = dict[str, Any] | None  # None where the solver cannot express the shop


def warm_up_flowcert() -> None:
    """Load the compiled code. Run `flowcert compile` first, so that none is left to compile."""
    shops = [
        flowcert.generate("multi-stage", jobs=12, stages=12, machines=2, count=1)[0],
        flowcert.generate("multi-stage", jobs=60, stages=7, machines=2, count=1)[0],
        flowcert.generate("setups", jobs=10, count=1)[0],
    ]
    for shop in shops:
        for objective in ("makespan", "tardy"):
            flowcert.solve(shop, objective=objective, time_limit=0.4)


def with_flowcert(document: dict, objective: str, limit: float, certificate: str | None) -> Answer:
    shop = flowcert.Instance.from_dict(document)
    began = time.perf_counter()
    result = flowcert.solve(
        shop, objective=objective, time_limit=limit, workers=WORKERS, certificate=certificate
    )
    return _answer(result.objective, result.lower_bound, began) | {
        "checkable": result.checkable_bound,
        "source": result.proved_by,
    }


def with_release(document: dict, objective: str, limit: float, certificate: str | None) -> Answer:
    """The first release knows no families, so it gets their changeovers job by job."""
    families = [job.pop("family", None) for job in document["jobs"]]
    for stage in document["stages"]:
        if table := stage.pop("changeovers", None):
            stage["setups"] = [[table.get(a, {}).get(b, 0) for b in families] for a in families]
    document.pop("format")
    try:
        return with_flowcert(document, objective, limit, certificate)
    except flowcert.InputError:
        return None


def with_pyjobshop(document: dict, objective: str, limit: float, _certificate: None) -> Answer:
    """As in PyJobShop's hybrid flow shop example: a task per stage, with a mode per machine."""
    from pyjobshop import Model

    from flowcert.shop.objectives import Objective

    shop, model = flowcert.Instance.from_dict(document), Model()
    if shop.batches or (shop.on_arrival and "setups" in shop.complications):
        return None
    jobs = [model.add_job(job.weight, job.release, due_date=job.due) for job in shop.jobs]
    routes: list[list[Any]] = [[] for _ in jobs]
    for stage in shop.stages:
        tasks = {j: model.add_task(job=jobs[j]) for j in stage.visitors}
        for j, task in tasks.items():
            routes[j].append(task)
        for m in range(stage.machines):
            machine, takes = model.add_machine(), [j for j in tasks if stage.time(j, m)]
            for j in takes:
                model.add_mode(tasks[j], machine, stage.time(j, m))
            for i, j in permutations(takes, 2) if stage.setup_tables else ():
                model.add_setup_time(machine, tasks[i], tasks[j], stage.setup(i, j, m))
            if stage.first_setups:  # they follow an empty task at time 0
                model.add_mode(empty := model.add_task(latest_end=0), machine, 0)
                for j in takes:
                    model.add_setup_time(machine, empty, tasks[j], stage.setup(None, j, m))
    for first, second in (pair for route in routes for pair in pairwise(route)):
        model.add_end_before_start(first, second)
    # Flow time counts from the release, but no set for total completion time has releases.
    names = {"tardy_weight": "tardy_jobs", "total_completion": "total_flow_time"}
    goal = Objective.of(shop, objective)
    model.set_objective(**{f"weight_{names.get(t.measure, t.measure)}": t.rate for t in goal.terms})
    began = time.perf_counter()
    result = model.solve(time_limit=limit, display=False, num_workers=WORKERS)
    return _answer(result.objective * goal.unit, result.lower_bound * goal.unit, began)


def with_plain_cpsat(document: dict, objective: str, limit: float, _certificate: None) -> Answer:
    """One cumulative per stage, and the solver's default settings."""
    from ortools.sat.python import cp_model

    model, jobs = cp_model.CpModel(), document["jobs"]
    if flowcert.Instance.from_dict(document).complications or objective not in (
        "tardy",
        "makespan",
    ):
        return None
    ends = [job.get("release", 0) for job in jobs]
    horizon = max(ends) + sum(sum(job["times"]) for job in jobs)
    for k, stage in enumerate(document["stages"]):
        intervals = []
        for j, job in enumerate(jobs):
            start = model.new_int_var(0, horizon, "")
            model.add(start >= ends[j])
            intervals.append(model.new_fixed_size_interval_var(start, job["times"][k], ""))
            ends[j] = start + job["times"][k]
        model.add_cumulative(intervals, [1] * len(jobs), stage["machines"])
    if objective == "tardy":
        tardy = [model.new_bool_var("") for _ in jobs]
        for job, end, late in zip(jobs, ends, tardy):
            model.add(end <= job["due"]).only_enforce_if(~late)
        model.minimize(sum(job.get("weight", 1) * late for job, late in zip(jobs, tardy)))
    else:
        makespan = model.new_int_var(0, horizon, "")
        model.add_max_equality(makespan, ends)
        model.minimize(makespan)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = limit, WORKERS
    began = time.perf_counter()
    found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return _answer(
        solver.objective_value if found else math.inf, solver.best_objective_bound, began
    )


def _answer(value: float, bound: float, began: float) -> dict[str, Any]:
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # KiB on Linux
    seconds = time.perf_counter() - began
    return {"value": float(value), "bound": float(bound), "seconds": seconds, "megabytes": memory}


SOLVERS = {
    "flowcert": with_flowcert,
    "release": with_release,
    "PyJobShop": with_pyjobshop,
    "CP-SAT": with_plain_cpsat,
}

if __name__ == "__main__":
    if sys.argv[1] in ("flowcert", "release"):
        warm_up_flowcert()
    for line in sys.stdin:
        print(json.dumps(SOLVERS[sys.argv[1]](*json.loads(line))), flush=True)
