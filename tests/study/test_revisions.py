"""Stored runs are reused for as long as a heuristic's revision stays, so its results must too.

If a change to a heuristic's results is meant, raise its number in study/running/revisions.py, and
add the new digest to pinned_results.json. Those of revision 1 were made by release 1ffd1d7.
"""

import hashlib
import json
from pathlib import Path

import pytest

import flowcert
from flowcert.heuristics.catalogue import HEURISTICS, run_heuristic
from flowcert.heuristics.decoders import DECODERS, decode_order
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import to_rows
from flowcert.study.running.revisions import DECODER_REVISION, revision_of

HERE = Path(__file__).parent
CASES = {"weights": "tardy", "changeovers": "blend:0.5", "twins": "max-tardiness"}


def problems(cases):
    shops = HERE.parent / "released/1ffd1d7/shops"
    return [Problem.of(flowcert.read(shops / f"{name}.json"), cases[name]) for name in cases]


def results_digest(name):
    def schedules(problem):
        if name not in DECODERS:
            brief = {"patience": 15} if name[:2] in ("ts", "sa") else {}
            return run_heuristic(name, problem, 3, brief)
        return decode_order(problem, range(len(problem.instance.jobs))[::-1], name)

    needs_due_dates = name in HEURISTICS and HEURISTICS[name].needs_due_dates
    rows = [
        [(row["machine"], row["start"]) for row in to_rows(problem.instance, schedules(problem))]
        for problem in problems(CASES if needs_due_dates else CASES | {"batches": "makespan"})
    ]
    return hashlib.sha256(json.dumps(rows).encode()).hexdigest()[:12]


@pytest.mark.parametrize("name", [*HEURISTICS, *DECODERS])
def test_results_change_only_with_the_revision(name):
    pinned = json.loads((HERE / "pinned_results.json").read_text())
    revision = DECODER_REVISION if name in DECODERS else revision_of(name)
    assert results_digest(name) == pinned.get(f"{name}, revision {revision}"), __doc__


def test_a_default_changes_only_with_the_revision():
    released = json.loads((HERE.parents[1] / "study/running/format1.json").read_text())
    for name, defaults in released["defaults"].items():
        assert revision_of(name) > 1 or defaults.items() <= HEURISTICS[name].parameters.items()
