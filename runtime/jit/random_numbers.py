"""Seeded random numbers for kernels, the same on every platform and in every thread.

The generator is linear congruential modulo 2**64, with Knuth's constants. Only its top bits are
used, since the low ones have short periods.
"""

import math
import random
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from flowcert.runtime.jit.decorators import hot, hot_inline

RandomState = NDArray[np.uint64]  # one entry, which every draw advances

_MULTIPLIER = np.uint64(6364136223846793005)
_INCREMENT = np.uint64(1442695040888963407)
_BITS = 40  # of a draw


def seeded(seed: int) -> RandomState:
    return np.array([_hashed(seed)], np.uint64)


@lru_cache(maxsize=16)
def _hashed(seed: int) -> int:
    # Hashing sets neighbouring seeds far apart. Stored results depend on this very text.
    return random.Random(f"dice/{seed}").getrandbits(64)


@hot_inline
def _draw(rng: RandomState) -> np.uint64:
    state: np.uint64 = rng[0] * _MULTIPLIER + _INCREMENT
    rng[0] = state
    return state >> np.uint64(64 - _BITS)


@hot_inline
def uniform(rng: RandomState) -> float:
    """A number strictly between 0 and 1."""
    return (float(np.int64(_draw(rng))) + 0.5) / 2.0**_BITS


@hot_inline
def below(rng: RandomState, count: int) -> int:
    """`int(uniform(rng) * count)` in whole numbers, for a count of at most 2**24."""
    scaled = _draw(rng) * np.uint64(count) + np.uint64(count >> 1)
    return int(np.int64(scaled >> np.uint64(_BITS)))


@hot_inline
def chance(rng: RandomState, probability: float) -> bool:
    return uniform(rng) < probability


@hot
def two_below(rng: RandomState, count: int) -> tuple[int, int]:
    """Two different numbers below `count`; both are 0 if it is 1."""
    first = below(rng, count)
    return first, (first + 1 + below(rng, count - 1)) % count


@hot
def tolerance(rng: RandomState, temperature: float) -> float:
    """A random allowance, which a worsening δ is within with probability exp(−δ / temperature)."""
    return -temperature * math.log(uniform(rng))
