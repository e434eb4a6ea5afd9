"""Priority rules. Each turns one operating time per stage and job into job orders."""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from flowcert.heuristics.tables import NEVER, Shop
from flowcert.runtime.jit.decorators import Floats, Ints
from flowcert.shop.instance import Instance

STATISTICS = ("min", "max", "mean")


def operating_times(instance: Instance, shop: Shop, speed: str, setup: str) -> Iterator[Floats]:
    """Each distinct `[stage, job]` table of a representative time plus a representative setup.

    `speed` and `setup` name a statistic over the job's own machines and predecessors, or "all".
    """
    times = [_times(shop, name) for name in STATISTICS if speed in (name, "all")]
    setups = [_setups(instance, shop, name) for name in STATISTICS if setup in (name, "all")]
    seen: list[Floats] = []
    for pair in product(times, setups):
        # Rounding keeps equal means equal, so that ties go by job number.
        table = np.where(shop.visits, pair[0] + pair[1], 0.0).round(6)
        if not any(np.array_equal(table, other) for other in seen):
            seen.append(table)
            yield table


def _times(shop: Shop, speed: str) -> Floats:
    """The time at the lowest, highest or mean speed; the last is the times' harmonic mean."""
    eligible, stages = shop.time > 0, shop.column[:-1]
    times = np.where(eligible, shop.time, np.inf)
    if speed == "min":
        found = np.maximum.reduceat(shop.time, stages, axis=1)
    elif speed == "max":
        found = np.minimum.reduceat(times, stages, axis=1)
    else:
        rate = np.add.reduceat(1 / times, stages, axis=1)
        found = np.add.reduceat(eligible * 1.0, stages, axis=1) / np.where(rate > 0, rate, 1.0)
    return np.array(found.T, float)


def _setups(instance: Instance, shop: Shop, statistic: str) -> Floats:
    """Over the setups that can come before the job: after another visitor, or on a new machine."""
    jobs = len(shop.lead)
    found = np.zeros(shop.visits.shape)
    for k, stage in enumerate(instance.stages):
        if stage.has_setups:
            setups = shop.setup[shop.sheet[k], : jobs + stage.machines]
            possible = np.zeros(setups.shape, bool)
            if stage.setups:
                possible[:jobs] = shop.visits[k, :, None] & ~np.eye(jobs, dtype=bool)
            if stage.first_setups:
                possible[jobs:] = shop.time[:, shop.column[k] : shop.column[k + 1]].T > 0
            found[k] = getattr(np.ma.array(setups, mask=~possible), statistic)(axis=0).filled(0)
    return found


def ascending(key: Floats | Ints) -> Ints:
    """Ties go by job number."""
    return np.argsort(key, kind="stable")


def johnson(first: Floats, second: Floats) -> Ints:
    """The optimal order for two machines in series."""
    late = first > second
    return np.lexsort((np.where(late, -second, first), late))


def slack(shop: Shop, work: Floats) -> Floats:
    return np.where(shop.due == NEVER, np.inf, shop.due - work.sum(axis=0))


def _palmer(shop: Shop, times: Floats) -> list[Ints]:
    return [ascending((len(times) - 1 - 2 * np.arange(len(times))) @ times)]


def _campbell_dudek_smith(shop: Shop, times: Floats) -> list[Ints]:
    cuts = range(1, max(2, len(times)))
    return [johnson(times[:cut].sum(axis=0), times[-cut:].sum(axis=0)) for cut in cuts]


def _gupta(shop: Shop, times: Floats) -> list[Ints]:
    neighbours = times[:-1] + times[1:] if len(times) > 1 else times
    sign = np.where(times[0] < times[-1], -1.0, 1.0)
    return [ascending(sign / np.maximum(neighbours.min(axis=0), 0.5))]  # two skips in a row give 0


def _dannenbring(shop: Shop, times: Floats) -> list[Ints]:
    rising = np.arange(1, len(times) + 1)
    return [johnson(rising[::-1] @ times, rising @ times)]


RULES: dict[str, Callable[[Shop, Floats], list[Ints]]] = {
    "spt": lambda shop, times: [ascending(times.sum(axis=0))],
    "lpt": lambda shop, times: [ascending(-times.sum(axis=0))],
    "erd": lambda shop, times: [ascending(shop.release)],
    "edd": lambda shop, times: [ascending(shop.due)],
    "mst": lambda shop, times: [ascending(slack(shop, times))],
    "sp": lambda shop, times: [ascending(slack(shop, times) / times.sum(axis=0))],
    "pal": _palmer,
    "cds": _campbell_dudek_smith,
    "gup": _gupta,
    "dan": _dannenbring,
}
