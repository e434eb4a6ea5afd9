"""What a shop's file said beyond the shop itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from flowcert.formats.cells import Value
from flowcert.shop.calendar import Calendar
from flowcert.shop.instance import Instance


@dataclass(frozen=True)
class Source:
    path: Path | None = None
    notes: tuple[str, ...] = ()  # how the file was read: its columns, encoding and dates
    warnings: tuple[str, ...] = ()  # guesses that change the problem, to show with the result
    # The order list's other columns, such as Customer: by heading, one value per job.
    other_columns: Mapping[str, tuple[Value, ...]] = field(default_factory=dict)
    calendar: Calendar = field(default_factory=Calendar)
    machine_names: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by stage name

    def machine_name(self, stage: str, number: int) -> str:
        """What the user calls a machine, which counts from 1."""
        names = self.machine_names.get(stage)
        return names[number - 1] if names else str(number)


class SourcedInstance(Instance):
    """An instance that remembers its file. It equals a plain instance with the same data."""

    source: Source

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), *self.source.notes])


def source_of(instance: Instance) -> Source:
    return instance.source if isinstance(instance, SourcedInstance) else Source()
