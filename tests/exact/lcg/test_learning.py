"""Clause learning alone, from the first schedule and with no bound, its workers taking turns."""

import random

import pytest
from certificates import is_accepted
from engines import EVERY_OBJECTIVE, PAIRS, capped, state_for
from exhaustive import lexicographic_optimum, optimum
from shops import ALL_FEATURES, PLAIN, tiny_shop

from flowcert.bounds.ledger import Ledger
from flowcert.exact.lcg import attempt, encoding, learning, nogoods
from flowcert.exact.lcg.learning import ClauseLearning
from flowcert.proofs.decisions import DecisionProblem
from flowcert.proofs.learning import derivations
from flowcert.proofs.learning.variables import Variables
from flowcert.proofs.relaxation import relax
from flowcert.runtime.state import SearchState
from flowcert.shop.generators.factory_design import factory_shop
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import Schedule

FEATURES = tuple(feature for feature in ALL_FEATURES if feature != "batches")
SHOPS = 30


@pytest.fixture(autouse=True)
def _share_at_once(monkeypatch):
    monkeypatch.setattr(attempt, "_CONFLICTS_BETWEEN_READS", 1)  # tiny shops have few conflicts


def prove(state, workers=1, room=10**8, probes=False):
    """Search until the bound meets the best schedule; verify and return the refutations."""
    ledger = Ledger(state.problem)
    search = ClauseLearning.if_within_reach(
        state, ledger, relax(state.problem.instance), lambda: room
    )
    turns, refutations, advance = 0, [], search.raise_bound if probes else search.work
    while ledger.cost < state.best.cost:
        turns += 1
        assert turns < 100_000
        if found := advance(turns % workers, 0.2):
            assert not found.steps or is_accepted(
                state.problem, found.decision, found.to_dict()["steps"]
            )
            ledger.add(found)
            refutations.append(found)
    assert ledger.cost == state.best.cost
    return refutations


def proved_value(state, workers=1):
    assert all(entry.steps for entry in prove(state, workers))
    return state.problem.value(state.best.cost)


@pytest.mark.parametrize("objective", EVERY_OBJECTIVE)
def test_it_reaches_and_proves_the_optimum_with_every_mix_of_features(objective):
    for seed in range(SHOPS):
        document = tiny_shop(seed, FEATURES if seed % 5 else PLAIN, longest=(9, 60)[seed % 2])
        state = state_for(document, objective)
        assert proved_value(state, 1 + seed % 3) == optimum(document, objective), seed


def test_it_proves_a_second_objective_under_a_cap():
    for seed, (first, second) in enumerate(PAIRS, 100):
        document = tiny_shop(seed, FEATURES)
        state = state_for(document, first)
        values = proved_value(state), proved_value(capped(state, second))
        assert values == lexicographic_optimum(document, first, second), seed


def test_it_is_complete_without_order_literals_and_from_the_relaxed_setups(monkeypatch):
    monkeypatch.setattr(encoding, "_MOST_JOBS_TO_ORDER", 0)
    monkeypatch.setattr(encoding, "_MOST_JOBS_TO_ORDER_IN_PARALLEL", 0)
    monkeypatch.setattr(learning, "_MOST_CONSTRAINTS_TO_START_EXACT", 0)
    for seed in range(200, 200 + SHOPS):
        document, objective = tiny_shop(seed, FEATURES), EVERY_OBJECTIVE[seed % 6]
        assert proved_value(state_for(document, objective)) == optimum(document, objective), seed


def test_probes_raise_the_bound_in_steps_and_reach_the_optimum():
    raised = 0
    for seed in range(300, 324):
        document, objective = tiny_shop(seed, FEATURES, longest=60), EVERY_OBJECTIVE[seed % 6]
        state = state_for(document, objective)
        steps = prove(state, probes=True)
        assert state.problem.value(state.best.cost) == optimum(document, objective), seed
        raised += len(steps) > 2
    assert raised >= 12


def test_flow_lines_keep_their_optima_when_end_stages_share_an_order():
    for seed in range(24):
        rng, stages = random.Random(seed), 2 + seed % 4
        jobs = [{"times": [rng.choice((1, 2, 9, 20)) for _ in range(stages)]} for _ in range(4)]
        jobs[0]["release"] = 5 * (seed % 3 == 0)
        document = {"stages": [{"machines": 1, "transport": seed % 2}] * stages, "jobs": jobs}
        assert proved_value(state_for(document, "makespan")) == optimum(document, "makespan"), seed


