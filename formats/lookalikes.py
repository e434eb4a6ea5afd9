"""What a file that cannot be read looks like, and what flowcert reads instead."""

import re
from itertools import groupby, islice

from flowcert.formats.layouts import (
    LAYOUTS,
    EndOfTextError,
    JobShopError,
    Line,
    fitting_layouts,
    lines_of,
)
from flowcert.shop.errors import InputError

READABLE = (
    "flowcert reads instance JSON; order lists in CSV, TSV or xlsx, with a 'job' column and a "
    f"column for each stage; and the benchmark layouts {', '.join(LAYOUTS)}"
)
_BY_FIRST_BYTES = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x1f\x8b": "a compressed file, to be unpacked first",
    b"7z\xbc\xaf": "an archive, to be unpacked first",
    b"Rar!\x1a": "an archive, to be unpacked first",
    b"SQLite format 3\0": "a database",
    b"\x93NUMPY": "a numpy array, which flowcert.Instance takes once it is loaded",
    b"MATLAB 5.0 MAT-file": "a MATLAB file",
}
_BY_TEXT = {
    r"\A\s*<(!doctype html|html|table)": "a web page; open it in a spreadsheet and save it as xlsx",
    r"\A\s*<[?\w]": "XML",
    r"^ROWS\s*$|^subject to\s*$": "a model for a MILP solver",
    r"^(precedence relations|resourceavailabilities)": "a project scheduling instance",
    r"^\s*(param\s+)?\w+\s*:?=\s*[\[\d].*;\s*$": "data for MiniZinc, OPL or AMPL",
    r"^(stages|jobs):\s*$": "YAML",
}
_MOST_LINES = 20_000  # enough to describe any one shop
_MOST_RUNS = 5


def binary_lookalike(data: bytes) -> str | None:
    return next((what for mark, what in _BY_FIRST_BYTES.items() if data.startswith(mark)), None)


def no_shop(text: str, error: InputError, *, headless: bool) -> InputError:
    """The error for a text that was tried as a table, unless it is plainly something else."""
    head = text[:100_000]
    what = next((what for p, what in _BY_TEXT.items() if re.search(p, head, re.I | re.M)), None)
    lines = list(islice(lines_of(re.sub("[,;|]", " ", head)), _MOST_LINES))
    if what is None and headless and 2 * sum(line.numeric for line in lines) > len(lines):
        what = f"{_numbers_like(lines)}, with no header to name the columns"
    return InputError(f"found no shop: this looks like {what}. {READABLE}") if what else error


def misfit(text: str, layout: str, error: InputError) -> InputError:
    """The error for a text that does not keep to the layout that it began in, or was given."""
    if isinstance(error, JobShopError):
        return InputError(f"{error}; flowcert solves flow shops, where all jobs take one route")
    if "past the limit" in str(error):
        return error
    if fitting := fitting_layouts(text):
        choices = " or ".join(f"--format {name} ({LAYOUTS[name].shape})" for name in fitting)
        return InputError(f"as {layout}, {error}; the file would be complete with {choices}")
    if isinstance(error, EndOfTextError):
        return InputError(f"as {layout}, {error}; is it cut short?")
    what = _numbers_like(list(islice(lines_of(text), _MOST_LINES)))
    return InputError(
        f"as {layout} (the sizes, {LAYOUTS[layout].shape}), {error}. "
        f"This looks like {what}. {READABLE}"
    )


def _numbers_like(lines: list[Line]) -> str:
    if len(lines) > 1 and all(map(_is_flexible_route, lines[1:])):
        return "a flexible job shop, where each job has its own route"
    runs = [
        (width, len(list(run)))
        for width, run in groupby(lines, lambda line: line.numeric and len(line.words))
    ]
    described = [
        f"{count} line{'s' * (count > 1)} of "
        + (f"{width} number{'s' * (width > 1)}" if width else "text")
        for width, count in runs[:_MOST_RUNS]
    ]
    return ", then ".join(described) + ", and more" * (len(runs) > _MOST_RUNS)


def _is_flexible_route(line: Line) -> bool:
    """A count of operations, then for each a count of machines and that many pairs."""
    if len(line.words) < 4 or not all(w.isdecimal() and len(w) < 10 for w in line.words):
        return False
    numbers, at = list(map(int, line.words)), 1
    for _ in range(numbers[0]):
        if at >= len(numbers):
            return False
        at += 1 + 2 * numbers[at]
    return at == len(numbers)
