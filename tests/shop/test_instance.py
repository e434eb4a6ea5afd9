"""An instance is checked as it is built, and every refusal names the place and the cause."""

import copy
import pickle
from fractions import Fraction

import numpy as np
import pytest
from shops import ALL_FEATURES, tiny_shop

from flowcert import InputError, Instance
from flowcert.shop.problem import Problem
from flowcert.shop.setups import without_empty_jobs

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
        (("stages", 0, "setups"), [[[0, 1], [1, 0]]], "a list of 2, one per machine, found 1"),
        (("stages", 0, "setups"), [None, [[0, 1], [1]]], "machine 2: previous job 2: expected"),
        (("stages", 0, "setups"), {"red": {}}, "a table by family goes in 'changeovers'"),
        (
            ("stages", 0, "changeovers"),
            {},
            r"job 1 \('A'\): it needs a 'family', since stage 'dye'",
        ),
        (("stages", 0, "available_from"), 3, "available_from: expected a list of 2"),
        (("stages", 0, "transport"), -1, "transport: -1 is negative"),
        (("stages", 0, "machine_names"), ["a", "a"], "machines 1 and 2 are both named 'a'"),
        (("shifts",), "Mon-Fri 06:00-22:00", "need a start"),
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


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            {"white": {"blakc": 3}},
            "changeovers: no job has the family 'blakc'; did you mean 'black'",
        ),
        ([None, {"pink": {}}], "no job has the family 'pink'"),
        ({"white": 3}, "from 'white': expected times by family"),
        ({"white": {"black": -3}}, "from 'white': to 'black': -3 is negative"),
        ([[0, 3], [3, 0]], "changeovers: expected times by family"),
        ([{}], "a list of 2, one per machine, found 1"),
        ({"white": {}, "white ": {}}, "listed twice"),
    ],
)
def test_a_bad_changeover_table_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        Instance([[1], [1]], [2], family=["white", "black"], changeovers=[table])


def test_a_stage_has_setups_or_changeovers_and_a_batch_has_neither():
    with pytest.raises(InputError, match="not both"):
        Instance([[1]], [1], family=["a"], changeovers=[{}], setups=[[[0]]])
    with pytest.raises(InputError, match="cannot be combined with setups"):
        Instance([[1]], [1], family=["a"], changeovers=[{}], batch=["x"])


def test_tables_grow_with_the_families_that_they_name_and_not_with_the_jobs():
    families = ["white", "black"] * 400 + [f"special {n}" for n in range(200)]
    tables = [{"white": {"black": 3}}, None, {"white": {"black": 3}}]
    (stage,) = Instance([[1]] * 1000, [3], family=families, changeovers=[tables]).stages
    assert [len(table) for table in stage.setup_tables] == [3, 3]
    assert [stage.setup(0, 1, machine) for machine in range(3)] == [3, 0, 3]
    assert stage.setup(1, 0, 0) == stage.setup(0, 2, 0) == stage.setup(900, 1, 0) == 0
    assert stage.pools == ((0, 2), (1,))


def test_machines_share_a_pool_only_if_nothing_tells_them_apart():
    first = [[0], [0], [0], [1], [0]]
    shop = Instance(
        [[[2, 3, 2, 2, 2]]], [5], available_from=[[0, 0, 4, 0, 0]], first_setups=[first]
    )
    assert shop.stages[0].pools == ((0, 4), (1,), (2,), (3,))


def test_transport_follows_only_a_visit_that_is_not_the_last():
    shop = Instance([[1, 1, 1], [1, 0, 1], [0, 1, 0]], [1, 1, 1], transport=[2, 3, 4])
    assert shop.lags == ((0, 0, 0), (2, 0, 0), (3, 2, 0))
    assert not Instance([[1, 0], [0, 1]], [1, 1], transport=[2, 3]).complications


def test_labels_do_not_change_the_parts_that_the_verifier_compares():
    bare = Instance([[1]], [1])
    labelled = Instance([[1]], [1], family=["a"], machine_names=[["Jet"]])
    assert (bare.stages, bare.jobs) == (labelled.stages, labelled.jobs)
    assert bare.stages != Instance([[1]], [1], available_from=[[1]]).stages


@pytest.mark.parametrize(
    ("options", "version"),
    [
        ({"setups": [[[1]]]}, 1),
        ({"setups": [np.ones((1, 1, 1))]}, 2),
        ({"family": ["a"]}, 2),
        ({"transport": [1]}, 2),
        ({"start": "2025-03-03 06:00", "unit": "hours", "shifts": "Mon-Fri 06:00-14:00"}, 2),
    ],
)
def test_a_document_has_the_first_version_that_holds_it_whatever_it_said(options, version):
    document = Instance([[1]], [1], **options).to_dict()
    assert document["format"] == f"flowcert-instance/{version}"
    for said in ("flowcert-instance/1", "flowcert-instance/2"):
        assert Instance.from_dict(document | {"format": said}).to_dict() == document


def test_only_jobs_that_just_hold_a_place_in_setup_tables_are_left_out():
    stages = [{"machines": 1, "setups": [[0, 1, 2], [3, 0, 4], [5, 6, 0]]}]
    document = {"stages": stages, "jobs": [{"times": [7]}, {"times": [0]}, {"times": [8]}]}
    smaller, left_out = without_empty_jobs(document)
    expected = Instance([[7], [8]], [1], setups=[[[0, 2], [5, 0]]], job_names=["J1", "J3"])
    assert (Instance.from_dict(smaller), left_out) == (expected, ["J2"])
    document["jobs"][1]["due"] = 4
    assert without_empty_jobs(document) == (document, [])
    assert without_empty_jobs([1]) == ([1], [])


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
    shop = Instance.from_dict(tiny_shop(seed, ALL_FEATURES))
    assert Instance.from_dict(shop.to_dict()) == shop == pickle.loads(pickle.dumps(shop))


def test_the_default_objective_follows_the_due_dates():
    assert Problem.of(Instance([[1]], [1], due=[1])).objective.name == "tardy"
    assert Problem.of(Instance([[1]], [1])).objective.name == "makespan"


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        ("tardy", "needs due dates"),
        ("max-tardiness", "needs due dates"),
        ("total-tardiness", "needs due dates"),
        ("blend:2", "from 0 to 1"),
        ("blend", "after a colon"),
        ("makespam", "did you mean 'makespan'"),
    ],
)
def test_an_objective_that_has_no_meaning_is_refused(objective, message):
    with pytest.raises(InputError, match=message):
        Problem.of(Instance([[1]], [1]), objective)
