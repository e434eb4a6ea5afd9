"""The `kernel` decorator: numba compilation with a cache that cannot go stale.

numba's own cache watches only a function's file, so a change to a callee elsewhere leaves old
machine code in use. Here each module caches in a folder named after its source and the source of
every flowcert module that it imports, directly or not. Only engines import this module.
"""

import hashlib
import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray
from platformdirs import user_cache_path

from flowcert.runtime.jit.linking import Linked

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., Any])

_IMPORT = re.compile(rb"^from (flowcert\.[\w.]+) import", re.MULTILINE)
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp", "nnan"}
_KEEP_UNUSED_SECONDS = 30 * 24 * 3600


def kernel(function: Function) -> Function:
    """Compile on first use. The code releases the GIL, so threads run it in parallel.

    Import other kernels as `from flowcert.package.module import name`, which the cache follows.
    """
    return _compiled(function)


def inline(function: Function) -> Function:
    """Like `kernel`, for a small helper of an inner loop: its body is pasted into each caller."""
    return _compiled(function, inline="always")


def hot(function: Function) -> Function:
    """Like `kernel`, for code that allocates no array and returns none.

    It skips numba's reference counting, which otherwise costs two atomic operations per array
    and call, and lets floating-point sums be reordered into vector instructions.
    """
    return _linked(function, forceinline=False)  # else it inherits that from an inlined caller


def hot_inline(function: Function) -> Function:
    """Like `hot`, with the machine code pasted into each caller."""
    return _linked(function, forceinline=True)


def _compiled(function: Function, **options: object) -> Function:
    folder = _cache_folder(function.__module__)
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")  # numba reads it once, while decorating
    try:
        decorate = numba.njit(
            cache=folder is not None,
            nogil=True,
            error_model="numpy",
            no_cfunc_wrapper=True,
            **options,
        )
        return cast(Function, decorate(function))
    finally:
        numba.config.CACHE_DIR = users_folder


def _linked(function: Function, **options: object) -> Function:
    compiled = _compiled(function, _nrt=False, fastmath=_FAST_MATH, **options)
    return compiled if numba.config.DISABLE_JIT else cast(Function, Linked(compiled))


@cache
def _cache_folder(module: str) -> Path | None:
    """A writable folder for this version of the module; None if there is nowhere to write."""
    chosen = os.environ.get("FLOWCERT_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    versions = (Path(chosen) if chosen else user_cache_path("flowcert")) / module
    folder = versions / _fingerprint(module)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        os.utime(folder)
        for other in versions.iterdir():
            if time.time() - other.stat().st_mtime > _KEEP_UNUSED_SECONDS:
                shutil.rmtree(other, ignore_errors=True)
    except OSError:
        return None
    return folder


def _fingerprint(module: str) -> str:
    sources: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in sources:
            sources[name] = _source(name)
            waiting += [found.decode() for found in _IMPORT.findall(sources[name])]
    return hashlib.sha256(b"\0".join(sources[name] for name in sorted(sources))).hexdigest()[:16]


@cache
def _source(module: str) -> bytes:
    spec = find_spec(module) if module != "__main__" else None
    return Path(spec.origin).read_bytes() if spec and spec.origin else b""
