"""The orders' families, and the changeovers between them at each stage and machine."""

from collections.abc import Mapping, Sequence
from itertools import product

from flowcert.formats import headings
from flowcert.formats.cells import Cell, spelling
from flowcert.formats.headings import parse_heading, plain_words
from flowcert.formats.names import listed, loose_key
from flowcert.formats.orders.changeovers import ChangeoverTable, is_any, read_changeovers
from flowcert.formats.orders.columns import Column, StatedRoles, headed
from flowcert.formats.orders.layout import OrderLayout
from flowcert.formats.orders.order_list import OrderList
from flowcert.formats.orders.remarks import Remarks
from flowcert.formats.orders.sheets import named_kind
from flowcert.formats.orders.stages import StageColumns, named_stage
from flowcert.formats.orders.times import CellReader
from flowcert.formats.tables import Table
from flowcert.shop.document import Document
from flowcert.shop.errors import InputError, quoted
from flowcert.shop.numbers import Exact

Pairs = dict[tuple[str, str], Exact]


def find_families(
    orders: OrderList, sheets: Sequence[Table], stated: StatedRoles, remarks: Remarks
) -> tuple[Column | None, list[ChangeoverTable]]:
    """The column of families, and the changeovers on the sheets that are about them.

    The column is that of the jobs' names if the changeovers are between jobs.
    """
    free = [c for c in orders.columns if stated.role_of(c.heading) in (None, "product")]
    named = stated.column("family", orders.columns) or headed(free, headings.FAMILY)
    # Numbers under another heading would match numbered labels by chance.
    labels = [c for c in free if not (c.holds_times and (c.sounds_like_a_stage or c.is_quantity))]
    choices = [*filter(None, [named]), *(() if "family" in stated else (*labels, orders.names))]
    tables: list[ChangeoverTable] = []
    for sheet in sheets:
        try:
            tables += read_changeovers(sheet, remarks)
        except InputError:
            if named_kind(sheet.name) == "changeovers":
                raise
    column = _labelled_column(tables, choices)
    if column is None and named and tables and not any(table.labels for table in tables):
        column = named  # from any to any
    used = []
    for sheet in sheets:
        own = [table for table in tables if table.times.heading.sheet == sheet.label]
        if named_kind(sheet.name) == "changeovers":
            for example in (table.pairs[0][0] for table in own if column is None):
                raise example.error(
                    f"no order has {quoted(example.text)} or any other name in these changeovers; "
                    "add a column of them to the orders and pass --column family=HEADING, "
                    "or hide this sheet"
                )
        elif column is None or not _labelled_column(own, [column]):
            remarks.warn(
                f"The from and to of {sheet.label} are not used; if they are changeovers between "
                "the orders' families, name the sheet Changeovers."
            )
            continue
        used += own
    return (column if used else named if named and named.filled and not named.count else None), used


def add_changeovers(
    stages: list[Document],
    jobs: list[Document],
    layout: OrderLayout,
    tables: Sequence[ChangeoverTable],
    reader: CellReader,
    remarks: Remarks,
) -> None:
    """Give the documents of the stages their changeovers, and those of the jobs their families."""
    if (column := layout.family) is None or not tables:
        return
    known = {key: label for table in tables for key, label in table.labels.items()}
    labels = {loose_key(cell.text): cell.text for cell in reversed(column.filled)}
    strangers = [cell for cell in column.cells if loose_key(cell.text) not in known]
    if strangers and not any(table.has_any for table in tables):
        names = dict.fromkeys(quoted(c.text) if c.text else "an empty cell" for c in strangers)
        remarks.warn(
            f"The changeovers do not list {listed(names)} "
            f"(as in {strangers[0].place}), so changing to or from there takes no time."
        )
    if spare := [quoted(label) for key, label in known.items() if key not in labels]:
        remarks.note(f"Left out the changeovers of {listed(spare)}, which no order has.")
    families = [labels.get(loose_key(cell.text)) for cell in column.cells]
    found = _stage_pairs(tables, layout.stages, labels, reader, remarks)
    for k, (stage, pairs) in enumerate(zip(stages, found)):
        if column is layout.names:
            stage |= _by_job(pairs, [name or "" for name in families])
            continue
        stage |= _by_family(pairs)
        for job, cell, family in zip(jobs, column.cells, families):
            job["family"] = family
            if family is None and "changeovers" in stage and job["times"][k]:
                raise cell.error(
                    f"stage {quoted(stage['name'])} has changeovers, and the order "
                    f"{quoted(job['name'])} has no {column.shown}; write one"
                )


def _labelled_column(tables: Sequence[ChangeoverTable], columns: Sequence[Column]) -> Column | None:
    """The column of the orders that the tables' labels come from: the one most covered by them."""
    labels = {key for table in tables for key in table.labels}

    def fit(column: Column) -> tuple[float, bool]:
        covered = sum(loose_key(cell.text) in labels for cell in column.filled)
        return covered / len(column.cells), column.is_headed(headings.FAMILY)

    best = max(columns, key=fit, default=None)
    return best if best and fit(best)[0] else None


