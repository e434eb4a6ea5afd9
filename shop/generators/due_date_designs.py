"""The tardy-job designs of Choi and Lee (2007) and of Choi, Kim and Lee (2009)."""

import random
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product
from math import ceil, floor

from flowcert.shop.instance import Instance

# The range of due dates, as shares of an estimate of the makespan.
DUE_RANGES = {
    "loose": (Fraction(6, 10), Fraction(8, 10)),
    "tight": (Fraction(2, 10), Fraction(4, 10)),
}


def two_stage_shop(
    jobs: int, machines: Sequence[int], tightness: str, number: int = 1, seed: int = 0
) -> Instance:
    """One shop of the 2007 design. Its name and the seed decide every draw."""
    name = f"two-stage-n{jobs}-m{'x'.join(map(str, machines))}-{tightness}-{number:02}"
    return _shop(name, random.Random(f"{name}/{seed}"), jobs, machines, tightness)


def multi_stage_shop(
    jobs: int, stages: int, tightness: str = "tight", number: int = 1, seed: int = 0
) -> Instance:
    """One shop of the 2009 design, with 1 to 5 machines a stage."""
    name = f"multi-stage-n{jobs}-k{stages}-{tightness}-{number:02}"
    rng = random.Random(f"{name}/{seed}")
    return _shop(name, rng, jobs, [rng.randint(1, 5) for _ in range(stages)], tightness)


def multi_stage_shop_on(
    jobs: int, machines: Sequence[int], tightness: str = "tight", number: int = 1, seed: int = 0
) -> Instance:
    """One shop of the 2009 design, with the machine counts given rather than drawn."""
    name = f"multi-stage-n{jobs}-m{'x'.join(map(str, machines))}-{tightness}-{number:02}"
    return _shop(name, random.Random(f"{name}/{seed}"), jobs, machines, tightness)


def two_stage_design(
    seed: int = 0, sizes: Sequence[int] = (10, 12, 14, 15), count: int = 10
) -> Iterator[Instance]:
    """With the defaults, the paper's 960 shops: `count` for each of 96 classes."""
    for jobs, first, second, tightness in product(sizes, (1, 2, 3, 4), (2, 3, 4), DUE_RANGES):
        for number in range(1, count + 1):
            yield two_stage_shop(jobs, (first, second), tightness, number, seed)


def multi_stage_design(
    seed: int = 0, sizes: Sequence[int] = (20, 50, 100), count: int = 50
) -> Iterator[Instance]:
    """With the defaults, the paper's 300 shops: `count` for each of 6 classes."""
    for jobs, stages, number in product(sizes, (5, 7), range(1, count + 1)):
        yield multi_stage_shop(jobs, stages, "tight", number, seed)


def _shop(
    name: str, rng: random.Random, jobs: int, machines: Sequence[int], tightness: str
) -> Instance:
    times = [[rng.randint(10, 40) for _ in machines] for _ in range(jobs)]
    loads = [Fraction(sum(column), count) for column, count in zip(zip(*times), machines)]
    # The 2009 paper prints "/ max" for this "/ n".
    estimate = (sum(loads) + (jobs - 1) * max(loads)) / jobs
    low, high = (estimate * share for share in DUE_RANGES[tightness])
    due = [rng.randint(ceil(low), max(ceil(low), floor(high))) for _ in range(jobs)]
    return Instance(times, machines, due=due, name=name)
