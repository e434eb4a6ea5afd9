"""The search state is the one judge of "optimal"."""

import pytest

from flowcert import Instance
from flowcert.runtime.state import SearchState
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import Schedule


def second_job_at(start):
    """Its makespan is `start + 3`, and it is feasible from 2."""
    return Schedule([[0], [0]], [[0], [start]])


@pytest.fixture
def state():
    return SearchState(Problem.of(Instance([[2], [3]], [1])), second_job_at(6), time_limit=600)


def test_only_a_better_schedule_is_kept(state):
    assert state.offer(second_job_at(4), "a")
    assert not state.offer(second_job_at(5), "b")
    assert (state.best.cost, state.best.source) == (7, "a")


def test_an_infeasible_schedule_is_never_kept(state):
    with pytest.raises(AssertionError, match="cheat built an infeasible schedule"):
        state.offer(second_job_at(1), "cheat")
    assert state.best.cost == 9


def test_optimal_means_that_the_bound_meets_the_schedule(state):
    state.raise_bound(5, "load", checkable=True)
    state.raise_bound(4, "load", checkable=True)
    assert not state.optimal and not state.finished
    state.offer(second_job_at(2), "a")
    assert state.optimal and state.finished


def test_a_source_that_contradicts_a_schedule_is_never_believed_again(state):
    state.raise_bound(7, "solver", checkable=False)
    state.offer(second_job_at(3), "a")
    state.raise_bound(6, "solver", checkable=False)
    assert not state.optimal
    assert state.bound.cost == 0
    assert "solver" in state.notes[0]


def test_the_checkable_bound_is_kept_apart_and_wins_a_tie(state):
    state.raise_bound(5, "solver", checkable=False)
    state.raise_bound(3, "load", checkable=True)
    assert (state.bound.source, state.checkable_bound.cost) == ("solver", 3)
    state.raise_bound(5, "load", checkable=True)
    assert state.bound.source == "load"


def test_halting_or_the_deadline_finishes_the_search(state):
    state.halt()
    assert state.finished and not state.optimal
    assert SearchState(state.problem, second_job_at(6), time_limit=0).expired
