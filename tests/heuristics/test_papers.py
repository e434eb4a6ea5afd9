"""Each published method, against worked examples and published values."""

import csv
import json
from itertools import pairwise, permutations
from pathlib import Path

import numpy as np
import pytest
from engines import EVERY_OBJECTIVE
from exhaustive import optimum
from shops import ALL_FEATURES, CASES, tiny_shop

from flowcert.formats.instances import read_instance
from flowcert.heuristics.catalogue import run_heuristic
from flowcert.heuristics.decoders import DECODERS, decode_order
from flowcert.heuristics.decoding.tables import tables_of
from flowcert.heuristics.papers.hybrid_move import surrogate_of
from flowcert.heuristics.papers.key_anneal import temperature_at
from flowcert.heuristics.papers.rules import operating_times
from flowcert.shop.generators.due_date_designs import two_stage_shop
from flowcert.shop.generators.setup_design import setup_shop
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem

CARLIER_NERON = Path(__file__).parents[3] / "shared" / "data" / "carlier-neron"


def cost(name, problem, bound=0, **parameters):
    return problem.cost(run_heuristic(name, problem, 0, parameters, bound=bound))


@pytest.mark.parametrize(
    ("rule", "order"),
    [
        ("spt", "DBAC"),  # totals 14, 12, 19, 6
        ("lpt", "CABD"),
        ("erd", "BDCA"),
        ("edd", "DABC"),
        ("medd", "ADCB"),  # due less the later stages: 8, 21, 14, 12
        ("slack", "ACDB"),  # 6, 13, 7, 9
        ("mst", "ACDB"),
        ("sp", "CABD"),  # 0.43, 1.08, 0.37, 1.5
        ("pal", "ACDB"),  # last less first: 7, -7, 1, -1
        ("gup", "ACBD"),  # -1/5, 1/4, -1/11, 1/3
        ("dan", "ACBD"),  # Johnson on (21, 35), (31, 17), (37, 39), (13, 11)
    ],
)
def test_a_rule_orders_a_worked_example(rule, order):
    times = [[2, 3, 9], [8, 3, 1], [7, 4, 8], [3, 1, 2]]
    instance = Instance(times, [1, 1, 1], due=[20, 25, 26, 15], release=[3, 0, 2, 1])
    start = run_heuristic(rule, Problem.of(instance)).start
    assert "".join("ABCD"[j] for j in sorted(range(4), key=lambda j: start[j][0])) == order


def test_cds_is_johnson_s_optimal_rule_on_two_machines():
    for seed in range(20):
        document = tiny_shop(seed, (), stages=2)
        document["stages"] = [{"machines": 1}] * 2
        problem = Problem.of(Instance.from_dict(document), "makespan")
        assert problem.value(cost("cds", problem)) == optimum(document, "makespan")


def test_the_nine_representatives_combine_speeds_and_setups():
    setups, first = [[99, 0], [1, 0]], [[2, 0], [12, 0], [50, 0]]  # 99 and 50 cannot occur
    instance = Instance([[[12, 4, None]], [5]], [3], setups=[setups], first_setups=[first])
    tables = operating_times(instance, tables_of(Problem.of(instance)), "all", "all")
    expected = [time + setup for time in (12, 4, 6) for setup in (1, 12, 5)]
    assert [table[0, 0] for table in tables] == expected


def test_a_family_s_representative_setups_are_those_of_its_jobs_written_out():
    for seed in range(40):
        document = tiny_shop(seed, ALL_FEATURES, jobs=6)
        instance = Instance.from_dict(document)
        shop = tables_of(Problem.of(instance))
        least, most = (next(operating_times(instance, shop, "min", s)) for s in ("min", "max"))
        for k, stage in enumerate(instance.stages):
            for j in stage.visitors:
                before = [other for other in stage.visitors if other != j and stage.setup_tables]
                before += [None] if stage.first_setups else []
                machines = [m for m in range(stage.machines) if stage.time(j, m)]
                setups = [stage.setup(other, j, m) for other in before for m in machines] or [0]
                assert most[k, j] - least[k, j] == max(setups) - min(setups), seed


def test_the_mean_setup_weighs_families_by_their_jobs_and_tables_by_their_machines():
    tables = [{"a": {"b": 6}, "b": {"b": 2}}] * 2 + [{"a": {"b": 18}}]
    jobs = [{"times": [1], "family": family} for family in "aaabb"]
    instance = Instance.from_dict(
        {"stages": [{"machines": 3, "changeovers": tables}], "jobs": jobs}
    )
    (times,) = operating_times(instance, tables_of(Problem.of(instance)), "mean", "mean")
    assert times[0, 4] == pytest.approx(1 + (2 * (3 * 6 + 2) + 3 * 18) / 12)


