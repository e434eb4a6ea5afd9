"""What every column of the orders turned out to be: a stage, a role, or of no use."""

from collections.abc import Sequence
from dataclasses import dataclass

from flowcert.formats.cells import Value
from flowcert.formats.names import listed
from flowcert.formats.orders.columns import Column, StatedRoles
from flowcert.formats.orders.machines import ListedStage, with_machines
from flowcert.formats.orders.order_list import OrderList
from flowcert.formats.orders.remarks import Remarks
from flowcert.formats.orders.roles import Roles, assign_roles
from flowcert.formats.orders.stages import (
    Counts,
    MachineCountError,
    StageColumns,
    counted_stages,
    grouped,
    named_stage,
    with_setups,
)
from flowcert.shop.errors import quoted


@dataclass
class OrderLayout:
    names: Column
    columns: Sequence[Column]  # all but the names, from left to right
    roles: Roles
    stages: list[StageColumns]
    listings: dict[StageColumns, ListedStage]  # the stages that the sheet of machines has
    family: Column | None  # `names`, where the changeovers are between jobs

    @property
    def timed(self) -> list[Column]:
        return [column for stage in self.stages for column in stage.columns]

    @property
    def unused(self) -> list[Column]:
        """The columns that nothing is known about."""
        timed = set(self.timed)
        return [column for column in self.roles.rest if column not in timed]

    def other_columns(self) -> dict[str, tuple[Value, ...]]:
        """What a plan should repeat for each job, as the shop itself does not hold it."""
        held = [c for r, c in self.roles.columns.items() if r in ("due", "release", "weight")]
        others: dict[str, tuple[Value, ...]] = {}
        for column in self._apart_from([*self.timed, *held]):
            if column.filled:
                heading = column.heading.text
                key = (
                    f"{heading} ({column.heading.letters})" if heading in (*others, "") else heading
                )
                others[key.strip()] = tuple(
                    cell.text if isinstance(cell.value, str) else cell.value
                    for cell in column.cells
                )
        return others

    def require_whole(self, remarks: Remarks) -> None:
        """Refuse a row that ends before a column in use, or that contradicts its job's first."""
        used = [*self.timed, *self.roles.columns.values()]
        short = [(cell, column) for column in used for cell in column.cells if cell.missing]
        for cell, column in sorted(short, key=lambda pair: (pair[0].row, pair[0].column))[:1]:
            raise cell.error(
                f"the row ends before the column {column.shown}; "
                "is a cell missing, or the file cut short?"
            )
        for column in used:
            if column.conflict:
                raise column.conflict.error(
                    f"an earlier row of this job has another {column.shown}, and a job has only "
                    "one; write it once, or the same in each row"
                )
        if marks := [c for column in used for c in column.cells if c.blank and c.key]:
            more = f", like {len(marks) - 1} more" * (len(marks) > 1)
            remarks.note(
                f"Read {quoted(marks[0].text)} in {marks[0].place} as an empty cell{more}."
            )

    def notes(self) -> list[str]:
        def machines(stage: StageColumns) -> str:
            if stage.machine_names:
                return f"machine{'s' * (stage.machines != 1)} " + listed(
                    map(quoted, stage.machine_names), most=12
                )
            return "1 machine" if stage.machines == 1 else f"{stage.machines} machines"

        roles = {"job": self.names, **self.roles.columns}
        read = ", ".join(f"{role} from {column.shown}" for role, column in roles.items())
        unread = self._apart_from([*self.timed, *roles.values()])
        shown = [column.shown for column in unread if column.heading.text or column.filled]
        notes = [
            "Stages: " + ", ".join(f"{quoted(s.name)} ({machines(s)})" for s in self.stages) + ".",
            f"Read {read}. Ignored columns: {', '.join(shown) or 'none'}.",
        ]
        if fixed := [quoted(stage.name) for stage in self.stages if stage.setups]:
            notes.append(f"The fixed setups of {listed(fixed)} are counted in each order's time.")
        return notes

    def _apart_from(self, columns: Sequence[Column]) -> list[Column]:
        known = set(columns)
        return [column for column in self.columns if column not in known]


