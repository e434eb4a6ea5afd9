"""Results made elsewhere: a table of instance, heuristic and value."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

from flowcert.formats.cells import Cell
from flowcert.formats.names import defused
from flowcert.formats.tables import Table, heading_key, read_table
from flowcert.shop.errors import InputError, located, quoted
from flowcert.shop.objectives import Objective, parse_objective
from flowcert.study.results import StudyInstance
from flowcert.study.running.instances import INSTANCE_HEADINGS
from flowcert.study.wording import listed

# A column headed by an objective holds values of that objective only.
_OBJECTIVES = {"makespan": "makespan", "cmax": "makespan", "tardy": "tardy", "tardyjobs": "tardy"}
_OBJECTIVES |= {"maxtardiness": "max-tardiness", "tmax": "max-tardiness"}
_OBJECTIVES |= dict.fromkeys(
    ("totaltardiness", "totalweightedtardiness", "weightedtardiness", "twt"), "total-tardiness"
)
_OBJECTIVES |= dict.fromkeys(
    ("totalcompletion", "totalcompletiontime", "totalweightedcompletiontime", "tct", "twct"),
    "total-completion",
)
_REQUIRED = {
    "instance": INSTANCE_HEADINGS,
    "heuristic": ("heuristic", "heuristic name", "algorithm", "method", "solver"),
    "value": ("value", "objective value", "objective", "obj", "result", "cost", *_OBJECTIVES),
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
        self._names = {instance.name: instance for instance in instances}
        self._aliases: dict[str, dict[str, StudyInstance]] = defaultdict(dict)
        for instance in instances:
            for alias in _aliases(instance):
                self._aliases[_folded(alias)][instance.name] = instance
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
            if instance := self._instance(record["instance"]):
                _require_same_objective(instance, headings["value"], record.get("objective_name"))
                self._add(self._result(table, record, instance, rate, path))
            else:
                strangers.append(record["instance"])
        if strangers:
            message = self._about(strangers)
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
        name = " ".join(_restored(record["heuristic"].text).split())
        name = self._spellings.setdefault(_folded(name), name)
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

    def _instance(self, cell: Cell) -> StudyInstance | None:
        for name in (_restored(cell.text), cell.text):
            if name in self._names:
                return self._names[name]
        parts = _folded(_restored(cell.text)).split("/")
        for ending in ("/".join(parts[start:]) for start in range(len(parts))):
            matches = self._aliases.get(ending, {})
            if len(matches) > 1:
                raise cell.error(f"{quoted(cell.text)} could be any of {listed(matches)}")
            if matches:
                return next(iter(matches.values()))
        return None

    def _about(self, strangers: list[Cell]) -> str:
        first = strangers[0]
        nearest = get_close_matches(first.text[:100], list(self._names), n=1)
        names = listed(dict.fromkeys(quoted(cell.text) for cell in strangers))
        return (
            f"{len(strangers)} row{'s' * (len(strangers) > 1)} left out, from {first.place} on: "
            f"the study has no instance {names}"
            + (f"; its nearest is {quoted(nearest[0])}" if nearest else "")
        )


def _aliases(instance: StudyInstance) -> set[str]:
    aliases = {instance.name, instance.problem.instance.name}
    if instance.path:
        for path in (instance.path.resolve(), instance.path.resolve().with_suffix("")):
            aliases |= {"/".join(path.parts[start:]) for start in range(1, len(path.parts))}
    return aliases - {""}


def _restored(text: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running a name as a formula."""
    return text[1:] if defused(text[1:]) == text else text


def _folded(name: str) -> str:
    """A name without what differs between spreadsheets and systems, such as its letter case."""
    name = " ".join(normalize("NFKC", name).casefold().split()).replace("\\", "/")
    return name.lstrip("0") or name if name.isdigit() else name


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


def _require_same_objective(instance: StudyInstance, heading: Cell, named: Cell | None) -> None:
    ours = instance.objective_name
    cell, theirs = heading, _OBJECTIVES.get(heading_key(heading), ours)
    if named is not None and not named.blank:
        cell, theirs = named, named.text.lower()
    if theirs not in _names_of(instance.problem.objective):
        raise cell.error(
            f"these are values of {quoted(theirs)}, but the study minimises {ours!r} on "
            f"{quoted(instance.name)}; choose that objective, or head the right column 'value'"
        )


def _names_of(objective: Objective) -> set[str]:
    """Its own, "blend" for any blend, and that of the one measure which blend:0 or blend:1 is."""
    measures = [term.measure for term in objective.terms]
    same = {name for name in _OBJECTIVES.values() if [*parse_objective(name)[1]] == measures}
    return {objective.name, objective.name.partition(":")[0], *same}
