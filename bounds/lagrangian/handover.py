"""Handover multipliers, which see setups. `flowcert.proofs.handover` says why they are valid.

Each class of job has own prices beside a pool's common ones. They follow the common prices in the
same flat arrays, so that one volume algorithm searches for both.
"""

import numpy as np

from flowcert.bounds.lagrangian.grid import (
    CHOSEN,
    COSTS,
    FIRST,
    HELD,
    LOW,
    OPTIONS,
    POOL,
    SIZE,
    TAKEN,
    Cells,
    Multipliers,
    TimeGrid,
)
from flowcert.bounds.lagrangian.paths import LEAVES, choose_paths
from flowcert.bounds.lagrangian.volume import Volume, judge_step, propose_step, set_best_prices
from flowcert.bounds.windows import Node, PosedShop, has_left
from flowcert.runtime.jit.decorators import Ints, hot, hot_inline
from flowcert.runtime.jit.structs import Struct
from flowcert.runtime.jit.vectors import HUGE, WIDTH, load, minus, repeated, smaller, store

_MOST_WORTH = 2**28  # over all pools, so that a path's payments stay within 32 bits


class Handover(Struct):
    """The pools that have own prices are *listed*. The class after the last stands for any."""

    stage: Ints  # by listed pool
    pool: Ints
    predecessors: Ints  # [listed, class, place]: -1 after the last
    gaps: Ints  # in ticks, from each of those
    earliest: Ints  # [listed, class]: the first cell in which one of its jobs can end
    block: int  # in cells
    later: Ints  # [listed, class, block]: the own prices from that block on
    worth: Cells  # scratch, [class, cell of the pool in hand]
    margin: int  # the cells in `worth` before the pool's first


@hot
def ascend_with_handover(
    shop: PosedShop,
    node: Node,
    grid: TimeGrid,
    multipliers: Multipliers,
    volume: Volume,
    handover: Handover,
    steps: int,
) -> int:
    """As `volume.ascend`. With no steps, it returns the slack of the best multipliers."""
    slack = 0
    for _ in range(max(steps, 1)):
        if steps:
            propose_step(grid, multipliers, volume)
        else:
            set_best_prices(grid, multipliers)
        worth = 0
        for listed in range(len(handover.pool)):
            worth += _fill_costs(shop, node, grid, multipliers, handover, listed)
        paid, rent = choose_paths(shop, node, grid, multipliers, volume.choice)
        for listed in range(len(handover.pool)):
            rent += _count_handovers(shop, node, grid, multipliers, volume, handover, listed)
        paid = paid if worth <= _MOST_WORTH else 0  # beyond it, the payments may have overflowed
        slack = rent + volume.scalars[0].charges - paid
        if steps:
            judge_step(shop, node, grid, multipliers, volume, slack, rent)
        if slack < 0:
            break
    return slack


@hot_inline
def _own_at(multipliers: Multipliers, handover: Handover, listed: int) -> int:
    """Where a listed pool's own prices begin: by class and block, then that of being unused."""
    _, classes, blocks = handover.later.shape
    return int(multipliers.offset[-2] + listed * (classes * blocks + 1))


@hot
def _fill_costs(
    shop: PosedShop,
    node: Node,
    grid: TimeGrid,
    multipliers: Multipliers,
    handover: Handover,
    listed: int,
) -> int:
    """Put each operation's payment less its earning into `grid.costs`; return the top worth."""
    stage, pool, worth = handover.stage[listed], handover.pool[listed], handover.worth
    unused, top = _fill_worths(grid, multipliers, handover, listed)
    origin = handover.margin - multipliers.first_cell[pool]
    for job in range(len(node.state)):
        operation, own = grid.operations[job, stage], shop.setup_class[job, stage]
        for index in range(0 if has_left(shop, node, job) else operation[OPTIONS]):
            option = grid.options[job, shop.first_pool[stage] + index]
            if option[POOL] != pool or option[COSTS] < 0:
                continue
            at, since = origin + operation[LOW], option[FIRST] // WIDTH * WIDTH
            for end in range(since, operation[SIZE], WIDTH):
                store(grid.costs, option[COSTS] + end, repeated(unused))
            for place, before in enumerate(handover.predecessors[listed, own]):
                if before < 0:
                    break
                back = (shop.pool_time[job, pool] + handover.gaps[listed, own, place]) // grid.cell
                for end in range(since, operation[SIZE], WIDTH):
                    paid = load(worth[before], max(0, at + end - back))
                    paid = smaller(paid, load(grid.costs, option[COSTS] + end))
                    store(grid.costs, option[COSTS] + end, paid)
            for end in range(since, operation[SIZE], WIDTH):
                paid = minus(load(grid.costs, option[COSTS] + end), load(worth[own], at + end))
                store(grid.costs, option[COSTS] + end, paid)
    return top


