"""The two-stage shops with serial batches of Ghafari and Sahraeian (2014)."""

import random
from collections.abc import Sequence

from flowcert.shop.instance import Instance

Span = tuple[int, int]  # the least and the greatest value of a uniform draw

SIZES = (100, 300, 500)
MACHINE_SPANS = ((2, 5), (5, 10))
BATCH_SPANS = ((2, 10), (10, 15), (15, 30))
TIMES = (1, 15)


def batch_shop(
    jobs: int,
    machine_span: Span,
    batch_span: Span,
    number: int = 1,
    seed: int = 0,
    *,
    machines: Sequence[int] | None = None,
) -> Instance:
    """One shop. Its name and the seed decide every draw; `machines` replaces the drawn count.

    As in the paper's example, both stages have the same number of machines and the jobs of a
    batch have the same times. The last batch takes the jobs that are left.
    """
    layout = "to".join(map(str, machine_span)) if machines is None else "x".join(map(str, machines))
    name = f"batches-n{jobs}-m{layout}-b{batch_span[0]}to{batch_span[1]}-{number:02}"
    rng = random.Random(f"{name}/{seed}")
    counts = [rng.randint(*machine_span)] * 2 if machines is None else machines
    times: list[list[int]] = []
    labels: list[str] = []
    batches = 0
    while len(times) < jobs:
        size = min(rng.randint(*batch_span), jobs - len(times))
        batches += 1
        times += [[rng.randint(*TIMES) for _ in counts]] * size
        labels += [f"B{batches}"] * size
    return Instance(times, counts, batch=labels, name=name)
