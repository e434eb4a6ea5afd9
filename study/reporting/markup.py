"""Tables as plain text, Markdown and CSV. In each of them a user's name stays plain text."""

import csv
import io
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal

from rich.cells import cell_len

from flowcert.formats.names import defused, printable
from flowcert.study.reporting.tables import TextTable

# An underscore inside a word is safe; the colon and the dot are those that would make a link.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&~$#!@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")


def plain_text(table: TextTable) -> str:
    lines = [[printable(cell) for cell in line] for line in (*table.two_line_headings, *table.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines)]

    def padded(column: int, cell: str) -> str:
        space = " " * (widths[column] - cell_len(cell))
        return cell + space if column < table.name_columns else space + cell

    text = ["  ".join(map(padded, range(len(line)), line)).rstrip() for line in lines]
    return "\n".join(filter(None, [table.title, *text, textwrap.fill(table.note, 100)]))


def markdown(tables: Iterable[TextTable], remarks: Iterable[str]) -> str:
    blocks = ["# Heuristics against the optimum", *map(_markdown_text, remarks)]
    for table in tables:
        numbers = len(table.headings) - table.name_columns
        lines = [table.headings, [":--"] * table.name_columns + ["--:"] * numbers]
        lines += [[_markdown_text(cell) for cell in row] for row in table.rows]
        text = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        blocks += [f"## {table.title}", text, _markdown_text(table.note)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def csv_text(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_csv_cell(row[column]) for column in columns] for row in rows)
    # Without a byte-order mark, Excel reads UTF-8 as a code page.
    return ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue()


def _csv_cell(value: object) -> object:
    if isinstance(value, float):
        return format(Decimal(str(value)), "f")
    return defused(printable(value)) if isinstance(value, str) else value


def _markdown_text(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", printable(text))
