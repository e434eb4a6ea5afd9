"""The instance document, once it is known what each sheet and column is."""

from collections.abc import Sequence
from dataclasses import dataclass

from flowcert.formats.dates import day_comes_first
from flowcert.formats.options import ReadingOptions, given, with_calendar_options
from flowcert.formats.orders import priorities
from flowcert.formats.orders.changeovers import ChangeoverTable
from flowcert.formats.orders.columns import (
    Column,
    StatedRoles,
)
from flowcert.formats.orders.families import add_changeovers
from flowcert.formats.orders.layout import OrderLayout
from flowcert.formats.orders.machines import (
    ListedStage,
    speeds_of,
    stage_details,
)
from flowcert.formats.orders.processing import ProcessingTimes, quantity_column
from flowcert.formats.orders.remarks import Remarks
from flowcert.formats.orders.roles import require_nothing_missed
from flowcert.formats.orders.times import CellReader, common_unit
from flowcert.formats.orders.working_time import SettingCells
from flowcert.formats.tables import Table
from flowcert.shop.document import Document, calendar_of
from flowcert.shop.errors import quoted


@dataclass
class Plant:
    """What the sheets other than the orders and their times say."""

    machines: list[ListedStage]
    changeovers: list[ChangeoverTable]
    settings: SettingCells


def shop_document(
    layout: OrderLayout,
    plant: Plant,
    tables: Sequence[Table],
    options: ReadingOptions,
    stated: StatedRoles,
    remarks: Remarks,
) -> Document:
    roles = layout.roles
    quantity, per_piece = quantity_column(layout.stages, roles, layout.unused, remarks)
    if quantity:
        roles.columns["quantity"] = quantity
    layout.require_whole(remarks)
    if "family" in stated and not plant.changeovers:
        remarks.warn(
            "The families have no changeover table, so changing takes no time; "
            "add one as a sheet, or as changeovers.csv in a folder with the orders."
        )
    timed = layout.timed
    timed += [roles.columns[role] for role in ("due", "release") if role in roles.columns]
    timed += [column for listing in layout.listings.values() for column in listing.time_columns]
    timed += [table.times for table in plant.changeovers]
    numbers = [roles.columns[r] for r in ("weight", "rank", "quantity") if r in roles.columns]
    numbers += [listing.speed for listing in layout.listings.values() if listing.speed]

    day_first = day_comes_first([*plant.settings.dates, *(c for x in timed for c in x.cells)])
    keys = _calendar_keys(plant.settings, options, timed, day_first, remarks)
    calendar = calendar_of(keys)
    require_nothing_missed(layout.unused, roles, calendar, day_first, remarks)
    delimiters = {table.label: table.delimiter for table in tables}
    reader = CellReader(timed + numbers, delimiters, calendar, day_first, remarks)

    processing = ProcessingTimes(quantity, per_piece, reader)
    stages, times = [], []
    for stage in layout.stages:
        listing = layout.listings.get(stage)
        speeds = speeds_of(listing, reader) if listing else None
        times.append(processing.at(stage, speeds))
        stages.append(
            {
                "name": stage.name or None,
                "machines": stage.machines,
                "machine_names": list(stage.machine_names) or None,
                "speeds": None if stage.setups else speeds,
            }
            | (stage_details(listing, reader) if listing else {})
        )
    jobs = _jobs(layout, list(zip(*times)), reader, stated, remarks)
    add_changeovers(stages, jobs, layout, plant.changeovers, reader, remarks)
    return keys | {"stages": stages, "jobs": jobs}


def _calendar_keys(
    settings: SettingCells,
    options: ReadingOptions,
    timed: Sequence[Column],
    day_first: bool | None,
    remarks: Remarks,
) -> Document:
    own = settings.document(day_first)
    keys, overridden = with_calendar_options(own, options)
    remarks.warnings += overridden
    keys["unit"] = keys.get("unit") or common_unit(timed)
    cells = [*settings.cells.get("shifts", ()), *settings.dates]
    if cells and not (keys.get("start") and keys["unit"]):
        # Plain numbers are working time already, and any date in the orders will be refused.
        remarks.warn(
            f"The dates or shifts at {cells[0].place} are not used, for want of a start and a "
            "unit; put Start and Unit on a sheet named Settings, or pass --start and --unit."
        )
        unused = {"start", "shifts", "holidays"} - {*given(options)}
        return {key: value for key, value in keys.items() if key not in unused}
    return keys


def _jobs(
    layout: OrderLayout,
    times: Sequence[Sequence[object]],
    reader: CellReader,
    stated: StatedRoles,
    remarks: Remarks,
) -> list[Document]:
    jobs: list[Document] = []
    for cell, row in zip(layout.names.cells, times):
        if not any(row):
            raise cell.error(
                f"the job {quoted(cell.text)} has no time at any stage; give it one, or clear the "
                "row"
            )
        jobs.append({"name": cell.text, "times": row})
    for role, column in layout.roles.columns.items():
        values: Sequence[object]
        if role in ("due", "release"):
            values = reader.moments(column, role)
        elif role in ("weight", "rank"):
            read = priorities.weights if role == "weight" else priorities.weights_from_ranks
            values = read(column, reader, remarks, stated=role in stated)
        elif role in ("batch", "family"):
            values = [None if cell.blank else cell.label for cell in column.cells]
        else:
            continue
        for job, cell, value in zip(jobs, column.cells, values):
            if role == "batch" and value and not job["times"][0]:
                raise cell.error("batches run on the first stage, which this job skips; clear this")
            job["weight" if role == "rank" else role] = value
    return jobs
