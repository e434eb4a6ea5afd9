"""The stages of an order list and their machine counts, which are never guessed."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from flowcert.formats import headings
from flowcert.formats.cells import Cell, NumberStyle, spelling
from flowcert.formats.headings import parse_heading, without
from flowcert.formats.names import listed
from flowcert.formats.orders.columns import Column
from flowcert.shop.errors import InputError, quoted, unknown
from flowcert.shop.limits import MAX_MACHINES, MAX_STAGES

ANY_MACHINE = ""
Counts = list[int] | dict[str, int]
_NO_STAGE = "say what any other column is with --column, as in --column ignore=HEADING"


class MachineCountError(InputError):
    """The machine counts do not fit the columns that look like stages."""


@dataclass(frozen=True, eq=False)
class StageColumns:
    """A stage's columns, by the name of the machine that each is for, or by `ANY_MACHINE`."""

    name: str
    heading: Cell
    times: Mapping[str, Column]
    setups: Mapping[str, Column] = field(default_factory=dict)  # a fixed time for each job
    machine_names: tuple[str, ...] = ()
    machines: int | None = None
    certain: bool = False  # the table called it a stage

    @classmethod
    def of(cls, name: Cell, times: Mapping[str, Column], setups: Mapping[str, Column]) -> Self:
        names = _in_order([machine for machine in times if machine])
        return cls(name.text, name, times, setups, names, len(names) or None, certain=True)

    @property
    def key(self) -> str:
        return stage_key(self.name)

    @property
    def columns(self) -> list[Column]:
        return [*self.times.values(), *self.setups.values()]

    @property
    def likely(self) -> bool:
        return self.certain or self.columns[0].sounds_like_a_stage or len(self.times) > 1

    @property
    def holds_times(self) -> bool:
        return self.certain or any(column.holds_times for column in self.times.values())


def stage_key(name: str) -> str:
    return parse_heading(name).stage_key or name


def named_stage(name: str, stages: Sequence[StageColumns]) -> StageColumns | None:
    """The stage of that name, or failing that the one that differs only by a unit or "time"."""
    exact = (stage for stage in stages if spelling(stage.name) == spelling(name))
    near = [stage for stage in stages if stage.key == stage_key(name)]
    return next(exact, near[0] if len(near) == 1 else None)


def grouped(columns: Sequence[Column]) -> list[StageColumns]:
    """One column for identical machines, or a `stage/machine` column for each machine."""
    groups: dict[str | int, list[tuple[str, str, Column]]] = {}
    for number, column in enumerate(columns):
        stage, _, machine = (part.strip() for part in column.name.rpartition("/"))
        groups.setdefault(stage.casefold() if stage and machine else number, []).append(
            (stage, machine, column)
        )
    per_machine = any(len(group) > 1 for group in groups.values())
    stages = []
    for key, group in groups.items():
        stage, machine, column = group[0]
        # A lone "Wash/Dry" is one stage's name; a lone "dry/1" is a stage with one machine.
        lone_machine = (per_machine or re.fullmatch(r"\D*\d+", machine)) and (
            column.count is None or column.count.text == "1"
        )
        if isinstance(key, int) or not (len(group) > 1 or lone_machine):
            stages.append(StageColumns(column.name, column.heading, {ANY_MACHINE: column}))
            continue
        times: dict[str, Column] = {}
        for _, machine, member in group:
            if times.setdefault(machine, member) is not member:
                raise member.heading.error(f"a second column is headed {member.shown}; rename one")
        stages.append(
            StageColumns(stage, column.heading, times, {}, _in_order([*times]), len(times))
        )
    return stages