@hot_inline
def _fill_worths(
    grid: TimeGrid, multipliers: Multipliers, handover: Handover, listed: int
) -> tuple[int, int]:
    """Fill `handover.worth` for one pool; return an unused machine's worth, and the top one."""
    pool, later, block = handover.pool[listed], handover.later[listed], handover.block
    (classes, blocks), first, at = later.shape, multipliers.first_cell[pool], handover.margin
    begin, size = multipliers.offset[pool], multipliers.offset[pool + 1] - multipliers.offset[pool]
    own_at = _own_at(multipliers, handover, listed)
    common, least, total = handover.worth[classes + 1], handover.worth[classes], 0
    for cell in range(size, -1, -1):
        total += grid.price[begin + cell] if cell < size else 0
        common[at + cell], least[at + cell] = total, HUGE
    top = unused = total + grid.price[own_at + classes * blocks]
    for kind in range(classes):
        own, row = 0, handover.worth[kind]
        for index in range(blocks - 1, -1, -1):
            own += grid.price[own_at + kind * blocks + index]
            later[kind, index] = own
        top, earliest = (
            max(top, total + own),
            min(handover.earliest[listed, kind], first + size + 1),
        )
        for cell in range(at, at + earliest - first):
            row[np.uint64(cell)] = HUGE
        for index in range(earliest // block, (first + size) // block + 1):
            own = later[kind, index] if index < blocks else 0
            since = at + max(index * block, earliest) - first
            for cell in range(since, at + min((index + 1) * block - first, size + 1)):
                row[np.uint64(cell)] = common[np.uint64(cell)] + own
        for cell in range(at, at + size + 1, WIDTH):
            store(least, cell, smaller(load(least, cell), load(row, cell)))
    return unused, top


@hot
def _count_handovers(
    shop: PosedShop,
    node: Node,
    grid: TimeGrid,
    multipliers: Multipliers,
    volume: Volume,
    handover: Handover,
    listed: int,
) -> int:
    """Add to `grid.usage` what the chosen paths take over and leave; return the pool's own rent."""
    stage, pool, later = handover.stage[listed], handover.pool[listed], handover.later[listed]
    (classes, blocks), own_at = later.shape, _own_at(multipliers, handover, listed)
    flat, usage = multipliers.offset[pool] - multipliers.first_cell[pool], grid.usage
    unused_at = own_at + classes * blocks
    for job in range(len(node.state)):
        operation, own = grid.operations[job, stage], shop.setup_class[job, stage]
        option = grid.options[job, operation[TAKEN]]
        if has_left(shop, node, job) or volume.choice[job] == LEAVES:
            continue
        if option[POOL] != pool or option[COSTS] < 0:
            continue
        end = operation[LOW] + operation[CHOSEN]
        taken, since = -1, multipliers.first_cell[pool]
        least = grid.price[unused_at] - grid.price_sum[flat + since]
        for place, before in enumerate(handover.predecessors[listed, own]):
            if before < 0:
                break
            cell = (
                end - (shop.pool_time[job, pool] + handover.gaps[listed, own, place]) // grid.cell
            )
            for kind in range(before if before < classes else 0, min(before + 1, classes)):
                if cell >= max(handover.earliest[listed, kind], multipliers.first_cell[pool]):
                    paid = (
                        later[kind, cell // handover.block] if cell < blocks * handover.block else 0
                    )
                    paid -= grid.price_sum[flat + cell]
                    if paid < least:
                        least, taken, since = paid, kind, cell
        for cell in range(since, end - option[HELD]):
            usage[flat + cell] += 1
        usage[unused_at] += taken < 0
        for index in range(since // handover.block if taken >= 0 else blocks, blocks):
            usage[own_at + taken * blocks + index] += 1
        for index in range(end // handover.block, blocks):
            usage[own_at + own * blocks + index] -= 1
    usage[unused_at] -= shop.pool_machines[pool]
    return int(grid.price[unused_at] * shop.pool_machines[pool])
