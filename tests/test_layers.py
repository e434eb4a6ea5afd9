"""The folders' order, and other rules about the source as a whole."""

import ast
import sys
from collections import defaultdict
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# Each may import only from itself and from those before it.
LAYERS = "shop proofs formats runtime bounds heuristics models exact study app".split()  # noqa: SIM905


@cache
def nodes(folder):
    """Every import statement and class, with its file."""
    return [
        (path.relative_to(ROOT).as_posix(), node)
        for path in sorted((ROOT / folder).rglob("*.py"))
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Import | ast.ImportFrom | ast.ClassDef)
    ]


def imports(*folders):
    """Each imported name in full, such as "flowcert.shop.errors.InputError", with its file."""
    for file, node in (found for folder in folders for found in nodes(folder)):
        if not isinstance(node, ast.ClassDef):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from ((file, prefix + alias.name) for alias in node.names)


def importers(folders, *packages):
    starts = tuple(f"{package}." for package in packages)
    return {file for file, name in imports(*folders) if f"{name}.".startswith(starts)}


def layer_of(name):
    folder = f"{name}.".split(".")[1]
    return folder if folder in LAYERS else "app"


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_uses_no_later_one(layer):
    later = LAYERS[LAYERS.index(layer) + 1 :]
    ours = [(file, name) for file, name in imports(layer) if name.split(".")[0] == "flowcert"]
    assert [(file, name) for file, name in ours if layer_of(name) in later] == []


def test_the_verifier_and_all_that_it_may_import_use_no_library():
    used = {name.split(".")[0] for _, name in imports("shop", "proofs")}
    assert used <= {"flowcert", *sys.stdlib_module_names}


def test_only_the_jit_folder_touches_numba_or_llvmlite():
    files = importers(LAYERS, "numba", "llvmlite")
    assert {file for file in files if not file.startswith("runtime/jit/")} == set()


def test_one_module_starts_processes():
    assert importers(LAYERS, "subprocess", "multiprocessing") == {"runtime/processes.py"}


def test_a_studys_reports_do_not_depend_on_how_it_runs():
    assert importers(["study/reporting"], "flowcert.study.running") == set()


def test_views_do_not_import_the_results_that_import_them():
    assert importers(["app/views"], "flowcert.api", "flowcert.cli") == set()
    assert "app/result_data.py" not in importers(["app"], "flowcert.views", "flowcert.api")


def test_the_functions_do_not_import_the_command_line():
    assert importers(["app/api"], "flowcert.cli") == set()


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for file, node in (found for layer in LAYERS for found in nodes(layer)):
        if isinstance(node, ast.ClassDef):
            homes[node.name.lstrip("_")].append(file)
    assert {name: files for name, files in homes.items() if len(files) > 1} == {}
