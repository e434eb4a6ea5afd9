"""The times and setups of machines that are not interchangeable, and what their time is worth."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowcert.runtime.jit.decorators import Floats, Ints
from flowcert.runtime.jit.structs import Struct
from flowcert.shop.instance import Instance
from flowcert.shop.parts import Stage

Offsets = NDArray[np.uint32]

BARRED = 1 << 60  # the time of a job on a machine that cannot take it
NEARLY_IDENTICAL = 0.02  # a spread below which it hardly matters which machine a job gets
_SCARCITY_POWER = 4  # a stage's time is worth its share of the largest load, to this power
_SETUP_QUANTILE = 0.25  # of a table: about the setup that a good sequence pays
# The balancing of a stage takes at most this many steps, and reads at most this many times.
_BALANCING_STEPS, _BALANCING_READS = 60, 4_000_000


class MachineTables(Struct):
    """By stage of the real shop. A batch's jobs all carry its whole first-stage time.

    The setup before a job is `setups[table + row + column]`. `setups` opens with zeros and the
    first setups, which are read by job. The tables follow, and are read by setup class.
    """

    times: Ints  # [job, time_column]; 0 where the job skips the stage
    time_column: Offsets  # [stage, machine]
    available: Ints  # [stage, machine]
    setups: Ints
    tables_begin: int
    first_row: Offsets  # [stage, machine]
    table: Offsets  # [stage, machine]
    row: Offsets  # [stage, job]: for the setups after it
    column: Offsets  # [stage, job]: for the setups before it
    on_arrival: int
    batch: NDArray[np.uint16]  # [job]: the first job of its batch, or itself
    batched: int
    price: Floats  # [stage, machine]: of a tick of its time; about 1 at the bottleneck
    least_price: Floats  # [stage, job]: on its cheapest machine
    spread: Floats  # [stage]: how much the choice of machine matters, against an operation's time


class Estimates(NamedTuple):
    """By `[stage, job]`, for the parts of the search that take all machines to be alike."""

    shortest: Ints
    likely: Ints  # with a setup, and a batch's time shared among its jobs


def machine_tables(instance: Instance) -> tuple[MachineTables, Estimates]:
    stages, jobs = instance.stages, len(instance.jobs)
    blocks = [_times(stage) for stage in stages]
    batch = np.arange(jobs, dtype=np.uint16)
    for members in instance.batches.values():
        own = blocks[0][members]
        barred = own == BARRED
        blocks[0][members] = np.where(barred.any(axis=0), BARRED, (own * ~barred).sum(axis=0))
        batch[members] = members[0]
    shape = len(stages), max(stage.machines for stage in stages)
    time_column, first_row, table = np.zeros((3, *shape), np.uint32)
    available, price = np.zeros(shape, np.int64), np.zeros(shape)
    rows, classes = np.zeros((2, len(stages), jobs), np.uint32)
    setups = _SetupList(jobs)
    for k, stage in enumerate(stages):
        for machine, row in enumerate(stage.first_setups or ()):
            first_row[k, machine] = setups.add(np.array(row, np.int64))
    tables_begin, columns = setups.size, 0
    likely, least_price = np.zeros((2, len(stages), jobs))
    spread, load = np.zeros((2, len(stages)))
    for k, (stage, block) in enumerate(zip(stages, blocks)):
        machines, setup, setup_spread = stage.machines, 0.0, 0.0
        time_column[k, :machines] = columns + np.arange(block.shape[1])
        columns += block.shape[1]
        available[k, :machines] = stage.available_from
        if stage.setup_tables:
            matrices = [np.array(matrix, np.int64) for matrix in stage.setup_tables]
            table[k, :machines] = np.array([*map(setups.add, matrices)])[list(stage.table_of)]
            classes[k] = stage.setup_class
            rows[k] = classes[k] * len(matrices[0])
            setup = float(np.quantile(matrices[0], _SETUP_QUANTILE))
            setup_spread = float(matrices[0].mean())
        shares = 1 / np.bincount(batch)[batch] if k == 0 else np.ones(jobs)
        times = np.where(block == BARRED, np.inf, block)
        price[k, :machines] = worth = _balancing_prices(times * shares[:, None])
        least_price[k] = (times * worth).min(axis=1)
        visits = block[:, 0] > 0
        likely[k] = np.maximum(least_price[k] * shares + setup, 1) * visits
        load[k] = likely[k].sum() / machines
        if visits.any():
            excess = np.minimum(times[visits] / times[visits].min(axis=1, keepdims=True) - 1, 1)
            spread[k] = excess.mean() + setup_spread / likely[k, visits].mean()
    scarcity = (load / load.max())[:, None] ** _SCARCITY_POWER
    tables = MachineTables(
        times=np.ascontiguousarray(np.hstack(blocks)),
        time_column=time_column,
        available=available,
        setups=np.concatenate(setups.parts),
        tables_begin=tables_begin,
        first_row=first_row,
        table=table,
        row=rows,
        column=classes,
        on_arrival=int(instance.on_arrival),
        batch=batch,
        batched=int("batches" in instance.complications),
        price=price * scarcity,
        least_price=least_price * scarcity,
        spread=spread,
    )
    shortest = np.array([block.min(axis=1) for block in blocks])
    return tables, Estimates(shortest, likely.round().astype(np.int64))


class _SetupList:
    """Rows and tables of setups, laid end to end after a row of zeros."""

    def __init__(self, jobs: int) -> None:
        self.parts, self.size = [np.zeros(jobs, np.int64)], jobs

    def add(self, setups: Ints) -> int:
        """Returns where they begin."""
        self.parts.append(setups.ravel())
        self.size += setups.size
        return self.size - setups.size


def _times(stage: Stage) -> Ints:
    """By `[job, machine]`, with one column if every machine takes the same time."""
    if stage.identical:
        return np.array(stage.times, np.int64)[:, None]
    times = np.empty((len(stage.times), stage.machines), np.int64)
    for job, entry in enumerate(stage.times):
        times[job] = entry if isinstance(entry, int) else [time or BARRED for time in entry]
    return times


def _balancing_prices(times: Floats) -> Floats:
    """Prices with mean 1, at which the jobs' cheapest machines are about equally loaded.

    They approach the dual of the linear program that balances the stage. A fast machine's time is
    dear, so a job on a slow one wastes nothing unless it suits that machine worse than others do.
    """
    jobs, machines = np.arange(len(times)), times.shape[1]
    price = np.ones(machines)
    for step in range(min(_BALANCING_STEPS, _BALANCING_READS // times.size) * (machines > 1)):
        cheapest = (times * price).argmin(axis=1)
        load = np.bincount(cheapest, times[jobs, cheapest], machines)
        price *= np.exp(np.minimum(load / load.mean() - 1, 1) / (3 + step))
        price /= price.mean()
    return price
