"""The study's memory."""

import sqlite3
from contextlib import closing
from fractions import Fraction

import pytest

from flowcert.runtime.state import Bound
from flowcert.shop.errors import InputError
from flowcert.shop.schedule import Schedule
from flowcert.study.running.records import Record
from flowcert.study.running.store import Store


def test_a_record_comes_back_exactly_and_only_failures_are_forgotten(tmp_path):
    record = Record(Fraction(10**18 + 1, 2), 0.25, Schedule([[0]], [[7]]), Bound(3, "load", True))
    with closing(Store(tmp_path)) as store:
        store.save("good", record)
        store.save("bad", Record(failure="error"))
    with closing(Store(tmp_path)) as store:
        assert store.get("bad").failure == "error"
        store.forget_failures()
        assert store.get("bad") is None
        assert store.get("good")._replace(schedule=store.schedule("good")) == record


def test_two_studies_cannot_share_a_folder(tmp_path):
    with closing(Store(tmp_path)), pytest.raises(InputError, match="another study is running"):
        Store(tmp_path)


def test_a_later_format_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "study.sqlite")) as database:
        database.execute("PRAGMA user_version = 3")
    with pytest.raises(InputError, match="has format 3"):
        Store(tmp_path)


def test_a_foreign_file_is_refused_and_kept(tmp_path):
    (tmp_path / "study.sqlite").write_text("my notes " * 100)
    with pytest.raises(InputError, match="not a flowcert study"):
        Store(tmp_path)
    assert (tmp_path / "study.sqlite").read_text() == "my notes " * 100
