"""What a shop's file said beyond the shop itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from flowcert.formats.cells import Value
from flowcert.shop.instance import Instance


@dataclass(frozen=True)
class Source:
    path: Path | None = None
    notes: tuple[str, ...] = ()  # how the file was read: its columns, encoding and dates
    warnings: tuple[str, ...] = ()  # guesses that change the problem, to show with the result
    # The order list's other columns, such as Customer: by heading, one value per job.
    other_columns: Mapping[str, tuple[Value, ...]] = field(default_factory=dict)
    files: tuple[Path, ...] = ()  # the tables, where `path` is a folder


class SourcedInstance(Instance):
    """An instance that remembers its file. It equals a plain instance with the same data."""

    source: Source

    def __repr__(self) -> str:
        warnings = (f"Warning: {warning}" for warning in self.source.warnings)
        return "\n".join([super().__repr__(), *self.source.notes, *warnings])


def source_of(instance: Instance) -> Source:
    return instance.source if isinstance(instance, SourcedInstance) else Source()
