"""Unrelated machines with setups, for the problem of Jungwattanakit et al.

They give the sizes but no generator, so the distributions here are this project's choice.
"""

import random
from collections.abc import Sequence
from fractions import Fraction
from math import floor

from flowcert.shop.instance import Instance

SIZES = ((10, 5), (30, 10), (50, 20))  # jobs, stages
STANDARD_TIMES = (10, 100)
SPEED_PERCENTS = (70, 130)
LONGEST_SETUP = 50
MOST_MACHINES = 3
# The most waiting that a due date allows for, as a share of the queue at the bottleneck.
WAITING_SHARES = {"loose": Fraction(1), "tight": Fraction(1, 2)}


def setup_shop(
    jobs: int,
    stages: int,
    tightness: str = "tight",
    number: int = 1,
    seed: int = 0,
    *,
    machines: Sequence[int] | None = None,
    setup_mode: str = "anticipatory",
) -> Instance:
    """One shop. Its name and the seed decide every draw; both setup modes get the same data."""
    layout = f"k{stages}" if machines is None else f"m{'x'.join(map(str, machines))}"
    label = f"setups-n{jobs}-{layout}-{tightness}"
    rng = random.Random(f"{label}-{number:02}/{seed}")
    counts = _machine_counts(rng, stages) if machines is None else machines

    def table(rows: int, low: int, high: int) -> list[list[int]]:
        return [[rng.randint(low, high) for _ in range(jobs)] for _ in range(rows)]

    standard = table(stages, *STANDARD_TIMES)
    speeds = [
        [[Fraction(percent, 100) for percent in row] for row in table(count, *SPEED_PERCENTS)]
        for count in counts
    ]
    setups = [table(jobs, 0, LONGEST_SETUP) for _ in counts]
    for matrix in setups:
        for j in range(jobs):
            matrix[j][j] = 0
    first_setups = [table(count, 0, LONGEST_SETUP) for count in counts]

    times = list(zip(*standard))
    release = [rng.randint(0, sum(map(sum, times)) // (2 * jobs)) for _ in times]
    mean_setup = LONGEST_SETUP // 2
    bottleneck = max(Fraction(sum(row) + jobs * mean_setup, m) for row, m in zip(standard, counts))
    waiting = floor(WAITING_SHARES[tightness] * bottleneck * (jobs - 1) / jobs)
    due = [r + sum(own) + rng.randint(0, waiting) for r, own in zip(release, times)]
    return Instance(
        times,
        counts,
        due=due,
        release=release,
        speeds=speeds,
        setups=setups,
        first_setups=first_setups,
        setup_mode=setup_mode,
        resolution=1,
        name=f"{label}{'-on-arrival' if setup_mode == 'on-arrival' else ''}-{number:02}",
    )


def _machine_counts(rng: random.Random, stages: int) -> list[int]:
    """Draw until some stage has parallel machines, as the problem requires."""
    while True:
        counts = [rng.randint(1, MOST_MACHINES) for _ in range(stages)]
        if max(counts) > 1:
            return counts
