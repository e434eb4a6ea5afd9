"""The price sheet: one node's windows in cells, with every stage's cells in one flat array."""

import numpy as np
from numpy.typing import NDArray

from flowcert.bounds.windows import LATE, NEVER, OPEN, Node, Shop, budget_left, has_left
from flowcert.runtime.jit.decorators import Ints, hot
from flowcert.runtime.jit.structs import Struct
from flowcert.runtime.jit.vectors import WIDTH

Cells = NDArray[np.int32]
Singles = NDArray[np.float32]

# A finer grid than this many cells per operation only slows the search for prices.
_MOST_CELLS_PER_OPERATION = 128
# Rounding down costs half a cell per operation, so below this the bound is too weak to pay.
_LEAST_CELLS_PER_OPERATION = 6
_MOST_PATH_CELLS = 30_000_000
_MOST_PRICES = 250_000
# The fine for a typical job, per cell of one of its operations. It sets how exact prices are.
_FINE_PER_CELL = 256

# Columns of `Sheet.operations`.
AT, SIZE, HELD, SKIP, ROW, CHOSEN = range(6)


class Prices(Struct):
    """What a node hands on to its children."""

    best: Singles
    overload: Singles  # machines in use less machines, averaged over recent steps
    first_cell: Ints  # by stage: the cell of its first price
    offset: Ints  # by stage, and one more: where its prices begin


class Sheet(Struct):
    grid: int  # ticks per cell
    up: int  # a late job is fined weight * up // down
    down: int
    typical_fine: int
    # By job and stage: the flat index of the earliest end, the number of ends, the cells held, the
    # place in the previous row that leads to the earliest end, the table row, and the chosen end.
    operations: Ints
    on_time_ends: Ints  # by job: how many of its last ends are on time
    fine: Ints  # by job; NEVER if it cannot be late, and 0 if the budget has already paid
    paid: Ints
    price: Cells
    price_sum: Cells  # running sums of `price`, from 0
    usage: Cells  # changes in the number of machines in use
    table: Cells  # one job's cheapest payment up to each stage and end
    trial: Singles  # `price` before rounding


def choose_grid(shop: Shop, root: Node) -> int:
    """Ticks per cell for this question, or 0 if every affordable grid is too coarse to help."""
    staying = (root.state != LATE) | (shop.horizon >= 0)
    work = shop.work[staying]
    if not work.any():
        return 0
    typical = work[work > 0].mean()
    path_cells = (root.high - root.low)[staying].sum(dtype=np.float64)
    prices = _spans(shop, root).sum(dtype=np.float64)
    needs = (
        typical / _MOST_CELLS_PER_OPERATION,
        path_cells / _MOST_PATH_CELLS,
        prices / _MOST_PRICES,
    )
    grid = int(max(needs)) + 1
    affordable = work.size * WIDTH <= _MOST_PATH_CELLS // 8
    return grid if affordable and (grid == 1 or typical >= _LEAST_CELLS_PER_OPERATION * grid) else 0


