"""The prices on a grid, as a proof step."""

from flowcert.bounds.lagrangian.grid import Multipliers, TimeGrid
from flowcert.bounds.steps import (
    LONGEST_NUMBER,
    Log,
    begin_step,
    close_list,
    has_room,
    new_log,
    open_list,
    step_name,
    write_number,
    write_numbers,
)
from flowcert.bounds.windows import PosedShop
from flowcert.runtime.jit.decorators import Ints, hot

_MULTIPLIERS, _LATEST_ENDS = step_name("multipliers", 2), step_name("latest-ends", 3)
_MULTIPLIERS_FOR = step_name("multipliers-for", 2)
NO_CUT = -1


def room_for_prices(grid: TimeGrid, multipliers: Multipliers) -> int:
    """A log size that holds any one step with prices."""
    return (len(grid.price) + 3 * len(multipliers.offset) + len(grid.paid) + 14) * LONGEST_NUMBER


def prices_step(shop: PosedShop, grid: TimeGrid, multipliers: Multipliers, cut: int) -> bytes:
    log = new_log(room_for_prices(grid, multipliers))
    write_prices(log, shop, grid, multipliers, cut)
    return log.text[: log.used[0]].tobytes()


@hot
def write_prices(
    log: Log, shop: PosedShop, grid: TimeGrid, multipliers: Multipliers, cut: int
) -> None:
    """Write a `multipliers` step or, with a cut, a `latest-ends` step."""
    if not has_room(log, multipliers.offset[-1] + 3 * len(multipliers.offset) + 6):
        return
    if cut == NO_CUT:
        begin_step(log, _MULTIPLIERS, grid.cell, grid.down, 0, 0)
    else:
        begin_step(log, _LATEST_ENDS, cut, grid.cell, grid.down, 0)
    _write_tariff(log, shop, grid, multipliers)
    close_list(log)


@hot
def write_prices_for(
    log: Log, shop: PosedShop, grid: TimeGrid, multipliers: Multipliers, jobs: Ints
) -> None:
    """Write a step that narrows only these jobs."""
    if has_room(log, multipliers.offset[-1] + 3 * len(multipliers.offset) + len(jobs) + 8):
        begin_step(log, _MULTIPLIERS_FOR, grid.cell, grid.down, 0, 0)
        _write_tariff(log, shop, grid, multipliers)
        write_numbers(log, jobs)
        close_list(log)


@hot
def _write_tariff(log: Log, shop: PosedShop, grid: TimeGrid, multipliers: Multipliers) -> None:
    write_numbers(log, grid.ups)
    open_list(log)
    for stage in range(len(shop.machines)):
        open_list(log)
        for pool in range(shop.first_pool[stage], shop.first_pool[stage + 1]):
            open_list(log)
            write_number(log, multipliers.first_cell[pool])
            zeros = 0
            for price in grid.price[multipliers.offset[pool] : multipliers.offset[pool + 1]]:
                if price and zeros:
                    write_number(log, -zeros if zeros > 1 else 0)
                zeros = 0 if price else zeros + 1
                if price:
                    write_number(log, price)
            if zeros:
                write_number(log, -zeros)
            close_list(log)
        close_list(log)
    close_list(log)