def lay_out(
    orders: OrderList,
    family: Column | None,
    machines: Sequence[ListedStage],
    stage_names: Sequence[str],
    counts: Counts | None,
    stated: StatedRoles,
    remarks: Remarks,
) -> OrderLayout:
    """`stage_names` are the stages that the sheet of machines or `--machines` names."""

    def attempt(numbers_are_stages: bool) -> OrderLayout:
        columns = [column for column in orders.columns if column not in (family, orders.product)]
        roles = assign_roles(columns, stated, stage_names, numbers_are_stages=numbers_are_stages)
        for role, column in (("product", orders.product), ("family", family)):
            if column and column is not orders.names:
                roles.columns[role] = column
        candidates = grouped(roles.rest)
        if orders.stages:
            candidates = _beside_operations(candidates, stage_names)
        candidates = [*orders.stages, *candidates]
        if not numbers_are_stages:
            candidates = with_setups(candidates, stage_names)
        listings = _listings(candidates, machines, remarks)
        stages = counted_stages(
            candidates,
            counts,
            has_row=orders.has_machines_row,
            listed_counts={stage: listing.count for stage, listing in listings.items()},
            job_heading=orders.names.heading,
            any_numbers=numbers_are_stages,
        )
        layout = OrderLayout(orders.names, orders.columns, roles, stages, {}, family)
        by_heading = {stage.heading: listing for stage, listing in listings.items()}
        for at, stage in enumerate(layout.stages):
            if listing := by_heading.get(stage.heading):
                layout.stages[at] = with_machines(stage, listing, remarks)
                layout.listings[layout.stages[at]] = listing
        return layout

    try:
        layout = attempt(numbers_are_stages=False)
    except MachineCountError as error:
        if not isinstance(counts, list):
            raise
        try:
            layout = attempt(numbers_are_stages=True)
        except MachineCountError:
            raise error from None
        remarks.warn(
            f"To match --machines, all of {listed((c.shown for c in layout.timed), most=20)} are "
            "read as stages, though one has the heading of something else."
        )
    if counts is not None and (orders.has_machines_row or layout.listings):
        remarks.note(f"--machines overrides the machines {'sheet' if layout.listings else 'row'}.")
    _order_stages(layout, machines, remarks)
    return layout


def _beside_operations(
    candidates: list[StageColumns], stage_names: Sequence[str]
) -> list[StageColumns]:
    """Where the stages have rows of their own, a column is one only if the user names it so."""
    named = [stage for name in stage_names if (stage := named_stage(name, candidates))]
    for stage in candidates:
        if stage not in named and stage.holds_times and stage.likely:
            raise stage.heading.error(
                f"{stage.columns[0].shown} holds numbers, and they could change the plan; say what "
                f"they are with --column, as in --column {quoted(f'ignore={stage.heading.text}')}"
            )
    return [stage for stage in candidates if stage in named]


def _listings(
    candidates: Sequence[StageColumns], machines: Sequence[ListedStage], remarks: Remarks
) -> dict[StageColumns, ListedStage]:
    listings: dict[StageColumns, ListedStage] = {}
    for listing in machines:
        if (stage := named_stage(listing.name.text, candidates)) is None:
            remarks.warn(
                f"No times were found for the stage {quoted(listing.name.text)} of "
                f"{listing.name.place}, so it is left out."
            )
        elif listings.setdefault(stage, listing) is not listing:
            raise listing.name.error(
                f"the stage {quoted(stage.name)} is also at {listings[stage].name.place}; "
                "list its machines in one place, under one name"
            )
    return listings


def _order_stages(layout: OrderLayout, machines: Sequence[ListedStage], remarks: Remarks) -> None:
    """The times give the stages' order, unless they come from several sheets."""
    listed_order = sorted(layout.listings, key=lambda s: machines.index(layout.listings[s]))
    several = len({stage.heading.sheet for stage in layout.stages}) > 1
    if several and len(listed_order) == len(layout.stages):
        layout.stages = listed_order
    elif several or listed_order != [stage for stage in layout.stages if stage in layout.listings]:
        remarks.warn(
            f"The stages run in the order {', '.join(quoted(s.name) for s in layout.stages)}, as "
            "their times do; list them in the right order both there and among the machines."
        )
