"""Shops, heuristics and made-up results for the tests of comparison studies."""

import json
import textwrap
import time
from fractions import Fraction

from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem
from flowcert.study.reporting.findings import Findings
from flowcert.study.results import Reference, StudyInstance
from flowcert.study.running.records import Record
from flowcert.study.running.scoring import scored

# By Johnson's rule the optimum is 12. One job at a time takes 19.
JOHNSON = {
    "stages": [{"machines": 1}, {"machines": 1}],
    "jobs": [{"times": [3, 6]}, {"times": [5, 2]}, {"times": [1, 2]}],
}

# The start of a user's file. `one_at_a_time` needs no compiled code, and `log` records a call.
USER_MODULE = """
import os, pathlib, time

def log(*words):
    with pathlib.Path(__file__).with_name("calls.log").open("a") as file:
        file.write(" ".join(map(str, words)) + "\\n")

def one_at_a_time(instance, wait=0):
    rows, clock = [], wait
    for job in instance.to_dict()["jobs"]:
        for stage, length in zip(instance.stage_names, job["times"]):
            rows.append({"job": job["name"], "stage": stage, "machine": 1, "start": clock})
            clock += length
    return rows
"""


def write_module(path, code=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(USER_MODULE + textwrap.dedent(code))
    return path


def write_shops(folder, names):
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        (folder / f"{name}.json").write_text(json.dumps(JOHNSON | {"name": name}))
    return folder


def calls(folder):
    log = folder / "calls.log"
    return log.read_text().splitlines() if log.exists() else []


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def has_ended(pid):
    import psutil

    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def study_instance(name="shop", group="all", objective="makespan", path=None):
    jobs = [job | {"due": 9} for job in JOHNSON["jobs"]]
    problem = Problem.of(Instance.from_dict(JOHNSON | {"jobs": jobs}), objective)
    return StudyInstance(name, group, problem, path)


def made_up_runs(name, bound, values, against="optimum", heuristic="h", **about):
    """A run for each value; None stands for one that crashed."""
    reference = Reference(
        study_instance(name, **about), against, Fraction(bound), Fraction(bound), "x", 1
    )
    crash = Record(failure="error", message="it crashed")
    records = [crash if value is None else Record(Fraction(value), 0.5) for value in values]
    return [scored(reference, heuristic, seed, record) for seed, record in enumerate(records)]


def findings_of(runs):
    references = {run.reference.instance.name: run.reference for run in runs}
    return Findings(list(references.values()), runs, [], [], [], len(runs), 0, 0, False)
