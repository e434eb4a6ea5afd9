"""Priority rules. Each turns one operating time per stage and job into job orders."""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from flowcert.heuristics.decoding.tables import NEVER, ShopTables
from flowcert.runtime.jit.decorators import Flags, Floats, Ints
from flowcert.shop.instance import Instance
from flowcert.shop.parts import Stage

STATISTICS = ("min", "max", "mean")
_DECIMALS = 6  # rounding to these keeps equal means equal, so that ties go by job number
_LEAST_PAIR = 0.5  # stands for the time 0 of two skipped stages in a row, in a division


def operating_times(
    instance: Instance, shop: ShopTables, speed: str, setup: str
) -> Iterator[Floats]:
    """Each distinct `[stage, job]` table of a representative time plus a representative setup.

    `speed` and `setup` name a statistic over the job's own machines and predecessors, or "all".
    """
    times = [_times(shop, name) for name in STATISTICS if speed in (name, "all")]
    setups = [_setups(instance, shop, name) for name in STATISTICS if setup in (name, "all")]
    seen: list[Floats] = []
    for pair in product(times, setups):
        table = np.where(shop.visits, pair[0] + pair[1], 0.0).round(_DECIMALS)
        if not any(np.array_equal(table, other) for other in seen):
            seen.append(table)
            yield table


def _times(shop: ShopTables, speed: str) -> Floats:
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


def _setups(instance: Instance, shop: ShopTables, statistic: str) -> Floats:
    """Over the setups that can come before the job: after another visitor, or on a new machine."""
    found = np.zeros(shop.visits.shape)
    for k, stage in enumerate(instance.stages):
        if stage.has_setups:
            eligible = shop.time[:, shop.column[k] : shop.column[k + 1]].T > 0
            eligible = np.broadcast_to(eligible, (stage.machines, len(shop.lead)))
            values, counts = (np.vstack(part) for part in zip(*_possible_setups(stage, eligible)))
            if statistic == "mean":
                total = counts.sum(axis=0)
                found[k] = (values * counts).sum(axis=0) / np.where(total > 0, total, 1.0)
            else:
                possible = np.ma.array(values, mask=counts == 0)
                found[k] = getattr(possible, statistic)(axis=0).filled(0)
    return found


def _possible_setups(stage: Stage, eligible: Flags) -> Iterator[tuple[Floats, Floats]]:
    """Blocks of setups by `[row, job]`, and how many times each one counts.

    A first setup counts once for its machine. One from a table counts once for each other visitor
    of that class, shared out among the machines that can take the job.
    """
    if stage.first_setups:
        yield np.array(stage.first_setups, float), eligible.astype(float)
    for number, table in enumerate(stage.setup_tables):
        class_of, classes = np.array(stage.setup_class), np.arange(len(table))
        visitors = np.bincount(class_of[list(stage.visitors)], minlength=len(table))
        others = np.maximum(0, visitors[:, None] - (classes[:, None] == class_of))
        using = eligible[np.array(stage.table_of) == number].sum(axis=0)
        share = using / np.maximum(1, eligible.sum(axis=0))
        yield np.array(table, float)[:, class_of], others * share


def ascending(key: Floats | Ints) -> Ints:
    """Ties go by job number."""
    return np.argsort(key, kind="stable")


def johnson(first: Floats, second: Floats) -> Ints:
    """The optimal order for two machines in series."""
    late = first > second
    return np.lexsort((np.where(late, -second, first), late))


def slack(shop: ShopTables, work: Floats) -> Floats:
    """The due date less the work and all of the job's transport."""
    return np.where(
        shop.due == NEVER, np.inf, shop.due - shop.onward.sum(axis=0) - work.sum(axis=0)
    )


def _palmer(shop: ShopTables, times: Floats) -> list[Ints]:
    return [ascending((len(times) - 1 - 2 * np.arange(len(times))) @ times)]


def _campbell_dudek_smith(shop: ShopTables, times: Floats) -> list[Ints]:
    cuts = range(1, max(2, len(times)))
    return [johnson(times[:cut].sum(axis=0), times[-cut:].sum(axis=0)) for cut in cuts]


def _gupta(shop: ShopTables, times: Floats) -> list[Ints]:
    neighbours = times[:-1] + times[1:] if len(times) > 1 else times
    sign = np.where(times[0] < times[-1], -1.0, 1.0)
    return [ascending(sign / np.maximum(neighbours.min(axis=0), _LEAST_PAIR))]


def _dannenbring(shop: ShopTables, times: Floats) -> list[Ints]:
    rising = np.arange(1, len(times) + 1)
    return [johnson(rising[::-1] @ times, rising @ times)]


RULES: dict[str, Callable[[ShopTables, Floats], list[Ints]]] = {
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
