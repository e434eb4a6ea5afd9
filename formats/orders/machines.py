"""The sheet of machines: their stage, name, speed, and until when they are busy."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from flowcert.formats import headings
from flowcert.formats.cells import Cell
from flowcert.formats.headings import parse_heading, words
from flowcert.formats.names import listed, loose_key
from flowcert.formats.orders.columns import (
    Column,
    StatedRoles,
    columns_below,
    filled_down,
    headed,
    header_with,
)
from flowcert.formats.orders.remarks import Remarks
from flowcert.formats.orders.stages import ANY_MACHINE, StageColumns, machine_count
from flowcert.formats.orders.times import CellReader
from flowcert.formats.tables import Table
from flowcert.shop.document import Document
from flowcert.shop.errors import quoted
from flowcert.shop.numbers import Exact

_NAME = headings.MACHINE | headings.NAME
_COUNT = headings.MACHINE_COUNT | words(
    "count, number, quantity, qty, how many, anzahl, quantité, cantidad, quantità, quantidade, "
    "aantal, liczba, antal, количество, 数量"
)
_SPEED = words(
    "speed, speed factor, relative speed, efficiency, factor, geschwindigkeit, leistung, "
    "leistungsgrad, faktor, vitesse, velocidad, velocità, velocidade, snelheid, prędkość, "
    "rychlost, hastighet, скорость, 速度, 效率"
)
_BUSY = words(
    "busy until, busy till, available from, available, available at, free from, free at, ready, "
    "ready at, occupied until, belegt bis, verfügbar ab, frei ab, occupé jusqu'à, "
    "occupée jusqu'à, disponible à partir de, ocupado hasta, ocupada hasta, disponible desde, "
    "occupata fino a, occupato fino a, ocupada até, bezet tot, zajęta do, upptagen till, занят до, "
    "占用至, 可用时间"
)
_TRANSPORT = words(
    "transport, transport time, transfer, transfer time, move time, transportzeit, transporte, "
    "trasporto, 运输时间, 转运时间"
)
_FASTEST = 20  # a larger speed is more likely a percentage or a rate than a factor


@dataclass(frozen=True)
class ListedStage:
    """A stage's part of the sheet. Its columns have one cell per machine."""

    name: Cell
    names: Column | None
    count: int
    speed: Column | None
    busy: Column | None
    transport: Column | None

    @property
    def time_columns(self) -> list[Column]:
        return [column for column in (self.busy, self.transport) if column]

    @property
    def machine_names(self) -> tuple[str, ...]:
        """Unnamed machines among named ones are called by their numbers."""
        if not self.names:
            return ()
        cells = self.names.cells
        names = []
        for number, cell in enumerate(cells, 1):
            alike = [at for at, other in enumerate(cells, 1) if other is cell]
            suffix = f" {alike.index(number) + 1}" * (len(alike) > 1)
            names.append(cell.label + suffix if cell.text else str(number))
            if loose_key(names[-1]) in map(loose_key, names[:-1]):
                raise cell.error(f"the stage has a second machine {quoted(cell.text)}; rename one")
        return tuple(names)


def machines_header(table: Table, *, named_so: bool) -> int | None:
    """The header's index, if this is a sheet of machines."""
    details = _COUNT | _SPEED | _BUSY
    index = header_with(table, headings.STAGE, details | (_NAME if named_so else headings.MACHINE))
    if index is None and named_so:  # a list of kinds of machine, each of which is a stage
        index = header_with(table, _NAME, details)
    if index is None:
        return None
    keys = {parse_heading(cell.text).key for cell in table.head[index]}
    about_jobs = headings.ORDER | headings.PRODUCT | headings.TIME
    foreign = headings.ORDER if named_so else about_jobs | headings.FROM
    return None if keys & foreign.keys() else index


