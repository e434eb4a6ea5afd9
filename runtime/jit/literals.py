"""Pass a constant from kernel to kernel as an ordinary value.

numba compiles a callee once more for every literal that it is called with.
"""

from collections.abc import Callable
from typing import cast

import numpy as np

any_int = cast(Callable[[int], int], np.int64)
any_bool = cast(Callable[[bool], bool], np.bool_)
