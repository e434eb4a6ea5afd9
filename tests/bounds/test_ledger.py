import random
from itertools import product

from flowcert.bounds.ledger import Ledger, Refutation
from flowcert.proofs.relaxation import Question
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem

BLEND = Problem.of(Instance([[1]], [1], due=[1]), "blend:0.3")


def test_the_bound_is_the_cheapest_outcome_that_no_question_covers():
    rng = random.Random(0)
    for _ in range(100):
        ledger, asked = Ledger(BLEND), []
        for _ in range(6):
            limits = [rng.randrange(8), rng.randrange(8)]
            if rng.random() < 0.3:
                limits[rng.randrange(2)] = None
            asked.append([99 if limit is None else limit for limit in limits])
            ledger.add(Refutation(Question(*limits), "test", []))
            assert ledger.cost == min(
                3 * time + 7 * weight
                for time, weight in product(range(10), repeat=2)
                if all(time > most_time or weight > most_weight for most_time, most_weight in asked)
            )


def test_a_refutation_without_its_steps_does_not_displace_one_with_them():
    ledger = Ledger(BLEND)
    ledger.add(Refutation(Question(3, None), "kept", []))
    ledger.add(Refutation(Question(5, None), "lost", None))
    assert ledger.time == 6
    assert [entry.source for entry in ledger.checkable] == ["kept"]