def with_setups(stages: Sequence[StageColumns], counted: Sequence[str]) -> list[StageColumns]:
    """The stages with each column such as "Cut setup" joined to its stage.

    A setup that has machines of its own, or is among the `counted` names, is itself a stage.
    """
    owners = {
        stage: rest
        for stage in stages
        if not (stage.certain or stage.machines or stage.key in map(stage_key, counted))
        if not ((count := stage.columns[0].count) and count.text)
        if (rest := without(parse_heading(stage.name).key, headings.SETUP)) is not None
    }
    timed = [
        stage for stage in stages if stage not in owners and stage.holds_times and stage.likely
    ]
    bare = [stages.index(stage) for stage, rest in owners.items() if not rest]
    sides = [
        side
        for side in (-1, 1)
        if all(0 <= at + side < len(stages) and stages[at + side] in timed for at in bare)
    ]
    joined = {stage: stage for stage in stages}
    for setup, rest in owners.items():
        owner = named_stage(rest, timed) if rest else None
        # A bare "Setup" is its neighbour's if each stage has one, all on the same side.
        if not rest and len(sides) == 1 and len(bare) == len(timed):
            owner = stages[stages.index(setup) + sides[0]]
        if owner is not None and not joined[owner].setups:
            joined[owner] = replace(owner, setups=joined.pop(setup).times)
    return list(joined.values())


def counted_stages(
    candidates: list[StageColumns],
    counts: Counts | None,
    *,
    has_row: bool,
    listed_counts: Mapping[StageColumns, int],
    job_heading: Cell,
    any_numbers: bool,
) -> list[StageColumns]:
    """The stages among the candidates, counted by the option, the machines row or their sheet.

    With `any_numbers`, a column such as Price is a stage if that is what matches the counts.
    """
    candidates = [_counted(stage, listed_counts.get(stage)) for stage in candidates]
    if isinstance(counts, dict):
        stages = _by_name(candidates, counts)
    elif has_row or (listed_counts and counts is None):
        stages = _by_table(candidates, "row" if has_row else "sheet")
        stages = stages if counts is None else _by_position(stages, counts)
    else:
        stages = [s for s in candidates if s.holds_times or (s.machines and not s.machine_names)]
        if not (any_numbers and counts and len(counts) == len(stages)):
            stages = [s for s in stages if s.likely or (s.machines and not s.machine_names)]
        stages = _by_position(stages, counts or [])
    if not stages:
        raise MachineCountError(
            f"{job_heading.place}: found no column of processing times; add one for each stage, "
            "or a sheet of times by product"
        )
    if len(stages) > MAX_STAGES:
        raise stages[MAX_STAGES].heading.error(
            f"{len(stages):,} stages are past the limit of {MAX_STAGES}; "
            "if the columns are jobs, pass --transpose"
        )
    first_use: dict[str, StageColumns] = {}
    for stage in stages:
        if stage.name and first_use.setdefault(stage.name, stage) is not stage:
            raise stage.heading.error(f"a second stage is named {quoted(stage.name)}; rename one")
    return stages


def machine_count(cell: Cell) -> int:
    count = NumberStyle.of([], "").read(cell) if cell.numeric else 0
    if not isinstance(count, int) or count < 1:
        raise cell.error(
            f"a stage needs 1 or more whole machines, found {quoted(cell.text)}; "
            "write - to ignore the column"
        )
    if count > MAX_MACHINES:
        raise cell.error(f"{count:,} is past the limit of {MAX_MACHINES} machines a stage")
    return count


def parse_counts(option: object) -> Counts | None:
    """The value of `--machines`."""

    def count(raw: object) -> int:
        if not re.fullmatch(r"[1-9]\d{0,8}", str(raw).strip(), re.ASCII):
            raise InputError(
                f"--machines needs whole numbers from 1, as in 2,3,1; found {quoted(raw)}"
            )
        return int(str(raw))

    if option is None:
        return None
    if isinstance(option, str) and "=" in option:
        option = dict(part.rpartition("=")[::2] for part in option.split(","))
    elif isinstance(option, str):
        option = re.split(r"\s*[,; ]\s*", option.strip())
    if isinstance(option, Mapping):
        return {str(name).strip(): count(raw) for name, raw in option.items()}
    return [count(raw) for raw in option] if hasattr(option, "__iter__") else [count(option)]


