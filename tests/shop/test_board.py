"""The board is the one judge of "optimal"."""

import pytest

from flowcert import Instance
from flowcert.shop.board import Board
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import Schedule


def second_job_at(start):
    """Its makespan is `start + 3`, and it is feasible from 2."""
    return Schedule([[0], [0]], [[0], [start]])


@pytest.fixture
def board():
    return Board(Problem.of(Instance([[2], [3]], [1])), second_job_at(6), time_limit=600)


def test_only_a_better_schedule_is_kept(board):
    assert board.offer(second_job_at(4), "a")
    assert not board.offer(second_job_at(5), "b")
    assert (board.best.cost, board.best.source) == (7, "a")


def test_an_infeasible_schedule_is_never_kept(board):
    with pytest.raises(AssertionError, match="cheat built an infeasible schedule"):
        board.offer(second_job_at(1), "cheat")
    assert board.best.cost == 9


def test_optimal_means_that_the_bound_meets_the_schedule(board):
    board.raise_bound(5, "load", checkable=True)
    board.raise_bound(4, "load", checkable=True)
    assert not board.optimal and not board.finished
    board.offer(second_job_at(2), "a")
    assert board.optimal and board.finished


def test_a_source_that_contradicts_a_schedule_is_never_believed_again(board):
    board.raise_bound(7, "solver", checkable=False)
    board.offer(second_job_at(3), "a")
    board.raise_bound(6, "solver", checkable=False)
    assert not board.optimal
    assert board.bound.cost == 0
    assert "solver" in board.notes[0]


def test_the_checkable_bound_is_kept_apart_and_wins_a_tie(board):
    board.raise_bound(5, "solver", checkable=False)
    board.raise_bound(3, "load", checkable=True)
    assert (board.bound.source, board.checkable_bound.cost) == ("solver", 3)
    board.raise_bound(5, "load", checkable=True)
    assert board.bound.source == "load"


def test_halting_or_the_deadline_finishes_the_search(board):
    board.halt()
    assert board.finished and not board.optimal
    assert Board(board.problem, second_job_at(6), time_limit=0).expired
