"""The prices on a sheet, as a proof step."""

from flowcert.bounds.lagrangian.sheet import Prices, Sheet
from flowcert.bounds.steps import (
    LONGEST_NUMBER,
    PRICES,
    Log,
    begin_step,
    close_list,
    has_room,
    open_list,
    write_number,
)
from flowcert.runtime.jit.decorators import hot


def room_for_prices(sheet: Sheet, prices: Prices) -> int:
    """A log size that holds any one step with prices."""
    return (len(sheet.price) + 2 * len(prices.offset) + 6) * LONGEST_NUMBER


@hot
def write_prices(log: Log, sheet: Sheet, prices: Prices) -> None:
    stages = len(prices.offset) - 1
    if not has_room(log, prices.offset[-1] + 2 * stages):
        return
    begin_step(log, PRICES, sheet.grid, sheet.up, sheet.down, 0)
    open_list(log)
    for stage in range(stages):
        open_list(log)
        write_number(log, prices.first_cell[stage])
        open_list(log)
        for price in sheet.price[prices.offset[stage] : prices.offset[stage + 1]]:
            write_number(log, price)
        close_list(log)
        close_list(log)
    close_list(log)
    close_list(log)
