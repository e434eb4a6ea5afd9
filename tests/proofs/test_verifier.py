"""What the verifier says, and how it treats files that are not certificates."""

import gzip
import json
import subprocess
import sys
from pathlib import Path

import pytest
from certificates import certified, problem_of, verdict_on
from shops import CASES, tiny_shop

from flowcert.exact.certify import write_certificate
from flowcert.proofs import certificate as certificate_format
from flowcert.proofs.verifier import verify_certificate
from flowcert.shop.errors import InputError
from flowcert.shop.instance import Instance

# Two jobs of 3 on one machine cannot both end by 5.
BY_HAND = {
    "format": "flowcert-certificate/1",
    "instance": {"stages": [{"machines": 1}], "jobs": [{"times": [3], "due": 1}, {"times": [3]}]},
    "objective": "makespan",
    "value": 6,
    "lower_bound": 6,
    "schedule": [
        {"job": "J1", "stage": "S1", "machine": 1, "start": 0, "end": 3},
        {"job": "J2", "stage": "S1", "machine": 1, "start": 3, "end": 6},
    ],
    "proof": {"refuted": [{"time": 5, "tardy_weight": None, "steps": [["load", 0, [0, 1]]]}]},
}


def with_steps(*steps, time=5):
    return BY_HAND | {"proof": {"refuted": [{"time": time, "steps": list(steps)}]}}


def test_a_certificate_written_by_hand_verifies(tmp_path):
    verdict = verdict_on(tmp_path, BY_HAND)
    assert (verdict.valid, verdict.optimal, verdict.lower_bound) == (True, True, 6)


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parent / "stored").iterdir()), ids=lambda p: p.name
)
def test_stored_certificates_of_format_1_still_verify(path):
    assert verify_certificate(path).optimal


def test_the_first_failing_step_is_named(tmp_path):
    verdict = verdict_on(tmp_path, with_steps(["if-by", 0, 0, 3], ["load", 0, [0]]))
    assert not verdict.valid
    assert "question 1: step 2, ['load', 0, [0]]: the machines have time" in verdict.message


def test_an_infeasible_schedule_is_named(tmp_path):
    rows = [BY_HAND["schedule"][0], BY_HAND["schedule"][1] | {"start": 2, "end": 5}]
    assert (
        "job 'J2' at stage 'S1' starts at 2"
        in verdict_on(tmp_path, BY_HAND | {"schedule": rows}).message
    )


def test_it_confirms_the_users_instance_and_refuses_another(tmp_path):
    assert verdict_on(
        tmp_path, BY_HAND, Instance([[3], [3]], [1], due=[1, None], name="mine")
    ).valid
    other = verdict_on(tmp_path, BY_HAND, Instance([[3], [3]], [2], due=[1, None]))
    assert not other.valid
    assert "stage 'S1' differs" in other.message


def test_a_bound_on_a_solvers_word_is_never_a_verified_optimum(tmp_path):
    document = json.loads((CASES / "serial-batches.json").read_text())
    outcome, certificate = certified(tmp_path, problem_of(document, "makespan"))
    verdict = verdict_on(tmp_path, certificate)
    assert outcome.optimal
    assert (verdict.valid, verdict.optimal) == (True, False)
    assert "rests on the word of 'cpsat'" in verdict.message


def test_a_compressed_certificate_is_the_same_text(tmp_path):
    outcome, certificate = certified(tmp_path, problem_of(tiny_shop(1), "blend:0.123456789"))
    write_certificate(outcome, tmp_path / "c.json.gz")
    assert json.loads(gzip.decompress((tmp_path / "c.json.gz").read_bytes())) == certificate
    assert verify_certificate(tmp_path / "c.json.gz").optimal


@pytest.mark.parametrize(
    "step",
    [
        *(None, 7, [], [["load"]], ["guess"], ["load", 0], ["load", 1, [0]], ["load", 0, [0, 0]]),
        *(["load", 0, [0, -1]], ["load", True, [0, 1]], ["moore", 0.0], ["recall", 1]),
        ["prices", 0, 1, 1, [[0, [1] * 5]]],
        ["prices", 1, 1, 0, [[0, [1] * 5]]],
        ["prices", 1, 1, 1, [[0, [1.5] * 5]]],
        ["prices", 1, 1, 1, [[0, [10**30] * 5]]],
        ["prices", 1, 1, 1, [[1, [1] * 3]]],
        ["prices", 1, 1, 1, []],
        ["lemma", 1, [0, 0], [], []],
        ["lemma", 1, [], [], [["lemma", 2, [], [], []]]],
    ],
    ids=str,
)
def test_a_malformed_step_is_refused(step, tmp_path):
    assert "step 1" in verdict_on(tmp_path, with_steps(step)).message


