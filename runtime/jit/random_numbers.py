"""Seeded random numbers for kernels, the same on every platform and in every thread."""

import math
import random

import numpy as np
from numpy.typing import NDArray

from flowcert.runtime.jit.decorators import hot

Dice = NDArray[np.uint64]


def dice_of(seed: int) -> Dice:
    return np.array([random.Random(f"dice/{seed}").getrandbits(64)], np.uint64)


@hot
def uniform(dice: Dice) -> float:
    """A number strictly between 0 and 1: the top bits of a 64-bit congruential generator."""
    dice[0] = dice[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (float(dice[0] >> np.uint64(24)) + 0.5) / 2.0**40


@hot
def below(dice: Dice, count: int) -> int:
    return int(uniform(dice) * count)


@hot
def two_below(dice: Dice, count: int) -> tuple[int, int]:
    """Two different numbers below `count`; both are 0 if it is 1."""
    first = below(dice, count)
    return first, (first + 1 + below(dice, count - 1)) % count


@hot
def tolerance(dice: Dice, temperature: float) -> float:
    """A random allowance, which a worsening δ is within with probability exp(−δ / temperature)."""
    return -temperature * math.log(uniform(dice))
