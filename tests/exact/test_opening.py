"""A small solve opens in the calling thread, and loses nothing if that is cut short."""

import pytest
from certificates import certified, problem_of, verdict_on
from exhaustive import optimum
from shops import tiny_shop

from flowcert.exact.outcome import Settings
from flowcert.exact.solve import solve
from flowcert.exact.worker import Worker
from flowcert.heuristics import warm_start
from flowcert.runtime.jit import clock
from flowcert.runtime.threads import Supervisor
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import measure

# By Johnson's rule the optimum is 12. In the order given, the jobs take 13.
JOHNSON = Problem.of(Instance([[3, 6], [5, 2], [1, 2]], [1, 1]))


def cut_short_once(monkeypatch, error):
    errors, glance = [error], Worker.glance

    def glance_and_fail(worker):
        glance(worker)
        if errors:
            raise errors.pop()

    monkeypatch.setattr(Worker, "glance", glance_and_fail)
    return errors


def test_an_easy_shop_needs_no_thread_once_its_kernels_are_loaded(monkeypatch):
    solve(JOHNSON, Settings())
    monkeypatch.setattr(Supervisor, "start", lambda *_: pytest.fail("a thread was started"))
    outcome = solve(JOHNSON, Settings(workers=2))
    assert (outcome.optimal, outcome.cost) == (True, 12)


@pytest.mark.parametrize("error", [clock.NotLoaded, MemoryError])
def test_a_thread_takes_over_and_finds_the_same(error, monkeypatch):
    document = tiny_shop(3, jobs=5)
    problem = problem_of(document, "makespan")
    usual = solve(problem, Settings())
    unraised = cut_short_once(monkeypatch, error)
    outcome = solve(problem, Settings())
    assert outcome.optimal and problem.value(outcome.cost) == optimum(document, "makespan")
    assert (outcome.schedule, outcome.notes, unraised) == (usual.schedule, (), [])


def test_ctrl_c_leaves_a_result_whose_certificate_holds(tmp_path, monkeypatch):
    solve(JOHNSON, Settings())
    cut_short_once(monkeypatch, KeyboardInterrupt)
    outcome, certificate = certified(tmp_path, JOHNSON)
    assert outcome.interrupted
    assert verdict_on(tmp_path, certificate).valid


def test_no_warm_start_is_built_once_the_time_is_up(monkeypatch):
    monkeypatch.setattr(Worker, "__init__", lambda *_: pytest.fail("it was built"))
    outcome = solve(JOHNSON, Settings(time_limit=0))
    assert 0 < outcome.bound.cost <= 12 < outcome.cost


def test_a_polish_that_has_to_load_its_kernel_does_so_in_a_thread(monkeypatch):
    def loading_polish(*arguments, _polish=warm_start.polish):
        clock.require_leave_to_load()
        return _polish(*arguments)

    monkeypatch.setattr(warm_start, "polish", loading_polish)
    shop = Instance([[9], [1]], [1], due=[0, 0])
    outcome = solve(Problem.of(shop, "tardy"), Settings())
    assert measure(shop, outcome.schedule).total_tardiness == 1 + 10
