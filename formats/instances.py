"""A shop from any file that flowcert reads. The content decides the format, not the name."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from flowcert.formats.layouts import LAYOUTS, detect_layout, parse_layout
from flowcert.formats.lookalikes import misfit, no_shop
from flowcert.formats.names import listed
from flowcert.formats.options import ReadingOptions, given, with_calendar_options
from flowcert.formats.orders.book import NoHeaderError, read_book
from flowcert.formats.source import Source, SourcedInstance
from flowcert.formats.tables import (
    Table,
    folder_files,
    folder_tables,
    is_workbook,
    text_table,
    workbook_tables,
)
from flowcert.formats.text import Decoded, decode, read_bytes
from flowcert.shop.document import Document
from flowcert.shop.errors import InputError, located, quoted, unknown
from flowcert.shop.instance import Instance
from flowcert.shop.json_text import parse_json
from flowcert.shop.setups import without_empty_jobs
from flowcert.shop.storage import PathLike

FORMATS = ("json", "csv", "tsv", "xlsx", *LAYOUTS)
_FOR_TABLES = {
    "machines": "gives its own machines",
    "column": "has no columns",
    "sheet": "has no sheets",
    "transpose": "is not a table",
}
_ONE_JOB_ORDER = (
    "One machine at each stage. Published values for such shops usually assume one job order at "
    "every stage; here jobs may overtake, so the optimum may be lower."
)
Described = tuple[Document, Source]


def read_instance(path: PathLike, **options: Unpack[ReadingOptions]) -> Instance:
    """The shop in a file. `source_of` the result tells how the file was read."""
    with located(path):
        shops = _described(Path(path), options)
        if len(shops) > 1:
            raise InputError(
                f"the file holds {len(shops)} shops: {_names(shops)}; "
                "choose one by name or number, as in --shop 1"
            )
        return _instance(*shops[0])


def read_instances(path: PathLike, **options: Unpack[ReadingOptions]) -> list[Instance]:
    """Every shop in a file. If it holds several, each has a name that tells it from the others."""
    with located(path):
        return [_instance(*shop) for shop in _described(Path(path), options)]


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


def _instance(document: Document, source: Source) -> Instance:
    instance = SourcedInstance.from_dict(document)
    if instance.calendar.dated:  # fail now, rather than when a schedule's dates are written
        instance.calendar.moment(2 * instance.user_time(instance.horizon))
    instance.source = source
    return instance


def _described(path: Path, options: ReadingOptions) -> list[Described]:
    """The shops of a file, or the one that the options choose."""
    shops = _parse(path, options)
    if (choice := options.get("shop")) is None:
        return shops
    names = [str(_name(shop)).casefold() for shop in shops]
    for labels in (names, [str(number + 1) for number in range(len(shops))]):
        if (wanted := str(choice).strip().casefold()) in labels:
            return [shops[labels.index(wanted)]]
    raise InputError(
        f"there is no shop {quoted(choice)}; choose from {_names(shops)}, "
        f"or a number from 1 to {len(shops)}"
    )


def _name(shop: Described) -> object:
    return shop[0].get("name") if isinstance(shop[0], dict) else None


def _names(shops: list[Described]) -> str:
    return listed((quoted(_name(shop) or "unnamed") for shop in shops), most=12)


def _parse(path: Path, options: ReadingOptions) -> list[Described]:
    for keyword in options.keys() - ReadingOptions.__optional_keys__:
        raise TypeError(f"unexpected keyword argument {keyword!r}")
    format = options.get("format")
    if format is not None and (format := str(format).lower()) not in FORMATS:
        raise unknown("format", format, FORMATS)
    if path.is_dir():
        files = tuple(folder_files(path))
        tables = folder_tables(files, options.get("encoding"))
        return _book(tables, options, _text(path.resolve().name), Source(path, files=files))
    stem, source, data = _text(path.stem), Source(path), read_bytes(path)
    if format == "xlsx" or (format is None and is_workbook(data)):
        return _book(workbook_tables(data), options, stem, source)
    decoded = decode(data, options.get("encoding"))
    format = format or ("json" if looks_like_json(decoded.text) else detect_layout(decoded.text))
    if format not in ("json", *LAYOUTS):
        try:
            return _book([text_table(decoded)], options, stem, source)
        except InputError as error:
            raise no_shop(decoded.text, error, headless=isinstance(error, NoHeaderError)) from None
    for option in _FOR_TABLES.keys() & given(options):
        raise InputError(f"--{option} is for order lists; this file {_FOR_TABLES[option]}")
    source = replace(source, notes=decoded.notes)
    if format == "json":
        document, left_out = without_empty_jobs(parse_json(decoded.text))
        notes = [f"Left out the jobs that skip every stage: {listed(left_out)}."] * bool(left_out)
        return [_dated(document, replace(source, notes=(*source.notes, *notes)), options)]
    return [_dated(*shop, options) for shop in _benchmarks(decoded, format, stem, source)]


def _text(name: str) -> str | None:
    """A file's name as valid Unicode."""
    return name.encode(errors="replace").decode().strip() or None


def _book(
    tables: list[Table], options: ReadingOptions, name: str | None, source: Source
) -> list[Described]:
    document, remarks = read_book(tables, options)
    return [({"name": name} | document, replace(remarks, path=source.path, files=source.files))]


def _dated(document: Document, source: Source, options: ReadingOptions) -> Described:
    if not isinstance(document, dict):  # which validation will say
        return document, source
    document, warnings = with_calendar_options(document, options)
    return document, replace(source, warnings=(*source.warnings, *warnings))


def _benchmarks(decoded: Decoded, layout: str, stem: str | None, source: Source) -> list[Described]:
    try:
        shops = parse_layout(decoded.text, layout)
    except InputError as error:
        raise misfit(decoded.text, layout, error) from None
    described = []
    for number, (document, notes, warnings) in enumerate(shops, 1):
        stages = document["stages"]
        if len(stages) > 1 and all(stage["machines"] == 1 for stage in stages):
            notes = (*notes, _ONE_JOB_ORDER)
        name = f"{stem or 'shop'}-{number}" if len(shops) > 1 else stem
        own = replace(source, notes=source.notes + notes, warnings=warnings)
        described.append(({"name": name} | document, own))
    return described
