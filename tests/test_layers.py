"""Each folder imports only from those above it."""

import ast
import sys
from pathlib import Path

import pytest

LAYERS = ("shop", "proofs", "bounds", "heuristics", "models", "exact")


def imports(layer):
    for path in (Path(__file__).parents[1] / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield node.module.split(".")
            elif isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_uses_no_later_one(layer):
    used = {parts[1] for parts in imports(layer) if parts[0] == "flowcert"}
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_the_verifier_imports_no_library():
    assert {parts[0] for parts in imports("proofs")} <= {"flowcert", *sys.stdlib_module_names}
