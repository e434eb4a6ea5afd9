"""The content of a file decides how it is read."""

import json
from pathlib import Path

import pytest
from sheets import saved
from shops import EVERYTHING, tiny_shop

import flowcert
from flowcert import InputError, Instance
from flowcert.formats import text

PUBLIC = Path(__file__).parents[4] / "shared" / "data"


def times(shop):
    return [job["times"] for job in shop.to_dict()["jobs"]]


@pytest.mark.parametrize(
    ("header", "format", "expected"),
    [
        ("2 2", None, [[1, 3], [2, 4]]),
        ("2\n2", None, [[1, 2], [3, 4]]),
        ("2 2", "job-rows", [[1, 2], [3, 4]]),
        ("2\r\n2", "stage-rows", [[1, 3], [2, 4]]),
    ],
)
def test_only_the_header_tells_square_layouts_apart(tmp_path, header, format, expected):
    path = saved(tmp_path, f"{header}\n3\t1\t\n1 2 \n\n3 4", "misnamed.json")
    shop = flowcert.read(path, format=format)
    assert times(shop) == expected
    assert [stage.machines for stage in shop.stages] == [3, 1]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_json_is_read_under_any_name_and_unicode_encoding(tmp_path, encoding):
    document = tiny_shop(3, EVERYTHING) | {"name": "Färberei"}
    path = saved(tmp_path, json.dumps(document, ensure_ascii=False), "shop.txt", encoding)
    assert flowcert.read(path) == Instance.from_dict(document)


@pytest.mark.parametrize("seed", range(10))
def test_converting_changes_nothing(tmp_path, seed):
    shop = Instance.from_dict(tiny_shop(seed, EVERYTHING) | {"name": 'é"\x9b\\'})
    assert "\x9b" not in flowcert.convert(shop, tmp_path / "shop.json")
    assert flowcert.read(tmp_path / "shop.json") == shop


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("2 2\n1 1\n1 2\n", "ends before the times of stage 2"),
        ("2 2\n1 1\n1 2\n3\n", r"line 4 \(the times of stage 2\): expected 2 numbers, found 1"),
        ("2 2\n1 1\n1 2\n3 -4\n", "line 4 .* -4 is negative"),
        ("2 2\n1 1\n1 2\n3 x\n", "expected a number, found 'x'"),
        ("2 2\n1 1\n1 2\n3 4\n5 6\n", "line 5: more rows"),
        ("2 2\n0 1\n1 2\n3 4\n", "1 or more whole machines"),
        ("999999 2\n", "past the limit of 5,000"),
        ('{"stages": [{"machines": 1}], "jobs": [{"ti', "cut short"),
        ('// mine\n{"stages": []}', "line 1, column 1"),
        ("[1, 2]", "expected an object"),
        ("Dear all\nHere is the plan.\n", "found no shop"),
        (" \n", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0 an xls file", "save it as xlsx or CSV"),
        ("job,cut\nÄÖÜ".encode() + b"\xff,1\n", "line 2: a byte is not valid UTF-8"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"shop.csv: .*{message}"):
        flowcert.read(saved(tmp_path, content))


def test_a_missing_file_a_folder_and_an_oversized_file_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 10)
    (tmp_path / "empty").mkdir()
    causes = {
        "none": "no such file",
        "empty": "a folder",
        saved(tmp_path, "1" * 11): "past the limit",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            flowcert.read(tmp_path / name)


def test_machine_counts_are_not_silently_dropped_for_a_file_that_has_its_own(tmp_path):
    with pytest.raises(InputError, match="gives its own machines"):
        flowcert.read(saved(tmp_path, "1 1\n1\n5\n"), machines=[2])


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public benchmarks are not here")
@pytest.mark.parametrize(
    ("name", "size", "first_times"),
    [
        ("carlier-neron/j10c10a1.txt", (10, 10), [11, 6, 11]),
        ("fernandez-viagas/instancia_10_10_1.txt", (10, 10), [69, 12, 52]),
        ("naderi/1.txt", (50, 5), [34, 5, 90]),
    ],
)
def test_the_public_benchmarks_are_read_the_right_way_round(name, size, first_times):
    shop = flowcert.read(PUBLIC / name)
    assert (len(shop.jobs), len(shop.stages)) == size
    assert times(shop)[0][:3] == first_times