TEXT = json.dumps(BY_HAND).encode()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "ends too early"),
        (TEXT[:200], "ends too early"),
        (gzip.compress(TEXT)[:100], "cut short or damaged"),
        (b"\x89PNG", "not UTF-8"),
        (b"[1]", "not a certificate"),
        (b"[" * 100_000, "nested past the limit"),
        (TEXT.replace(b"certificate/1", b"certificate/9"), "expected 'flowcert-certificate/2'"),
        (TEXT.replace(b'"value": 6', b'"value": 6.' + b"1" * 10**6), "decimal places"),
        (TEXT.replace(b'"time": 5', b'"time": null'), "needs 'time' or 'tardy_weight'"),
        (TEXT.replace(b'"time": 5', b'"time": 5.5'), "as a whole number"),
        (TEXT.replace(b'"time": 5', b'"time": -1'), "as a whole number"),
        (TEXT.replace(b'"tardy_weight": null', b'"tardy_weight": 0.5'), "as a whole number"),
        (TEXT.replace(b'"machines": 1', b'"machines": 0'), "instance: stage 1"),
        (json.dumps(with_steps(*[["if-by", 0, 0, 4]] * 30_000)).encode(), "deeper than the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_certificate_gets_a_message(content, cause, tmp_path):
    (tmp_path / "c.json").write_bytes(content)
    with pytest.raises(InputError, match=rf"c\.json: .*{cause}"):
        verify_certificate(tmp_path / "c.json")


def test_unpacking_stops_at_the_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(certificate_format, "MAX_BYTES", 2**20)
    (tmp_path / "c.json.gz").write_bytes(gzip.compress(b" " * 2**21))
    with pytest.raises(InputError, match="past the limit of 1 MiB"):
        verify_certificate(tmp_path / "c.json.gz")


def test_the_verifier_loads_only_the_standard_library_and_the_shop(tmp_path):
    (tmp_path / "c.json").write_bytes(TEXT)
    script = (
        "import sys; before = set(sys.modules)\n"
        "from flowcert.proofs.verifier import verify_certificate\n"
        "assert verify_certificate('c.json').optimal\n"
        "print(*set(sys.modules) - before)"
    )
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    others = {
        name for name in run.stdout.split() if name.split(".")[0] not in sys.stdlib_module_names
    }
    assert {".".join(name.split(".")[:2]) for name in others} == {
        "flowcert",
        "flowcert.proofs",
        "flowcert.shop",
    }


@pytest.mark.parametrize(
    ("change", "message"),
    [({"value": 5, "lower_bound": 5}, "value: the schedule's"), ({"lower_bound": 7}, "is above")],
)
def test_a_claim_must_fit_the_schedule(change, message, tmp_path):
    proof = BY_HAND["proof"] | {"rests_on": "cpsat"}
    assert message in verdict_on(tmp_path, BY_HAND | change | {"proof": proof}).message


@pytest.mark.parametrize("scale", [2, 0.5])
def test_the_same_shop_in_another_unit_is_another_shop(scale, tmp_path):
    other = Instance([[3 * scale], [3 * scale]], [1], due=[scale, None])
    assert "numbers differ" in verdict_on(tmp_path, BY_HAND, other).message


@pytest.mark.parametrize("modes", [("anticipatory", "on-arrival"), ("on-arrival", "anticipatory")])
def test_a_shop_with_another_setup_mode_is_another_shop(modes, tmp_path):
    shop = {"stages": [{"machines": 1, "setups": [[0, 0], [1, 0]]}], "jobs": [{"times": [3]}] * 2}
    certified_shop, other = (shop | {"setup_mode": mode} for mode in modes)
    certificate = BY_HAND | {"instance": certified_shop}
    assert verdict_on(tmp_path, certificate, Instance.from_dict(certified_shop)).valid
    verdict = verdict_on(tmp_path, certificate, Instance.from_dict(other))
    assert "setup_mode differs" in verdict.message


def test_a_shop_with_one_more_stage_is_another_shop(tmp_path):
    other = Instance([[3, 1], [3, 1]], [1, 1], due=[1, None])
    assert "with 1 stages" in verdict_on(tmp_path, BY_HAND, other).message
    longer, shorter = (
        BY_HAND | {"instance": other.to_dict()},
        Instance.from_dict(BY_HAND["instance"]),
    )
    assert "with 2 stages" in verdict_on(tmp_path, longer, shorter).message


def test_a_claim_must_be_reached_by_the_proof(tmp_path):
    assert (
        "reaches 5, not 6" in verdict_on(tmp_path, with_steps(["load", 0, [0, 1]], time=4)).message
    )
