"""Worker processes: what a user's function may return, and all that it may do wrong."""

from contextlib import closing
from functools import partial

import pytest
from studies import calls, has_ended, study_instance, wait_until, write_module

from flowcert.study.running.pool import WorkerPool
from flowcert.study.running.tasks import run_users
from flowcert.study.running.user_code import UserCode

FUNCTIONS = """
def names(instance): return ["J3", "J1", "J2"]
def positions(instance): return (j for j in (1, 0, 2))
def array(instance): return __import__("numpy").argsort([1, 2, 0])
def rows(instance): return one_at_a_time(instance)
def late_rows(instance): return one_at_a_time(instance, wait=0.5)
def talks(instance): print("hello", flush=True); return one_at_a_time(instance)
def meddles(instance):
    rows = one_at_a_time(instance)
    instance.jobs = instance.jobs[:1]
    return rows

def overlaps(instance): return [row | {"start": 0} for row in one_at_a_time(instance)]
def forgets(instance): return [0, 1]
def invents(instance): return ["J1", "J2", "J9"]
def value(instance): return 12
def divides(instance): return 1 / 0
def exits(instance): raise SystemExit(3)
def asks(instance): return input()
def dies(instance): os._exit(7)
def hangs(instance):
    import subprocess, sys
    log(subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"]).pid)
    return sum(range(10**15))  # never lets go of the interpreter lock

def compiles(instance):
    from numba.core.compiler_lock import global_compiler_lock
    with global_compiler_lock:
        time.sleep(1.5)
    return one_at_a_time(instance)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_module(tmp_path_factory.mktemp("code") / "mine.py", FUNCTIONS).parent


@pytest.fixture(scope="module")
def run(folder):
    def run(function, limit=60):
        code = UserCode.named(f"{folder}/mine.py:{function}")
        settings = {"code": code, "names": [], "parameters": {}, "limit": limit}
        return pool.perform(partial(run_users, study_instance().problem, 0, **settings))

    with closing(WorkerPool()) as pool:
        yield run


@pytest.mark.parametrize(
    ("function", "makespan"),
    {"names": 12, "positions": 16, "array": 12, "rows": 19, "late_rows": 19.5}.items(),
)
def test_orders_are_decoded_and_rows_are_valued_as_given(run, function, makespan):
    assert run(function).cost == makespan


@pytest.mark.parametrize("function", ["talks", "meddles"])
def test_side_effects_do_not_reach_the_study(run, function):
    assert run(function).cost == 19


@pytest.mark.parametrize(
    ("function", "failure", "message"),
    [
        ("overlaps", "infeasible", "starts at 0, before"),
        ("forgets", "error", "lacks job 'J3'"),
        ("invents", "error", "no such job"),
        ("value", "error", "returned 12, not a job order"),
        ("divides", "error", "ZeroDivisionError: division by zero (mine.py, line"),
        ("exits", "error", "SystemExit: 3"),
        ("asks", "error", "EOFError"),
        ("dies", "error", "its process died (exit code 7)"),
    ],
)
def test_a_fault_is_recorded_and_the_next_run_is_unharmed(run, function, failure, message):
    record = run(function)
    assert (record.failure, record.cost) == (failure, None)
    assert message in record.message
    assert run("rows").cost == 19


def test_a_hang_is_ended_with_the_processes_that_it_started(run, folder):
    record = run("hangs", limit=1)
    assert record.failure == "timeout"
    assert "in hangs" in record.details
    wait_until(lambda: has_ended(int(calls(folder)[0])))


def test_compilation_counts_neither_as_time_nor_against_the_limit(run):
    record = run("compiles", limit=1)
    assert record.cost == 19
    assert record.seconds < 1