def _in_order(names: list[str]) -> tuple[str, ...]:
    """Machines keep the table's order, unless their names are 1, 2 and so on."""
    numbers = [str(number + 1) for number in range(len(names))]
    return tuple(numbers if set(names) == set(numbers) else names)


def _counted(stage: StageColumns, on_sheet: int | None) -> StageColumns:
    """The stage with its count from the tables. A dash in the machines row makes that 0."""
    cells = [column.count for column in stage.times.values() if column.count]
    if cells and all(re.fullmatch(r"(?i)[-–—]+|ignore", cell.text) for cell in cells):
        return replace(stage, machines=0)
    if stage.machine_names:
        for cell in cells:
            if not cell.blank and machine_count(cell) not in (1, stage.machines):
                raise cell.error(
                    f"stage {quoted(stage.name)} has {stage.machines} machine columns, "
                    f"not {cell.text}; clear the cell"
                )
    elif cells and (cells[0].numeric or stage.holds_times):
        if on_sheet not in (None, count := machine_count(cells[0])):
            raise cells[0].error(
                f"stage {quoted(stage.name)} has {on_sheet} on the machines sheet, not {count}; "
                "correct one of them"
            )
        return replace(stage, machines=count)
    return replace(stage, machines=on_sheet or stage.machines)


def _with_machines(stages: list[StageColumns]) -> list[StageColumns]:
    return [s for s in stages if s.machines and (s.holds_times or not s.machine_names)]


def _by_table(candidates: list[StageColumns], where: str) -> list[StageColumns]:
    for stage in candidates:
        if stage.machines is None and stage.holds_times and stage.likely:
            raise MachineCountError(
                f"{stage.heading.place}: the column {quoted(stage.name)} holds numbers but has no "
                f"count in the machines {where}; if it is a stage, write its machines there, "
                f"and {_NO_STAGE}"
            )
    return _with_machines(candidates)


def _by_position(stages: list[StageColumns], counts: list[int]) -> list[StageColumns]:
    plain = [stage for stage in stages if not stage.machine_names]
    if len(counts) == len(stages):
        return [_with_count(stage, count) for stage, count in zip(stages, counts)]
    if len(counts) == len(plain) or not stages:
        remaining = iter(counts)
        return [s if s.machine_names else _with_count(s, next(remaining)) for s in stages]
    shown = stages if counts else plain
    names = listed((quoted(stage.name) for stage in shown), most=20)
    if not counts:
        raise MachineCountError(
            f"{shown[0].heading.place}: no machine counts for the stages {names}; pass --machines "
            f"with one for each, or add a machines sheet or a row whose job cell is 'machines', "
            f"and {_NO_STAGE}"
        )
    raise MachineCountError(
        f"{shown[0].heading.place}: --machines gives {len(counts)} count{'s' * (len(counts) > 1)}, "
        f"but the columns that hold times are {names}; give one for each or name the stages, as in "
        f"--machines cut=2,paint=3, and {_NO_STAGE}"
    )


def _by_name(candidates: list[StageColumns], counts: Mapping[str, int]) -> list[StageColumns]:
    for name, count in counts.items():
        if (stage := named_stage(name, candidates)) is None:
            raise unknown("stage column", name, [stage.name for stage in candidates])
        candidates[candidates.index(stage)] = _with_count(stage, count)
    for stage in candidates:
        if stage.certain and not stage.machines:
            raise stage.heading.error(f"--machines has no count for the stage {quoted(stage.name)}")
    return _with_machines(candidates)


def _with_count(stage: StageColumns, count: int) -> StageColumns:
    if stage.machine_names and count != stage.machines:
        raise MachineCountError(
            f"{stage.heading.place}: --machines gives stage {quoted(stage.name)} {count} machines, "
            f"but the table has times for {stage.machines}; correct one of them"
        )
    return replace(stage, machines=count)
