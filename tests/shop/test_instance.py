"""An instance is checked as it is built, and every refusal names the place and the cause."""

import copy
import pickle
from fractions import Fraction

import numpy as np
import pytest
from shops import EVERYTHING, tiny_shop

from flowcert import InputError, Instance
from flowcert.shop.problem import Problem

SHOP = {
    "stages": [{"name": "dye", "machines": 2}, {"name": "dry", "machines": 1}],
    "jobs": [{"name": "A", "times": [12, 30], "due": 60}, {"name": "B", "times": [9, 0]}],
}


def changed(path, value):
    document = place = copy.deepcopy(SHOP)
    for step in path[:-1]:
        place = place[step]
    place[path[-1]] = value
    return document


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("jobs", 0, "times"), [12, -1], r"job 1 \('A'\): times: stage 2: -1 is negative"),
        (("jobs", 1, "times"), [9], r"job 2 \('B'\): times: expected a list of 2"),
        (("jobs", 0, "times"), [[None, None], 3], "no machine can take the job"),
        (("jobs", 0, "times"), [[0, 4], 3], "write null"),
        (("jobs", 0, "times"), [0, None], "skips every stage"),
        (("jobs", 0, "times"), [True, 1], "expected a number"),
        (("jobs", 0, "times"), [float("nan"), 1], "finite"),
        (("jobs", 0, "times"), [10**9 + 1, 1], "past the limit"),
        (("jobs", 0, "times"), [1e-12, 1], "decimal places"),
        (("jobs", 0, "dues"), 4, "unknown key 'dues'; did you mean 'due'"),
        (("jobs", 0, "weight"), -2, "weight: -2 is negative"),
        (("jobs", 1, "name"), "A", "jobs 1 and 2 are both named 'A'"),
        (("stages", 0, "machines"), 0, "1 or more whole machines"),
        (("stages", 0, "machines"), 1.5, "1 or more whole machines"),
        (("stages", 0, "machines"), 501, "past the limit of 500"),
        (("stages", 0, "speeds"), [1, 0], "speeds: machine 2: must be above 0"),
        (("stages", 0, "setups"), [[0, 1]], "one per previous job"),
        (("stages",), [], "at least one entry"),
        (("stages",), [{"machines": 1}] * 101, "past the limit of 100"),
        (("jobs",), [{"times": [1, 1]}] * 5001, "past the limit of 5,000"),
        (("setup_mode",), "arrival", "did you mean 'on-arrival'"),
        (("format",), "flowcert-instance/3", "this flowcert reads"),
    ],
)
def test_a_bad_document_is_refused_with_its_place_and_cause(path, value, message):
    with pytest.raises(InputError, match=message):
        Instance.from_dict(changed(path, value))


def test_a_batch_needs_one_machine_for_all_its_jobs_and_no_first_stage_setups():
    with pytest.raises(InputError, match="no one machine"):
        Instance([[[1, None]], [[None, 1]]], [2], batch=["x", "x"])
    with pytest.raises(InputError, match="cannot be combined with setups"):
        Instance([[1], [1]], [1], batch=["x", "x"], setups=[[[0, 1], [1, 0]]])


def test_lists_arrays_and_documents_give_the_same_shop():
    names = {"job_names": ["A", "B"], "stage_names": ["dye", "dry"], "due": [60, None]}
    from_lists = Instance([[12, 30], [9, 0]], [2, 1], **names)
    from_arrays = Instance(np.array([[12.0, 30], [9, 0]]), np.array([2, 1]), **names)
    assert from_lists == from_arrays == Instance.from_dict(SHOP)


def test_a_list_of_the_wrong_length_is_refused():
    with pytest.raises(InputError, match="due: expected 2 entries"):
        Instance([[1], [2]], [1], due=[5])


def test_decimals_are_exact():
    shop = Instance([[0.1, 0.2]], [1, 1], due=[0.1 + 0.2])
    assert shop.time_unit == Fraction(1, 10)
    assert [stage.times for stage in shop.stages] == [(1,), (2,)]
    assert shop.jobs[0].due == 3


def test_speeds_round_up_to_the_resolution_and_say_so():
    shop = Instance([[10]], [2], speeds=[[3, 2]])
    assert [shop.user_time(shop.stages[0].time(0, m)) for m in (0, 1)] == [3.34, 5]
    assert shop.rounded
    assert not Instance([[10]], [2], speeds=[[4, 2]]).rounded


@pytest.mark.parametrize("seed", range(20))
def test_a_shop_survives_its_dictionary_and_pickling(seed):
    shop = Instance.from_dict(tiny_shop(seed, EVERYTHING))
    assert Instance.from_dict(shop.to_dict()) == shop == pickle.loads(pickle.dumps(shop))


def test_the_default_objective_follows_the_due_dates():
    assert Problem.of(Instance([[1]], [1], due=[1])).objective == "tardy"
    assert Problem.of(Instance([[1]], [1])).objective == "makespan"


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        ("tardy", "needs due dates"),
        ("max-tardiness", "needs due dates"),
        ("blend:2", "from 0 to 1"),
        ("blend", "after a colon"),
        ("makespam", "did you mean 'makespan'"),
    ],
)
def test_an_objective_that_has_no_meaning_is_refused(objective, message):
    with pytest.raises(InputError, match=message):
        Problem.of(Instance([[1]], [1]), objective)
