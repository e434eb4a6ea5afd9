"""`flowcert.evaluator`: the value of a job order, as the checker sees it."""

import copy
import pickle
import random
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from engines import EVERY_OBJECTIVE
from exhaustive import value
from shops import ALL_FEATURES, tiny_shop

import flowcert
from flowcert.heuristics.catalogue import run_heuristic
from flowcert.heuristics.decoders import DECODERS, decode_order
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import completions

SHOP = flowcert.Instance([[5, 2], [1, 4], [3, 3]], [1, 1], job_names=["a", "b", "c"])


@pytest.mark.parametrize("decoder", DECODERS)
def test_it_gives_the_value_of_the_decoded_schedule_in_the_users_terms(decoder):
    for seed, objective in enumerate(EVERY_OBJECTIVE * 10):
        document = tiny_shop(seed, ALL_FEATURES, jobs=7)
        shop = flowcert.Instance.from_dict(document)
        evaluate = flowcert.evaluator(shop, objective=objective, decoder=decoder)
        for turn in range(3):
            order = random.Random(turn).sample(range(7), 7)
            ends = completions(shop, decode_order(Problem.of(shop), order, decoder))
            expected = value(document, objective, [end * shop.time_unit for end in ends])
            assert evaluate(order) == float(expected), seed


def test_an_order_may_be_numbers_or_names_in_any_sequence():
    evaluate, order = flowcert.evaluator(SHOP), [1, 2, 0]
    frozen = np.array(order)
    frozen.flags.writeable = False
    arrays = frozen, np.array(order, np.uint8), np.array(order[::-1])[::-1], np.array(list("bca"))
    for form in (order, tuple(order), iter(order), list("bca"), ["b", 2, 0], [1, "c", 0], *arrays):
        assert repr(evaluate(form)) == "11"


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ([], "lacks job 'a'"),
        ([0, 1], "lacks job 'c'"),
        ([0, 1, 1], "'b' more than once"),
        ([0, 1, 2, 0], "'a' more than once"),
        ([1, 2, 3], "holds 3; expected numbers from 0 to 2"),
        (np.array([0, 1, -1]), "from 0 to 2"),
        ([0, 1, 2**70], "from 0 to 2"),
        ([0, 1, 2.5], "from 0 to 2"),
        ([0, 1, [2]], "from 0 to 2"),
        (np.array([[0, 1, 2]]), "from 0 to 2"),
        (["a", "b", "x"], "'x', and the shop has no such job"),
        ({0, 1, 2}, "as a list or an array"),
        ("abc", "as a list or an array"),
        (np.array(1), "as a list or an array"),
        (None, "as a list or an array"),
    ],
)
def test_what_is_no_permutation_is_explained_and_leaves_it_working(order, message):
    evaluate = flowcert.evaluator(SHOP)
    with pytest.raises(flowcert.InputError, match=message):
        evaluate(order)
    assert evaluate([1, 2, 0]) == 11


def test_a_misspelt_decoder_is_explained():
    with pytest.raises(flowcert.InputError, match="did you mean 'fifo'"):
        flowcert.evaluator(SHOP, decoder="fifi")


def test_threads_and_copies_do_not_disturb_each_other():
    evaluate = flowcert.evaluator(flowcert.generate("multi-stage", jobs=100, stages=7, count=1)[0])
    orders = [np.array(random.Random(seed).sample(range(100), 100)) for seed in range(300)]
    expected = list(map(evaluate, orders))
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(evaluate, orders)) == expected
    for twin in (copy.deepcopy(evaluate), pickle.loads(pickle.dumps(evaluate))):
        assert list(map(twin, orders)) == expected


def test_families_never_become_a_table_of_jobs():
    families = [f"f{number}" for number in range(10)]
    stage = {
        "machines": 1,
        "changeovers": {a: dict.fromkeys(set(families) - {a}, 3) for a in families},
    }
    jobs = [{"times": [1], "family": families[j % 10]} for j in range(1000)]
    shop = flowcert.Instance.from_dict({"stages": [stage], "jobs": jobs})
    flowcert.evaluator(SHOP), run_heuristic("spt", Problem.of(SHOP))  # load the kernels first
    tracemalloc.start()
    try:
        grouped = flowcert.evaluator(shop)(sorted(range(1000), key=lambda j: j % 10))
        run_heuristic("spt", Problem.of(shop))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert grouped == 1000 + 9 * 3
    assert peak < 2 * 1000**2  # a table of jobs would take eight bytes an entry
