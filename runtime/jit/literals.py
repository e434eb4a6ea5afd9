"""Give a constant, or a number of another width, the ordinary type of a kernel's variables."""

from collections.abc import Callable
from typing import cast

import numpy as np

any_int = cast(Callable[[int], int], np.int64)
any_bool = cast(Callable[[bool], bool], np.bool_)
