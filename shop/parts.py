"""Stages and jobs in whole numbers, and how a validated document is scaled to them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, cached_property
from math import gcd, lcm
from typing import Any, NamedTuple

from flowcert.shop.document import Document
from flowcert.shop.errors import InputError
from flowcert.shop.limits import MAX_MACHINE_TIMES
from flowcert.shop.numbers import Exact
from flowcert.shop.setups import setup_tables

DEFAULT_RESOLUTION = Fraction(1, 100)
Matrix = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Stage:
    """A stage, with every time in ticks. Jobs and machines count from 0.

    Two stages or jobs are equal if they allow the same schedules under the same names: the labels
    of machines and families do not count.
    """

    name: str
    machines: int
    # Per job: one time for all machines (0 skips the stage), or one per machine, where they differ.
    times: tuple[int | tuple[int | None, ...], ...]
    setup_class: tuple[int, ...]  # a job's row and column in the tables: its own, or its family's
    setup_tables: tuple[Matrix, ...]  # distinct, [previous class][next class]; none if all are 0
    table_of: tuple[int, ...]  # per machine
    first_setups: Matrix | None  # [machine][job]; None when all are 0
    available_from: tuple[int, ...]  # per machine; no setup or operation begins before it
    transport: int  # from leaving this stage to arriving at the next one that the job visits
    machine_names: tuple[str, ...] = field(compare=False)  # empty if the user gave none

    def time(self, job: int, machine: int) -> int | None:
        """The job's time on this machine; None if the machine cannot take it."""
        entry = self.times[job]
        return entry if isinstance(entry, int) else entry[machine]

    def setup(self, previous: int | None, job: int, machine: int) -> int:
        """The setup before `job`; `previous` is None for the machine's first job."""
        if previous is None:
            return self.first_setups[machine][job] if self.first_setups else 0
        if not self.setup_tables:
            return 0
        table = self.setup_tables[self.table_of[machine]]
        return table[self.setup_class[previous]][self.setup_class[job]]

    def machine_name(self, machine: int) -> str:
        """The user's name for a machine, or its number from 1."""
        return self.machine_names[machine] if self.machine_names else str(machine + 1)

    @cached_property
    def shortest(self) -> tuple[int, ...]:
        """Each job's time on its fastest machine; 0 if it skips the stage."""
        return tuple(t if isinstance(t, int) else min(filter(None, t)) for t in self.times)

    @cached_property
    def visitors(self) -> tuple[int, ...]:
        """The jobs that do not skip the stage."""
        return tuple(job for job, entry in enumerate(self.times) if entry)

    @cached_property
    def identical(self) -> bool:
        """Whether every machine takes every job in the same time."""
        return all(isinstance(entry, int) for entry in self.times)

    @property
    def has_setups(self) -> bool:
        return bool(self.setup_tables) or self.first_setups is not None

    @cached_property
    def pools(self) -> tuple[tuple[int, ...], ...]:
        """The machines, grouped so that those of one group can swap their work in any schedule."""
        varying = [entry for entry in self.times if not isinstance(entry, int)]
        groups: dict[object, list[int]] = {}
        for m, times in enumerate(zip(*varying) if varying else [()] * self.machines):
            first = tuple(self.setup(None, j, m) for j in self.visitors if self.first_setups)
            key = times, first, self.table_of[m], self.available_from[m]
            groups.setdefault(key, []).append(m)
        return tuple(map(tuple, groups.values()))


@dataclass(frozen=True)
class Job:
    """A job, with times in ticks and its weight in weight units."""

    name: str
    release: int
    due: int | None
    weight: int
    batch: str | None
    family: str | None = field(compare=False)


class Scaled(NamedTuple):
    stages: tuple[Stage, ...]
    jobs: tuple[Job, ...]
    time_unit: Fraction
    weight_unit: Fraction
    rounded: bool


