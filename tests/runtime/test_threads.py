"""The supervisor keeps the time limit, and no failure of a thread is lost."""

import threading
import time

import pytest

import flowcert
from flowcert.api.arguments import problem_of
from flowcert.runtime.jit import clock
from flowcert.runtime.jit.decorators import hot
from flowcert.runtime.state import SearchState
from flowcert.runtime.threads import Supervisor, interruptible
from flowcert.shop.first_schedule import first_schedule


def supervised(limit):
    problem = problem_of(flowcert.Instance(times=[[3, 6], [5, 2]], machines=[1, 1]), "makespan")
    state = SearchState(problem, first_schedule(problem.instance), limit)
    return state, Supervisor(state, time.monotonic())


def fail(error):
    raise error


def test_compilation_does_not_use_up_the_limit():
    state, supervisor = supervised(limit=0.3)
    expired = []

    def task():
        with clock.paused(compiling=True):
            time.sleep(0.4)
        expired.append(state.expired)

    supervisor.run(task, watch=None)
    assert expired == [False]


def test_an_error_in_any_thread_halts_the_others_and_is_raised():
    state, supervisor = supervised(limit=600)

    def task():
        supervisor.start(lambda: fail(KeyError("lost")))
        while not state.finished:
            time.sleep(0.01)

    with pytest.raises(KeyError, match="lost"):
        supervisor.run(task, watch=None)


def test_out_of_memory_leaves_the_best_result_and_a_note():
    state, supervisor = supervised(limit=600)
    supervisor.run(lambda: fail(MemoryError()), watch=None)
    assert "out of memory" in state.notes[0]


def test_so_does_having_no_room_for_a_thread(monkeypatch):
    state, supervisor = supervised(limit=600)
    monkeypatch.setattr(threading.Thread, "start", lambda _: fail(RuntimeError()))
    supervisor.run(lambda: None, watch=None)
    assert "out of memory" in state.notes[0]


def test_a_thread_is_not_started_without_memory_to_spare(monkeypatch):
    monkeypatch.setattr("flowcert.runtime.threads._ROOM_FOR_A_THREAD", 2**62)
    with pytest.raises(MemoryError):
        interruptible(lambda stop: pytest.fail("it was started"))


@hot
def doubled(number: int) -> int:
    return 2 * number


def test_a_thread_that_refuses_to_load_runs_a_kernel_only_once_another_has():
    with clock.refusing_to_load():
        with pytest.raises(clock.NotLoaded):
            doubled(1)
        assert interruptible(lambda stop: doubled(2)) == (4, False)
        assert doubled(3) == 6
