"""The decorators that make a function a kernel: compiled on first use, and kept on disk.

Kernels release the GIL, so threads run them in parallel. They may call each other, with positional
arguments and without recursion. Only engines import this module, since it imports numba.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from flowcert.runtime.jit.kernels import Kernel

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """For code that allocates or returns arrays, or needs floating point in the order written."""
    return cast(Function, Kernel(function, hot=False))


def inline(function: Function) -> Function:
    """The source is pasted into each caller, and compiled there. `hot_inline` compiles faster."""
    return cast(Function, Kernel(function, hot=False, inline="always"))


def hot(function: Function) -> Function:
    """For code that allocates no array and returns none.

    It skips numba's reference counting, which otherwise costs two atomic operations per array
    and call, and lets floating-point sums be reordered into vector instructions.
    """
    return cast(Function, Kernel(function, hot=True))


def hot_inline(function: Function) -> Function:
    """Like `hot`, with the machine code pasted into each caller."""
    return cast(Function, Kernel(function, hot=True, forceinline=True))
