"""A user's schedule or job order, from JSON, a table or Python values."""

import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Context, Decimal
from fractions import Fraction
from itertools import combinations
from typing import Any, NamedTuple

from flowcert.formats.cells import Cell, NumberStyle, spelling
from flowcert.formats.columns import JOB_HEADINGS
from flowcert.formats.dates import day_comes_first, parse_date
from flowcert.formats.instances import looks_like_json
from flowcert.formats.names import matched
from flowcert.formats.source import Source, source_of
from flowcert.formats.tables import Table, is_workbook, text_table, workbook_table
from flowcert.formats.text import decode, read_bytes
from flowcert.shop.calendar import midnight
from flowcert.shop.errors import InputError, located, quoted
from flowcert.shop.instance import Instance
from flowcert.shop.json_text import parse_json
from flowcert.shop.limits import MAX_HORIZON
from flowcert.shop.numbers import Exact
from flowcert.shop.storage import PathLike

RESULT_FORMAT = "flowcert-result/1"
_FORMATS = (RESULT_FORMAT, "flowcert-certificate/1")
_REQUIRED = {
    "job": JOB_HEADINGS,
    "stage": ["stage", "stage name", "stage id", "stage no", "operation", "step", "process"],
    "machine": ["machine", "machine no", "machine number", "machine id", "machine name"],
    "start": ["start", "start time", "begin", "starts", "from", "start date"],
}
_OPTIONAL = {"end": ["end", "end time", "finish", "finish time", "ends", "to", "end date"]}
# Programs print 0.1 + 0.2 as 0.30000000000000004. No time in a shop has more digits than this.
_WITHOUT_FLOAT_NOISE = Context(prec=15, traps=[])


class Plan(NamedTuple):
    """Rows of job, stage, machine, start and perhaps end; or else job names in order."""

    rows: list[dict[str, Any]] | None = None
    order: list[str] | None = None


def read_plan(path: PathLike, instance: Instance) -> Plan:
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
            return Plan(rows=_table_rows(table, instance))
        return Plan(order=_table_order(table, instance))


def plan_of(value: object, instance: Instance) -> Plan:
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
        return Plan(order=matched([str(entry) for entry in entries], instance.job_names))
    for number, entry in enumerate(entries, 1):
        if not isinstance(entry, Mapping) or any(entry.get(key) is None for key in _REQUIRED):
            raise InputError(
                f"schedule row {number}: expected job, stage, machine and start, "
                f"found {quoted(entry)}"
            )
    rows = [
        {key: _WITHOUT_FLOAT_NOISE.plus(v) if isinstance(v, Decimal) else v for key, v in e.items()}
        for e in entries
    ]
    return Plan(rows=_with_shop_names(rows, instance, from_csv=False))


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


def _table_rows(table: Table, instance: Instance) -> list[dict[str, Any]]:
    records, source = table.records(_REQUIRED, _OPTIONAL), source_of(instance)
    times = [record[key] for record in records for key in ("start", "end") if key in record]
    style, day_first = NumberStyle.of(times, table.delimiter), day_comes_first(times)

    def time(cell: Cell) -> Exact:
        if cell.numeric or cell.blank:
            number = style.read(cell, largest=MAX_HORIZON, decimals=40)
            quotient = _WITHOUT_FLOAT_NOISE.divide(number.numerator, number.denominator)
            return round(Fraction(quotient), 12)
        with located(cell.place):
            return round(source.calendar.offset(midnight(parse_date(cell.value, day_first))), 9)

    names = [{key: record[key].text for key in ("job", "stage")} for record in records]
    rows = _with_shop_names(names, instance, from_csv=bool(table.delimiter))
    for row, record in zip(rows, records):
        for key in ("job", "stage"):
            if not record[key].text:
                raise record[key].error(f"the {key} is missing")
        row["machine"] = _machine(record["machine"], row["stage"], source)
        row["start"] = time(record["start"])
        row["end"] = time(record["end"]) if "end" in record and not record["end"].blank else None
    return rows


def _machine(cell: Cell, stage: str, source: Source) -> int:
    """A machine's number, from "2", "M2", "dye/2" or its name in the order list."""
    if whole := re.fullmatch(r"([+-]?\d{1,9})([.,]0{1,2})?", cell.text):
        return int(whole[1])
    for number, name in enumerate(source.machine_names.get(stage, ()), 1):
        if cell.key in (spelling(name), spelling(stage + name)):
            return number
    prefixes = f"m|machine|{re.escape(spelling(stage))}"
    if labelled := re.fullmatch(rf"(?:{prefixes})(\d{{1,9}})", cell.key):
        return int(labelled[1])
    raise cell.error(f"expected a machine's number within its stage, found {quoted(cell.text)}")


def _table_order(table: Table, instance: Instance) -> list[str]:
    """Jobs in a column headed "job", or else in reading order."""
    known = set(instance.job_names)
    texts = [cell.text for row in table.rows for cell in row if cell.text]
    if len(texts) != len(known) or not known.issuperset(texts):
        if table.header_index({"job": JOB_HEADINGS}) is not None:
            texts = [record["job"].text for record in table.records({"job": JOB_HEADINGS})]
        elif len(texts) < len(known):
            texts = [word for text in texts for word in ([text] if text in known else text.split())]
    return matched(texts, instance.job_names, from_csv=bool(table.delimiter))
