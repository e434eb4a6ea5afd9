"""The batch bounds are valid, and the stronger is never below the published one."""

import json
import random

import pytest
from exhaustive import optimum
from shops import CASES, EVERYTHING, tiny_shop

from flowcert.bounds.batches import batch_bound, ghafari_sahraeian_bound
from flowcert.proofs import batches
from flowcert.proofs.batches import least_makespan, packed
from flowcert.shop.generators.families import generate_family
from flowcert.shop.instance import Instance


def batch_document(seed):
    rng = random.Random(seed)
    jobs = [
        {"times": [rng.randint(1, 9), rng.randint(0, 9)], "batch": rng.choice("abcd")}
        for _ in range(5)
    ]
    return {
        "stages": [{"machines": rng.randint(1, 3)}, {"machines": rng.randint(1, 2)}],
        "jobs": jobs,
    }


def test_the_papers_example():
    instance = Instance.from_dict(json.loads((CASES / "serial-batches.json").read_text()))
    assert ghafari_sahraeian_bound(instance) == 73
    # The fourth batch takes 70, and then its 7 jobs of 6 need three rounds. The optimum is 92.
    assert 70 + 3 * 6 <= batch_bound(instance) <= 92


@pytest.mark.parametrize("effort", [0, 20, batches._EFFORT])
def test_the_bounds_are_valid_wherever_the_search_stops(monkeypatch, effort):
    monkeypatch.setattr(batches, "_EFFORT", effort)
    met = 0
    for document in map(batch_document, range(60)):
        instance, best = Instance.from_dict(document), optimum(document, "makespan")
        assert (
            ghafari_sahraeian_bound(instance) <= batch_bound(instance) <= best / instance.time_unit
        )
        met += batch_bound(instance) * instance.time_unit == best
    assert met > 30


def test_the_stronger_bound_is_valid_for_any_shop():
    for seed in range(200):
        document = tiny_shop(seed, EVERYTHING)
        instance = Instance.from_dict(document)
        assert least_makespan(instance) * instance.time_unit <= optimum(document, "makespan"), seed


def test_the_stronger_bound_beats_the_published_one_on_the_papers_classes():
    for instance in generate_family("batches", count=1, jobs=100):
        assert batch_bound(instance) > ghafari_sahraeian_bound(instance)


def test_packing_counts_whole_jobs():
    assert packed([6] * 7, 3) == 18
    assert packed([9, 1, 1], 2) == 9
    assert packed([], 2) == 0


def test_the_bounds_say_where_they_do_not_apply():
    plain = Instance([[1, 2], [2, 1]], [1, 1])
    assert ghafari_sahraeian_bound(plain) is None
    assert batch_bound(plain) is None
    for times, machines in [([[1, 2, 3]] * 2, [1, 1, 1]), ([[[1, 2], 3]] * 2, [2, 1])]:
        assert ghafari_sahraeian_bound(Instance(times, machines, batch=["a", "a"])) is None