def scaled(document: Document) -> Scaled:
    """Apply speeds, then count times and weights in the largest unit that keeps them whole."""
    stages, jobs = document["stages"], document["jobs"]
    if len(jobs) * sum(s["machines"] for s in stages if "speeds" in s) > MAX_MACHINE_TIMES:
        raise InputError(f"speeds give more than the limit of {MAX_MACHINE_TIMES:,} machine times")
    times = [[job["times"][k] for job in jobs] for k in range(len(stages))]
    resolution = document.get("resolution", DEFAULT_RESOLUTION)
    rounded = False
    for stage, row in zip(stages, times):
        if "speeds" in stage:
            rounded |= _apply_speeds(row, stage["speeds"], resolution)
    numbers = []
    classes = []
    for k, (stage, row) in enumerate(zip(stages, times)):
        visitors = [job if entry else None for job, entry in zip(jobs, row)]
        setup_class, tables = setup_tables(stage, [job and job.get("family") for job in visitors])
        classes.append(tuple(setup_class))
        travels = "transport" in stage and any(j and any(j["times"][k + 1 :]) for j in visitors)
        available = stage.get("available_from", [0] * stage["machines"])
        transport = stage["transport"] if travels else 0
        numbers.append([row, tables, stage.get("first_setups", []), available, transport])
    dates = [[job.get("release", 0), job.get("due")] for job in jobs]
    weights = [job.get("weight", 1) for job in jobs]
    tick, weight_unit = _common_unit(_numbers([numbers, dates])), _common_unit(weights)
    return Scaled(
        tuple(
            _stage(stage, setup_class, *ticks)
            for stage, setup_class, ticks in zip(stages, classes, _whole(numbers, tick))
        ),
        tuple(
            Job(job["name"], release, due, weight, job.get("batch"), job.get("family"))
            for job, (release, due), weight in zip(
                jobs, _whole(dates, tick), _whole(weights, weight_unit)
            )
        ),
        tick,
        weight_unit,
        rounded,
    )


def _stage(
    given: Document,
    setup_class: tuple[int, ...],
    times: tuple[Any, ...],
    tables: tuple[Matrix, ...],
    first_setups: Matrix,
    available_from: tuple[int, ...],
    transport: int,
) -> Stage:
    if not any(any(row) for table in tables for row in table):
        setup_class, tables = (0,) * len(times), ()
    distinct: dict[Matrix, int] = {}
    table_of = tuple(distinct.setdefault(table, len(distinct)) for table in tables)
    return Stage(
        name=given["name"],
        machines=given["machines"],
        times=tuple(map(_collapsed, times)),
        setup_class=setup_class,
        setup_tables=tuple(distinct),
        table_of=table_of if len(distinct) > 1 else (0,) * given["machines"],
        first_setups=first_setups if any(map(any, first_setups)) else None,
        available_from=available_from,
        transport=transport,
        machine_names=tuple(given.get("machine_names", ())),
    )


def _apply_speeds(times: list[Any], speeds: list[Any], resolution: Exact) -> bool:
    """Replace each time by one per machine, rounded up to `resolution`; say if any was rounded."""
    rounded = False
    step_up, step_down = resolution.as_integer_ratio()
    time_of = cache(lambda steps: steps * resolution)
    for job, entry in enumerate(times):
        if not entry:
            continue
        times[job] = list(entry) if isinstance(entry, list) else [entry] * len(speeds)
        for machine, (time, speed) in enumerate(zip(times[job], speeds)):
            if time is None:
                continue
            # In whole numbers, since fractions would take most of the time to read a large shop.
            up, down = time.as_integer_ratio()
            fast, slow = (speed[job] if isinstance(speed, list) else speed).as_integer_ratio()
            steps, remainder = divmod(up * slow * step_down, down * fast * step_up)
            rounded |= remainder > 0
            times[job][machine] = time_of(steps + (remainder > 0))
    return rounded


def _numbers(nested: list[Any]) -> Iterator[Exact]:
    for entry in nested:
        if type(entry) is list:
            yield from _numbers(entry)
        elif entry is not None:
            yield entry


def _common_unit(values: Iterable[Exact]) -> Fraction:
    distinct = {value.as_integer_ratio() for value in values}
    return Fraction(gcd(*(n for n, _ in distinct)) or 1, lcm(*(d for _, d in distinct)))


def _whole(nested: list[Any], unit: Fraction) -> Any:
    up, down = unit.denominator, unit.numerator
    return tuple(
        _whole(entry, unit)
        if type(entry) is list
        else None
        if entry is None
        else entry.numerator * up // (entry.denominator * down)
        for entry in nested
    )


def _collapsed(entry: Any) -> Any:
    return entry[0] if isinstance(entry, tuple) and len(set(entry)) == 1 else entry
