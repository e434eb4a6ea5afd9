"""The generated families follow their designs, repeat with their seed, and refuse bad requests."""

import re
from collections import Counter

import pytest

from flowcert.shop.errors import InputError
from flowcert.shop.generators.due_date_designs import multi_stage_design, two_stage_design
from flowcert.shop.generators.families import FAMILIES, generate_family


def machines_of(shop):
    return [stage.machines for stage in shop.stages]


@pytest.mark.parametrize(
    ("family", "classes", "total"),
    [("two-stage", 96, 960), ("multi-stage", 6, 300), ("setups", 3, 30), ("batches", 18, 720)],
)
def test_the_default_is_the_papers_design(family, classes, total):
    names = {re.fullmatch(r"(.+)-01", shop.name)[1] for shop in generate_family(family, count=1)}
    assert len(names) == classes
    assert classes * FAMILIES[family].count == total


def test_the_due_date_families_are_their_designs():
    assert generate_family("two-stage", seed=4, count=1) == list(two_stage_design(4, count=1))
    assert generate_family("multi-stage", seed=4, count=1) == list(multi_stage_design(4, count=1))


@pytest.mark.parametrize("family", FAMILIES)
def test_a_shop_depends_only_on_its_name_and_the_seed(family):
    few = generate_family(family, jobs=8, count=1)
    more = {shop.name: shop for shop in generate_family(family, jobs=[6, 8], count=2)}
    assert all(more[shop.name] == shop for shop in few)
    assert generate_family(family, jobs=8, count=1, seed=1)[0] != few[0]


@pytest.mark.parametrize("family", FAMILIES)
def test_any_size_can_be_asked_for(family):
    for shop in generate_family(family, jobs=7, machines=[3, 5], count=1):
        assert (len(shop.jobs), machines_of(shop)) == (7, [3, 5])
    for shop in generate_family(family, jobs=1, stages=2, machines=4, count=1):
        assert (len(shop.jobs), machines_of(shop)) == (1, [4, 4])


@pytest.mark.parametrize(("tightness", "low", "high"), [("loose", 0.6, 0.8), ("tight", 0.2, 0.4)])
def test_due_dates_are_shares_of_the_papers_estimate(tightness, low, high):
    for shop in generate_family("two-stage", jobs=12, tightness=tightness, count=1):
        jobs = shop.to_dict()["jobs"]
        loads = [sum(job["times"][k] for job in jobs) / m for k, m in enumerate(machines_of(shop))]
        estimate = (sum(loads) + 11 * max(loads)) / 12
        assert all(low * estimate - 1e-9 <= job["due"] <= high * estimate + 1e-9 for job in jobs)
        assert all(10 <= time <= 40 for job in jobs for time in job["times"])


def test_setup_shops_have_every_feature_within_its_range():
    for shop in generate_family("setups", jobs=10):
        assert len(shop.stages) == 5
        assert shop.complications == ("unrelated machines", "setups")
        document = shop.to_dict()
        for stage in document["stages"]:
            assert all(0.7 <= speed <= 1.3 for row in stage["speeds"] for speed in row)
            assert all(0 <= s <= 50 for row in stage["setups"] + stage["first_setups"] for s in row)
        for job in document["jobs"]:
            assert all(10 <= time <= 100 for time in job["times"])
            assert job["due"] >= job["release"] + sum(job["times"])


def test_both_setup_modes_get_the_same_data():
    (usual,) = generate_family("setups", jobs=5, count=1)
    (waiting,) = generate_family("setups", jobs=5, count=1, setup_mode="on-arrival")
    assert (usual.stages, usual.jobs) == (waiting.stages, waiting.jobs)
    assert (usual.on_arrival, waiting.on_arrival) == (False, True)
    assert usual.name != waiting.name


def test_batches_have_their_class_sizes_and_like_jobs():
    for shop in generate_family("batches", jobs=100, count=2):
        least, most, smallest, largest = map(int, re.findall(r"\d+", shop.name)[1:5])
        first, second = machines_of(shop)
        assert least <= first == second <= most
        kinds = Counter((job["batch"], *job["times"]) for job in shop.to_dict()["jobs"])
        assert len(kinds) == len(shop.batches)
        *full, last = kinds.values()
        assert all(smallest <= size <= largest for size in full)
        assert last <= largest
        assert all(1 <= time <= 15 for _, *times in kinds for time in times)


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        ("setup", {}, "did you mean 'setups'"),
        ("setups", {"jobs": 0}, "jobs: expected a number from 1 to 5,000"),
        ("setups", {"jobs": 2.5}, "jobs: expected a whole number"),
        ("setups", {"jobs": []}, "at least one"),
        ("setups", {"count": -1}, "count: expected"),
        ("setups", {"seed": "x"}, "seed: expected"),
        ("setups", {"jobs": 5000}, "past the limit"),
        ("setups", {"stages": 3, "machines": [1, 2]}, "do not match"),
        ("two-stage", {"stages": 3}, "two stages"),
        ("two-stage", {"tightness": "tigth"}, "did you mean 'tight'"),
        ("batches", {"tightness": "tight"}, "does not apply"),
        ("batches", {"batch_size": [9, 3]}, "least and then the greatest"),
    ],
)
def test_a_bad_request_is_explained(family, options, message):
    with pytest.raises(InputError, match=message):
        generate_family(family, **options)


def test_factory_shops_of_one_seed_differ_only_in_machines_and_setups():
    def shop(**kinds):
        return generate_family("factory", jobs=40, stages=3, count=1, seed=5, **kinds)[0]

    plain, old_and_new = shop(machine_kind="identical"), shop(machine_kind="speeds")
    coloured = shop(setups="families")
    assert plain.jobs == old_and_new.jobs == coloured.jobs
    assert not plain.complications
    assert any(None in entry for entry in old_and_new.stages[0].times if isinstance(entry, tuple))
    assert [len(stage.setup_tables[0]) for stage in coloured.stages] == [5, 5, 5]
    assert [len(stage.setup_tables[0]) for stage in shop(setups="pairs").stages] == [40, 40, 40]
    assert coloured.name == "factory-n40-k3-unrelated-families-05"
