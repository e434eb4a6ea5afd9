"""The time grid: one node's windows in cells, with every pool's cells in one flat array."""

import numpy as np
from numpy.typing import NDArray

from flowcert.bounds.lagrangian.rates import Rates
from flowcert.bounds.posing import positive_mean
from flowcert.bounds.windows import (
    LATE,
    NEVER,
    OPEN,
    Node,
    PosedShop,
    budget_left,
    first_end,
    has_left,
    is_pooled,
)
from flowcert.runtime.jit.decorators import Ints, hot, hot_inline
from flowcert.runtime.jit.structs import Struct
from flowcert.runtime.jit.vectors import WIDTH

Cells = NDArray[np.int32]
Singles = NDArray[np.float32]

# A finer grid than this many cells per operation only slows the search for multipliers.
_MOST_CELLS_PER_OPERATION = 128
# Rounding down costs half a cell per operation, so below this the bound is too weak to pay.
_LEAST_CELLS_PER_OPERATION = 6
_MOST_PATH_CELLS = 30_000_000  # in all windows; the verifier takes 40 million
_MOST_MULTIPLIERS = 250_000
_LONG_RUN = 25  # jobs for each machine
_REACH_POWER = 0.55  # of the cells in a typical operation

# Columns of `TimeGrid.operations`: the window's first cell and its size, its row in the table, the
# number of its options, and the option and the end that the cheapest path takes.
LOW, SIZE, ROW, OPTIONS, TAKEN, CHOSEN = range(6)
# Columns of `TimeGrid.options`: the pool, the flat index of the window's first cell on it, the
# cells held, the place in the previous row that leads to that first cell, and its first end.
# `COSTS` is where its costs begin in `TimeGrid.costs`; -1 if it pays the plain prices.
POOL, AT, HELD, SKIP, FIRST, COSTS = range(6)


class Multipliers(Struct):
    """What a node hands on to its children."""

    best: Singles
    overload: Singles  # machines in use less machines, averaged over recent steps
    first_cell: Ints  # by pool: the cell of its first multiplier
    offset: Ints  # by pool, and one more: where its multipliers begin


class TimeGrid(Struct):
    cell: int  # in ticks; 0 if there is no grid
    down: int  # as in `Rates`
    ups: Ints
    typical_charge: int  # of making one job late
    operations: Ints  # [job, stage, column]
    options: Ints  # [job, the stage's first pool + option, column]: the pools within reach
    on_time_ends: Ints  # by job: how many of its last ends are on time
    fine: Ints  # by job; NEVER if it cannot be late, and 0 if the budget has already paid
    charges: Cells  # for the sums, by job and last end
    charge_at: Ints  # by job: where in `charges` cell 0 would be
    escape: Ints  # by job: its payment for ending past its window; NEVER if it cannot
    costs: Cells  # of the options that pay for handovers, by end
    paid: Ints
    price: Cells
    price_sum: Cells  # running sums of `price`, from 0
    usage: Cells  # changes in the number of machines in use
    spare: Cells  # the machines that compulsory parts leave, where no charge sets the scale
    table: Cells  # one job's cheapest payment up to each stage and end
    onward: Cells  # two rows of scratch space
    trial: Singles  # `price` before rounding
    direction: Singles  # in which the prices move next
    mobility: Singles  # a factor on that; 0 for a price that is fixed
    typical: float  # the cells of a mean operation
    steadiness: float  # 1 on a long run of jobs, whose middle has level prices; less on others
    reach: int  # a price's neighbours are this many cells on either side
    nearby: Cells  # scratch space for their sums


def choose_cell(shop: PosedShop, root: Node) -> int:
    """Ticks per cell for this root, or 0 if every affordable grid is too coarse to help."""
    staying = _staying(shop, root)
    work = shop.work[staying]
    if not work.any():
        return 0
    typical = positive_mean(work)
    path_cells = (root.high - root.low)[staying].sum(axis=0, dtype=np.float64) @ _pools(shop)
    needs = (
        typical / _MOST_CELLS_PER_OPERATION,
        path_cells / _MOST_PATH_CELLS,
        _spans(shop, root).sum(dtype=np.float64) / _MOST_MULTIPLIERS,
    )
    cell = int(max(needs)) + 1
    affordable = shop.pool_work.size * WIDTH <= _MOST_PATH_CELLS // 8
    return cell if affordable and (cell == 1 or typical >= _LEAST_CELLS_PER_OPERATION * cell) else 0


