"""The two text layouts of the public makespan benchmarks.

Both give the numbers of jobs and stages, then the machines per stage, then the times. With the
two counts on one line there is a row per stage; with one on each line, a row per job.
"""

import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

from flowcert.shop.document import Document
from flowcert.shop.errors import InputError, located, quoted
from flowcert.shop.limits import MAX_JOBS, MAX_STAGES
from flowcert.shop.numbers import Exact, exact

LAYOUTS = ("stage-rows", "job-rows")
_NUMBER = re.compile(r"[+-]?\d{1,30}(\.\d{1,30})?")


class _Line(NamedTuple):
    number: int
    words: list[str]


def detect_layout(text: str) -> str | None:
    """The layout that the header shows; None if the text does not start with such a header."""
    words = next(_lines(text), _Line(0, [])).words
    if len(words) in (1, 2) and all(map(_NUMBER.fullmatch, words)):
        return "stage-rows" if len(words) == 2 else "job-rows"
    return None


def parse_layout(text: str, layout: str) -> Document:
    lines = _lines(text)
    counts = _numbers(lines, None, "the numbers of jobs and stages")
    if len(counts) == 1:
        counts += _numbers(lines, 1, "the number of stages")
    if len(counts) != 2 or not all(isinstance(count, int) and count > 0 for count in counts):
        raise InputError("the file must start with the numbers of jobs and stages, both 1 or more")
    jobs, stages = map(int, counts)
    for count, most, what in ((jobs, MAX_JOBS, "jobs"), (stages, MAX_STAGES, "stages")):
        if count > most:
            raise InputError(f"{count:,} {what} are past the limit of {most:,}")
    machines = _numbers(lines, stages, "the machines per stage")
    if layout == "job-rows":
        times = [_numbers(lines, stages, f"the times of job {j + 1}") for j in range(jobs)]
    else:
        rows = [_numbers(lines, jobs, f"the times of stage {k + 1}") for k in range(stages)]
        times = [list(column) for column in zip(*rows)]
    for line in islice(lines, 1):
        raise InputError(
            f"line {line.number}: more rows than {jobs} jobs and {stages} stages call for"
        )
    return {
        "stages": [{"machines": count} for count in machines],
        "jobs": [{"times": row} for row in times],
    }


def _lines(text: str) -> Iterator[_Line]:
    for number, line in enumerate(re.finditer(r"([^\r\n]*)(?:\r\n?|\n|\Z)", text), 1):
        if words := line[1].partition("#")[0].split(maxsplit=MAX_JOBS):
            yield _Line(number, words)


def _numbers(lines: Iterator[_Line], count: int | None, what: str) -> list[Exact]:
    line = next(lines, None)
    if line is None:
        raise InputError(f"the file ends before {what}; is it cut short?")
    with located(f"line {line.number} ({what})"):
        if count is not None and len(line.words) != count:
            raise InputError(f"expected {count} numbers, found {len(line.words)}")
        for word in line.words:
            if not _NUMBER.fullmatch(word):
                raise InputError(f"expected a number, found {quoted(word)}")
            if word.startswith("-"):
                raise InputError(f"{word} is negative")
        return [exact(Decimal(word)) for word in line.words]
