"""Ways to keep the kernels quick to compile."""

from collections.abc import Callable
from typing import cast

import numba
import numpy as np

from flowcert.shop.compiled import Function

# numba compiles a callee once more for each constant that it is given, unless wrapped in this.
variable = cast(Callable[[int], int], np.int64)


def nested(function: Function) -> Function:
    """Like `hot`, for a function that only kernels call: no cache and no entry point for Python.

    Calling the result from Python crashes.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))
