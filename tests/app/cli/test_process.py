"""What only a real process shows: its imports, its pipes and Ctrl-C."""

import json
import os
import signal
import subprocess
import sys

import pytest

import flowcert

COMMAND = [sys.executable, "-m", "flowcert"]
HEAVY = {"numba", "numpy", "ortools", "highspy", "pulp", "matplotlib"}
pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip() for line in log.splitlines()}


def test_help_and_verify_load_no_solver(tmp_path):
    (tmp_path / "shop.csv").write_text("job,cut\nmachines,1\nA,2\n")
    flowcert.solve(tmp_path / "shop.csv", certificate=tmp_path / "proof.json")
    assert not imported_by("--help") & {*HEAVY, "rich.console"}
    verifying = imported_by("verify", tmp_path / "proof.json", "--instance", tmp_path / "shop.csv")
    assert "flowcert.proofs.verifier" in verifying
    assert not verifying & {*HEAVY, "flowcert.bounds", "flowcert.models"}


@pytest.mark.parametrize("command", [["solve"], ["heuristic", "neh"]])
def test_ctrl_c_during_compilation_still_gives_a_schedule(tmp_path, command):
    shop, plan = tmp_path / "shop.json", tmp_path / "plan.csv"
    flowcert.generate("multi-stage", jobs=60, stages=5, count=1, out=shop)
    with subprocess.Popen(
        [*COMMAND, *command, shop, "--json", "--schedule", plan],
        env=os.environ | {"FLOWCERT_CACHE_DIR": str(tmp_path / "empty")},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # as in a terminal
    ) as process:
        notice = process.stderr.readline()
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=120)
    assert notice.startswith("Compiling")
    assert (process.returncode, err) == (130, f"Wrote {plan}\n")
    result = json.loads(out)
    assert result["interrupted"] and result["lower_bound"] <= result["objective"]
    assert len(plan.read_text().splitlines()) == 1 + 60 * 5


def test_a_closed_pipe_does_not_cost_the_files(tmp_path):
    (tmp_path / "shop.csv").write_text("job,cut\nmachines,1\nA,2\n")
    command = [*COMMAND, "solve", tmp_path / "shop.csv", "--schedule", tmp_path / "plan.csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert b"Traceback" not in process.stderr.read()
    assert (tmp_path / "plan.csv").exists()
