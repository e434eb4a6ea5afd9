"""Kernels compute what Python does, call each other, and leave the user's numba code alone."""

import math
import os
import subprocess
import sys
from itertools import product

import numba
import numpy as np
import pytest
from kernel_sources import kernels_of

from flowcert.runtime.jit import clock
from flowcert.runtime.jit.decorators import hot, hot_inline, inline, kernel


@hot
def shuffle_about(cube, flags, small, i, j):
    """Every kind of indexing and arithmetic that has a shortcut, and some that have none."""
    cube[i, j, -1] = cube[j, i, 0] // 3 + cube[-1, 0, 1] % 5 - len(cube[0])
    cube[i][j, 0] += max(i, j, small[1]) * min(cube[0, j, i], -2)
    flags[i] = flags[j] ^ (i < j)
    small[np.uint8(2)] = cube[i, j, 1] >> 1 & 63
    every_other = small[::2]
    every_other[i // 2] += 1
    return min(0.5, i) + max(cube[i, i, i] / 4, j) + (j + 3) ** 2 + flags[-1]


def test_indexing_and_arithmetic_agree_with_python():
    rng = np.random.default_rng(0)
    arrays = rng.integers(-50, 50, (3, 4, 5)), rng.random(3) < 0.5, np.arange(5, dtype=np.int16)
    copies = [array.copy() for array in arrays]
    for i, j in product(range(-3, 3), repeat=2):
        assert shuffle_about(*arrays, i, j) == shuffle_about.py_func(*copies, i, j)
        assert all(map(np.array_equal, arrays, copies))


@hot_inline
def halves(number):
    if number < 0:
        raise ValueError("negative")
    return number // 2, number - number // 2


@inline
def gap(pair):
    return pair[1] - pair[0]


@hot
def odd(number):
    return gap(halves(number))


@kernel
def parities(numbers):
    return np.array([odd(number) + halves(0)[0] for number in numbers])


def test_every_kind_of_kernel_can_be_called_from_python_and_from_another():
    assert parities(np.array([4, 7, 1], np.int32)).tolist() == [0, 1, 1]
    assert (odd(9), halves(9), gap((1, 5))) == (1, (4, 5), 4)
    with pytest.raises(ValueError, match="negative"):
        parities(np.array([-1], np.int32))


def test_the_users_compiled_code_can_call_a_kernel_and_does_not_move_the_clock():
    theirs = numba.njit(lambda number: 10 * odd(number))
    odd(1)
    assert theirs(3) == 10
    before = clock.seconds_compiling()
    assert numba.njit(lambda number: number + 1)(1) == 2
    assert clock.seconds_compiling() == before


def test_fast_math_does_not_reach_the_users_code(tmp_path, monkeypatch):
    monkeypatch.setenv("FLOWCERT_CACHE_DIR", str(tmp_path))
    folder = numba.config.CACHE_DIR
    ours = kernels_of("@hot\ndef square(x): return x ** 2").square
    assert ours(np.float32(3)) == 9
    theirs = numba.njit(lambda x: math.isnan(x**2))
    assert theirs(np.float32("nan"))
    assert " nnan " not in theirs.inspect_llvm(theirs.signatures[0])
    assert folder == numba.config.CACHE_DIR


def test_running_without_the_compiler_is_refused_in_a_sentence():
    command = [sys.executable, "-m", "flowcert", "demo"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert done.stderr.endswith("only as compiled code: unset NUMBA_DISABLE_JIT\n")
    assert "Traceback" not in done.stderr
