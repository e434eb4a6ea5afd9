"""The exported functions, on a shop small enough for exhaustive search."""

import pkgutil
import signal
import threading

import numpy as np
import pytest
from exhaustive import lexicographic_optimum, optimum

import flowcert
from flowcert import InputError, Instance
from flowcert.runtime.threads import interruptible

SHOP = Instance([[3, 6], [5, 2], [1, 2]], [1, 1], job_names=["A", "B", "C"])
BEST = optimum(SHOP.to_dict(), "makespan")


def rows(**starts):
    return [
        {"job": job, "stage": f"S{k}", "machine": 1, "start": start}
        for job, times in starts.items()
        for k, start in enumerate(times, 1)
    ]


OPTIMAL = rows(C=(0, 1), A=(1, 4), B=(4, 10))
POOR = rows(B=(0, 5), A=(5, 8), C=(8, 14))


def test_every_export_loads_and_no_module_can_shadow_one():
    assert all(callable(getattr(flowcert, name)) for name in flowcert.__all__)
    assert not {module.name for module in pkgutil.iter_modules(flowcert.__path__)} & {
        *flowcert.__all__
    }
    assert not hasattr(flowcert, "sovle")


def test_solve_takes_an_instance_a_dictionary_or_a_path(tmp_path):
    flowcert.convert(SHOP, tmp_path / "shop.json")
    for shop in (SHOP, SHOP.to_dict(), tmp_path / "shop.json", str(tmp_path / "shop.json")):
        result = flowcert.solve(shop, workers=np.int64(1))
        assert (result.status, result.objective, result.lower_bound) == ("optimal", BEST, BEST)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "cp-sat"}, "did you mean 'cpsat'"),
        ({"objective": "tardy"}, "needs due dates"),
        ({"then": "total-tardiness"}, "needs due dates"),
        ({"then": "total-completon"}, "did you mean 'total-completion'"),
        ({"time_limit": -1}, "time limit"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"time_limit": "10"}, "time limit"),
        ({"workers": 0}, "workers"),
        ({"seed": 1.5}, "seed"),
        ({"certificate": 3}, "expected a file's path"),
        ({"certificate": "no/such/folder/proof.json"}, "cannot write there"),
        ({"start_from": "nehh"}, "did you mean 'neh'"),
        ({"start_from": "plan.csv"}, "plan.csv: there is no such file"),
        ({"start_from": 7}, "expected a 'schedule'"),
        ({"start_from": POOR[1:]}, "not feasible: job 'B' at stage 'S1' is not scheduled"),
    ],
)
def test_a_bad_argument_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        flowcert.solve(SHOP, **options)


def test_a_start_in_any_form_is_kept_when_there_is_no_time_to_improve_it(tmp_path):
    result = flowcert.solve(SHOP, start_from=OPTIMAL, time_limit=0)
    result.write_schedule(tmp_path / "plan.json")
    result.write_schedule(tmp_path / "plan.xlsx")
    for start in (result, result.to_dict(), tmp_path / "plan.json", tmp_path / "plan.xlsx"):
        assert flowcert.solve(SHOP, start_from=start, time_limit=0).objective == BEST


def test_a_heuristic_gives_a_checked_result_and_can_start_a_solve():
    result = flowcert.heuristic("SPT", SHOP)
    assert result.lower_bound <= BEST <= result.objective
    assert flowcert.check(SHOP, result).objective == result.objective
    assert flowcert.solve(SHOP, start_from="spt").objective == BEST


def test_check_proves_an_optimal_schedule_and_certifies_it(tmp_path):
    verdict = flowcert.check(SHOP, OPTIMAL, certificate=tmp_path / "proof.json")
    assert (verdict.status, verdict.objective, verdict.gap) == ("optimal", BEST, 0)
    assert flowcert.verify(tmp_path / "proof.json", instance=SHOP).optimal


def test_check_gives_the_gap_and_a_better_schedule():
    verdict = flowcert.check(SHOP, POOR)
    assert (verdict.status, verdict.objective, verdict.gap) == ("feasible", 16, 0.25)
    assert verdict.best.objective == verdict.lower_bound == BEST


