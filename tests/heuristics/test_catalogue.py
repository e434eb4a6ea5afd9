"""What holds for every published heuristic, and how parameters are read."""

import subprocess
import sys
from itertools import count

import pytest
from engines import EVERY_OBJECTIVE
from exhaustive import optimum
from shops import ALL_FEATURES, tiny_shop

from flowcert.heuristics.catalogue import HEURISTICS, run_heuristic
from flowcert.heuristics.parameters import Choice
from flowcert.shop.checker import violations
from flowcert.shop.errors import InputError
from flowcert.shop.generators.setup_design import setup_shop
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem

BRIEF = {"patience": 3, "epochs": 6, "epoch": 10, "generations": 5, "candidates": 4}
SEEDED = [name for name, heuristic in HEURISTICS.items() if heuristic.seeded]
TINY = [tiny_shop(seed, ALL_FEATURES) for seed in range(30)]
SHOP = Problem.of(setup_shop(12, 3), "blend:0.05")


def briefly(name, problem, seed=0, **chosen):
    brief = {key: value for key, value in BRIEF.items() if key in HEURISTICS[name].parameters}
    schedule = run_heuristic(name, problem, seed, brief | chosen)
    assert violations(problem.instance, schedule) == []
    return schedule


@pytest.mark.parametrize("name", HEURISTICS)
def test_a_heuristic_schedules_every_kind_of_shop_for_every_objective(name):
    for number, document in enumerate(TINY):
        objective = EVERY_OBJECTIVE[number % len(EVERY_OBJECTIVE)]
        problem = Problem.of(Instance.from_dict(document), objective)
        assert problem.value(problem.cost(briefly(name, problem))) >= optimum(document, objective)


@pytest.mark.parametrize("name", HEURISTICS)
def test_a_lone_job_gets_its_fastest_machines(name):
    problem = Problem.of(Instance([[0, [7, 3], 0, 2]], [1, 2, 3, 2], due=[1]), "makespan")
    assert problem.cost(briefly(name, problem)) == 5


@pytest.mark.parametrize("name", HEURISTICS)
def test_without_due_dates_only_the_heuristics_that_read_them_refuse(name):
    problem = Problem.of(Instance([[3, 1], [1, 4], [2, 2]], [1, 2]))
    by_dates = name.removeprefix("i") in ("medd", "slack", "edd", "mst", "sp") or name[-1] in "123"
    if by_dates:
        with pytest.raises(InputError, match="needs due dates"):
            run_heuristic(name, problem)
    else:
        assert problem.cost(briefly(name, problem)) >= 7


@pytest.mark.parametrize("name", HEURISTICS)
def test_a_heuristic_that_is_cut_short_still_gives_a_schedule(name):
    accepts = HEURISTICS[name].accepts
    endless = {key: 10**9 for key in ("patience", "epochs", "generations") if key in accepts}
    for calls in (0, 3, 40):
        asked = count()
        schedule = run_heuristic(name, SHOP, 0, endless, stop=lambda: next(asked) >= calls)  # noqa: B023
        assert violations(SHOP.instance, schedule) == []
    assert violations(SHOP.instance, run_heuristic(name, SHOP, 0, endless, 0.005)) == []


@pytest.mark.parametrize("name", SEEDED)
def test_the_seed_decides_the_run(name):
    problem = Problem.of(setup_shop(25, 2), "makespan")
    start = {"start": "random"} if name == "anneal" else {}
    assert briefly(name, problem, 1, **start) == briefly(name, problem, 1, **start)
    assert len({str(briefly(name, problem, seed, **start)) for seed in range(6)}) > 1


@pytest.mark.parametrize("name", ["ineh", "anneal", "key-anneal"])
def test_every_choice_of_a_parameter_runs(name):
    for key, parameter in HEURISTICS[name].accepts.items():
        for value in parameter.names if isinstance(parameter, Choice) else ():
            assert SHOP.cost(briefly(name, SHOP, **{key: value})) > 0


def test_parameters_may_be_text():
    values = HEURISTICS["key-anneal"].checked({"epochs": "1e2", "final-temperature": " 0.5"})
    assert (values["epochs"], values["final_temperature"], values["migrants"]) == (100, 0.5, 50)
    assert type(values["epochs"]) is int


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("nehh", {}, "did you mean 'neh'"),
        ("medd", {"speed": "min"}, "medd: it has no parameters"),
        ("ts3", {"tabusize": 5}, "did you mean 'tabu_size'"),
        ("ts3", {"patience": "2.5"}, "ts3: patience: expected a whole number from 1"),
        ("ts3", {"patience": True}, "expected a whole number"),
        ("sa3", {"ratio": "nan"}, "expected a number from 0 to 1"),
        ("sa3", {"ratio": "fast"}, "found 'fast'"),
        ("genetic", {"population": 1}, "from 2 to"),
        ("anneal", {"cooling": "geometrik"}, "did you mean 'geometric'"),
        ("anneal", {"start": "iedd"}, "'iedd' needs due dates"),
    ],
)
def test_a_bad_request_is_explained(name, parameters, message):
    with pytest.raises(InputError, match=message):
        run_heuristic(name, Problem.of(Instance([[1]], [1])), 0, parameters)


def test_listing_the_heuristics_does_not_load_the_compiler():
    modules = "flowcert.heuristics.catalogue, flowcert.heuristics.decoders"
    code = f"import sys, {modules}; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
