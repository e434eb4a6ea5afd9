"""Each job's time at each stage, from quantities, times per piece, fixed setups and speeds."""

from collections.abc import Sequence
from math import ceil

from flowcert.formats.names import listed
from flowcert.formats.orders.columns import Column
from flowcert.formats.orders.remarks import Remarks
from flowcert.formats.orders.roles import Roles
from flowcert.formats.orders.stages import ANY_MACHINE, StageColumns
from flowcert.formats.orders.times import CellReader
from flowcert.shop.errors import quoted
from flowcert.shop.numbers import Exact
from flowcert.shop.parts import DEFAULT_RESOLUTION

JobTime = Exact | list[Exact | None] | None


def quantity_column(
    stages: Sequence[StageColumns], roles: Roles, unused: Sequence[Column], remarks: Remarks
) -> tuple[Column | None, list[Column]]:
    """The column of quantities, and the columns of times that it multiplies."""
    times = [column for stage in stages for column in stage.times.values()]
    per_piece = [column for column in times if column.title.pieces]
    unsaid = [
        stage for stage in stages if any(c.title.pieces is None for c in stage.times.values())
    ]
    found = [column for column in roles.quantities if column.is_quantity] or roles.quantities
    quantity = roles.columns.get("quantity")
    if quantity and not per_piece:
        per_piece, unsaid = [column for column in times if column.title.pieces is None], []
    if quantity is None and per_piece:
        numbers = found or [c for c in unused if c.holds_times and c.title.pieces is None]
        if len(found) != 1 and numbers:
            raise per_piece[0].heading.error(
                f"{per_piece[0].shown} is a time per piece; say which of "
                f"{listed(column.shown for column in numbers)} is the number of pieces, as in "
                f"--column {quoted(f'quantity={numbers[0].heading.text}')}"
            )
        if not found:
            remarks.warn("The times are per piece and there is no quantity, so each order is one.")
            return None, []
        quantity = found[0]
    if unsaid and (known := quantity or next((c for c in found if c.filled), None)):
        option = f", or pass --column {quoted(f'quantity={known.heading.text}')}" * (not per_piece)
        remarks.warn(
            f"The times of {listed(quoted(stage.name) for stage in unsaid)} are read as those of "
            f"whole orders, and not multiplied by {known.shown}. To settle it, end their headings "
            f"in '(min/order)' or '(min/pc)'{option}."
        )
    if quantity and per_piece:
        remarks.note(f"Times per piece were multiplied by {quantity.shown}.")
    return quantity, per_piece


class ProcessingTimes:
    def __init__(
        self, quantity: Column | None, per_piece: Sequence[Column], reader: CellReader
    ) -> None:
        self._quantity, self._per_piece, self._reader = quantity, set(per_piece), reader
        self._pieces = [
            None if cell.blank else reader.number(cell, "quantity")
            for cell in (quantity.cells if quantity and per_piece else ())
        ]

    def at(self, stage: StageColumns, speeds: Sequence[Exact] | None) -> list[JobTime]:
        """Each job's entry of `times`. Speeds are applied here only if the stage has fixed setups,
        which take as long on a fast machine."""
        if not stage.setups and list(stage.times) == [ANY_MACHINE]:
            return list(self._runs(stage.times[ANY_MACHINE]))
        runs = {machine: self._runs(column) for machine, column in stage.times.items()}
        setups = {machine: self._reader.durations(c) for machine, c in stage.setups.items()}
        machines = stage.machine_names or [ANY_MACHINE] * (len(speeds) if speeds else 1)
        factors = speeds if speeds and setups else [1] * len(machines)
        entries: list[JobTime] = []
        for job in range(len(stage.columns[0].cells)):
            row = []
            for machine, speed in zip(machines, factors):
                run, setup = (_on(machine, job, times) for times in (runs, setups))
                if run and speed != 1:
                    run = ceil(run / (speed * DEFAULT_RESOLUTION)) * DEFAULT_RESOLUTION
                row.append(None if run is None else run + (setup or 0))
            if any(row) and 0 in row:
                column = stage.times.get(machines[row.index(0)]) or stage.times[ANY_MACHINE]
                raise column.cells[job].error(
                    "a time of 0 on one machine; leave the cell empty if it cannot take the job"
                )
            alike = len(row) == 1 and (stage.certain or ANY_MACHINE in stage.times)
            entries.append(0 if not any(row) else row[0] if alike else row)
        return entries

    def _runs(self, column: Column) -> list[Exact | None]:
        if self._quantity is None or column not in self._per_piece:
            return self._reader.durations(column)
        for cell, time, pieces in zip(self._quantity.cells, column.cells, self._pieces):
            if not (pieces or time.blank):
                raise cell.error("the order has no quantity; write it, or remove the row")
        return self._reader.durations(column, self._pieces)


def _on(machine: str, job: int, times: dict[str, list[Exact | None]]) -> Exact | None:
    """A machine's own time, or else the one for any machine."""
    found = (times[key][job] for key in (machine, ANY_MACHINE) if key in times)
    return next((time for time in found if time is not None), None)
