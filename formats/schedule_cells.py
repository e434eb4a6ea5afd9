"""The machines and times of a user's schedule, from names and dates to numbers."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any

from flowcert.formats.cells import Cell, NumberStyle, spelling
from flowcert.formats.dates import date_in, day_comes_first, parse_date
from flowcert.formats.names import listed
from flowcert.shop.calendar import UNIT_SECONDS, Calendar, midnight
from flowcert.shop.errors import InputError, located, quoted
from flowcert.shop.instance import Instance
from flowcert.shop.limits import MAX_HORIZON
from flowcert.shop.numbers import Exact

Rows = list[dict[str, Any]]
_TIMES = ("start", "end")
# Programs print 0.1 + 0.2 as 0.30000000000000004. No time in a shop has more digits than this.
_WITHOUT_FLOAT_NOISE = Context(prec=15, traps=[])
_TIME_OF_DAY = re.compile(r"(?i)\d\d?:\d\d(:\d\d)? ?([ap]m)?")


def resolve_cells(
    rows: Rows, records: Sequence[Mapping[str, Cell]], instance: Instance, delimiter: str
) -> tuple[str, ...]:
    """Give each row its record's machine, start and end. Return the faults that the dates show."""
    cells = [cell for record in records for key, cell in record.items() if key != "job"]
    times = [record[key] for record in records for key in _TIMES if key in record]
    style, day_first = NumberStyle.of(times, delimiter), day_comes_first(cells)
    machines = _MachineNumbers(instance, rows, [record["machine"].text for record in records])
    for row, record in zip(rows, records):
        with located(record["machine"].place):
            row["machine"] = machines.number(row["stage"], record["machine"].text)
        for key in _TIMES:
            if (cell := record.get(key)) is None or (key == "end" and cell.blank):
                row[key] = None
            elif cell.numeric or cell.blank:
                number = style.read(cell, largest=MAX_HORIZON, decimals=40)
                quotient = _WITHOUT_FLOAT_NOISE.divide(number.numerator, number.denominator)
                row[key] = round(Fraction(quotient), 12)
            else:
                row[key] = _moment(record, key, row.get("start"), day_first)
                with located(cell.place):
                    instance.calendar.offset(row[key])
    if instance.calendar.dated:
        _require_agreement(rows, records, instance.calendar, day_first)
    return _to_working_time(rows, instance)


def resolve_values(rows: Rows, instance: Instance) -> tuple[str, ...]:
    """The same for rows from JSON or Python. What is no name or date is left to the checker."""
    machines = _MachineNumbers(instance, rows, [str(row["machine"]) for row in rows])
    for number, row in enumerate(rows, 1):
        with located(f"schedule row {number}"):
            if isinstance(row["machine"], str):
                row["machine"] = machines.number(row["stage"], row["machine"])
            for key in row.keys() & _TIMES:
                value = row[key]
                if isinstance(value, Decimal):
                    row[key] = _WITHOUT_FLOAT_NOISE.plus(value)
                elif value != value:  # a data frame's missing date, which is a `datetime` too
                    row[key] = float("nan")
                elif isinstance(value, date) or (
                    isinstance(value, str) and instance.calendar.dated
                ):
                    with located(key):
                        row[key] = midnight(parse_date(value))
                        instance.calendar.offset(row[key])
    return _to_working_time(rows, instance)


class _MachineNumbers:
    """A machine's number, from "2", "M2", "dye/2" or its name."""

    def __init__(self, instance: Instance, rows: Rows, texts: Sequence[str]) -> None:
        self._names = {stage.name: stage.machine_names or () for stage in instance.stages}
        # Machines named 101 and 102 are also 1 and 2: numbers are names only if they must be.
        self._named_by_number = {
            row["stage"]
            for row, text in zip(rows, texts)
            if text in (names := self._names.get(row["stage"], ()))
            if re.fullmatch(r"\d{1,9}", text) and not 1 <= int(text) <= len(names)
        }

    def number(self, stage: str, text: str) -> int:
        names, key = self._names.get(stage, ()), spelling(text)
        whole = re.fullmatch(r"([+-]?\d{1,9})([.,]0{1,2})?", text)
        if whole and stage not in self._named_by_number:
            return int(whole[1])
        if text in names:
            return names.index(text) + 1
        for number, name in enumerate(names, 1):
            if key in (spelling(name), spelling(stage + name)):
                return number
        prefixes = f"m|machine|{re.escape(spelling(stage))}"
        if labelled := re.fullmatch(rf"(?:{prefixes})(\d{{1,9}})", key):
            return int(labelled[1])
        if stage not in self._names:  # which the checker reports
            return 1
        choices = f", or one of {listed(map(quoted, names))}" if names else ""
        raise InputError(
            f"expected a machine's number within its stage{choices}, found {quoted(text)}"
        )


