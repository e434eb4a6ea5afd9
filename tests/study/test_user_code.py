"""A saved run is tied to the code that made it, and a worker runs that very code."""

import os
import subprocess
import sys
from functools import partial, update_wrapper

import pytest

from flowcert.shop.errors import InputError
from flowcert.study.running.user_code import UserCode

CELLS = """
import functools
from dataclasses import dataclass

WEIGHTS = {"alpha", "beta", "gamma"}

@dataclass
class Rule:
    power: int = 2
    def score(self, job):
        return job ** self.power

@functools.cache
def depth(n):
    return n and depth(n - 1) + 1

def make(shift):
    return lambda shop: [Rule().score(j + shift) * len(WEIGHTS) for j in range(depth(3))]

heuristic = make(5)
"""


def in_notebook(cells):
    scope = {"__name__": "__main__"}
    exec(cells, scope)
    return scope["heuristic"]


def called(code):
    with code.importable():
        return code.load()(None)


@pytest.mark.parametrize(
    "edit",
    [("gamma", "delta"), ("= 2", "= 3"), ("**", "*"), ("- 1) + 1", "- 1) + 2"), ("(5)", "(6)")],
)
def test_any_edit_behind_a_notebooks_function_changes_its_fingerprint(edit):
    before, after = (UserCode.of(in_notebook(cells)) for cells in (CELLS, CELLS.replace(*edit)))
    assert before.fingerprint != after.fingerprint
    assert called(before) == [75, 108, 147]


def test_a_notebooks_function_has_the_same_fingerprint_in_the_next_session():
    def fingerprint(session):
        script = "\n" * session + CELLS + "from flowcert.study.running.user_code import UserCode\n"
        command = [sys.executable, "-c", script + "print(UserCode.of(heuristic).fingerprint)"]
        return subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": str(session)})

    assert fingerprint(1) == fingerprint(2)


def test_bound_arguments_are_part_of_the_fingerprint():
    def bound(size):
        return update_wrapper(partial(in_notebook(CELLS), size=size), in_notebook(CELLS))

    one, other = (UserCode.of(bound(size)) for size in (1, 2))
    assert one.fingerprint != other.fingerprint


@pytest.mark.parametrize("marker", ["__init__.py", "nothing.txt"])
def test_a_helper_file_counts_and_the_copy_taken_at_the_start_runs(tmp_path, monkeypatch, marker):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab" / marker).touch()
    (tmp_path / "lab/main.py").write_text("def f(shop):\n from . import part\n return part.N")
    (tmp_path / "lab/part.py").write_text("N = 1")
    before = UserCode.named("lab.main:f")
    (tmp_path / "unrelated.py").write_text("N = 0")
    assert UserCode.named("lab.main:f").fingerprint == before.fingerprint
    (tmp_path / "lab/part.py").write_text("N = 2")
    after = UserCode.named("lab.main:f")
    assert after.fingerprint != before.fingerprint
    assert [called(code) for code in (before, after, before)] == [1, 2, 1]


def test_what_cannot_be_loaded_is_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("def order(shop): ...")
    (tmp_path / "random.py").write_text("def order(shop): ...")
    causes = {
        "nowhere:f": "no module 'nowhere'",
        "dir/nowhere.py:f": "no file",
        "mine:": "module:function",
        "mine.py:ordre": "did you mean 'order'",
        "random:order": "rename your file",
    }
    for text, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            called(UserCode.named(text))


def test_a_library_counts_by_its_files_and_not_by_when_it_was_installed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("import some_library")

    def with_library(environment, code):
        (library := tmp_path / environment / "site-packages/some_library").mkdir(parents=True)
        (library / "__init__.py").touch()
        (library / "core.py").write_text(code)
        monkeypatch.syspath_prepend(library.parent)
        os.utime(library / "__init__.py", (0, len(environment)))
        return UserCode.named("mine:f").fingerprint

    assert with_library("a", "N = 1") == with_library("bb", "N = 1") != with_library("c", "N = 2")
