"""A hybrid flow shop."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import Any, Self

from flowcert.shop.calendar import CALENDAR_KEYS, Calendar
from flowcert.shop.document import Document, calendar_of, validated, with_plain_numbers
from flowcert.shop.errors import InputError, quoted
from flowcert.shop.limits import MAX_HORIZON
from flowcert.shop.numbers import Exact, plain
from flowcert.shop.parts import Job, Matrix, Stage, scaled


class Instance:
    """A hybrid flow shop, from lists or numpy arrays.

    `times[job][stage]` is a number, or a list with one per machine, and `machines[stage]` a count.
    `due`, `release`, `weight`, `batch`, `family` and `job_names` have one entry per job. `speeds`,
    `setups`, `changeovers`, `first_setups`, `available_from`, `transport`, `machine_names` and
    `stage_names` have one per stage. Any of those entries may be None. All mean what they do in
    instance JSON, as do `start`, `unit`, `shifts` and `holidays`.

    The public surface is the constructor, `from_dict`, `to_dict`, `name`, `job_names` and
    `stage_names`. The other attributes serve the engines: they count time in whole ticks of
    `time_unit` and weight in multiples of `weight_unit`.
    """

    name: str
    stages: tuple[Stage, ...]
    jobs: tuple[Job, ...]
    time_unit: Fraction
    weight_unit: Fraction
    rounded: bool  # whether a speed gave a time that was rounded up to the resolution
    on_arrival: bool  # whether a setup needs its job
    calendar: Calendar

    def __init__(
        self,
        times: Any,
        machines: Any,
        *,
        due: Any = None,
        release: Any = None,
        weight: Any = None,
        batch: Any = None,
        family: Any = None,
        speeds: Any = None,
        setups: Any = None,
        changeovers: Any = None,
        first_setups: Any = None,
        available_from: Any = None,
        transport: Any = None,
        setup_mode: str | None = None,
        resolution: float | None = None,
        name: str | None = None,
        job_names: Any = None,
        stage_names: Any = None,
        machine_names: Any = None,
        start: Any = None,
        unit: str | None = None,
        shifts: str | None = None,
        holidays: Any = None,
    ) -> None:
        jobs = _records(
            "job",
            times=times,
            name=job_names,
            release=release,
            due=due,
            weight=weight,
            batch=batch,
            family=family,
        )
        stages = _records(
            "stage",
            machines=machines,
            name=stage_names,
            speeds=speeds,
            setups=setups,
            changeovers=changeovers,
            first_setups=first_setups,
            available_from=available_from,
            transport=transport,
            machine_names=machine_names,
        )
        settings = {"name": name, "setup_mode": setup_mode, "resolution": resolution}
        calendar = {"start": start, "unit": unit, "shifts": shifts, "holidays": holidays}
        self._load({**settings, **calendar, "stages": stages, "jobs": jobs})

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Self:
        """The shop that a dictionary in the instance JSON format describes."""
        instance = cls.__new__(cls)
        instance._load(document)
        return instance

    def to_dict(self) -> Document:
        """The shop in the instance JSON format, in the user's own units."""
        document: Document = with_plain_numbers(self._document)
        return document

    def _load(self, raw: object) -> None:
        self._document = validated(raw)
        self.name = self._document.get("name", "")
        self.on_arrival = self._document.get("setup_mode") == "on-arrival"
        self.calendar = calendar_of(self._document)
        self.stages, self.jobs, self.time_unit, self.weight_unit, self.rounded = scaled(
            self._document
        )
        for label, members in self.batches.items():
            first = self.stages[0]
            if not any(all(first.time(j, m) for j in members) for m in range(first.machines)):
                raise InputError(f"batch {quoted(label)}: no one machine can take all of its jobs")
        span = self.horizon + max(abs(job.due or 0) for job in self.jobs)
        _require_short("times", span, self.time_unit)
        _require_short("weights", sum(job.weight for job in self.jobs), self.weight_unit)

    @property
    def job_names(self) -> list[str]:
        return [job.name for job in self.jobs]

    @property
    def stage_names(self) -> list[str]:
        return [stage.name for stage in self.stages]

    @cached_property
    def batches(self) -> dict[str, list[int]]:
        """The jobs of each batch label."""
        members: dict[str, list[int]] = {}
        for index, job in enumerate(self.jobs):
            if job.batch is not None:
                members.setdefault(job.batch, []).append(index)
        return members

    @cached_property
    def complications(self) -> tuple[str, ...]:
        """What the shop has beyond identical machines, releases, weights and skipped stages."""
        found = {
            "unrelated machines": not all(stage.identical for stage in self.stages),
            "setups": any(stage.has_setups for stage in self.stages),
            "batches": any(len(members) > 1 for members in self.batches.values()),
            "availability": any(any(stage.available_from) for stage in self.stages),
            "transport": any(stage.transport for stage in self.stages),
        }
        return tuple(feature for feature, present in found.items() if present)

    @cached_property
    def lags(self) -> Matrix:
        """By `[stage][job]`, the transport just before that stage; 0 if the job skips it."""
        if "transport" not in self.complications:
            return ((0,) * len(self.jobs),) * len(self.stages)
        lags, pending = [], [0] * len(self.jobs)
        for stage in self.stages:
            lags.append(tuple(lag if time else 0 for lag, time in zip(pending, stage.times)))
            for j in stage.visitors:
                pending[j] = stage.transport
        return tuple(lags)

    @cached_property
    def last_stages(self) -> list[int]:
        """The last stage that each job visits."""
        last = [0] * len(self.jobs)
        for k, stage in enumerate(self.stages):
            for j in stage.visitors:
                last[j] = k
        return last

    @property
    def pairs(self) -> int:
        """The number of jobs times that of all machines: a measure of the shop's size."""
        return len(self.jobs) * sum(stage.machines for stage in self.stages)

    @property
    def is_batched(self) -> bool:
        """Whether a batch binds any job to another."""
        return "batches" in self.complications

    @cached_property
    def has_due_dates(self) -> bool:
        return any(job.due is not None for job in self.jobs)

    @cached_property
    def horizon(self) -> int:
        """A tick by which every schedule without needless idle time has ended."""
        # A critical path starts at a release or a machine's first moment. It holds each operation
        # and its setup at most once, and leaves each stage at most once.
        total = max(job.release for job in self.jobs)
        total = max(total, *(max(stage.available_from) for stage in self.stages))
        for stage in self.stages:
            total += sum(t if isinstance(t, int) else max(filter(None, t)) for t in stage.times)
            into_class = [max(column) for column in zip(*chain(*stage.setup_tables))] or [0]
            into_job = [into_class[own] for own in stage.setup_class]
            total += sum(map(max, zip(into_job, *(stage.first_setups or ())))) + stage.transport
        return total

    def user_time(self, ticks: Exact) -> int | float:
        """A number of ticks in the user's unit."""
        time = ticks * self._tick
        return time if type(time) is int else plain(time)

    @cached_property
    def _tick(self) -> Exact:
        """`time_unit`, as an int where it is one: schedules convert every start and end."""
        return self.time_unit.numerator if self.time_unit.denominator == 1 else self.time_unit

    def __eq__(self, other: object) -> bool:
        """Whether both are one problem. The calendar and the machines' names only label a plan."""
        if self is other:  # as in every look-up of a weak dictionary
            return True
        return isinstance(other, Instance) and self._unlabelled() == other._unlabelled()

    def _unlabelled(self) -> Document:
        stages = [stage | {"machine_names": None} for stage in self._document["stages"]]
        return self._document | dict.fromkeys(("format", *CALENDAR_KEYS)) | {"stages": stages}

    def __hash__(self) -> int:
        return hash((len(self.jobs), self.horizon))

    def __repr__(self) -> str:
        machines = [stage.machines for stage in self.stages]
        return f"<Instance {self.name!r}: {len(self.jobs)} jobs, machines {machines}>"


def _require_short(what: str, total: int, unit: Fraction) -> None:
    last_place = 1
    while last_place % unit.denominator:
        last_place *= 10
    if total * unit * last_place > MAX_HORIZON:
        raise InputError(
            f"the {what} add up to more than 15 significant digits; round them to fewer decimals"
        )


def _records(kind: str, **columns: Any) -> list[dict[str, Any]]:
    """Turn parallel lists into one dictionary per job or stage. The first list is required."""
    required = next(iter(columns))
    lists: dict[str, list[Any]] = {}
    for key, column in columns.items():
        if column is None and key != required:
            continue
        column = column.to_numpy() if hasattr(column, "to_numpy") else column
        if isinstance(column, str | Mapping) or not hasattr(column, "__iter__"):
            raise InputError(f"{key}: expected one entry per {kind}, found {quoted(column)}")
        lists[key] = list(column)
        if len(lists[key]) != len(lists[required]):
            raise InputError(
                f"{key}: expected {len(lists[required])} entries, one per {kind}, "
                f"found {len(lists[key])}"
            )
    return [dict(zip(lists, row)) for row in zip(*lists.values())]
