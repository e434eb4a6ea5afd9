"""Published best known values: a table of instance and value."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

from flowcert.formats.tables import read_table
from flowcert.shop.errors import InputError, located, quoted
from flowcert.study.results import Published, StudyInstance
from flowcert.study.running.instances import INSTANCE_HEADINGS
from flowcert.study.running.matching import (
    OBJECTIVE_HEADINGS,
    InstanceNames,
    require_same_objective,
)

_VALUE_HEADINGS = (
    *("best known", "best known value", "best known solution", "bks", "optimum", "optimal value"),
    *("upper bound", "ub", "best", "value", "objective", *OBJECTIVE_HEADINGS),
)
_REQUIRED = {"instance": (*INSTANCE_HEADINGS, "name"), "best_known": _VALUE_HEADINGS}
_OPTIONAL = {"objective_name": ("objective name",)}
_NO_VALUE = ("-", "–", "—", "?", "n/a", "na")


@dataclass
class PublishedValues:
    by_instance: dict[str, list[Published]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read_published(paths: Iterable[Path], instances: Sequence[StudyInstance]) -> PublishedValues:
    """Such a table mostly covers a whole benchmark, so rows of other instances are no fault."""
    values, names = PublishedValues(), InstanceNames(instances)
    for path in paths:
        table = read_table(path, lambda sheet: sheet.header_index(_REQUIRED) is not None)
        with located(path):
            records = table.records(_REQUIRED, _OPTIONAL)
            if not records:
                raise InputError("there are no values below the header")
            header = table.rows[table.header_index(_REQUIRED) or 0]
            heading = header[records[0]["best_known"].column - 1]
            ours = [(found, r) for r in records if (found := names.find(r["instance"]))]
            if not ours:
                raise InputError(names.about_unknown([record["instance"] for record in records]))
            valued = set()
            for instance, record in ours:
                require_same_objective(instance, heading, record.get("objective_name"))
                if not (cell := record["best_known"]).blank and cell.text.lower() not in _NO_VALUE:
                    value = Published(Fraction(table.number(cell)), f"{path.name}, {cell.place}")
                    values.by_instance.setdefault(instance.name, []).append(value)
                    valued.add(instance.name)
        values.notes += [f"{path}: {note}" for note in table.notes]
        values.notes.append(
            f"{path}: read {quoted(heading.text)} as the published value of {len(valued):,} of "
            f"the {len(instances):,} instances."
        )
    return values