def read_machines(
    table: Table, index: int, stated: StatedRoles, remarks: Remarks
) -> list[ListedStage]:
    columns = [c for c in columns_below(table, index) if stated.role_of(c.heading) != "ignore"]
    staged = [column for column in columns if column.is_headed(headings.STAGE)]
    names = headed(columns, headings.MACHINE) or headed(columns, headings.NAME)
    stage = next((c for c in staged if not c.holds_times), staged[0] if staged else names)
    count, speed, busy, transport = (
        headed(columns, w) for w in (_COUNT, _SPEED, _BUSY, _TRANSPORT)
    )
    assert stage is not None
    if count and not names and count.filled and not count.holds_times:  # "Machines" lists names
        count, names = None, count
    if speed and speed.title.pieces is not None:
        raise speed.heading.error(
            "a speed is a factor: 1 is usual and 2 twice as fast; put rates with the stages' times"
        )
    for column in columns:
        known = column in (*staged, names, count, speed, busy, transport)
        if not known and (
            column.holds_dates or (column.holds_times and column.sounds_like_a_stage)
        ):
            remarks.warn(
                f"{column.shown} in {table.label} is not used; of the machines, flowcert reads "
                "Stage, Machine, Count, Speed, Busy until and Transport."
            )
    rows_of: dict[str, list[int]] = {}
    stage_cells = filled_down(stage.cells, "stage")
    for row, cell in enumerate(stage_cells):
        if count and not count.cells[row].blank:
            copies = 0 if count.cells[row].text == "0" else machine_count(count.cells[row])
        elif (names and names is not stage and names.cells[row].text) or not count:
            copies = 1
        else:
            raise count.cells[row].error("the number of machines is missing; write it here")
        rows_of.setdefault(loose_key(cell.text), []).extend([row] * copies)

    def part(column: Column | None, rows: Sequence[int]) -> Column | None:
        picked = column.picked(rows) if column and column is not stage else None
        return picked if picked and picked.filled else None

    return [
        ListedStage(
            stage_cells[rows[0]],
            part(names, rows),
            len(rows),
            *(part(column, rows) for column in (speed, busy, transport)),
        )
        for rows in rows_of.values()
        if rows
    ]


def stages_by_machine(listings: Sequence[ListedStage]) -> dict[str, ListedStage]:
    """The stage of each machine whose name alone tells it, by the key of that name."""
    owners = [(loose_key(name), stage) for stage in listings for name in stage.machine_names]
    uses = Counter([key for key, _ in owners] + [loose_key(s.name.text) for s in listings])
    return {key: stage for key, stage in owners if uses[key] == 1 and not key.isdecimal()}


def with_machines(stage: StageColumns, listing: ListedStage, remarks: Remarks) -> StageColumns:
    """The stage with the machines of the sheet, to which any times per machine must keep."""
    if listing.count != stage.machines and (listing.names or listing.speed or listing.busy):
        raise listing.name.error(
            f"stage {quoted(stage.name)} has {listing.count} machines here, and {stage.machines} "
            "by its times or by --machines; correct one of them"
        )
    if not (names := listing.machine_names):
        if stage.machine_names and len(stage.machine_names) != stage.machines:
            raise listing.name.error(
                f"stage {quoted(stage.name)} has {listing.count} machines here, and times for "
                f"{len(stage.machine_names)}; name each of them in a column headed Machine"
            )
        return stage
    known = {loose_key(name): name for name in names}

    def renamed(machine: str, column: Column) -> str:
        spellings = (machine, machine.partition("(")[0])
        found = next((known[key] for key in map(loose_key, spellings) if key in known), None)
        if machine and not found:
            raise next(iter(column.filled), column.heading).error(
                f"this time is for the machine {quoted(machine)}, which {listing.name.sheet} does "
                f"not have at {quoted(stage.name)}; choose from {listed(map(quoted, names))}"
            )
        return found or ANY_MACHINE

    times = {renamed(machine, column): column for machine, column in stage.times.items()}
    setups = {renamed(machine, column): column for machine, column in stage.setups.items()}
    if ANY_MACHINE not in times and (idle := [quoted(name) for name in names if name not in times]):
        remarks.warn(f"No order has a time on {listed(idle)}, so the plan has no work there.")
    return replace(stage, times=times, setups=setups, machine_names=names)


def speeds_of(listing: ListedStage, reader: CellReader) -> list[Exact] | None:
    if listing.speed is None:
        return None
    speeds: list[Exact] = []
    for cell in listing.speed.cells:
        digits = cell.text.rstrip("%×x ")
        number = cell if digits == cell.text else cell.holding(digits)
        speed = 1 if cell.blank else reader.number(number, "speed")
        if not cell.blank and (
            "%" in cell.text or ("%" in listing.speed.heading.text and speed > 5)
        ):
            speed = reader.number(cell.holding(float(speed / 100)), "speed")
        if not 0 < speed <= _FASTEST:
            raise cell.error(
                f"a speed is a factor above 0 and up to {_FASTEST}, such as 1.5 or 150%; "
                f"found {quoted(cell.text)}. To stop a machine, remove its row"
            )
        speeds.append(speed)
    return speeds if set(speeds) != {1} else None


def stage_details(listing: ListedStage, reader: CellReader) -> Document:
    """The keys of instance JSON for the machines' busy times and the transport."""
    details: Document = {}
    if listing.busy and any(busy := reader.moments(listing.busy, "busy until")):
        details["available_from"] = [until or 0 for until in busy]
    if listing.transport:
        times = zip(listing.transport.cells, reader.durations(listing.transport))
        for cell, time in times:
            if time is not None and details.setdefault("transport", time) != time:
                raise cell.error("a stage has one transport time for all its machines; keep one")
    return details