def test_check_counts_needless_idle_time_even_between_ticks():
    verdict = flowcert.check(SHOP, rows(C=(0, 1), A=(1, 4), B=(4, 10.001)))
    assert (verdict.status, verdict.objective) == ("feasible", 12.001)


def test_check_lists_violations_and_certifies_nothing(tmp_path):
    late = rows(C=(0, 0), A=(1, 4), B=(3, 10))
    verdict = flowcert.check(SHOP, late, certificate=tmp_path / "proof.json")
    assert (verdict.status, len(verdict.violations), verdict.objective) == ("infeasible", 2, None)
    assert not list(tmp_path.iterdir())


def test_a_job_order_needs_a_decoder_and_every_job():
    assert flowcert.check(SHOP, ["B", "A", "C"], decoder="fifo").objective == 16
    assert flowcert.check(SHOP, np.array([2, 0, 1]), decoder="permutation").status == "optimal"
    assert "'C' is missing" in flowcert.check(SHOP, ["B", "A"], decoder="fifo").violations[0]
    with pytest.raises(InputError, match="--decoder fifo or permutation"):
        flowcert.check(SHOP, ["B", "A", "C"])


def test_a_second_objective_has_its_own_value_and_bound():
    shop = Instance([[2], [4], [3], [1]], [1], due=[1, 20, 20, 20], weight=[1, 1, 1, 2.5])
    first, second = lexicographic_optimum(shop.to_dict(), "max-tardiness", "total-completion")
    options = {"objective": "max-tardiness", "then": "total-completion", "workers": 1}
    result = flowcert.solve(shop, **options)
    assert (result.status, result.objective, result.total_completion) == ("optimal", first, second)
    expected = {"status": "optimal", "objective": second, "lower_bound": second}
    assert expected.items() <= result.to_dict()["then"].items()
    verdict = flowcert.check(shop, ["J1", "J2", "J3", "J4"], decoder="fifo", **options)
    assert (verdict.status, verdict.then.status, verdict.then.objective) == (
        "optimal",
        "feasible",
        42,
    )
    assert "Better schedule" in str(verdict)


def test_check_says_when_only_overtaking_beats_a_job_order():
    # Either order ends at 14; swapping the jobs halfway ends at 12.
    shop = Instance([[4, 1, 1, 4], [1, 4, 4, 1]], [1] * 4)
    verdict = flowcert.check(shop, [0, 1], decoder="permutation", workers=1)
    assert (verdict.objective, verdict.best.objective) == (14, 12)
    assert "Only letting jobs overtake" in str(verdict) and "yours is the best" in verdict.notes[0]
    assert not flowcert.check(SHOP, ["B", "A", "C"], decoder="permutation", workers=1).notes


def test_bounds_are_named_and_in_the_users_unit():
    tenths = Instance([[0.3, 0.6], [0.5, 0.2], [0.1, 0.2]], [1, 1])
    bounds = flowcert.bound(tenths)
    values = {bound.name: bound.value for bound in bounds.bounds}
    assert values["longest-job"] == 0.9
    assert bounds.lower_bound == values[bounds.proved_by] == max(values.values()) <= BEST / 10


@pytest.fixture
def hearing_ctrl_c():
    """A background shell starts its commands with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("hearing_ctrl_c")
@pytest.mark.parametrize(("obeys", "expected"), [(True, "so far"), (False, None)])
def test_ctrl_c_gives_what_the_work_has_and_does_not_wait_for_it(obeys, expected):
    over = threading.Event()

    def work(stop):
        signal.raise_signal(signal.SIGINT)
        while not over.wait(0.01) and not (obeys and stop()):
            pass
        return "so far"

    assert interruptible(work) == (expected, True)
    over.set()


def test_a_certificate_serves_as_a_schedule(tmp_path):
    shop = flowcert.Instance([[3, 6], [5, 2], [1, 2]], [1, 1])
    flowcert.solve(shop, certificate=tmp_path / "proof.json")
    assert flowcert.check(shop, tmp_path / "proof.json").objective == 12
