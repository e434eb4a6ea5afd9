"""The stages of an order list and their machine counts, which are never guessed."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from flowcert.formats.cells import Cell, NumberStyle, spelling
from flowcert.formats.columns import Column
from flowcert.shop.errors import InputError, quoted, unknown

_HOW = "add a row whose job cell is 'machines', or pass --machines"


@dataclass(frozen=True)
class StageColumns:
    """One column for identical machines, or a `stage/machine` column for each machine."""

    name: str
    columns: list[Column]
    machine_names: tuple[str, ...] = ()
    machines: int | None = None

    @property
    def likely(self) -> bool:
        return self.columns[0].sounds_like_a_stage or len(self.columns) > 1

    @property
    def holds_times(self) -> bool:
        return any(column.holds_times for column in self.columns)


def find_stages(columns: Sequence[Column], has_row: bool, option: object) -> list[StageColumns]:
    """The stages among the columns that have no other role, each with its machine count."""
    candidates = _grouped(columns)
    counts = None if option is None else _parse_option(option)
    if isinstance(counts, Mapping):
        stages = _by_name([_counted(stage) for stage in candidates], counts)
    elif has_row:
        stages = _by_row([_counted(stage) for stage in candidates])
        stages = stages if counts is None else _by_position(stages, counts)
    else:
        stages = [stage for stage in candidates if stage.holds_times]
        if counts is None or len(counts) != len(stages):
            stages = [stage for stage in stages if stage.likely]
        stages = _by_position(stages, counts or [])
    if not stages:
        raise InputError("found no column of processing times")
    return stages


def _grouped(columns: Sequence[Column]) -> list[StageColumns]:
    groups: dict[str | int, list[tuple[str, str, Column]]] = {}
    for column in columns:
        stage, _, machine = (part.strip() for part in column.name.rpartition("/"))
        key = stage.casefold() if stage and machine else column.heading.column
        groups.setdefault(key, []).append((stage, machine, column))
    per_machine = any(len(group) > 1 for group in groups.values())
    stages = []
    for key, group in groups.items():
        stage, machine, column = group[0]
        # A lone "Wash/Dry" is one stage's name; a lone "dry/1" is a stage with one machine.
        lone_machine = (per_machine or re.fullmatch(r"\D*\d+", machine)) and (
            column.count is None or column.count.text == "1"
        )
        if isinstance(key, int) or not (len(group) > 1 or lone_machine):
            stages.append(StageColumns(column.name, [column]))
            continue
        numbers = [str(number + 1) for number in range(len(group))]
        if {machine for _, machine, _ in group} == set(numbers):
            group.sort(key=lambda member: int(member[1]))
        names = tuple(machine for _, machine, _ in group)
        for index, (_, machine, column) in enumerate(group):
            if machine in names[:index]:
                raise column.heading.error(f"a second column is headed {quoted(column.name)}")
        stages.append(StageColumns(stage, [column for *_, column in group], names, len(group)))
    return stages


def _counted(stage: StageColumns) -> StageColumns:
    """The stage with the count from the machines row. A dash there makes the count 0."""
    cells = [column.count for column in stage.columns if column.count]
    if cells and all(re.fullmatch(r"(?i)[-–—]+|ignore", cell.text) for cell in cells):
        return replace(stage, machines=0)
    if not stage.machine_names:
        counted = cells and (cells[0].numeric or stage.holds_times)
        return replace(stage, machines=_count(cells[0])) if counted else stage
    for cell in cells:
        if not cell.blank and _count(cell) not in (1, stage.machines):
            raise cell.error(
                f"stage {quoted(stage.name)} has {stage.machines} machine columns, not {cell.text}"
            )
    return stage


def _count(cell: Cell) -> int:
    count = NumberStyle.of([], "").read(cell) if cell.numeric else 0
    if not isinstance(count, int) or count < 1:
        raise cell.error(
            f"a stage needs 1 or more whole machines, found {quoted(cell.text)}; "
            "write - to ignore the column"
        )
    return count


def _by_row(candidates: list[StageColumns]) -> list[StageColumns]:
    for stage in candidates:
        if stage.machines is None and stage.holds_times and stage.likely:
            raise stage.columns[0].heading.error(
                f"the column {quoted(stage.name)} holds numbers but has no count in the machines "
                "row; write its machines there, or - to ignore the column"
            )
    return [s for s in candidates if s.machines and (s.holds_times or not s.machine_names)]


def _by_position(stages: list[StageColumns], counts: list[int]) -> list[StageColumns]:
    plain = [stage for stage in stages if not stage.machine_names]
    if len(counts) == len(stages):
        return [_with_count(stage, count) for stage, count in zip(stages, counts)]
    if len(counts) == len(plain) or not stages:
        remaining = iter(counts)
        return [s if s.machine_names else _with_count(s, next(remaining)) for s in stages]
    names = ", ".join(quoted(stage.name) for stage in (stages if counts else plain)[:20])
    if not counts:
        raise InputError(f"no machine counts for the stages {names}; {_HOW} with one for each")
    raise InputError(
        f"--machines gives {len(counts)} counts, but the columns that hold times are {names}; "
        "give one for each, or name the stages, as in --machines cut=2,paint=3"
    )


def _by_name(candidates: list[StageColumns], counts: Mapping[str, int]) -> list[StageColumns]:
    known = [spelling(stage.name) for stage in candidates]
    for name, count in counts.items():
        if spelling(name) not in known:
            raise unknown("stage column", name, [stage.name for stage in candidates])
        index = known.index(spelling(name))
        candidates[index] = _with_count(candidates[index], count)
    return [s for s in candidates if s.machines and (s.holds_times or not s.machine_names)]


def _with_count(stage: StageColumns, count: int) -> StageColumns:
    if stage.machine_names and count != stage.machines:
        raise InputError(
            f"--machines gives stage {quoted(stage.name)} {count} machines, "
            f"but it has {stage.machines} machine columns"
        )
    return replace(stage, machines=count)


def _parse_option(option: object) -> list[int] | dict[str, int]:
    def count(raw: object) -> int:
        if not re.fullmatch(r"[1-9]\d{0,8}", str(raw).strip(), re.ASCII):
            raise InputError(
                f"--machines needs whole numbers from 1, as in 2,3,1; found {quoted(raw)}"
            )
        return int(str(raw))

    if isinstance(option, str) and "=" in option:
        option = dict(part.rpartition("=")[::2] for part in option.split(","))
    elif isinstance(option, str):
        option = re.split(r"\s*[,; ]\s*", option.strip())
    if isinstance(option, Mapping):
        return {str(name).strip(): count(raw) for name, raw in option.items()}
    return [count(raw) for raw in option] if hasattr(option, "__iter__") else [count(option)]