def count_multipliers(shop: PosedShop, root: Node, cell: int) -> int:
    """Room for those of any node below `root`."""
    return int((_spans(shop, root) // cell + 2).sum()) + 2 * WIDTH if cell else 0


def new_multipliers(shop: PosedShop, size: int) -> Multipliers:
    pools = len(shop.pool_machines)
    return Multipliers(*np.zeros((2, size), np.float32), *np.zeros((2, pools + 1), np.int64))


def new_grid(shop: PosedShop, root: Node, cell: int, rates: Rates, size: int) -> TimeGrid:
    """Room for any node below `root`, and for `size` multipliers."""
    jobs, stages = shop.work.shape
    widest = int((root.high - root.low).max(initial=0)) // cell + 3 * WIDTH + 2 if cell else 0
    charges, charge_at = np.zeros(0, np.int32), np.zeros(jobs, np.int64)
    if cell and len(shop.sum_limit):
        first = root.low[:, -1] // cell
        ends = np.minimum((first[:, None] + np.arange(widest)) * cell, root.high[:, -1:])
        charges = rates.charges(shop, ends).astype(np.int32).ravel()
        charge_at = np.arange(jobs) * widest - first
    typical = shop.work.sum() / max(1, np.count_nonzero(shop.work)) / max(1, cell)
    reach = min(int(typical**_REACH_POWER), size) + 1
    return TimeGrid(
        cell=cell,
        down=rates.down,
        ups=np.array(rates.ups, np.int64),
        typical_charge=rates.typical_charge,
        operations=np.zeros((jobs if cell else 0, stages, CHOSEN + 1), np.int64),
        options=np.zeros((jobs if cell else 0, len(shop.pool_machines), COSTS + 1), np.int64),
        on_time_ends=np.zeros(jobs, np.int64),
        fine=np.zeros(jobs, np.int64),
        charges=charges,
        charge_at=charge_at,
        escape=np.full(jobs, NEVER, np.int64),
        costs=np.zeros(0, np.int32),
        paid=np.zeros(jobs, np.int64),
        price=np.zeros(size, np.int32),
        price_sum=np.zeros(size + WIDTH, np.int32)[WIDTH:],  # masked lanes may lie before it
        usage=np.zeros(size, np.int32),
        spare=np.zeros(size + 1, np.int32),
        table=np.zeros((stages + 3) * widest, np.int32),
        onward=np.zeros((2, widest), np.int32),
        trial=np.zeros(size, np.float32),
        direction=np.zeros(size, np.float32),
        mobility=np.ones(size, np.float32),
        typical=max(1.0, typical),
        steadiness=min(1.0, jobs / float(shop.machines.mean()) / _LONG_RUN) ** 3,
        reach=reach,
        nearby=np.zeros(size + 2 * reach + 2 * WIDTH, np.int32),
    )


def _staying(shop: PosedShop, root: Node) -> NDArray[np.bool_]:
    staying: NDArray[np.bool_] = (root.state != LATE) | bool(shop.stays)
    return staying


def _pools(shop: PosedShop) -> Ints:
    return shop.first_pool[1:] - shop.first_pool[:-1]


def _spans(shop: PosedShop, root: Node) -> Ints:
    """By pool: the ticks in which it may be in use."""
    staying, pools = _staying(shop, root)[:, None], _pools(shop)
    starts = root.low.repeat(pools, axis=1) - shop.pool_work
    last = root.high.max(axis=0, initial=-NEVER, where=staying).repeat(pools)
    spans: Ints = np.maximum(last - starts.min(axis=0, initial=NEVER, where=staying), 0)
    return spans


@hot
def lay_out(
    shop: PosedShop, node: Node, grid: TimeGrid, inherited: Multipliers, multipliers: Multipliers
) -> None:
    """Fit the grid to the node, and fill `multipliers` from `inherited` (zero elsewhere)."""
    first_cell, offset = multipliers.first_cell, multipliers.offset
    for pool in range(len(shop.pool_machines)):
        first_cell[pool], offset[pool + 1] = NEVER, -NEVER  # for now, the last cell
    for job in range(len(node.state)):
        if not has_left(shop, node, job):
            _list_options(shop, node, grid, multipliers, job)
        grid.on_time_ends[job] = shop.due[job] // grid.cell - grid.operations[job, -1, LOW] + 1
        grid.fine[job] = 0 if node.state[job] == LATE else NEVER
        if node.state[job] == OPEN:
            grid.fine[job] = shop.weight[job] * grid.ups[0] // grid.down
    for pool in range(len(shop.pool_machines)):
        if first_cell[pool] == NEVER:
            first_cell[pool] = offset[pool + 1] = 0
        offset[pool + 1] += offset[pool] - first_cell[pool]
        _inherit(inherited, multipliers, pool)
    for job in range(len(node.state)):
        for stage in range(0 if has_left(shop, node, job) else len(shop.machines)):
            for index in range(grid.operations[job, stage, OPTIONS]):
                option = grid.options[job, shop.first_pool[stage] + index]
                option[AT] += offset[option[POOL]] - first_cell[option[POOL]]


@hot_inline
def _list_options(
    shop: PosedShop, node: Node, grid: TimeGrid, multipliers: Multipliers, job: int
) -> None:
    row, before = WIDTH, 0  # the table begins with a row of zeros, above the first stage
    for stage in range(len(shop.machines)):
        operation, begin = grid.operations[job, stage], shop.first_pool[stage]
        low, high = _in_cells(grid, node.low[job, stage]), _in_cells(grid, node.high[job, stage])
        merged = not (is_pooled(shop, stage) and node.duration[job, stage])
        count = 0
        for pool in range(begin, begin + 1 if merged else shop.first_pool[stage + 1]):
            end = node.low[job, stage] if merged else first_end(shop, node, job, stage, pool)
            if merged or (node.allowed[job, pool] and end <= node.high[job, stage]):
                option, held = grid.options[job, begin + count], shop.pool_work[job, pool]
                end, held = _in_cells(grid, end), _in_cells(grid, held)
                option[POOL], option[AT], option[HELD], option[FIRST] = pool, low, held, end - low
                option[COSTS] = -1
                duration = _in_cells(grid, shop.pool_duration[job, pool])
                option[SKIP] = low - duration - before if stage else 0
                multipliers.first_cell[pool] = min(multipliers.first_cell[pool], end - held)
                multipliers.offset[pool + 1] = max(multipliers.offset[pool + 1], high)
                count += 1
        operation[LOW], operation[SIZE] = low, high - low + 1
        operation[ROW], operation[OPTIONS] = row, count
        row, before = row + (high - low + 2 * WIDTH) // WIDTH * WIDTH, low


@hot_inline
def _in_cells(grid: TimeGrid, ticks: int) -> int:
    return ticks // grid.cell if grid.cell > 1 else ticks  # division is slow, and rarely needed


@hot
def _inherit(old: Multipliers, new: Multipliers, pool: int) -> None:
    here, there, count = shared_cells(new, old, pool)
    for source, target in (old.best, new.best), (old.overload, new.overload):
        whole = target[new.offset[pool] : new.offset[pool + 1]]
        for cell in range(len(whole)):
            whole[cell] = 0
        known, shared = source[there:], target[here:]
        for cell in range(count):
            shared[cell] = known[cell]


@hot_inline
def shared_cells(one: Multipliers, other: Multipliers, pool: int) -> tuple[int, int, int]:
    """Where the pool's cells that both have begin in each, and how many there are."""
    first = max(one.first_cell[pool], other.first_cell[pool])
    here = one.offset[pool] + first - one.first_cell[pool]
    there = other.offset[pool] + first - other.first_cell[pool]
    count = min(one.offset[pool + 1] - here, other.offset[pool + 1] - there)
    return (here, there, count) if count > 0 else (0, 0, 0)


@hot
def count_spare(shop: PosedShop, node: Node, grid: TimeGrid, multipliers: Multipliers) -> None:
    """Fill in the machines that the operations' compulsory parts leave in each cell."""
    spare, offset = grid.spare, multipliers.offset
    for cell in range(offset[-1] + 1):
        spare[cell] = 0
    for pool in range(len(offset) - 1):
        machines = shop.pool_machines[pool] if pool < len(shop.pool_machines) else 1
        spare[offset[pool]] += machines
        spare[offset[pool + 1]] -= machines
    for job in range(len(node.state)):
        for stage in range(0 if has_left(shop, node, job) else len(shop.machines)):
            operation, option = (
                grid.operations[job, stage],
                grid.options[job, shop.first_pool[stage]],
            )
            since = option[AT] + operation[SIZE] - 1 - option[HELD]
            until = option[AT] + option[FIRST]
            if operation[OPTIONS] == 1 and since < until:
                spare[since] -= 1
                spare[until] += 1
    running = 0
    for cell in range(offset[-1]):
        running += spare[cell]
        spare[cell] = running


@hot
def copy_multipliers(source: Multipliers, target: Multipliers) -> None:
    for cell in range(source.offset[-1]):
        target.best[cell], target.overload[cell] = source.best[cell], source.overload[cell]
    for pool in range(len(source.offset)):
        target.first_cell[pool] = source.first_cell[pool]
        target.offset[pool] = source.offset[pool]


@hot
def allowed_charges(shop: PosedShop, node: Node, grid: TimeGrid) -> int:
    """The most that the open jobs may be fined, and all jobs charged for the sums."""
    open_weight = 0
    for job in range(len(node.state)):
        open_weight += shop.weight[job] if node.state[job] == OPEN else 0
    allowed: int = min(budget_left(shop, node), open_weight) * grid.ups[0] // grid.down
    for which, limit in enumerate(shop.sum_limit):
        allowed += limit * grid.ups[1 + which] // grid.down
    return allowed


@hot
def step_effort(shop: PosedShop, node: Node, grid: TimeGrid, multipliers: Multipliers) -> float:
    """Roughly the milliseconds that one pricing of the node takes, counted and not timed."""
    nanoseconds = 500.0 + 1.3 * multipliers.offset[-1]
    for job in range(len(node.state)):
        if not has_left(shop, node, job):
            for operation in grid.operations[job]:
                nanoseconds += (25 + 0.25 * operation[SIZE]) * (0.5 + 0.5 * operation[OPTIONS])
    return float(nanoseconds * 1e-6)
