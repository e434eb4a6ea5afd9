"""A literal, "this side is at least this bound", packed into one integer.

The side (see `proofs/learning/variables.py`) fills the high bits and the bound the low ones, so
adding `n` to a literal asks for `n` more. `known[side]` is the strongest literal that holds.
"""

from typing import Any

import numpy as np

from flowcert.runtime.jit.decorators import Ints, hot_inline

SHIFT = 40
STRENGTH = 2**SHIFT - 1
TRUE = STRENGTH // 2  # the constant 0 is at least 0
FALSE = TRUE ^ (2 * STRENGTH + 1)
MOST_TICKS = 2 ** (SHIFT - 4)  # sums of a few times stay within the low bits


def packed(side: Any, bound: Any) -> Any:
    return (side << SHIFT) + TRUE + bound


@hot_inline
def at(index: int) -> Any:
    """An index that is known not to be negative, which spares numba's test for that."""
    return np.uint64(index)


@hot_inline
def opposite(literal: int) -> int:
    return int(literal ^ (2 * STRENGTH + 1))


@hot_inline
def holds(known: Ints, literal: int) -> bool:
    return bool(known[at(literal >> SHIFT)] >= literal)


@hot_inline
def fails(known: Ints, literal: int) -> bool:
    return holds(known, opposite(literal))


@hot_inline
def least(known: Ints, zero: int) -> int:
    """The lower bound of a quantity, which is given as the literal that it is at least 0."""
    return int(known[at(zero >> SHIFT)] - zero)


@hot_inline
def most(known: Ints, zero: int) -> int:
    return int(opposite(known[at(zero >> SHIFT ^ 1)]) - zero - 1)
