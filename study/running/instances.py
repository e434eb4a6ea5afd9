"""The instances of a study: finding them in folders, naming them and grouping them."""

import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from flowcert.formats.instances import read_instances
from flowcert.formats.names import listed
from flowcert.formats.options import ReadingOptions
from flowcert.formats.orders.sheets import is_shop_folder
from flowcert.formats.source import source_of
from flowcert.formats.tables import read_table
from flowcert.shop.errors import InputError, located, quoted
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem
from flowcert.shop.storage import PathLike
from flowcert.study.folder import STORE_NAME
from flowcert.study.results import StudyInstance
from flowcert.study.wording import counted

Instances = PathLike | Instance | Iterable[PathLike | Instance]

INSTANCE_HEADINGS = ("instance", "instance name", "instance id", "problem", "shop", "file")
_TABLES = (".csv", ".tsv", ".xlsx")
_NOT_DATA = re.compile(
    r"\.(md|rst|pdf|docx?|html?|tex|bib|png|jpe?g|svg|pyc?|ipynb|sh|log|toml|ya?ml|zip|gz|lp|mps)$"
    r"|^(readme|licen[cs]e|copying|notice|citation|changelog|requirements)(?![a-z])"
    r"|^(thumbs\.db|desktop\.ini|makefile)$",
    re.IGNORECASE,
)
_HIDDEN = (".", "~$", "__pycache__", "__MACOSX")


@dataclass
class Gathered:
    instances: list[StudyInstance] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # files that could not be used
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class _Found(NamedTuple):
    name: str
    problem: Problem
    path: Path | None
    among_others: bool  # whether its file holds several shops, so that it goes by its own name

    @property
    def address(self) -> Path | None:
        """Like a path, and of this one shop."""
        if self.path is None:
            return None
        file = Path(os.path.abspath(self.path))  # noqa: PTH100
        return file / self.name if self.among_others else file


def gather(
    instances: Instances,
    objective: str | None,
    group: str | None,
    reading: ReadingOptions,
    tables: Collection[Path] = (),
) -> Gathered:
    """Read every instance, and none of the `tables`. What cannot be used is reported."""
    pattern = _pattern(group)
    gathered, skipped, found = Gathered(), list[Path](), list[_Found]()
    for number, item in enumerate(_items(instances, tables, skipped), 1):
        path = item if isinstance(item, Path) else None
        try:
            shops = read_instances(item, **reading) if isinstance(item, Path) else [item]
        except InputError as error:
            gathered.problems.append(_text(error))
            continue
        several = path is not None and (len(shops) > 1 or reading.get("shop") is not None)
        stem = (
            _text(path.resolve().name if path.is_dir() else path.stem)
            if path
            else f"instance-{number:02}"
        )
        for shop in shops:
            name = stem if path and not several else shop.name or stem
            try:
                with located(f"{path}, shop {quoted(name)}" if several else path or name):
                    found.append(_Found(name, Problem.of(shop, objective), path, several))
            except InputError as error:
                gathered.problems.append(_text(error))
    for name, each in zip(_distinct_names(found), found):
        label = _group(name, each.name, each.address, pattern)
        gathered.instances.append(StudyInstance(name, label, each.problem, each.path))
    sources = [(each.path, source_of(each.problem.instance)) for each in found if each.path]
    gathered.warnings += _by_files((path, text) for path, s in sources for text in s.warnings)
    gathered.notes += _by_files((path, text) for path, s in sources for text in s.notes)
    if skipped:
        gathered.notes.append(f"Skipped, as not instances: {listed(map(_text, skipped))}.")
    return gathered


def _by_files(remarks: Iterable[tuple[Path, str]]) -> list[str]:
    """Each remark once, after its file's name or the count of its files."""
    files: dict[str, list[Path]] = {}
    for path, text in dict.fromkeys(remarks):
        files.setdefault(text, []).append(path)
    return [
        f"{_text(paths[0].name) if len(paths) == 1 else counted(len(paths), 'file')}: {text}"
        for text, paths in files.items()
    ]


def _items(
    instances: Instances, tables: Collection[Path], skipped: list[Path]
) -> Iterator[Path | Instance]:
    single = isinstance(instances, str) or not isinstance(instances, Iterable)
    seen = {path.resolve() for path in tables}
    for item in [instances] if single else instances:  # type: ignore[union-attr]
        if isinstance(item, Instance):
            yield item
            continue
        if not isinstance(item, str | os.PathLike):
            raise InputError(f"expected a file, a folder or an Instance, found {quoted(item)}")
        given = Path(item)
        if not given.exists():
            raise InputError(f"{given}: there is no such file or folder")
        for path in _files(given) if given.is_dir() else [given]:
            if (real := Path(os.path.realpath(path))) not in seen:
                seen.add(real)
                if _is_other(path):
                    skipped.append(path)
                else:
                    yield path


def _files(folder: Path) -> Iterator[Path]:
    """In natural order, so that 2 comes before 10. Other studies' folders are left out."""
    try:
        if is_shop_folder(folder):  # its files are the sheets of one shop
            yield folder
            return
        entries = sorted(folder.iterdir(), key=lambda path: _natural(path.name))
    except OSError:
        yield folder  # reading it reports the cause
        return
    for entry in entries:
        if entry.name.startswith((*_HIDDEN, STORE_NAME)):
            continue
        if not entry.is_dir():
            if entry.is_file() or not entry.exists():  # not a pipe; a broken link is reported
                yield entry
        elif not os.path.exists(entry / STORE_NAME) and not _leads_back(entry):  # noqa: PTH110
            yield from _files(entry)


def _leads_back(folder: Path) -> bool:
    return any(folder.resolve() == parent.resolve() for parent in folder.parents)


def _natural(name: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _is_other(path: Path) -> bool:
    """Documents, code, and tables about instances, such as best known values."""
    if _NOT_DATA.search(path.name):
        return True
    if path.suffix.lower() not in _TABLES:
        return False
    try:
        table = read_table(path)
    except InputError:
        return False
    headings = ({"instance": INSTANCE_HEADINGS[:3]}, {"heuristic": ("heuristic", "algorithm")})
    return any(table.header_index(heading) is not None for heading in headings)


def _distinct_names(found: list[_Found]) -> list[str]:
    """Files that share a name get as much of their path as tells them apart."""
    names, paths = [each.name for each in found], [each.address for each in found]
    for depth in range(1, max((len(path.parts) for path in paths if path), default=0) + 1):
        uses = Counter(names)
        for index, path in enumerate(paths):
            if path and uses[names[index]] > 1:
                names[index] = _text(Path(*path.parts[-depth:]).as_posix())
    taken: set[str] = set()
    for index, name in enumerate(list(names)):
        copy = 1
        while names[index] in taken:
            names[index] = f"{name} ({(copy := copy + 1)})"
        taken.add(names[index])
    return names


def _pattern(group: str | None) -> re.Pattern[str] | None:
    try:
        return None if group is None else re.compile(group)
    except (re.error, TypeError) as error:
        raise InputError(f"group {quoted(group)} is not a regular expression: {error}") from None


def _group(name: str, stem: str, path: Path | None, pattern: re.Pattern[str] | None) -> str:
    if pattern is not None:
        match = pattern.search(name)
        parts = (match.groups() or [match[0]]) if match else []
        return " ".join(filter(None, parts)) or "other"
    family = stem.rstrip("0123456789")
    if family != stem and (family := family.rstrip("-_ .")):
        return family
    return (path and _text(path.resolve().parent.name)) or "other"


def _text(value: object) -> str:
    """File names may hold bytes that are not Unicode."""
    return str(value).encode(errors="replace").decode()
