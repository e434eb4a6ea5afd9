"""The benchmark layouts are told by their content, and what is unclear is refused."""

import json

import pytest
from sheets import FILES, saved

import flowcert
from flowcert import InputError
from flowcert.formats.instances import read_instances

PAIRS = (FILES / "machine-time-pairs.txt").read_text()


def parts(document):
    return document["stages"], document["jobs"]


def expected(name):
    return parts(json.loads((FILES / f"{name}.expected.json").read_text()))


@pytest.mark.parametrize(
    "name", ["taillard", "machine-time-pairs", "reldue", "ssd", "plain-flow-shop-job-rows"]
)
@pytest.mark.parametrize("ending", ["\n", " \r\n\r\n"])
def test_each_layout_is_read_by_content_with_a_note_on_job_orders(tmp_path, name, ending):
    shop = flowcert.read(saved(tmp_path, (FILES / f"{name}.txt").read_text().replace("\n", ending)))
    assert parts(shop.to_dict()) == expected(name)
    assert "one job order" in repr(shop)


def test_machines_may_count_from_one(tmp_path):
    shop = flowcert.read(saved(tmp_path, "2 2\n1 5 2 0\n1 3 2 4\n"))
    assert [job["times"] for job in shop.to_dict()["jobs"]] == [[5, 0], [3, 4]]


def test_setups_and_due_dates_may_both_follow(tmp_path):
    dates = (FILES / "reldue.txt").read_text().partition("Reldue")[2]
    shop = flowcert.read(saved(tmp_path, (FILES / "ssd.txt").read_text() + "Reldue" + dates))
    assert parts(shop.to_dict()) == (expected("ssd")[0], expected("reldue")[1])


@pytest.mark.parametrize(
    ("name", "names"),
    [
        ("or-library", ["toyA", "toyB"]),
        ("taillard-two-shops", ["taillard-two-shops-1", "taillard-two-shops-2"]),
    ],
)
def test_one_of_several_shops_is_chosen_by_name_or_number(name, names):
    path = FILES / f"{name}.txt"
    first, second = read_instances(path)
    assert [first.name, second.name] == names
    assert parts(first.to_dict()) == expected("taillard")
    assert second.to_dict()["jobs"][1]["times"] == [31, 12, 7]
    assert flowcert.read(path, shop=2) == flowcert.read(path, shop=names[1].upper()) == second
    with pytest.raises(InputError, match=f"2 shops: '{names[0]}'.*--shop"):
        flowcert.read(path)
    with pytest.raises(InputError, match="no shop 3; choose from"):
        flowcert.read(path, shop=3)


def test_due_dates_need_the_format_only_in_a_square_shop(tmp_path):
    path = FILES / "due-dates-square.txt"
    with pytest.raises(InputError, match="--format due-dates or --format job-rows"):
        flowcert.read(path)
    assert parts(flowcert.read(path, format="due-dates").to_dict()) == expected("due-dates-square")
    assert flowcert.read(path, format="job-rows").stages[0].machines == 55
    oblong = flowcert.read(saved(tmp_path, "3\n2\n5 6 7\n1 2\n3 4\n5 6\n"))
    assert [job["due"] for job in oblong.to_dict()["jobs"]] == [5, 6, 7]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PAIRS.replace("0 9 1 21", "1 9 0 21"), "line 4: job 3 .* '1 0 2', so this is a job shop"),
        (PAIRS.replace("0 17 1 42", "1 17 0 42"), "line 2: .* job shop"),
        (PAIRS + "Deadlines\n1 2 3 4\n", "line 6: unknown section 'Deadlines'"),
        (PAIRS + "SSD\nM0\n0 1 2 3\n", "ends before the setups of stage 1 after job 2; is it cut"),
        ("3\n2\n3 3\n41 17\n8 60\n", "cut short by one job.*--format flow-shop"),
        ("3 2\n41 17\n8 60\n5 9\n", "would be complete with --format flow-shop"),
        ("3 2\n41 17 5\n8 60 9\n", "would be complete with --format taillard"),
        ("2 3 1.5\n1 2 1 5 2 6\n2 1 3 4 1 1 2\n", "looks like a flexible job shop"),
        ("2 2\n1 2 3\n4 5 6\n", "looks like 1 line of 2 numbers, then 2 lines of 3 .* reads"),
        ("Nb of jobs, Nb of Machines, seeds\n1 1 8 9 5 5\nTimes\n5\n", "Taillard's job shops"),
        ("<?xml version='1.0'?>\n<shop/>\n", "looks like XML. flowcert reads"),
        (b"%PDF-1.7\n", "but a PDF document"),
    ],
)
def test_an_unreadable_file_is_told_what_it_looks_like(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        flowcert.read(saved(tmp_path, content))
