"""Results made elsewhere: a table of instance, heuristic and value."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from flowcert.formats.cells import Cell
from flowcert.formats.names import listed
from flowcert.formats.tables import Table, read_table
from flowcert.shop.errors import InputError, located, quoted
from flowcert.study.results import StudyInstance
from flowcert.study.running.instances import INSTANCE_HEADINGS
from flowcert.study.running.matching import (
    OBJECTIVE_HEADINGS,
    InstanceNames,
    folded,
    require_same_objective,
    restored,
)

_REQUIRED = {
    "instance": INSTANCE_HEADINGS,
    "heuristic": ("heuristic", "heuristic name", "algorithm", "method", "solver"),
    "value": (
        "value",
        "objective value",
        "objective",
        "obj",
        "result",
        "cost",
        *OBJECTIVE_HEADINGS,
    ),
}
_OPTIONAL = {
    "seed": ("seed", "run", "replication"),
    "seconds": ("seconds", "secs", "cpu seconds", "time s", "time", "runtime", "cpu time", "cpu"),
    "objective_name": ("objective name",),
}
_SECONDS_IN = {"": 1, "s": 1, "sec": 1, "secs": 1, "seconds": 1, "ms": 0.001, "min": 60, "h": 3600}


class Reported(NamedTuple):
    instance: str  # as the study calls it
    heuristic: str
    seed: int | str | None
    value: Fraction | None
    seconds: float | None
    place: str


@dataclass
class Outside:
    results: list[Reported] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_outside(
    paths: Iterable[Path], instances: Sequence[StudyInstance], labels: Collection[str]
) -> Outside:
    """`labels` are the heuristics that the study runs itself; outside ones stay apart from them."""
    outside = Outside()
    reader = _Reader(instances, labels, outside)
    for path in paths:
        table = read_table(path, lambda sheet: sheet.header_index(_REQUIRED) is not None)
        with located(path):
            reader.read(table, path)
    return outside


class _Reader:
    def __init__(
        self, instances: Sequence[StudyInstance], labels: Collection[str], into: Outside
    ) -> None:
        self._outside, self._labels = into, labels
        self._names = InstanceNames(instances)
        self._spellings: dict[str, str] = {}
        self._places: dict[object, str] = {}

    def read(self, table: Table, path: Path) -> None:
        records = table.records(_REQUIRED, _OPTIONAL)
        if not records:
            raise InputError("there are no results below the header")
        header = table.rows[table.header_index(_REQUIRED) or 0]
        headings = {name: header[cell.column - 1] for name, cell in records[0].items()}
        self._outside.notes += [f"{path}: {note}" for note in table.notes]
        read = listed((f"{quoted(cell.text)} as {name}" for name, cell in headings.items()), 6)
        self._outside.notes.append(f"{path}: read {read}.")
        rate = _seconds_in(headings["seconds"]) if "seconds" in headings else 1
        strangers: list[Cell] = []
        for record in records:
            if instance := self._names.find(record["instance"]):
                require_same_objective(instance, headings["value"], record.get("objective_name"))
                self._add(self._result(table, record, instance, rate, path))
            else:
                strangers.append(record["instance"])
        if strangers:
            message = self._names.about_unknown(strangers)
            if len(strangers) == len(records):
                raise InputError(message)
            self._outside.problems.append(f"{path}: {message}")

    def _result(
        self,
        table: Table,
        record: dict[str, Cell],
        instance: StudyInstance,
        rate: float,
        path: Path,
    ) -> Reported:
        if not record["heuristic"].text:
            raise record["heuristic"].error("the heuristic has no name")
        name = " ".join(restored(record["heuristic"].text).split())
        name = self._spellings.setdefault(folded(name), name)
        given = {column: cell for column, cell in record.items() if not cell.blank}
        seconds = float(table.number(given["seconds"])) * rate if "seconds" in given else None
        if seconds is not None and seconds < 0:
            raise given["seconds"].error("a time cannot be negative")
        return Reported(
            instance=instance.name,
            heuristic=f"{name} (outside)" if name in self._labels else name,
            seed=_seed(table, given["seed"]) if "seed" in given else None,
            value=Fraction(table.number(given["value"])) if "value" in given else None,
            seconds=seconds,
            place=f"{path.name}, {record['value'].place}",
        )

    def _add(self, result: Reported) -> None:
        if result.seed is not None:
            key = result.instance, result.heuristic, result.seed
            if key in self._places:
                raise InputError(
                    f"{result.place} repeats the run, with its seed, of {self._places[key]}"
                )
            self._places[key] = result.place
        self._outside.results.append(result)


def _seed(table: Table, cell: Cell) -> int | str:
    if cell.text.isascii() and cell.text.isdigit() and len(cell.text) < 100:
        return int(cell.text)  # a seed may be larger than any number of a table
    number = table.number(cell) if cell.numeric else None
    return number if isinstance(number, int) else cell.text


def _seconds_in(heading: Cell) -> float:
    remark = re.search(r"[(\[]([^()\[\]]*)[)\]]", heading.text)
    unit = remark[1].strip(" .").lower() if remark else ""
    if unit not in _SECONDS_IN:
        raise heading.error(f"cannot tell the unit of {quoted(heading.text)}; use s, ms, min or h")
    return _SECONDS_IN[unit]
