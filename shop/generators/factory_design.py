"""Shops as factories have them: a balanced line, with releases, due dates and weights."""

import random
from collections.abc import Sequence
from typing import Any

from flowcert.shop.instance import Instance

MACHINE_KINDS = ("unrelated", "speeds", "identical")
SETUP_KINDS = ("none", "families", "pairs")
SIZES = (15, 30, 60)
STAGES = 5
FAMILIES = "ABCDE"
# Times and setups are per machine of their stage, which balances the line.
TIMES = (5, 25)
SETUPS = (2, 10)
MACHINE_FACTORS = (0.7, 1.4)  # on all of a machine's times, for "speeds"
OPERATION_FACTORS = (0.6, 1.5)  # on one time, for "unrelated"
# As shares of the bottleneck's load.
LATEST_RELEASE = 0.25
MOST_SLACK = 0.6


def factory_shop(
    jobs: int,
    stages: int,
    seed: int = 0,
    machine_kind: str = "unrelated",
    setups: str | None = None,
    *,
    machines: Sequence[int] | None = None,
) -> Instance:
    """One shop. The sizes and the seed decide every draw, so the kinds share their other data."""
    rng = random.Random(f"{jobs} {stages} {seed}")
    drawn = [rng.randint(1, 3) if k % 2 else rng.randint(2, 4) for k in range(stages)]
    counts = machines or drawn
    standard = [[rng.randint(TIMES[0] * m, TIMES[1] * m) for m in counts] for _ in range(jobs)]
    load = max(sum(column) / m for column, m in zip(zip(*standard), counts))
    release, due, weight = [], [], []
    for row in standard:
        release.append(rng.randint(0, int(load * LATEST_RELEASE)))
        due.append(release[-1] + sum(row) + rng.randint(0, int(load * MOST_SLACK)))
        weight.append(rng.randint(1, 5))
    columns = [_times(rng, column, m, machine_kind) for column, m in zip(zip(*standard), counts)]
    layout = f"k{stages}" if machines is None else f"m{'x'.join(map(str, machines))}"
    kinds = machine_kind if setups in (None, "none") else f"{machine_kind}-{setups}"
    return Instance(
        list(zip(*columns)),
        counts,
        release=release,
        due=due,
        weight=weight,
        name=f"factory-n{jobs}-{layout}-{kinds}-{seed:02}",
        **_setups(rng, jobs, counts, setups),
    )


def _times(rng: random.Random, standard: Sequence[int], machines: int, kind: str) -> list[object]:
    """One stage's times. Every kind makes the same draws."""
    pace = [rng.uniform(*MACHINE_FACTORS) for _ in range(machines)]
    times: list[object] = []
    for time in standard:
        own = [rng.uniform(*OPERATION_FACTORS) for _ in range(machines)]
        barred = rng.randrange(3 * machines) if machines > 1 else None  # for one job in three
        if kind == "speeds":
            times.append([None if m == barred else round(time * f) for m, f in enumerate(pace)])
        else:
            times.append([round(time * f) for f in own] if kind == "unrelated" else time)
    return times


def _setups(
    rng: random.Random, jobs: int, counts: Sequence[int], kind: str | None
) -> dict[str, Any]:
    def tables(size: int) -> list[list[list[int]]]:
        spans = [(SETUPS[0] * m, SETUPS[1] * m) for m in counts]
        return [
            [[0 if a == b else rng.randint(*span) for b in range(size)] for a in range(size)]
            for span in spans
        ]

    if kind != "families":
        return {"setups": tables(jobs)} if kind == "pairs" else {}
    family = [rng.randrange(len(FAMILIES)) for _ in range(jobs)]
    used = sorted(set(family))
    changeovers = [
        {FAMILIES[a]: {FAMILIES[b]: table[a][b] for b in used if b != a} for a in used}
        for table in tables(max(family) + 1)
    ]
    return {"family": [FAMILIES[number] for number in family], "changeovers": changeovers}
