"""Compiled code is kept for as long as it is right, and a bad cache costs only time."""

import os
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import numba
import pytest
from kernel_sources import compilations, kernels_of

from flowcert.runtime.jit import cache, fingerprints

SOURCE = """
FACTOR = 2
@hot
def inner(x):
    return FACTOR * x
@hot
def outer(x):
    "One more."
    return inner(x) + 1
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("FLOWCERT_CACHE_DIR", str(tmp_path / "cache"))
    return cache.cache_folder()


def run(source=SOURCE, path="first.py"):
    """The value, and whether anything was compiled for it."""
    with compilations() as compiled:
        return kernels_of(source, path).outer(1), bool(compiled)


def test_only_a_change_of_meaning_compiles_again():
    assert run() == (3, True)
    assert run(path="elsewhere/second.py") == (3, False)
    assert run("# A remark.\nOTHER = 1\n" + SOURCE.replace("One more", "Reworded")) == (3, False)
    assert run(SOURCE.replace('"One more."', "")) == (3, False)
    assert run(SOURCE.replace("FACTOR = 2", "FACTOR = 5")) == (6, True)
    assert run(SOURCE.replace("FACTOR * x", "FACTOR - x")) == (2, True)


def test_named_tuples_that_differ_only_in_their_fields_share_no_code():
    source = "Pair = namedtuple('Pair', '{}')\n@hot\ndef first(pair): return pair.a"
    for fields, expected in (("a b", 1), ("b a", 2)):
        module = kernels_of(source.format(fields))
        assert module.first(module.Pair(1, 2)) == expected


def test_keyword_arguments_are_part_of_the_meaning():
    source = "Pair = namedtuple('Pair', 'a b')\n@hot\ndef first(): return Pair({}=1, {}=2).a"
    assert [kernels_of(source.format(*names)).first() for names in ("ab", "ba")] == [1, 2]


def test_a_constant_changed_after_first_use_never_reaches_the_cache():
    inner = kernels_of(SOURCE).inner
    inner(1)
    inner.py_func.__globals__["FACTOR"] = 3
    with pytest.raises(RuntimeError, match="changed after its first use"):
        inner(1.5)


def test_closures_share_no_code():
    module = kernels_of("def adder(n):\n @hot\n def add(x): return x + n\n return add")
    assert [module.adder(n)(1) for n in (1, 2)] == [2, 3]


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda b: b[: len(b) // 2], lambda b: b[:-99] + bytes([b[-99] ^ 1]) + b[-98:]],
    ids=["empty", "cut short", "one bit"],
)
def test_damaged_files_are_replaced(folder, damage):
    run()
    for path in [*folder.glob("*.code"), *folder.glob("*.ir")]:
        path.write_bytes(damage(path.read_bytes()))
    assert run() == (3, True)
    assert run() == (3, False)


def test_kernels_run_with_nowhere_to_keep_them(tmp_path):
    (tmp_path / "cache").touch()
    assert not cache.is_writable()
    assert run() == (3, True)


def test_another_processor_gets_code_of_its_own(monkeypatch):
    run()
    with monkeypatch.context() as patch:
        patch.setattr(numba.config, "CPU_NAME", "generic")
        patch.setattr(fingerprints, "_compiler", fingerprints._compiler.__wrapped__)
        assert run() == (3, True)
    assert run() == (3, False)


def test_a_claim_makes_other_writers_wait():
    events = []

    def rival():
        with cache.claimed("key"):
            events.append(cache.fetch("key"))

    with cache.claimed("key"):
        (thread := threading.Thread(target=rival)).start()
        time.sleep(0.05)
        cache.store("key", "code")
    thread.join()
    assert events == ["code"]


def test_code_unused_for_a_month_is_dropped(folder):
    folder.mkdir(parents=True)
    (folder / "old.code").touch()
    os.utime(folder / "old.code", (0, 0))
    cache.store("new.code", 1)
    assert [path.name for path in folder.iterdir()] == ["new.code"]


def test_a_new_process_loads_code_that_returns_arrays_and_raises(tmp_path):
    program = tmp_path / "program.py"
    program.write_text(
        "import numpy as np\n"
        "from flowcert.runtime.jit import clock\n"
        "from flowcert.runtime.jit.decorators import kernel\n"
        "@kernel\n"
        "def ones(n):\n"
        "    if n < 0: raise ValueError('negative')\n"
        "    return np.zeros(n, np.int32) + 1\n"
        "with clock.listening(on_miss=lambda: print('compiled')):\n"
        "    print(ones(2))\n"
        "try: ones(-1)\n"
        "except ValueError as error: print(error)\n"
    )
    exec(compile(program.read_text(), "program.py", "exec"), {"__name__": "__main__"})
    assert subprocess.check_output([sys.executable, program], text=True) == "[1 1]\nnegative\n"


def test_while_another_process_has_a_function_its_callees_are_compiled(folder, monkeypatch):
    @contextmanager
    def taken_elsewhere(key, meanwhile):
        if key.startswith("outer") and key.endswith(".ir"):
            meanwhile()
            ready.extend(path.name.partition("-")[0] for path in folder.glob("*.ir"))
        yield

    ready = []
    monkeypatch.setattr(cache, "claimed", taken_elsewhere)
    wrong_guess = SOURCE.replace("inner(x):", "inner(x) -> bool:")
    assert run(wrong_guess) == (3, True)
    assert ready == ["inner"]