def _stage_pairs(
    tables: Sequence[ChangeoverTable],
    stages: Sequence[StageColumns],
    labels: Mapping[str, str],
    reader: CellReader,
    remarks: Remarks,
) -> list[list[Pairs]]:
    """For each stage, one table for all machines or one for each; none if it has no changeovers.

    `labels` are the spellings to use, by key. A machine's own times override its stage's, and
    those override the whole shop's.
    """
    scoped: dict[tuple[StageColumns | None, str | None], Pairs] = {}
    for table in tables:
        scope = _scope(table, stages)
        if scope == (None, None) and len(stages) > 1:
            remarks.warn(
                f"The changeovers in {table.times.heading.sheet} are used at every stage; "
                "if they are for one, name it in the table's corner or in a column headed Stage."
            )
        _add_pairs(scoped.setdefault(scope, {}), table, labels, reader)
    found = []
    for stage in stages:
        shared = scoped.get((None, None), {}) | scoped.get((stage, None), {})
        own = [scoped.get((stage, machine), {}) for machine in _machine_names(stage)]
        found.append([shared | pairs for pairs in own] if any(own) else [shared] * bool(shared))
    return found


def _by_family(tables: Sequence[Pairs]) -> Document:
    """The `changeovers` of instance JSON."""
    nested: list[dict[str, dict[str, Exact]]] = [{} for _ in tables]
    for table, pairs in zip(nested, tables):
        for (origin, target), time in pairs.items():
            if time:
                table.setdefault(origin, {})[target] = time
    return {"changeovers": nested if len(nested) > 1 else nested[0]} if any(nested) else {}


def _by_job(tables: Sequence[Pairs], jobs: Sequence[str]) -> Document:
    """The `setups` of instance JSON."""
    matrices = [[[pairs.get((a, b), 0) for b in jobs] for a in jobs] for pairs in tables]
    return {"setups": matrices if len(matrices) > 1 else matrices[0]} if matrices else {}


def _machine_names(stage: StageColumns) -> Sequence[str]:
    return stage.machine_names or [str(number + 1) for number in range(stage.machines or 0)]


def _scope(
    table: ChangeoverTable, stages: Sequence[StageColumns]
) -> tuple[StageColumns | None, str | None]:
    """The stage and the machine that a table is for."""
    if table.stage:
        name = table.stage.text
        bare = headings.without(parse_heading(name).key, headings.SETUP)
        if not (stage := named_stage(name, stages) or (bare and named_stage(bare, stages))):
            raise table.stage.error(
                f"there is no stage {quoted(name)}; "
                f"choose from {listed((quoted(s.name) for s in stages), most=20)}"
            )
        stages = [stage]
    machines = [(stage, name) for stage in stages for name in _machine_names(stage)]
    if table.machine:
        fits = [pair for pair in machines if loose_key(pair[1]) == loose_key(table.machine.text)]
        if not fits and (stage := named_stage(table.machine.text, stages)):
            return stage, None
        if len(fits) != 1:
            raise table.machine.error(
                f"{'several machines are' if fits else 'no machine is'} called "
                f"{quoted(table.machine.text)}; give its stage, and its name as among the machines"
            )
        return fits[0]
    for title in () if table.stage else table.titles:
        named = [
            s for s in stages if _mentions(title, parse_heading(s.name).name.partition("(")[0])
        ]
        on = [(s, m) for s, m in machines if _mentions(title, m) and (s in named or not named)]
        on = [(stage, machine) for stage, machine in on if named or not machine.isdecimal()]
        if on and not (named and spelling(on[0][1]) == spelling(on[0][0].name)):
            return max(on, key=lambda pair: len(pair[1]))
        if named:
            longest = max(named, key=lambda stage: len(stage.name))
            if not all(_mentions(longest.name, stage.name) for stage in named if stage != longest):
                raise table.times.heading.error(
                    f"{quoted(title)} names several stages; give each its own table"
                )
            return longest, None
    return stages[0] if table.stage else None, None


def _mentions(title: str, name: str) -> bool:
    wanted, text = plain_words(name), plain_words(title)
    return bool(wanted) and (
        f" {wanted} " in f" {text} " or (not wanted.isascii() and wanted in text)
    )


def _add_pairs(
    pairs: Pairs, table: ChangeoverTable, labels: Mapping[str, str], reader: CellReader
) -> None:
    """Add a table's times. "Any" stands for every other label, where no row says more."""

    def own(cell: Cell) -> list[str]:
        return [labels[key]] if (key := loose_key(cell.text)) in labels else []

    entries = [
        (sum(map(is_any, pair)), pair, cell, time)
        for pair, cell, time in zip(table.pairs, table.times.cells, reader.durations(table.times))
        if time is not None
    ]
    exact = set(pairs)
    for vague, pair, cell, time in sorted(entries, key=lambda entry: entry[0]):
        sides = (labels.values() if is_any(c) else own(c) for c in pair)
        for origin, target in product(*sides):
            if vague and (origin == target or (origin, target) in pairs):
                continue
            if (origin, target) in exact and pairs[origin, target] != time:
                raise cell.error(
                    f"the changeover from {quoted(origin)} to {quoted(target)} already has another "
                    "time; keep one, or name the stage that each is for"
                )
            pairs[origin, target] = time
            exact.add((origin, target))
