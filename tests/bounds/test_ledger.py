import random
from itertools import product

from flowcert.bounds.ledger import Ledger, Refutation
from flowcert.proofs.decisions import DecisionProblem
from flowcert.shop.instance import Instance
from flowcert.shop.objectives import Objective
from flowcert.shop.problem import Cap, Problem

SHOP = Instance([[50], [49]], [1], due=[1, 1], weight=[20, 21])
BLEND = Problem.of(SHOP, "blend:0.3")
MEASURES = ("makespan", "tardy_weight", "total_tardiness")


def is_within(outcome, decision):
    return all(outcome[MEASURES.index(key)] <= n for key, n in decision.limits.items())


def test_the_bound_is_the_cheapest_outcome_within_the_cap_that_nothing_covers():
    rng, total = random.Random(0), Objective.of(SHOP, "total-tardiness")
    blend, tardiness = (lambda o: 3 * o[0] + 7 * o[1]), (lambda o: o[2])
    for trial in range(45):
        problem, cost, allowed = [
            (BLEND, blend, lambda o: o[2] == 0),
            (Problem(SHOP, total, Cap(BLEND.objective, 60)), tardiness, lambda o: blend(o) <= 60),
            (Problem(SHOP, BLEND.objective, Cap(total, 6)), blend, lambda o: o[2] <= 6),
        ][trial % 3]
        ledger, still_open = (
            Ledger(problem),
            list(filter(allowed, product(range(22), range(9), range(8)))),
        )
        for _ in range(6):
            keys = rng.sample(MEASURES if problem.cap else MEASURES[:2], rng.choice((1, 2, 2)))
            decision = DecisionProblem(**{key: rng.randrange(6) for key in keys})
            ledger.add(Refutation(decision, "test", []))
            still_open = [outcome for outcome in still_open if not is_within(outcome, decision)]
            assert ledger.cost == min(map(cost, still_open))
            covering = ledger.covering(ledger.cost + 5)
            inside = [o for o in product(range(22), range(9), range(8)) if is_within(o, covering)]
            assert max(map(cost, inside)) <= ledger.cost + 5
            assert problem.cap is None or all(map(allowed, inside))
            assert any(cost(o) == ledger.cost and is_within(o, covering) for o in still_open)


def test_a_refutation_without_its_steps_does_not_displace_one_with_them():
    ledger = Ledger(BLEND)
    ledger.add(Refutation(DecisionProblem(3), "kept", []))
    ledger.add(Refutation(DecisionProblem(5), "lost", None))
    assert (ledger.cost, ledger.checkable_cost) == (3 * 6, 3 * 4)
    assert [entry.source for entry in ledger.checkable] == ["kept"]
