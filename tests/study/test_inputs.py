"""Finding instances, naming heuristics and reading outside results."""

from fractions import Fraction
from pathlib import Path

import pytest
from studies import study_instance, write_shops

from flowcert.shop.errors import InputError
from flowcert.study.running.instances import gather
from flowcert.study.running.outside import read_outside
from flowcert.study.running.specs import parse_specs


def names_and_groups(paths, group=None):
    return [(s.name, s.group) for s in gather(paths, None, group, {}).instances]


def test_a_folder_may_hold_other_files_and_bad_ones(tmp_path):
    write_shops(tmp_path, ["a-01"])
    (tmp_path / "README.txt").write_text("About these shops")
    (tmp_path / "known.csv").write_text("instance,optimum\na-01,12\n")
    (tmp_path / "cut.json").write_text('{"stages": [')
    (write_shops(tmp_path / "earlier", ["not-mine"]) / "study.sqlite").touch()
    (tmp_path / "loop").symlink_to(tmp_path)
    found = gather([tmp_path, tmp_path / "a-01.json"], None, None, {})
    assert [s.name for s in found.instances] == ["a-01"]
    (problem,) = found.problems
    assert "cut.json" in problem and "cut short" in problem
    assert "known.csv" in found.notes[0] and "README.txt" in found.notes[0]


def test_the_group_is_the_name_less_its_number_or_else_the_folder(tmp_path):
    folder = write_shops(tmp_path / "set", ["n10-tight-01", "j10c5a2", "10", "9"])
    assert names_and_groups(folder) == [
        *(("9", "set"), ("10", "set"), ("j10c5a2", "j10c5a"), ("n10-tight-01", "n10-tight"))
    ]
    assert [group for _, group in names_and_groups(folder, r"[jn](\d+)")] == [
        *("other", "other", "10", "10")
    ]


def test_files_of_one_name_are_told_apart(tmp_path):
    for folder in ("small", "large"):
        write_shops(tmp_path / folder, ["1"])
    assert names_and_groups(tmp_path) == [("large/1.json", "large"), ("small/1.json", "small")]


def test_heuristics_take_labels_and_parameters():
    specs = parse_specs(["neh, slow=anneal(ratio=0.99, start=neh),dir/my.py:f(sizes=[1,2])"])
    assert [tuple(spec) for spec in specs] == [
        ("neh", "neh", {}),
        ("slow", "anneal", {"ratio": 0.99, "start": "neh"}),
        ("dir/my.py:f(sizes=[1, 2])", "dir/my.py:f", {"sizes": [1, 2]}),
    ]


@pytest.mark.parametrize(
    ("choices", "cause"),
    [("neh,neh", "two heuristics"), ("sa0(5)", "name=value"), ([3], "name or a function")],
)
def test_badly_named_heuristics_are_refused(choices, cause):
    with pytest.raises(InputError, match=cause):
        parse_specs(choices)


def outside(tmp_path, data, labels=()):
    (tmp_path / "r.csv").write_bytes(data.encode() if isinstance(data, str) else data)
    instances = [
        study_instance(name, path=Path(f"/shops/{name}.json")) for name in ("färg-01", "b-02")
    ]
    return read_outside([tmp_path / "r.csv"], instances, labels)


@pytest.mark.parametrize(
    "data",
    [
        "instance,heuristic,value,seconds\nfärg-01,GA,12.5,2\nb-02,GA,14,0.5\n",
        "My runs\r\n\r\n Algorithm ;Instance;Cmax;Time (ms)\r\nGA; FÄRG-01 ;12,5;2000\r\n"
        "ga;b-02.json;14;500\r\n".encode("cp1252"),
        "value\tinstance\theuristic\tseconds\n12.5\tC:\\shops\\färg-01.json\tGA\t2\n"
        "14\tshops/b-02\tGA\t.5\n".encode("utf-16"),
    ],
)
def test_outside_results_read_the_same_however_they_were_saved(tmp_path, data):
    found = [(r.instance, r.heuristic, r.value, r.seconds) for r in outside(tmp_path, data).results]
    assert found == [("färg-01", "GA", Fraction(25, 2), 2), ("b-02", "GA", 14, 0.5)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("instance,heuristic\nb-02,GA\n", "no header row"),
        ("instance,heuristic,value\n", "no results"),
        ("instance,heuristic,value\nb-02,GA,fast\n", "cell C2: expected a number"),
        ("instance,heuristic,value\nb-02,GA,12,5\n", "cell D2.*decimal comma"),
        ("instance\theuristic\tvalue\nb-02\tGA\t1,250\n", "cell C2.*could be 1250"),
        ("instance,heuristic,value\nb-02,,12\n", "cell B2: the heuristic has no name"),
        ("instance,heuristic,value\nb-2,GA,12\n", "nearest is 'b-02'"),
        ("instance,heuristic,tardy jobs\nb-02,GA,1\n", "cell C1.*minimises 'makespan'"),
        ("instance,heuristic,seed,value\nb-02,GA,1,12\nb-02,GA,1,13\n", "D3 repeats.*D2"),
        ("instance,heuristic,value,time (%)\nb-02,GA,12,1\n", "cell D1: cannot tell the unit"),
    ],
)
def test_doubtful_outside_results_name_the_cell_and_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"r.csv: .*{cause}"):
        outside(tmp_path, text)


def test_rows_of_other_instances_are_reported_and_names_never_merge_with_ours(tmp_path):
    found = outside(tmp_path, "instance,heuristic,value\nb-02,neh,12\nz,neh,1\n", labels=["neh"])
    assert [result.heuristic for result in found.results] == ["neh (outside)"]
    assert "1 row left out, from cell A3" in found.problems[0]


def test_every_shop_of_a_file_is_an_instance_under_its_own_name(tmp_path):
    shops = "".join(
        f"instance {name}\n+++\nA flow shop\n2 2\n0 3 1 6\n0 5 1 2\n+++\n"
        for name in ("car1", "car2")
    )
    (tmp_path / "a.txt").write_text(shops)
    assert names_and_groups(tmp_path) == [("car1", "car"), ("car2", "car")]
    assert [s.name for s in gather(tmp_path, None, None, {"shop": 2}).instances] == ["car2"]
    (tmp_path / "b.txt").write_text(shops)
    assert [name for name, _ in names_and_groups(tmp_path)][1:3] == ["a.txt/car2", "b.txt/car1"]


def test_a_folder_of_one_shops_sheets_is_one_instance(tmp_path):
    (folder := tmp_path / "plant-01").mkdir()
    (folder / "orders.csv").write_text("job,cut,sew\nA,3,6\nB,5,2\n")
    (folder / "machines.csv").write_text("stage,machines\ncut,2\nsew,1\n")
    assert names_and_groups(tmp_path) == names_and_groups(folder) == [("plant-01", "plant")]
