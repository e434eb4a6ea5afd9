"""A shop from any file that flowcert reads. The content decides the format, not the name."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from flowcert.formats.dates import parse_date
from flowcert.formats.layouts import LAYOUTS, detect_layout, parse_layout
from flowcert.formats.orders import has_order_header, parse_orders
from flowcert.formats.source import Source, SourcedInstance
from flowcert.formats.tables import is_workbook, text_table, workbook_table
from flowcert.formats.text import decode, read_bytes
from flowcert.shop.calendar import Calendar, midnight
from flowcert.shop.document import Document
from flowcert.shop.errors import InputError, located, unknown
from flowcert.shop.instance import Instance
from flowcert.shop.json_text import parse_json
from flowcert.shop.storage import PathLike

FORMATS = ("json", "csv", "tsv", "xlsx", *LAYOUTS)
Machines = str | Sequence[int] | Mapping[str, int]


def read_instance(
    path: PathLike,
    format: str | None = None,
    machines: Machines | None = None,
    start: str | date | None = None,
    unit: str | None = None,
) -> Instance:
    """The shop in a file. `source_of` the result tells how the file was read."""
    if format is not None and (format := str(format).lower()) not in FORMATS:
        raise unknown("format", format, FORMATS)
    with located("start"):
        moment = None if start is None else midnight(parse_date(start))
    source = Source(Path(path), calendar=Calendar(moment, Calendar.of(unit=unit).unit))
    with located(path):
        document, source = _parse(read_bytes(path), format, machines, source)
        instance = SourcedInstance.from_dict(document)
        if source.calendar.dated:  # fail now, rather than when a schedule's dates are written
            source.calendar.moment(2 * instance.user_time(instance.horizon))
    if source.calendar.start and not source.calendar.unit:
        raise InputError("--start needs --unit, which says what the times are counted in")
    instance.source = source
    return instance


def instance_json(instance: Instance) -> str:
    """Instance JSON with one stage or job to a line."""

    def line(value: object) -> str:
        text = json.dumps(value, ensure_ascii=False)
        return text if text.isprintable() else json.dumps(value)  # safe on a terminal

    def shown(value: object) -> str:
        if not isinstance(value, list):
            return line(value)
        lines = ",\n".join(f"    {line(entry)}" for entry in value)
        return f"[\n{lines}\n  ]"

    members = ",\n".join(f'  "{key}": {shown(value)}' for key, value in instance.to_dict().items())
    return f"{{\n{members}\n}}\n"


def looks_like_json(text: str) -> bool:
    """Also JSON below a comment, so that the message is about the comment."""
    return bool(re.match(r'\s*(\{|\[\s*([\[\]{"\d]|\Z))|(//|/\*|#|```).*\s*\{', text))


def _parse(
    data: bytes, format: str | None, machines: Machines | None, source: Source
) -> tuple[Document, Source]:
    assert source.path is not None
    named = {"name": source.path.stem.encode(errors="replace").decode().strip() or None}
    if format == "xlsx" or (format is None and is_workbook(data)):
        table = workbook_table(data, has_order_header)
    else:
        decoded = decode(data)
        format = format or (
            "json" if looks_like_json(decoded.text) else detect_layout(decoded.text)
        )
        if format in ("json", *LAYOUTS):
            if machines is not None:
                raise InputError("--machines is for order lists; this file gives its own machines")
            source = replace(source, notes=decoded.notes)
            if format == "json":
                return parse_json(decoded.text), source
            return named | parse_layout(decoded.text, format), source
        table = text_table(decoded)
    document, source = parse_orders(table, machines, source)
    return named | document, source