def test_slack_counts_the_transport_that_a_job_undergoes():
    jobs = [{"times": [2, 0], "due": 10}, {"times": [2, 1], "due": 14}]
    stages = [{"machines": 1, "transport": 4}, {"machines": 1}]
    problem = Problem.of(Instance.from_dict({"stages": stages, "jobs": jobs}))
    assert [row[0] for row in run_heuristic("slack", problem).start] == [2, 0]  # slacks 8 and 7


def test_the_flow_line_is_the_shop_itself_where_each_stage_has_one_machine():
    for seed, objective in enumerate(EVERY_OBJECTIVE * 4):
        document = tiny_shop(seed, ("releases", "weights", "availability", "transport"), jobs=2)
        for stage in document["stages"]:
            stage.update(machines=1, available_from=stage.get("available_from", [0])[:1])
        problem = Problem.of(Instance.from_dict(document), objective)
        best = min(problem.cost(decode_order(problem, o, "permutation")) for o in ([0, 1], [1, 0]))
        assert cost("neh", problem, form="flow-line") == best, seed


def test_shifts_and_annealing_improve_on_their_start():
    problem = Problem.of(setup_shop(15, 4), "blend:0.05")
    for rule in ("spt", "edd", "cds"):
        assert cost(f"i{rule}", problem) < cost(rule, problem)
    assert cost("anneal", problem, start="spt", epochs=0) == cost("spt", problem)
    assert cost("anneal", problem) < cost("neh", problem)


@pytest.mark.parametrize("neighbourhood", ["shift", "interchange"])
@pytest.mark.parametrize("cooling", ["geometric", "lundy-mees"])
def test_annealing_finds_the_best_list_of_a_small_shop(neighbourhood, cooling):
    problem = Problem.of(setup_shop(4, 3), "makespan")
    lists = [decode_order(problem, o, d) for o in permutations(range(4)) for d in DECODERS]
    chosen = {"start": "random", "neighbourhood": neighbourhood, "cooling": cooling, "epochs": 10}
    assert cost("anneal", problem, **chosen) == min(map(problem.cost, lists))


def test_the_surrogates_of_a_worked_example():
    finish, due = np.array([10, 20, 30, 40]), np.array([16, 17, 25, 42])
    assert [surrogate_of(finish, due, kind) for kind in range(4)] == [0, 3, 2, -2]


@pytest.mark.parametrize("name", [f"{method}{n}" for method in ("ts", "sa") for n in range(4)])
def test_the_searches_over_stage_orders_solve_tiny_two_stage_shops(name):
    for seed in range(12):
        document = tiny_shop(seed, (), jobs=4, stages=2)
        best = optimum(document, "tardy")
        assert cost(name, Problem.of(Instance.from_dict(document)), int(best)) == best, seed


def test_annealing_by_the_surrogate_alone_loses_sight_of_the_tardy_jobs():
    problems = [Problem.of(two_stage_shop(15, (2, 2), "loose", number)) for number in range(1, 5)]
    by_cost, by_surrogate = (
        sum(cost("sa1", problem, acceptance=acceptance, patience=20) for problem in problems)
        for acceptance in ("cost", "surrogate")
    )
    assert by_cost < by_surrogate


@pytest.mark.parametrize("name", ["key-anneal", "genetic"])
def test_the_key_searches_solve_the_batch_paper_s_example(name):
    document = json.loads((CASES / "serial-batches.json").read_text())
    assert cost(name, Problem.of(Instance.from_dict(document), "makespan")) == 92


@pytest.mark.parametrize("cooling", ["linear", "exponential", "hyperbolic"])
def test_a_cooling_schedule_falls_from_the_first_temperature_to_the_last(cooling):
    falling = [temperature_at(cooling, step, 200, 15, 1) for step in range(201)]
    assert (falling[0], falling[-1]) == pytest.approx((15, 1), abs=1e-3)
    assert all(before > after for before, after in pairwise(falling))


@pytest.mark.skipif(not CARLIER_NERON.is_dir(), reason="needs Carlier and Néron's shops")
def test_neh_and_the_active_search_give_su_and_yi_s_table():
    for row in csv.DictReader((CARLIER_NERON / "known.csv").read_text().splitlines()):
        problem = Problem.of(read_instance(CARLIER_NERON / f"{row['instance']}.txt"))
        ours = cost("neh", problem, form="flow-line"), cost("active-search", problem)
        assert ours == (int(row["su_yi_neh"]), int(row["su_yi_local_search"])), row["instance"]
