"""Clause learning alone, from the first schedule and with no bound, its workers taking turns."""

import pytest
from certificates import is_accepted
from engines import EVERY_OBJECTIVE, PAIRS, capped, state_for
from exhaustive import lexicographic_optimum, optimum
from shops import ALL_FEATURES, PLAIN, tiny_shop

from flowcert.bounds.ledger import Ledger
from flowcert.exact.lcg import encoding, learning
from flowcert.exact.lcg.learning import ClauseLearning

FEATURES = tuple(feature for feature in ALL_FEATURES if feature != "batches")
SHOPS = 50


def prove(state, workers=1, room=10**8):
    """Search until the bound meets the best schedule; verify and return the refutations."""
    ledger = Ledger(state.problem)
    search = ClauseLearning.if_within_reach(state, ledger, lambda: room)
    turns = 0
    while ledger.cost < state.best.cost:
        turns += 1
        assert turns < 100_000
        if found := search.work(turns % workers, 0.2):
            assert not found.steps or is_accepted(
                state.problem, found.decision, found.to_dict()["steps"]
            )
            ledger.add(found)
    assert ledger.cost == state.best.cost
    return ledger.entries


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
