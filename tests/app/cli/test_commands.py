"""The commands, as a user types them: what goes where, and with which exit code."""

import json
from pathlib import Path

import pytest

import flowcert
from flowcert.cli.commands import run

ROOT = Path(__file__).parents[3]
# Only one of A and B can leave the cutter in time, and C has no due date.
ORDERS = "Job,Client,cut,pack,Due\nmachines,,1,2,\nA,Acme,4,1,5\nB,Birch,3,2,6\nC,Acme,1,1,\n"


@pytest.fixture
def flow(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("orders.csv").write_text(ORDERS)
    return lambda line: (run(line.split()), *capsys.readouterr())


def test_solve_says_at_a_glance_what_it_found(flow):
    code, out, err = flow("solve orders.csv")
    assert (code, out.splitlines()[0]) == (0, "Optimal: 1 tardy job")
    assert "proved by" in out and "cut/1" in out
    assert "Stages: 'cut' (1 machine), 'pack' (2 machines)" in err
    assert "Ignored columns: 'Client'" in err


def test_what_solve_writes_passes_check_and_verify(flow):
    files = "--schedule plan.csv --gantt plan.svg --certificate proof.json.gz"
    code, out, _ = flow(f"solve orders.csv --json {files}")
    assert (code, json.loads(out)["objective"]) == (0, 1)
    Path("result.json").write_text(out)
    for schedule in ("plan.csv", "result.json"):
        code, out, _ = flow(f"check orders.csv {schedule}")
        assert (code, out.splitlines()[0]) == (0, "Feasible and optimal: 1 tardy job")
    code, out, _ = flow("verify proof.json.gz --instance orders.csv --json")
    assert (code, json.loads(out)["optimal"]) == (0, True)
    assert flow("verify proof.json.gz --instance orders.csv --machines 2,2")[0] == 1
    assert Path("plan.svg").read_text("utf-8").startswith("<svg")


def test_check_exits_with_1_and_every_violation(flow):
    Path("plan.csv").write_text("job,stage,machine,start\nA,cut,1,0\nB,cut,1,2\n")
    code, out, _ = flow("check orders.csv plan.csv")
    assert (code, out.splitlines()[0]) == (1, "Infeasible: 5 violations")
    assert "job 'B' at stage 'cut' starts at 2, before job 'A' leaves machine 1 at 4" in out


def test_check_shows_and_writes_a_better_schedule(flow):
    Path("order.txt").write_text("C B A")
    code, out, _ = flow("check orders.csv order.txt --decoder fifo --objective makespan")
    assert (code, out.splitlines()[0]) == (0, "Feasible and optimal: makespan 9")
    Path("order.txt").write_text("C A B")
    code, out, _ = flow("check orders.csv order.txt --decoder fifo --schedule better.csv")
    assert code == 0
    assert out.startswith("Feasible, but not optimal: 2 tardy jobs; gap 50.0% to the optimum")
    assert flowcert.check("orders.csv", "better.csv").status == "optimal"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve missing.csv", "missing.csv: there is no such file"),
        ("solve orders.csv --format json", "orders.csv: line 1, column 1"),
        ("solve orders.csv --objective late", "unknown objective"),
        ("solve orders.csv --time-limit soon", "--time-limit"),
        ("solve orders.csv --schedule orders.csv", "is an input"),
        ("solve orders.csv --certificate a.json --schedule ./a.json", "is another output"),
        ("solve orders.csv --gantt none/plan.png", "the folder does not exist"),
        ("solve orders.csv --schedule plan.docx", "must end in one of"),
        ("check orders.csv orders.csv", "found no columns job, stage, machine and start"),
        ("verify orders.csv", "orders.csv"),
        ("heuristic neh", "FILE"),
        ("heuristic best orders.csv", "unknown heuristic"),
        ("heuristic neh orders.csv --set fast", "KEY=VALUE"),
        ("heuristic neh orders.csv --set colour=red", "colour"),
        ("generate two-stage", "960 shops; name a folder"),
        ("generate two-stage --jobs many", "--jobs needs whole numbers"),
        ("export orders.csv --out model.txt", ".lp, .mps"),
        ("slove orders.csv", "No such command"),
    ],
)
def test_bad_input_gets_a_message_and_code_2_and_changes_no_file(flow, line, message):
    code, out, err = flow(line)
    assert (code, out) == (2, "")
    assert message in err
    assert [path.read_text() for path in Path().iterdir()] == [ORDERS]


def test_bound_shows_each_bound_by_name(flow):
    assert json.loads(flow("bound orders.csv --json")[1])["lower_bound"] == 1
    assert "moore" in flow("bound orders.csv")[1]


def test_heuristics_are_listed_and_run(flow):
    listed = json.loads(flow("heuristic --list --json")[1])["heuristics"]
    assert {"edd", "neh", "genetic"} <= {entry["name"] for entry in listed}
    assert all(entry["summary"] in flow("heuristic --list")[1] for entry in listed[:3])
    result = json.loads(flow("heuristic edd orders.csv --json")[1])
    assert (result["method"], result["tardy_job_names"]) == ("edd", ["B"])


def test_generate_prints_one_shop_and_writes_many(flow):
    options = "two-stage --jobs 5 --machines 2,3 --seed 4"
    printed = json.loads(flow(f"generate {options} --tightness tight --count 1")[1])
    assert flow(f"generate {options} --count 2 --out new/shops")[0] == 0
    written = [flowcert.read(path).to_dict() for path in Path("new/shops").iterdir()]
    assert len(written) == 4 and printed in written


def test_convert_and_export_write_their_formats(flow):
    assert json.loads(flow("convert orders.csv")[1]) == flowcert.read("orders.csv").to_dict()
    assert flow("export orders.csv --out model.lp")[0] == 0
    assert "Minimize" in Path("model.lp").read_text()


def test_version_lists_the_solvers(flow):
    names = [line.split()[0] for line in flow("--version")[1].splitlines()]
    assert names == ["flowcert", "numba", "ortools", "highspy", "pulp", "python"]


def test_the_demo_is_the_shipped_example_and_is_proved(flow):
    example = ROOT / "examples" / "print-shop.csv"
    assert example.read_bytes() == (ROOT / "app" / "api" / "print-shop.csv").read_bytes()
    assert flow("demo --certificate proof.json --time-limit 600")[1].startswith("Optimal")
    assert flowcert.verify("proof.json", instance=example).optimal
