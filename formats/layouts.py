"""The text layouts of the public benchmarks. All begin with the numbers of jobs and stages."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal
from itertools import islice, pairwise
from typing import NamedTuple

from flowcert.shop.document import Document
from flowcert.shop.errors import InputError, located, quoted
from flowcert.shop.limits import MAX_JOBS, MAX_STAGES
from flowcert.shop.numbers import Exact, exact

_NUMBER = re.compile(r"[+-]?\d{1,30}(\.\d{1,30})?")
_LONGEST_PREFACE = 300  # lines of prose above the first shop
_USUAL_MACHINES = 10  # the most at a stage in any of the public sets


class Line(NamedTuple):
    number: int
    words: list[str]

    @property
    def numeric(self) -> bool:
        return all(map(_NUMBER.fullmatch, self.words))


class Benchmark(NamedTuple):
    """One shop of a file. It has a name only if the file gives one."""

    document: Document
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class JobShopError(InputError):
    """The file is well formed, but its jobs do not all take one route."""


class EndOfTextError(InputError):
    """The text stops where its layout calls for more."""


def lines_of(text: str) -> Iterator[Line]:
    for number, line in enumerate(re.finditer(r"([^\r\n]*)(?:\r\n?|\n|\Z)", text), 1):
        if words := line[1].partition("#")[0].split(maxsplit=MAX_JOBS):
            yield Line(number, words)


class _Cursor:
    def __init__(self, text: str) -> None:
        self._lines = lines_of(text)
        self.line = next(self._lines, None)

    def advance(self) -> None:
        self.line = next(self._lines, None)

    def take_label(self, pattern: str) -> bool:
        found = self.line is not None and re.match(pattern, " ".join(self.line.words), re.I)
        if found:
            self.advance()
        return bool(found)

    def prose(self) -> Iterator[Line]:
        while self.line is not None and not self.line.numeric:
            yield self.line
            self.advance()

    def numbers(self, count: int | None, what: str, *, signed: bool = False) -> list[Exact]:
        if (line := self.line) is None:
            raise EndOfTextError(f"the file ends before {what}")
        with located(f"line {line.number} ({what})"):
            for word in line.words:
                if not _NUMBER.fullmatch(word):
                    raise InputError(f"expected a number, found {quoted(word)}")
                if word.startswith("-") and not signed:
                    raise InputError(f"{word} is negative")
            if count is not None and len(line.words) != count:
                raise InputError(f"expected {count} numbers, found {len(line.words)}")
            self.advance()
            return [
                int(w) if len(w) < 10 and w.isdigit() else exact(Decimal(w)) for w in line.words
            ]

    def sizes(self) -> tuple[int, int]:
        counts = self.numbers(None, "the numbers of jobs and stages")
        if len(counts) == 1:
            counts += self.numbers(1, "the number of stages")
        return _checked_sizes(counts)

    def job_rows(self, jobs: int, stages: int) -> list[list[Exact]]:
        return [self.numbers(stages, f"the times of job {j + 1}") for j in range(jobs)]

    def stage_rows(self, jobs: int, stages: int) -> list[list[Exact]]:
        rows = [self.numbers(jobs, f"the times of stage {k + 1}") for k in range(stages)]
        return [list(column) for column in zip(*rows)]

    def surplus(self, jobs: int, stages: int) -> InputError:
        assert self.line is not None
        return InputError(
            f"line {self.line.number}: more rows than {jobs} jobs and {stages} stages call for"
        )

    def only_shop(self, document: Document) -> list[Benchmark]:
        if self.line is not None:
            raise self.surplus(len(document["jobs"]), len(document["stages"]))
        return [Benchmark(document)]


def _checked_sizes(counts: list[Exact]) -> tuple[int, int]:
    if len(counts) != 2 or not all(isinstance(count, int) and count > 0 for count in counts):
        raise InputError("a shop must start with the numbers of jobs and stages, both 1 or more")
    jobs, stages = map(int, counts)
    for count, most, what in ((jobs, MAX_JOBS, "jobs"), (stages, MAX_STAGES, "stages")):
        if count > most:
            raise InputError(f"{count:,} {what} are past the limit of {most:,}")
    return jobs, stages


def _document(times: list[list[Exact]], machines: list[Exact] | None = None) -> Document:
    return {
        "stages": [{"machines": count} for count in machines or [1] * len(times[0])],
        "jobs": [{"times": row} for row in times],
    }


def _stage_rows(text: _Cursor) -> list[Benchmark]:
    jobs, stages = text.sizes()
    machines = text.numbers(stages, "the machines per stage")
    return text.only_shop(_document(text.stage_rows(jobs, stages), machines))


def _job_rows(text: _Cursor) -> list[Benchmark]:
    jobs, stages = text.sizes()
    machines = text.numbers(stages, "the machines per stage")
    return text.only_shop(_document(text.job_rows(jobs, stages), machines))


def _flow_shop(text: _Cursor) -> list[Benchmark]:
    return text.only_shop(_document(text.job_rows(*text.sizes())))


def _due_dates(text: _Cursor) -> list[Benchmark]:
    jobs, stages = text.sizes()
    dates = text.numbers(jobs, "the due dates", signed=True)
    document = _document(text.job_rows(jobs, stages))
    for job, due in zip(document["jobs"], dates):
        job["due"] = due
    return text.only_shop(document)


def _taillard(text: _Cursor) -> list[Benchmark]:
    shops: list[Benchmark] = []
    list(text.prose())
    while text.line is not None or not shops:
        if text.line and len(text.line.words) == 6:  # a second seed, for the routes
            raise JobShopError("this is one of Taillard's job shops or open shops")
        # The seed may be past the limit on numbers, and is of no use here.
        bounds = text.line.words[3:5] if text.line else []
        text.line = text.line and text.line._replace(words=text.line.words[:2])
        jobs, stages = text.sizes()
        list(text.prose())
        note = f"The file gives {' and '.join(bounds)} as bounds on the makespan."
        shops.append(Benchmark(_document(text.stage_rows(jobs, stages)), (note,) * len(bounds[1:])))
        if not list(text.prose()) and text.line and (len(text.line.words) != 5 or not bounds):
            raise text.surplus(jobs, stages)
    return shops


def _machine_time_pairs(text: _Cursor) -> list[Benchmark]:
    shops: list[Benchmark] = []
    while (labels := list(text.prose())) or text.line or not shops:
        if text.line is None and shops:
            if _instance_name(labels):
                raise EndOfTextError(f"the file ends before the shop {_instance_name(labels)}")
            break
        if shops and text.line and len(text.line.words) != 2:
            if labels:
                raise InputError(
                    f"line {labels[-1].number}: unknown section {quoted(labels[-1].words[0])}; "
                    "the times may be followed by SSD and Reldue"
                )
            raise text.surplus(*(len(shops[-1].document[key]) for key in ("jobs", "stages")))
        jobs, stages = text.sizes()
        document = _document([_paired_times(text, job, stages) for job in range(jobs)])
        if name := _instance_name(labels):
            document["name"] = name
        shops.append(Benchmark(document, warnings=_add_sections(text, document)))
    return shops


def _instance_name(labels: list[Line]) -> str | None:
    named = (words for _, words in reversed(labels) if words[0].lower() == "instance")
    return next((words[1] for words in named if len(words) == 2), None)


def _paired_times(text: _Cursor, job: int, stages: int) -> list[Exact]:
    line = text.line
    row = text.numbers(2 * stages, f"the machines and times of job {job + 1}")
    assert line is not None
    if row[::2] in (list(range(stages)), list(range(1, stages + 1))):
        return row[1::2]
    route = quoted(" ".join(line.words[::2]))
    if all(machine in range(stages + 1) for machine in row[::2]):
        raise JobShopError(
            f"line {line.number}: job {job + 1} visits the machines in the order {route}, "
            "so this is a job shop"
        )
    raise InputError(f"line {line.number}: expected the machines from 0 or 1, found {route}")


def _add_sections(text: _Cursor, document: Document) -> tuple[str, ...]:
    """Read the setups and due dates that may follow the times, and give any warnings."""
    jobs, stages = document["jobs"], document["stages"]
    while True:
        if "setups" not in stages[0] and text.take_label(r"SSD\W*$"):
            for k, stage in enumerate(stages, 1):
                text.take_label(r"M ?\d+\W*$")
                what = f"the setups of stage {k} after job"
                stage["setups"] = [
                    text.numbers(len(jobs), f"{what} {j + 1}") for j in range(len(jobs))
                ]
        elif "due" not in jobs[0] and text.take_label(r"Reldue\W*$"):
            for number, job in enumerate(jobs, 1):
                what = f"release, due date, -1 and weight of job {number}"
                release, due, unused, weight = text.numbers(4, f"the {what}", signed=True)
                if unused != -1:
                    raise InputError(f"expected the {what}, found {unused} in place of -1")
                values = {"release": release, "due": due, "weight": weight}
                job |= {key: None if value == -1 else value for key, value in values.items()}
        elif any(row[j] for stage in stages for j, row in enumerate(stage.get("setups", ()))):
            return ("The diagonals of the setup tables are not used: a first job has no setup.",)
        else:
            return ()


class TextLayout(NamedTuple):
    parse: Callable[[_Cursor], list[Benchmark]]
    shape: str  # what follows the numbers of jobs and stages


LAYOUTS = {
    "stage-rows": TextLayout(_stage_rows, "machine counts, then a row per stage"),
    "job-rows": TextLayout(_job_rows, "machine counts, then a row per job"),
    "flow-shop": TextLayout(_flow_shop, "a row per job"),
    "due-dates": TextLayout(_due_dates, "due dates, then a row per job"),
    "taillard": TextLayout(_taillard, "a row per stage"),
    "pairs": TextLayout(_machine_time_pairs, "a row of machine and time pairs per job"),
}


def parse_layout(text: str, layout: str) -> list[Benchmark]:
    return LAYOUTS[layout].parse(_Cursor(text))


def fitting_layouts(text: str) -> list[str]:
    """The layouts in which the whole text can be read."""
    fitting = []
    for layout in LAYOUTS:
        with suppress(InputError):
            parse_layout(text, layout)
            fitting.append(layout)
    return fitting


def detect_layout(text: str) -> str | None:
    """The layout that the text shows; None if it is no benchmark; an error if it could be two."""
    head = list(islice(lines_of(text[:1_000_000]), _LONGEST_PREFACE))
    if not head:
        return None
    if head[0].numeric and len(head[0].words) == 1:
        return _among_job_rows(text)
    if any(_begins_pairs(sizes, row) for sizes, row in pairwise(head) if len(sizes.words) == 2):
        first = next(line for line in head if line.numeric)
        following = head[head.index(first) + 1 :][:1]
        if not head[0].numeric or _begins_pairs(first, following[0]):
            return "pairs"
    if head[0].numeric and len(head[0].words) in (2, 5):
        return "stage-rows" if len(head[0].words) == 2 else "taillard"
    labelled = (
        re.match(r"(?i)(number|nb) of jobs\W+(number|nb) of machines", " ".join(label.words))
        for label, sizes in pairwise(head)
        if sizes.numeric
    )
    return "taillard" if any(labelled) else None


def _begins_pairs(sizes: Line, row: Line) -> bool:
    if len(sizes.words) != 2 or not (sizes.numeric and row.numeric):
        return False
    stages, machines = len(row.words) // 2, set(row.words[::2])
    routes = (set(map(str, range(first, stages + first))) for first in (0, 1))
    return sizes.words[1] == f"{len(row.words) / 2:g}" and machines in routes


def _among_job_rows(text: str) -> str:
    """Three layouts have the sizes on two lines, and differ only in the line that follows."""
    try:
        cursor = _Cursor(text)
        jobs, stages = cursor.sizes()
        first = cursor.numbers(None, "", signed=True)
        rows = [cursor.numbers(stages, "") for _ in range(jobs - 1)]
        rows += [cursor.numbers(stages, "")] if cursor.line else []
    except InputError:
        return "job-rows"
    if len(first) != stages:
        return "due-dates" if len(first) == jobs else "job-rows"
    shown = quoted(" ".join(list(islice(lines_of(text), 3))[-1].words))
    if len(rows) < jobs:
        times = [time for row in rows for time in row]
        small = max(first) <= _USUAL_MACHINES and min(first) >= 1
        if small and (not times or len(set(first)) == 1 or max(first) * len(times) <= sum(times)):
            raise InputError(
                f"{shown} could be machine counts, in a file that is cut short by one job, or the "
                "times of job 1; if it is complete, pass --format flow-shop"
            )
        return "flow-shop"
    if jobs == stages and _like_due_dates(first, rows):
        raise InputError(
            f"with as many jobs as stages, {shown} could be due dates or machine counts; "
            "pass --format due-dates or --format job-rows"
        )
    return "job-rows"


def _like_due_dates(numbers: list[Exact], rows: list[list[Exact]]) -> bool:
    """Whether most are too many to be machines, and large enough to be due dates."""
    many = [(number, row) for number, row in zip(numbers, rows) if number > len(rows)]
    late = sum(number > _USUAL_MACHINES or 2 * number >= sum(row) for number, row in many)
    return 2 * late > len(rows) or any(n > max(_USUAL_MACHINES, sum(row)) for n, row in many)
