"""After `flowcert compile` nothing is left to compile, and until then a solve has help."""

import os
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest
from studies import wait_until

import flowcert
from flowcert.api.compiling import compile_all
from flowcert.runtime.jit import clock
from flowcert.runtime.rehearsing import Rehearsals, compiling_ahead


def test_other_shops_need_no_code_but_what_was_compiled_ahead(tmp_path, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[3])
    shops = [flowcert.generate("multi-stage", jobs=20, stages=4, count=1)[0]]
    shops += ["examples/print-shop.csv", "examples/dye-house.json"]
    shops += [f"tests/cases/{name}.json" for name in ("serial-batches", "times-in-seconds")]
    work = [partial(flowcert.heuristic, "neh", shop) for shop in shops]
    for objective in (None, "makespan", "total-completion"):
        settings = {"objective": objective, "time_limit": 0.1, "certificate": tmp_path / "p.json"}
        work += [partial(flowcert.solve, shop, workers=1, **settings) for shop in shops]
    two_stages = flowcert.generate("two-stage", jobs=15, machines=3, count=1)[0]
    work += [partial(flowcert.solve, two_stages, method="choi-lee", time_limit=0.1)]
    compiled = compile_all(workers=1)
    with closing(Rehearsals(work, processes=1)) as fresh:
        fresh.start()
        fresh.wait(lambda: None)
    assert ([death.log for death in fresh.failures], fresh.done) == ([], len(work))
    assert set() < fresh.used <= compiled


def test_compiling_ahead_needs_somewhere_to_write(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("FLOWCERT_CACHE_DIR", str(tmp_path / "file"))
    with pytest.raises(flowcert.InputError, match="set FLOWCERT_CACHE_DIR"):
        compile_all()


def test_helpers_start_only_when_something_is_not_in_the_cache(tmp_path):
    with compiling_ahead([partial(os.mkdir, tmp_path / "loaded")], processes=1):  # noqa: SIM117
        with clock.paused(compiling=False):
            pass
    with compiling_ahead([partial(os.mkdir, tmp_path / "missed")], processes=1):  # noqa: SIM117
        with clock.paused(compiling=True):
            wait_until((tmp_path / "missed").exists)
    assert not (tmp_path / "loaded").exists()
