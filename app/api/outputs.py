"""Checks on the files that a run will write, made before it starts."""

import os
from collections.abc import Collection
from pathlib import Path

from flowcert.api.arguments import path_of
from flowcert.formats.source import source_of
from flowcert.shop.errors import InputError
from flowcert.shop.instance import Instance
from flowcert.shop.storage import PathLike, require_writable

SCHEDULE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".json")
GANTT_SUFFIXES = (".png", ".svg", ".pdf", ".html")


class Outputs:
    """The files of one run: each can be written, and none is an input or another output."""

    def __init__(self, instance: Instance, *other_inputs: object) -> None:
        source = source_of(instance)
        inputs = (source.path, *source.files, *other_inputs)
        self._taken = {Path(p): "an input" for p in inputs if isinstance(p, str | os.PathLike)}

    def claim(self, path: PathLike | None, suffixes: Collection[str] = ()) -> None:
        if path is None:
            return
        target = path_of(path)
        require_writable(target)
        if target.exists() and not target.is_file():  # a device, such as /dev/stdout
            return
        for other, use in self._taken.items():
            if _same_file(target, other):
                raise InputError(f"{target}: this file is {use} of the run; choose another name")
        if suffixes and target.suffix.lower() not in suffixes:
            raise InputError(f"{target}: the name must end in one of {', '.join(suffixes)}")
        self._taken[target] = "another output"


def _same_file(one: Path, other: Path) -> bool:
    if one.exists() and os.path.exists(other):  # noqa: PTH110 (it takes any text as a name)
        return one.samefile(other)
    return one.resolve() == other.resolve()
