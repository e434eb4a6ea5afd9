"""Parts of a proof: wherever they are replayed, the verdict is the same."""

import json
import sys

import pytest
from certificates import has_schedule

import flowcert
from flowcert.proofs import capacity, parts
from flowcert.proofs.case import InvalidStep
from flowcert.proofs.decisions import DecisionProblem
from flowcert.proofs.relaxation import relax
from flowcert.proofs.replay import refute
from flowcert.runtime import process_pool
from flowcert.runtime.processes import ChildProcess
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem

SHOP = Instance([[3], [3]], [1], due=[1, 1])  # makespan 6; the due dates make a tick 1
BOTH, SPLIT = ["load", 0, [0, 1]], ["if-by", 0, 0, 3]
SOUND = [SPLIT, ["part", [BOTH]], ["part", [BOTH]]]  # within 5
# Within 6, both jobs cannot end by 5. That closes one case of three.
EARLY = [["if-by", 0, 0, 5], ["if-by", 1, 0, 5]]
LEMMA = ["lemma", 1, [0, 0, 5, 1, 0, 5], [], [BOTH]]
FORGERIES = {
    "^step 1, .*: the steps end with 1 case": [["part", []]],
    "^step 1, .*: the steps end with 2 case": [["part", [*EARLY, BOTH]]],
    "^the steps end with 2 case": [*EARLY, ["part", [BOTH, BOTH, BOTH]]],
    "^step 4, .*: step 1, .'load'": [*EARLY, *[["part", [BOTH]]] * 3],
    "^step 1, .*: step 1, .'load'": [["part", [BOTH]], ["no-rule"]],
    "^step 2, .*: step 1, .*: the": [SPLIT, ["part", [BOTH]], ["no-rule"]],
    "may not rest on an assumption": [*EARLY, ["part", [["lemma", 1, [], [], [BOTH]]]]],
    "no such lemma": [LEMMA, *EARLY, ["part", [["recall", 1]]]],
    "no such rule": [*EARLY, ["part", [["part", [BOTH]]]]],
    "^step 1, .'lemma'.*'load'": [["lemma", 1, [], [], [["part", [BOTH]]]], ["recall", 1]],
    "an argument is missing": [["part", 1]],
}


def put_off(task):
    """A delegate that does nothing until it is waited for."""

    def succeeds():
        try:
            task()
        except InvalidStep:
            return False
        return True

    return succeeds


@pytest.mark.parametrize("cause", FORGERIES)
def test_a_forged_part_is_refused_in_the_same_words_with_and_without_a_delegate(cause, monkeypatch):
    decision, messages = DecisionProblem(makespan=6), set()
    assert has_schedule(SHOP.to_dict(), Problem.of(SHOP), decision)
    for delegate, awaited in (None, 9), (put_off, 9), (put_off, 1), (put_off, 0):
        monkeypatch.setattr(parts, "_MOST_AWAITED", awaited)
        with pytest.raises(InvalidStep, match=cause) as fault:
            refute(relax(SHOP), decision, FORGERIES[cause], delegate)
        messages.add(str(fault.value))
    assert len(messages) == 1


@pytest.mark.parametrize("delegate", [None, put_off, lambda task: lambda: False])
def test_sound_parts_hold_even_if_the_delegate_fails(delegate):
    refute(relax(SHOP), DecisionProblem(makespan=5), SOUND, delegate)


def written(folder, refuted, steps):
    """A certificate with a schedule that is one tick longer than the refuted makespan."""
    starts = {"J1": 0, "J2": refuted - 2}
    document = {
        "format": "flowcert-certificate/2",
        "instance": SHOP.to_dict(),
        "objective": "makespan",
        "value": refuted + 1,
        "lower_bound": refuted + 1,
        "schedule": [
            {"job": job, "stage": "S1", "machine": 1, "start": start, "end": start + 3}
            for job, start in starts.items()
        ],
        "proof": {"refuted": [{"makespan": refuted, "steps": steps}]},
    }
    (folder / "c.json").write_text(json.dumps(document))
    return folder / "c.json"


@pytest.fixture
def children(monkeypatch):
    started = []

    def start():
        started.append(child := ChildProcess())
        return child

    monkeypatch.setattr(process_pool, "ChildProcess", start)
    return started


def test_other_processes_replay_the_parts_and_end_with_the_call(tmp_path, children, monkeypatch):
    file = written(tmp_path, 5, SOUND)
    assert flowcert.verify(file, workers=1).optimal and not children
    monkeypatch.delitem(capacity.STEPS, "load")  # in this process only
    assert flowcert.verify(file, workers=2).optimal
    assert children and not any(child.alive for child in children)


def test_a_forged_part_fails_in_another_process_too(tmp_path, children):
    file = written(tmp_path, 6, [["part", [BOTH]]])
    shared, alone = (flowcert.verify(file, workers=workers) for workers in (2, 1))
    assert children and not shared.valid and shared.message == alone.message


def test_one_process_does_it_all_if_no_other_can_start(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    assert flowcert.verify(written(tmp_path, 5, SOUND), workers=2).optimal
    assert not flowcert.verify(written(tmp_path, 6, SOUND), workers=2).valid
