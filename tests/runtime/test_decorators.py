"""Compiled code is cached, and the cache never outlives the source."""

import os
import subprocess
import sys

# The kernels under test join the package as flowcert.callee and flowcert.caller.
RUN = """
import flowcert
flowcert.__path__.append(".")
from flowcert.caller import outer
print(outer(1), sum(outer.stats.cache_hits.values()))
"""
HEAD = "from flowcert.runtime.jit.decorators import kernel\n"


def run(folder, factor, cache):
    (folder / "callee.py").write_text(f"{HEAD}@kernel\ndef inner(x): return {factor} * x\n")
    (folder / "caller.py").write_text(
        f"{HEAD}from flowcert.callee import inner\n@kernel\ndef outer(x): return inner(x) + 1\n"
    )
    done = subprocess.run(
        [sys.executable, "-B", "-c", RUN],
        cwd=folder,
        env=os.environ | {"FLOWCERT_CACHE_DIR": str(cache)},
        capture_output=True,
        text=True,
        check=True,
    )
    value, hits = map(int, done.stdout.split())
    return value, hits


def test_the_cache_is_reused_until_a_callee_in_another_file_changes(tmp_path):
    cache = tmp_path / "cache"
    assert run(tmp_path, 2, cache) == (3, 0)
    assert run(tmp_path, 2, cache) == (3, 1)
    assert run(tmp_path, 5, cache) == (6, 0)


def test_kernels_run_with_nowhere_to_cache_them(tmp_path):
    (tmp_path / "file").touch()
    assert run(tmp_path, 2, tmp_path / "file" / "cache") == (3, 0)