def new_sheet(shop: Shop, root: Node, grid: int) -> tuple[Sheet, Prices]:
    """Room for any node below `root`, and prices that are not yet set."""
    jobs, stages = shop.work.shape
    size = int((_spans(shop, root) // grid + 2).sum()) + 2 * WIDTH if grid else 0
    widest = int((root.high - root.low).max(initial=0)) // grid + 3 * WIDTH + 2 if grid else 0
    up = down = typical_fine = 1
    if grid and shop.weight.any():
        cells = max(1.0, shop.work[shop.work > 0].mean() / grid)
        weight = shop.weight[shop.weight > 0].mean()
        power = round(np.log2(_FINE_PER_CELL * cells / weight))
        up, down, typical_fine = 2 ** max(power, 0), 2 ** max(-power, 0), int(weight * 2.0**power)
    sheet = Sheet(
        grid,
        up,
        down,
        typical_fine,
        np.zeros((jobs, stages, 6) if grid else (0, 0, 0), np.int64),
        on_time_ends=np.zeros(jobs, np.int64),
        fine=np.zeros(jobs, np.int64),
        paid=np.zeros(jobs, np.int64),
        price=np.zeros(size, np.int32),
        price_sum=np.zeros(size, np.int32),
        usage=np.zeros(size, np.int32),
        table=np.zeros((stages + 2) * widest, np.int32),
        trial=np.zeros(size, np.float32),
    )
    return sheet, Prices(*np.zeros((2, size), np.float32), *np.zeros((2, stages + 1), np.int64))


def _spans(shop: Shop, root: Node) -> Ints:
    staying = ((root.state != LATE) | (shop.horizon >= 0))[:, None]
    first = (root.low - shop.work).min(axis=0, initial=NEVER, where=staying)
    spans: Ints = np.maximum(root.high.max(axis=0, initial=-NEVER, where=staying) - first, 0)
    return spans


@hot
def lay_out(shop: Shop, node: Node, sheet: Sheet, inherited: Prices, prices: Prices) -> None:
    """Fit the sheet to the node's windows, and fill `prices` from `inherited` (zero elsewhere)."""
    grid, jobs = sheet.grid, len(node.state)
    for stage in range(len(shop.machines)):
        first, last = NEVER, -NEVER
        for job in range(jobs):
            if not has_left(shop, node, job):
                operation = sheet.operations[job, stage]
                low, high = node.low[job, stage], node.high[job, stage]
                held, duration = shop.work[job, stage], shop.duration[job, stage]
                before = node.low[job, stage - 1]
                if grid > 1:
                    low, high, held = low // grid, high // grid, held // grid
                    duration, before = duration // grid, before // grid
                operation[AT], operation[SIZE], operation[HELD] = low, high - low + 1, held
                operation[SKIP] = low - duration - before
                operation[ROW] = 0
                if stage:
                    above = sheet.operations[job, stage - 1]
                    operation[ROW] = above[ROW] + (above[SIZE] + 2 * WIDTH - 1) // WIDTH * WIDTH
                first, last = min(first, low - held), max(last, high)
        first, last = (first, last) if first <= last else (0, 0)
        begin = prices.offset[stage]
        prices.first_cell[stage], prices.offset[stage + 1] = first, begin + last - first
        for job in range(jobs):
            sheet.operations[job, stage, AT] += begin - first
        _inherit(inherited, prices, stage)
    for job in range(jobs):
        sheet.on_time_ends[job] = shop.due[job] // grid - node.low[job, -1] // grid + 1
        sheet.fine[job] = 0 if node.state[job] == LATE else NEVER
        if node.state[job] == OPEN:
            sheet.fine[job] = shop.weight[job] * sheet.up // sheet.down


@hot
def _inherit(old: Prices, new: Prices, stage: int) -> None:
    shift = new.first_cell[stage] - old.first_cell[stage] + old.offset[stage] - new.offset[stage]
    for cell in range(new.offset[stage], new.offset[stage + 1]):
        known = old.offset[stage] <= cell + shift < old.offset[stage + 1]
        new.best[cell] = old.best[cell + shift] if known else 0
        new.overload[cell] = old.overload[cell + shift] if known else 0


@hot
def copy_prices(source: Prices, target: Prices) -> None:
    for cell in range(source.offset[-1]):
        target.best[cell], target.overload[cell] = source.best[cell], source.overload[cell]
    for stage in range(len(source.offset)):
        target.first_cell[stage] = source.first_cell[stage]
        target.offset[stage] = source.offset[stage]


@hot
def allowed_fines(shop: Shop, node: Node, sheet: Sheet) -> int:
    """The most that the open jobs may be fined."""
    open_weight = 0
    for job in range(len(node.state)):
        open_weight += shop.weight[job] if node.state[job] == OPEN else 0
    return min(budget_left(shop, node), open_weight) * sheet.up // sheet.down


@hot
def step_effort(shop: Shop, node: Node, sheet: Sheet, prices: Prices) -> float:
    """Roughly the milliseconds that one pricing of the node takes, counted and not timed."""
    nanoseconds = 500.0 + prices.offset[-1]
    for job in range(len(node.state)):
        if not has_left(shop, node, job):
            for stage in range(len(shop.machines)):
                nanoseconds += 25 + 0.25 * sheet.operations[job, stage, SIZE]
    return float(nanoseconds * 1e-6)
