"""What is particular to the MILP: its warm start, its process and its files."""

import subprocess
import sys

import highspy
import pytest
from engines import EVERY_OBJECTIVE, PAIRS, capped, proved_value, state_for
from exhaustive import optimum
from shops import ALL_FEATURES, tiny_shop

from flowcert.models import milp
from flowcert.models.export import export_milp
from flowcert.models.highs_search import load, whole_bound
from flowcert.shop.errors import InputError
from flowcert.shop.generators.due_date_designs import multi_stage_shop
from flowcert.shop.generators.setup_design import setup_shop
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem


def run(state):
    milp.run_milp(state, 1, 0)


def request_for(state):
    return milp.Request(state.problem, state.best.schedule, 0, 60, 1, 0)


def optimum_of_file(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getInfo().objective_function_value


def test_the_warm_start_meets_every_row_and_bound():
    for seed, (first, second) in enumerate(PAIRS * 4):
        alone = state_for(tiny_shop(seed, ALL_FEATURES), first)
        for state in (alone, capped(alone, second)):
            built = load(request_for(state)).built
            data = built.model.toDataclass()
            for variable in data.variables:
                assert variable.lowBound <= built.hint[variable.name] <= variable.upBound
            for row in data.constraints:
                slack = row.constant + sum(t.value * built.hint[t.name] for t in row.coefficients)
                assert slack == 0 or slack * row.sense > 0, (seed, row.name)


@pytest.mark.parametrize("objective", EVERY_OBJECTIVE)
def test_highs_accepts_the_warm_start(objective):
    state = state_for(setup_shop(6, 3), objective)
    highs = load(request_for(state)).highs
    highs.setOptionValue("mip_max_nodes", 0)  # it stops before it can find anything by itself
    highs.run()
    assert highs.getSolution().value_valid
    assert highs.getInfo().objective_function_value == pytest.approx(state.best.cost)


@pytest.mark.parametrize(
    ("bound", "scale", "expected"),
    [(6.2, 10, 7), (7.000001, 10, 7), (6.999999, 10, 7), (59937.04, 60000, 59937)],
)
def test_a_bound_rounds_up_but_not_for_noise(bound, scale, expected):
    assert whole_bound(bound, scale) == expected


def test_the_solver_process_is_gone_after_a_time_out(monkeypatch):
    taken, take = [], milp._SolverProcess.take
    monkeypatch.setattr(milp._SolverProcess, "take", lambda: taken.append(take()) or taken[0])
    run(state_for(multi_stage_shop(100, 7), "makespan", time_limit=0.3))
    assert not any(process.alive for process in taken)
    assert milp._idle == []


def test_a_solver_process_that_dies_is_reported_and_replaced(monkeypatch):
    process = milp._SolverProcess()
    process.end()
    with monkeypatch.context() as patch:
        patch.setattr(milp._SolverProcess, "take", lambda: process)
        run(state := state_for(setup_shop(3, 2), "makespan"))
    assert "ended early" in state.notes[0]
    document = tiny_shop(3, (), jobs=4)
    assert proved_value(run, document, "makespan") == optimum(document, "makespan")


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_exported_model_has_the_optimum_in_the_users_terms(tmp_path, suffix):
    path = tmp_path / f"model.{suffix}"
    for seed in range(10):
        document = tiny_shop(seed, ALL_FEATURES)
        for objective in EVERY_OBJECTIVE:
            export_milp(Problem.of(Instance.from_dict(document), objective), path)
            expected = float(optimum(document, objective))
            assert optimum_of_file(path) == pytest.approx(expected, abs=1e-4), (seed, objective)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_names_stay_readable_and_harmless(tmp_path, suffix):
    names = ["Crème 1", "Creme-1", "x >= 3\nEnd", "染色" * 200]
    shop = Instance(
        [[3, 2], [1, 4], [2, 2], [5, 1]], [1, 1], job_names=names, stage_names=["dye", "\\ dry"]
    )
    export_milp(Problem.of(shop), tmp_path / "model.txt", suffix.upper())
    text = (tmp_path / "model.txt").read_text(encoding="ascii")
    assert "next_dye_m1_Creme1.1_Creme1.2" in text
    # Johnson's order 2, 3, 1, 4 keeps the first machine busy and ends with the shortest time.
    assert optimum_of_file(
        (tmp_path / "model.txt").rename(tmp_path / f"m.{suffix}")
    ) == pytest.approx(12)


def test_a_refused_export_says_why_and_writes_nothing(tmp_path):
    small = Problem.of(Instance([[1], [2]], [1]))
    for problem, name, chosen, message in [
        (small, "model.txt", None, r"\.lp or \.mps"),
        (small, "model.lp", "mpx", "did you mean 'mps'"),
        (small, "missing/model.lp", None, "folder does not exist"),
        (Problem.of(Instance([[1]] * 1500, [1])), "model.lp", None, "past the limit"),
        (Problem.of(Instance([[10**9], [0.0001]], [1])), "model.lp", None, "12 digits"),
    ]:
        with pytest.raises(InputError, match=message):
            export_milp(problem, tmp_path / name, chosen)
    assert list(tmp_path.iterdir()) == []


def test_exporting_imports_no_compiler(tmp_path):
    script = (
        "import sys\n"
        "from flowcert.models.export import export_milp\n"
        "from flowcert.shop.instance import Instance\n"
        "from flowcert.shop.problem import Problem\n"
        "export_milp(Problem.of(Instance([[1], [2]], [1])), 'model.lp')\n"
        "assert 'numba' not in sys.modules\n"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert "flowcert-milp/1" in (tmp_path / "model.lp").read_text()
