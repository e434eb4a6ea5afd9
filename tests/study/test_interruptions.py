"""Studies that lose a process on the way: their own, or a Dask worker."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import pytest
from studies import calls, has_ended, wait_until, write_module, write_shops

import flowcert

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")

# While the file hold-N exists, the run with seed N waits, and says in it which processes are its.
HELD = """
def held(instance, seed):
    hold = pathlib.Path(__file__).with_name(f"hold-{seed}")
    if hold.exists():
        hold.write_text(f"{os.getpid()} {os.getppid()}")
        time.sleep(600)
    log(seed)
    if seed == 0:
        os._exit(1)
    return one_at_a_time(instance, wait=seed)
"""
VALUES = [None, 20, 21, 22, 23, 24]


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_shops(tmp_path / "shops", ["a-01"])
    return write_module(tmp_path / "mine.py", HELD).parent


@contextmanager
def started(*arguments):
    command = [sys.executable, "-m", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    hear_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # as in a terminal
    with subprocess.Popen(command, preexec_fn=hear_ctrl_c, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def held_processes(hold):
    wait_until(hold.read_text)
    pids = [int(pid) for pid in hold.read_text().split()]
    hold.unlink()
    return pids


def test_kill_and_ctrl_c_lose_and_repeat_nothing(lab):
    command = "flowcert compare shops --heuristics mine:held --out out --seeds 6 --workers 1 --json"
    for seed in (2, 4):
        (lab / f"hold-{seed}").touch()

    with started(*command.split()) as study:
        worker, _ = held_processes(lab / "hold-2")
        study.kill()
    wait_until(lambda: has_ended(worker))

    with started(*command.split()) as study:
        worker, _ = held_processes(lab / "hold-4")
        study.send_signal(signal.SIGINT)
        output, errors = study.communicate()
    assert (study.returncode, json.loads(output)["interrupted"]) == (130, True)
    assert "Traceback" not in errors and has_ended(worker)
    assert len((lab / "out/runs.csv").read_text().splitlines()) == 1 + 4
    assert "interrupted" in (lab / "out/report.html").read_text()

    with started(*command.split()) as study:
        output, errors = study.communicate()
    assert study.returncode == 0
    assert "2 solves and runs to do, 5 saved earlier" in errors
    assert [run["objective"] for run in json.loads(output)["runs"]] == VALUES
    assert calls(lab) == list("012345")


def test_a_dask_cluster_finishes_the_study_although_a_worker_is_killed(lab):
    distributed = pytest.importorskip("distributed")
    import dask

    (lab / "hold-2").touch()
    loopback = {"host": "127.0.0.1", "dashboard_address": None}
    # Without a dashboard the scheduler still serves HTTP: keep that on loopback, on a free port.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.scheduler.http.routes": []}),
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs=scheduler, **loopback
        ) as cluster,
        ThreadPoolExecutor(1) as background,
    ):

        def kill_the_busy_worker():
            runner, dask_worker = held_processes(lab / "hold-2")
            assert dask_worker in [nanny.pid for nanny in cluster.workers.values()]
            os.kill(dask_worker, signal.SIGKILL)
            return runner

        killed = background.submit(kill_the_busy_worker)
        address = cluster.scheduler_address
        study = flowcert.compare("shops", "mine:held", seeds=6, scheduler=address)
        wait_until(lambda: has_ended(killed.result()))
    assert [run["objective"] for run in study.runs] == VALUES
    assert {run["lower_bound"] for run in study.runs} == {12}
    # A result that the killed worker had not yet handed over is computed again.
    assert set(calls(lab)) == set("012345")


def test_an_address_that_is_none_is_a_clear_error(lab):
    pytest.importorskip("distributed")
    with pytest.raises(flowcert.InputError, match="cannot reach a Dask scheduler"):
        flowcert.compare("shops", "neh", scheduler="tcp://127.0.0.1:not-a-port")
