"""Tables as plain text, Markdown, LaTeX and CSV. In each of them a user's name stays plain text."""

import csv
import io
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal

from rich.cells import cell_len

from flowcert.formats.names import defused, printable
from flowcert.study.reporting.grids import NOTHING, TextTable

# An underscore inside a word is safe; the colon and the dot are those that would make a link.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&~$#!@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")
_LATEX = str.maketrans(
    {letter: f"\\{letter}" for letter in "&%$#_{}"}
    | {letter: f"{{{letter}}}" for letter in "[]*`"}  # after \\ or !, these would be syntax
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", NOTHING: r"\textendash{}"}
)
_ROWS_ON_A_PAGE = 40


def plain_text(grid: TextTable) -> str:
    lines = [[printable(cell) for cell in line] for line in (*_two_lines(grid), *grid.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines)]

    def padded(column: int, cell: str) -> str:
        space = " " * (widths[column] - cell_len(cell))
        return cell + space if column < grid.name_columns else space + cell

    table = ["  ".join(map(padded, range(len(line)), line)).rstrip() for line in lines]
    return "\n".join(filter(None, [grid.title, *table, textwrap.fill(grid.note, 100)]))


def markdown(grids: Iterable[TextTable], remarks: Iterable[str]) -> str:
    blocks = ["# Heuristics against the optimum", *map(_markdown_text, remarks)]
    for grid in grids:
        numbers = len(grid.headings) - grid.name_columns
        lines = [grid.headings, [":--"] * grid.name_columns + ["--:"] * numbers]
        lines += [[_markdown_text(cell) for cell in row] for row in grid.rows]
        table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        blocks += [f"## {grid.title}", table, _markdown_text(grid.note)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def latex(grids: Iterable[TextTable], remarks: Iterable[str]) -> str:
    comments = [r"Needs \usepackage{booktabs,longtable}.", *map(printable, remarks)]
    blocks = ["\n".join(f"% {comment}" for comment in comments), *map(_latex_table, grids)]
    return "\n\n".join(blocks) + "\n"


def csv_text(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_csv_cell(row[column]) for column in columns] for row in rows)
    # Without a byte-order mark, Excel reads UTF-8 as a code page.
    return ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue()


def _two_lines(grid: TextTable) -> list[list[str]]:
    """Headings on two lines keep a table narrow."""
    words = [heading.rpartition(" ") for heading in grid.headings]
    return [[first for first, _, _ in words], [last for _, _, last in words]]


def _csv_cell(value: object) -> object:
    if isinstance(value, float):
        return format(Decimal(str(value)), "f")
    return defused(printable(value)) if isinstance(value, str) else value


def _markdown_text(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", printable(text))


def _latex_text(text: str) -> str:
    return re.sub(r"-(?=-)", "-{}", printable(text).translate(_LATEX))


def _latex_table(grid: TextTable) -> str:
    def line(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    skip = grid.name_columns - 1  # a group's name takes a row of its own, to fit the page
    columns = len(grid.headings) - skip
    shape = "l" + "r" * (columns - 1)
    head = [r"\toprule", *(line(words[skip:]) for words in _two_lines(grid)), r"\midrule"]
    caption = rf"\caption{{{_latex_text(f'{grid.title}. {grid.note}'.strip())}}}"
    body: list[str] = []
    group = None
    for row in grid.rows:
        if skip and row[0] != group:
            group = row[0]
            name = rf"\multicolumn{{{columns}}}{{l}}{{\textit{{{_latex_text(group)}}}}} \\*"
            body.append(r"\addlinespace" * bool(body) + name)
        body.append(line(map(_latex_text, row[skip:])))
    compact = (r"\small" if columns <= 7 else r"\scriptsize") + r"\setlength{\tabcolsep}{2.5pt}"
    if len(body) > _ROWS_ON_A_PAGE:
        start = [rf"{{{compact}", rf"\begin{{longtable}}{{{shape}}}", rf"{caption} \\", *head]
        lines = [*start, r"\endfirsthead", *head, r"\endhead", *body, r"\bottomrule"]
        return "\n".join([*lines, r"\end{longtable}}"])
    start = [r"\begin{table}[htbp]", rf"\centering{compact}", caption]
    lines = [*start, rf"\begin{{tabular}}{{{shape}}}", *head, *body, r"\bottomrule"]
    return "\n".join([*lines, r"\end{tabular}", r"\end{table}"])
