"""A user's schedule or job order, from JSON, a table or Python values."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from flowcert.formats import headings
from flowcert.formats.instances import looks_like_json
from flowcert.formats.names import matched
from flowcert.formats.schedule_cells import resolve_cells, resolve_values
from flowcert.formats.tables import Table, is_workbook, text_table, workbook_table
from flowcert.formats.text import decode, read_bytes
from flowcert.proofs import certificate
from flowcert.shop.errors import InputError, located, quoted
from flowcert.shop.instance import Instance
from flowcert.shop.json_text import parse_json
from flowcert.shop.storage import PathLike

RESULT_FORMAT = "flowcert-result/1"
_FORMATS = (RESULT_FORMAT, certificate.FIRST_FORMAT, certificate.FORMAT)
_START_DATE, _END_DATE = ["start date", "start datetime"], ["end date", "finish date"]
_REQUIRED = {
    "job": [*headings.JOB],
    "stage": ["stage", "stage name", "stage id", "stage no", *headings.STAGE],
    "machine": ["machine", "machine no", "machine number", "machine id", *headings.MACHINE],
    "start": ["start", "start time", "begin", "starts", "from", *_START_DATE, *headings.START],
}
_OPTIONAL = {
    "end": ["end", "end time", "finish", "finish time", "ends", "to", *_END_DATE, *headings.END],
    "start date": _START_DATE,
    "end date": _END_DATE,
    "day": ["date", "day"],
}


class UserPlan(NamedTuple):
    """Rows of job, stage, machine, start and perhaps end; or else job names in order."""

    rows: list[dict[str, Any]] | None = None
    order: list[str] | None = None
    faults: tuple[str, ...] = ()  # what only the dates show, and the checker cannot


def read_plan(path: PathLike, instance: Instance) -> UserPlan:
    with located(path):
        data = read_bytes(path)
        if is_workbook(data):
            table = workbook_table(data, lambda sheet: sheet.header_index(_REQUIRED) is not None)
        elif looks_like_json((decoded := decode(data)).text):
            return plan_of(parse_json(decoded.text), instance)
        else:
            table = text_table(decoded)
        # Half a header is a faulty schedule, not a job order.
        if any(
            table.header_index({key: _REQUIRED[key] for key in pair}) is not None
            for pair in combinations(_REQUIRED, 2)
        ):
            return _table_plan(table, instance)
        return UserPlan(order=_table_order(table, instance))


def plan_of(value: object, instance: Instance) -> UserPlan:
    """The plan in a result's dictionary, a list of rows, a data frame or a list of jobs."""
    if isinstance(value, Mapping):
        if value.get("format", RESULT_FORMAT) not in _FORMATS:
            raise InputError(f"format is {quoted(value['format'])}; expected {RESULT_FORMAT!r}")
        value = value.get("schedule", value.get("order"))
    if hasattr(value, "columns") and hasattr(value, "to_dict"):
        value = value.to_dict("records")
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        raise InputError("expected a 'schedule': a list of rows with job, stage, machine and start")
    entries = list(value)
    if entries and all(isinstance(e, str) or hasattr(e, "__index__") for e in entries):
        return UserPlan(order=matched([str(entry) for entry in entries], instance.job_names))
    for number, entry in enumerate(entries, 1):
        if not isinstance(entry, Mapping) or any(entry.get(key) is None for key in _REQUIRED):
            raise InputError(
                f"schedule row {number}: expected job, stage, machine and start, "
                f"found {quoted(entry)}"
            )
    rows = _with_shop_names([dict(entry) for entry in entries], instance, from_csv=False)
    return UserPlan(rows, faults=resolve_values(rows, instance))


def order_faults(instance: Instance, order: Sequence[str]) -> list[str]:
    """Why the names are not each of the shop's jobs once."""
    seen = dict.fromkeys(instance.job_names, 0)
    faults = []
    for name in order:
        if name in seen:
            seen[name] += 1
        else:
            faults.append(f"the shop has no job {quoted(name)}")
    return faults + [
        f"job {quoted(name)} is {'more than once in' if count else 'missing from'} the order"
        for name, count in seen.items()
        if count != 1
    ]


def _with_shop_names(
    rows: list[dict[str, Any]], instance: Instance, from_csv: bool
) -> list[dict[str, Any]]:
    for key, names in (("job", instance.job_names), ("stage", instance.stage_names)):
        texts = [str(row[key]) for row in rows]
        for row, name in zip(rows, matched(texts, names, from_csv=from_csv)):
            row[key] = name
    return rows


def _table_plan(table: Table, instance: Instance) -> UserPlan:
    records = table.records(_REQUIRED, _OPTIONAL)
    for cell, key in ((record[key], key) for record in records for key in ("job", "stage")):
        if not cell.label:
            raise cell.error(f"the {key} is missing; write it here")
    names = [{key: record[key].text for key in ("job", "stage")} for record in records]
    rows = _with_shop_names(names, instance, from_csv=bool(table.delimiter))
    return UserPlan(rows, faults=resolve_cells(rows, records, instance, table.delimiter))


def _table_order(table: Table, instance: Instance) -> list[str]:
    """Jobs in a column headed "job", or else in reading order."""
    known = set(instance.job_names)
    texts = [cell.text for row in table.rows for cell in row if cell.text]
    if len(texts) != len(known) or not known.issuperset(texts):
        if table.header_index({"job": headings.JOB}) is not None:
            texts = [record["job"].text for record in table.records({"job": headings.JOB})]
        elif len(texts) < len(known):
            texts = [word for text in texts for word in ([text] if text in known else text.split())]
    return matched(texts, instance.job_names, from_csv=bool(table.delimiter))
