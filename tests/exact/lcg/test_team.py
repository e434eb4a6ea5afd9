"""The learning search alone, from the first schedule, with its members taking turns."""

import pytest
from certificates import is_accepted
from engines import state_for
from exhaustive import optimum
from shops import tiny_shop

from flowcert.bounds.catalogue import quick_bound
from flowcert.bounds.posing import RelaxedProblem, is_impossible
from flowcert.exact.lcg.team import Team
from flowcert.proofs.decisions import DecisionProblem


def learn_to_the_end(state, workers):
    """The steps that prove the search state's schedule optimal; none if one job alone does."""
    questions = RelaxedProblem(state.problem)
    measure = state.problem.objective.terms[0].measure
    team = Team.if_within_reach(state, questions, 10**8)
    while state.best.cost and not is_impossible(
        *questions.pose(DecisionProblem(**{measure: state.best.cost - 1}))
    ):
        for worker in range(workers):
            if found := team.work(worker, 0.2):
                steps = found.to_dict()["steps"]
                assert found.decision.limits == {measure: state.best.cost - 1}
                assert is_accepted(state.problem, found.decision, steps)
                return steps
    return []


@pytest.mark.parametrize("objective", ["makespan", "max-tardiness"])
def test_it_reaches_and_proves_the_optimum_of_tiny_shops(objective):
    for seed in range(150):
        document = tiny_shop(seed, longest=(9, 60)[seed % 2])
        state = state_for(document, objective)
        learn_to_the_end(state, workers=1 + seed % 2)
        assert state.problem.value(state.best.cost) == optimum(document, objective), seed


@pytest.mark.parametrize("workers", [1, 2])
def test_long_lines_need_many_lemmas_and_their_proofs_verify(workers):
    lemmas = []
    for seed in range(6):
        state = state_for(tiny_shop(seed, ("releases", "skips"), 9, 12, longest=50), "makespan")
        steps = learn_to_the_end(state, workers)
        assert quick_bound(state.problem).cost <= state.best.cost
        lemmas.append(sum(step[0] == "lemma" for step in steps))
    assert max(lemmas) > 1500  # enough for some to be forgotten on the way