def test_like_machines_with_setups_keep_their_optima():
    for seed in range(18):
        document = tiny_shop(seed, ("weights", "releases"), jobs=5, stages=1)
        table = [
            [random.Random(f"{seed} {a} {b}").randint(0, 9) for a in range(5)] for b in range(5)
        ]
        document["stages"] = [{"machines": 2 + seed % 2, "setups": table}]
        objective = EVERY_OBJECTIVE[seed // 3]
        assert proved_value(state_for(document, objective)) == optimum(document, objective), seed


def test_a_late_job_may_stay_to_shorten_a_setup():
    table = [[0, 9, 0], [9, 0, 9], [9, 0, 0]]  # from the first job to the second only by the third
    shop = Instance([[1], [1], [1]], [1], due=[1, 3, 0], setups=[table])
    state = SearchState(Problem.of(shop, "tardy"), Schedule([[0]] * 3, [[0], [10], [20]]), 60)
    assert proved_value(state) == 1


def test_the_unit_of_time_does_not_matter():
    for seed in range(6):
        document, objective = tiny_shop(seed, PLAIN, longest=10**8), EVERY_OBJECTIVE[seed]
        assert proved_value(state_for(document, objective)) == optimum(document, objective), seed


def test_many_jobs_in_many_families():
    """Each of 16 families is entered once, except the first on each of the two machines."""
    families = [f"f{j % 16}" for j in range(80)]
    table = {a: {b: 3 for b in families if b != a} for a in families}
    jobs = [{"times": [1], "family": family} for family in families]
    shop = Instance.from_dict({"stages": [{"machines": 2, "changeovers": table}], "jobs": jobs})
    starts = [[8 * (j % 8) + j // 16] for j in range(80)]
    schedule = Schedule([[j % 16 // 8] for j in range(80)], starts)
    assert proved_value(SearchState(Problem.of(shop, "makespan"), schedule, 60)) == 40 + 7 * 3


def test_workers_share_a_long_proof_in_which_nogoods_are_dropped():
    shop = factory_shop(9, 4, 1000, "speeds", "pairs")
    alone, shared = state_for(shop, "makespan"), state_for(shop, "makespan")
    assert proved_value(alone) == proved_value(shared, workers=3)
    assert alone.counts["lemmas"] > nogoods.MEMORY


def test_a_proof_is_kept_only_if_it_is_wanted_and_fits():
    shop = factory_shop(6, 3, 1000)
    steps = [prove(state_for(shop, "makespan"), room=room)[-1].steps for room in (0, 300, 10**6)]
    assert steps[:2] == [[], None]
    size = sum(map(len, steps[2]))
    assert prove(state_for(shop, "makespan"), room=size - 20)[-1].steps is None


def test_a_trail_that_overflows_is_lengthened(monkeypatch):
    monkeypatch.setattr(learning, "_FIRST_TRAIL", 100)
    document = tiny_shop(1, FEATURES)
    assert proved_value(state_for(document, "makespan")) == optimum(document, "makespan")


def test_it_declines_batches_and_shops_past_its_limits():
    batched = {"stages": [{"machines": 1}], "jobs": [{"times": [1], "batch": "a"}] * 2}
    for shop in batched, Instance([[1]] * 1025, [1]), Instance([[10**9, 1]] * 70, [1, 1]):
        state = state_for(shop, "makespan")
        ledger, relaxed = Ledger(state.problem), relax(state.problem.instance)
        assert ClauseLearning.if_within_reach(state, ledger, relaxed, lambda: 0) is None


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(("visitors", "machines"), [(1, 1), (2, 4), (5, 2), (3, 12)])
def test_the_verifier_has_room_for_all_that_an_encoding_declares(
    visitors, machines, exact, monkeypatch
):
    """Most jobs skip the second stage. The limit is scaled down to the size of the encoding."""
    times = [[1, 1 + j] if j < visitors else [9, 0] for j in range(300)]  # visitors rank last
    instance = Instance(
        times, [1, machines], family=["a", "b"] * 150, changeovers=[None, {"a": {"b": 9}}]
    )
    shop, decision = relax(instance), DecisionProblem(makespan=9999)
    made = encoding.Encoding(shop, decision, exact, lambda: False)
    share = encoding.size_of(shop, exact) / learning._MOST_CONSTRAINTS
    monkeypatch.setattr(derivations, "MOST_ENTRIES", share * derivations.MOST_ENTRIES)
    replay = derivations.Derivations(Variables(shop, made.variables.terms, made.variables.ranking))
    for declaration in made.declared:
        replay.declare(*declaration)
    assert any(name == "like-machines" for name, *_ in made.declared) == (machines > 1)
