"""Stages and jobs in whole numbers, and how a validated document is scaled to them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import gcd, lcm
from typing import Any, NamedTuple

from flowcert.shop.document import Document
from flowcert.shop.errors import InputError
from flowcert.shop.limits import MAX_MACHINE_TIMES
from flowcert.shop.numbers import Exact

DEFAULT_RESOLUTION = Fraction(1, 100)
Matrix = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Stage:
    """A stage, with every time in ticks. Jobs and machines count from 0."""

    name: str
    machines: int
    # Per job: one time for all machines (0 skips the stage), or one per machine, where they differ.
    times: tuple[int | tuple[int | None, ...], ...]
    setups: Matrix | None  # [previous job][next job]; None when all are 0
    first_setups: Matrix | None  # [machine][job]; None when all are 0

    def time(self, job: int, machine: int) -> int | None:
        """The job's time on this machine; None if the machine cannot take it."""
        entry = self.times[job]
        return entry if isinstance(entry, int) else entry[machine]

    def setup(self, previous: int | None, job: int, machine: int) -> int:
        """The setup before `job`; `previous` is None for the machine's first job."""
        if previous is None:
            return self.first_setups[machine][job] if self.first_setups else 0
        return self.setups[previous][job] if self.setups else 0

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
        return self.setups is not None or self.first_setups is not None


@dataclass(frozen=True)
class Job:
    """A job, with times in ticks and its weight in weight units."""

    name: str
    release: int
    due: int | None
    weight: int
    batch: str | None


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
    setups = [[stage.get("setups"), stage.get("first_setups")] for stage in stages]
    dates = [[job.get("release", 0), job.get("due")] for job in jobs]
    weights = [job.get("weight", 1) for job in jobs]
    tick, weight_unit = _common_unit(_numbers([times, setups, dates])), _common_unit(weights)
    return Scaled(
        tuple(
            Stage(
                stage["name"],
                stage["machines"],
                tuple(_collapsed(entry) for entry in _whole(row, tick)),
                *(_whole(matrix, tick) if any(_numbers([matrix])) else None for matrix in pair),
            )
            for stage, row, pair in zip(stages, times, setups)
        ),
        tuple(
            Job(job["name"], release, due, weight, job.get("batch"))
            for job, (release, due), weight in zip(
                jobs, _whole(dates, tick), _whole(weights, weight_unit)
            )
        ),
        tick,
        weight_unit,
        rounded,
    )


def _apply_speeds(times: list[Any], speeds: list[Any], resolution: Exact) -> bool:
    """Replace each time by one per machine, rounded up to `resolution`; say if any was rounded."""
    rounded = False
    known: dict[tuple[Exact, Exact], Exact] = {}
    for job, entry in enumerate(times):
        if not entry:
            continue
        times[job] = list(entry) if isinstance(entry, list) else [entry] * len(speeds)
        for machine, (time, speed) in enumerate(zip(times[job], speeds)):
            if time is None:
                continue
            pair = time, speed[job] if isinstance(speed, list) else speed
            if pair not in known:
                steps, remainder = divmod(time, pair[1] * resolution)
                rounded |= remainder > 0
                known[pair] = (steps + (remainder > 0)) * resolution
            times[job][machine] = known[pair]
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