def _moment(
    record: Mapping[str, Cell], key: str, start: object, day_first: bool | None
) -> datetime:
    """A date and time in one cell, or a time of day with its date in another."""
    cell = record[key]
    days = (record[name] for name in (f"{key} date", "start date", "day") if name in record)
    day = next((other for other in days if not other.blank), None)
    if day is None or not _TIME_OF_DAY.fullmatch(cell.text):
        return midnight(date_in(cell, day_first, "a number or a date"))
    whole = cell.holding(f"{date_in(day, day_first):%Y-%m-%d} {cell.text}")
    moment = midnight(date_in(whole, day_first))
    overnight = isinstance(start, datetime) and moment < start and day is not record.get("end date")
    return moment + timedelta(days=overnight)


def _require_agreement(
    rows: Rows, records: Sequence[Mapping[str, Cell]], calendar: Calendar, day_first: bool | None
) -> None:
    """Where a plan has both numbers and dates, refuse one in which only one kind was edited.

    Dates that are all off by the same time are those of another start, and do no harm.
    """
    assert calendar.unit is not None and calendar.start is not None
    gaps: dict[Cell, Fraction] = {}  # in minutes
    for row, record in zip(rows, records):
        if (cell := record.get("start date")) and not isinstance(row["start"], datetime):
            with suppress(InputError):
                if isinstance(moment := date_in(cell, day_first), datetime):
                    zone = moment.tzinfo or calendar.start.tzinfo  # a workbook keeps none
                    gap = calendar.offset(moment.replace(tzinfo=zone)) - row["start"]
                    gaps[cell] = gap * UNIT_SECONDS[calendar.unit] / 60
    if gaps and max(gaps.values()) - min(gaps.values()) >= 1:
        raise max(gaps, key=lambda cell: abs(gaps[cell])).error(
            "this date is not the row's start; delete the columns of numbers or of dates, "
            "whichever you did not edit"
        )


def _to_working_time(rows: Rows, instance: Instance) -> tuple[str, ...]:
    """Replace each date by its working time, and report every start while the shop is closed."""
    calendar, faults = instance.calendar, []
    dated = [row for row in rows if isinstance(row["start"], datetime)]
    for row in rows:
        start = row["start"]
        for key in _TIMES:
            if isinstance(row.get(key), datetime):
                row[key] = round(calendar.offset(row[key]), 9)
        if isinstance(start, datetime) and calendar.closed_at(start):
            faults.append(
                f"job {quoted(row['job'])} at stage {quoted(row['stage'])} starts on "
                f"{start:%a %Y-%m-%d %H:%M}, when the shop is closed"
            )
    if dated and calendar.unit and (instance.time_unit * UNIT_SECONDS[calendar.unit]) % 1:
        _restore_fractions(dated, instance, Fraction(1, UNIT_SECONDS[calendar.unit]))
    return tuple(faults)


def _restore_fractions(rows: Rows, instance: Instance, second: Fraction) -> None:
    """Undo the rounding of dates to whole seconds, in a shop whose times are finer than that.

    A start within a second of the moment that its job and machine are ready is that moment, and an
    end within two of where the operation's time puts it is that end. The checker judges the result.
    """
    tick = instance.time_unit
    jobs = {name: j for j, name in enumerate(instance.job_names)}
    stages = {name: k for k, name in enumerate(instance.stage_names)}
    left: dict[int, Exact] = {}  # when each job left its last stage, in ticks
    last: dict[tuple[int, int], tuple[int, Exact]] = {}  # each machine's last job, and its end
    for row in sorted(rows, key=lambda row: row["start"]):
        j, k, machine = jobs.get(row["job"]), stages.get(row["stage"]), row["machine"]
        if j is None or k is None or machine not in range(1, instance.stages[k].machines + 1):
            continue
        stage, m = instance.stages[k], int(machine) - 1
        previous, free = last.get((k, m), (None, stage.available_from[m]))
        arrival = left[j] + instance.lags[k][j] if j in left else instance.jobs[j].release
        setup = stage.setup(previous, j, m)
        ready = max(free + setup, arrival + setup * instance.on_arrival)
        start = ready if abs(row["start"] - ready * tick) < second else row["start"] / tick
        left[j] = start + (stage.time(j, m) or 0)
        last[k, m] = j, left[j]
        row["start"] = start * tick
        if isinstance(end := row.get("end"), Exact) and abs(end - left[j] * tick) < 2 * second:
            row["end"] = left[j] * tick
