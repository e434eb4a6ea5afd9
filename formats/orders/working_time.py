"""The sheets of settings, shifts and holidays, and the options that override them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta

from flowcert.formats import headings
from flowcert.formats.cells import Cell
from flowcert.formats.dates import date_in, looks_like_date, parse_holidays
from flowcert.formats.headings import unit_in, words
from flowcert.formats.orders.columns import Column, columns_below, filled_down, headed, header_with
from flowcert.formats.orders.remarks import Remarks
from flowcert.formats.tables import Table, heading_key
from flowcert.shop.calendar import UNIT_SECONDS, midnight
from flowcert.shop.document import SETUP_MODES, Document
from flowcert.shop.errors import InputError, located, quoted, unknown
from flowcert.shop.shifts import parse_shifts

SHIFTS = words(
    "shifts, shift, working hours, working time, opening hours, hours, schichten, schicht, "
    "schichtplan, arbeitszeit, arbeitszeiten, horaires, équipes, turnos, horario, turni, orari, "
    "ploegen, diensten, werktijden, zmiany, směny, skift, смены, 班次, 工作时间"
)
HOLIDAYS = words(
    "holidays, holiday, public holidays, days off, closed days, closures, feiertage, feiertag, "
    "betriebsferien, jours fériés, congés, festivos, feriados, festività, festivi, feestdagen, "
    "święta, svátky, helgdagar, праздники, 节假日, 假期, 假日",
    "date",
)
_DAYS = words(
    "days, day, weekdays, weekday, tage, tag, wochentage, wochentag, jours, jour, días, día, "
    "giorni, giorno, dagen, dag, dni, dzień, dny, dagar, дни, день, 星期, 工作日"
)
_SETTINGS = {
    "start": words(
        "start, start date, start time, plan start, planning start, start of plan, beginn, "
        "planbeginn, startdatum, début, date de début, inicio, fecha de inicio, inizio, początek, "
        "начало, 开始, 开始时间, 开始日期"
    ),
    "unit": words(
        "unit, units, time unit, unit of time, einheit, zeiteinheit, unité, unité de temps, "
        "unidad, unità, unidade, eenheid, jednostka, enhet, единица, 单位, 时间单位"
    ),
    "shifts": SHIFTS,
    "holidays": HOLIDAYS,
    "setup_mode": words("setup mode, changeover mode"),
}
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d")
_LONGEST_SHIFT_LINE = 60  # a longer line with no header above it is help


@dataclass
class SettingCells:
    """The cells that give each of the shop's own keys. `document` reads them."""

    cells: dict[str, list[Cell]] = field(default_factory=dict)
    days_off: list[tuple[Cell, Cell]] = field(default_factory=list)  # the first and the last

    @property
    def dates(self) -> list[Cell]:
        return [*self.cells.get("start", ()), *(cell for pair in self.days_off for cell in pair)]

    def add_settings(self, table: Table, remarks: Remarks) -> None:
        for name, *values in _settings(table.rows):
            key = _setting(name)
            if key == "holidays":
                self.days_off += [(cell, cell) for cell in values]
            elif key == "start" and key in self.cells and _TIME_OF_DAY.match(values[0].text):
                day = self.cells[key][0]
                self.cells[key] = [day.holding(f"{day.text} {values[0].text}")]
            elif key in self.cells and key != "shifts":
                raise name.error(f"{quoted(name.text)} is set twice; keep one")
            elif key == "start" and len(values) > 1 and _TIME_OF_DAY.match(values[1].text):
                self.cells[key] = [values[0].holding(f"{values[0].text} {values[1].text}")]
            elif key:
                self.cells.setdefault(key, []).extend(values if key == "shifts" else values[:1])
            elif values[0].numeric or looks_like_date(values[0]):
                remarks.warn(
                    f"The setting {quoted(name.text)} in {name.place} is not used; "
                    "flowcert reads Start, Unit, Shifts, Holidays and Setup mode."
                )

    def add_shifts(self, table: Table, remarks: Remarks) -> None:
        if (index := _shifts_header(table)) is None:
            lines = [[cell for cell in row if cell.text] for row in table.rows]
            self.cells.setdefault("shifts", []).extend(
                row[0].holding(" ".join([row[0].text, "-".join(map(_clock, row[1:]))]))
                for row in lines
                if _has_hours(row)
            )
            return
        columns = _for_the_whole_shop(columns_below(table, index), "shifts")
        days, off = headed(columns, _DAYS), headed(columns, HOLIDAYS)
        assert days is not None
        begins, ends = (
            [c for c in columns if c.is_headed(w)] for w in (headings.FROM, headings.TO)
        )
        spans = [] if begins else [c for c in columns if c is not days and _holds_spans(c)][:1]
        if len(begins) != len(ends) or (days.cells and not (begins or spans)):
            raise days.heading.error("the shifts need a column headed From and one headed To")
        for column in columns:
            known = column in (days, off, *begins, *ends, *spans) or column.heading.key in SHIFTS
            if not known and (column.holds_times or _holds_spans(column)):
                remarks.warn(
                    f"{column.shown} in {table.label} is not used; for a break, "
                    "write the hours before and after it as two shifts."
                )
        self.days_off += [(cell, cell) for cell in (off.filled if off else ())]
        timed = (days, *begins, *ends, *spans)
        rows = [row for row in range(len(days.cells)) if any(c.cells[row].text for c in timed)]
        for row, cell in zip(rows, filled_down(days.picked(rows).cells, "day")):
            hours = [c.cells[row].text for c in spans if not c.cells[row].blank]
            hours += filter(None, (_span(a.cells[row], b.cells[row]) for a, b in zip(begins, ends)))
            if hours:
                self.cells.setdefault("shifts", []).append(
                    cell.holding(f"{cell.text} {', '.join(hours)}")
                )
        if rows and "shifts" not in self.cells:
            raise days.cells[rows[0]].error(
                "no day has any hours; write them, as in 06:00 and 22:00"
            )

    def add_holidays(self, table: Table) -> None:
        first = next((at for at, row in enumerate(table.rows) if any(map(looks_like_date, row))), 0)
        titled = first and sum(bool(cell.text) for cell in table.rows[first - 1]) > 1
        if titled:
            columns = _for_the_whole_shop(columns_below(table, first - 1), "holidays")
        else:
            columns = [Column(cells[0], list(cells)) for cells in zip(*table.rows[first:])]
        if not (dated := [column for column in columns if column.holds_dates]):
            return
        last = headed(dated[1:], headings.TO) if titled else None
        if len(dated) > 1 + bool(last):
            raise dated[-1].heading.error(
                "for holidays of several days, head two columns From and To"
            )
        for cell, end in zip(dated[0].cells, (last or dated[0]).cells):
            if not (cell.blank and end.blank):
                self.days_off.append((cell, cell if end.blank else end))

    def document(self, day_first: bool | None) -> Document:
        keys: Document = {}
        for cell in self.cells.get("start", ()):
            keys["start"] = midnight(date_in(cell, day_first))
        for cell in self.cells.get("unit", ()):
            if not (unit := unit_in(cell.text)):
                raise cell.error(unknown("unit", cell.text, UNIT_SECONDS))
            keys["unit"] = unit
        for cell in self.cells.get("setup_mode", ()):
            keys["setup_mode"] = cell.text.lower().replace(" ", "-")
            if keys["setup_mode"] not in SETUP_MODES:
                raise cell.error(unknown("setup mode", cell.text, SETUP_MODES))
        if "shifts" in self.cells:
            keys["shifts"] = _checked_shifts(self.cells["shifts"])
        for first, last in self.days_off:
            with located(first.place):
                text = first.text if first is last else f"{first.text}..{last.text}"
                keys.setdefault("holidays", []).extend(parse_holidays(text, day_first))
        return keys


def is_settings_sheet(table: Table) -> bool:
    """Whether it sets the start or the unit, with a name and a value to a row."""
    return (
        any(
            (_setting(name) == "start" and looks_like_date(value))
            or (_setting(name) == "unit" and value.key not in headings.TIME and unit_in(value.text))
            for name, value, *_ in _settings(table.head)
            if len(table.head) < 20 and name.key not in headings.JOB
        )
        and header_with(table, headings.ORDER | headings.STAGE, _SETTINGS["start"]) is None
    )


def is_shifts_sheet(table: Table, *, named_so: bool) -> bool:
    if (index := _shifts_header(table)) is not None:
        return not any(heading_key(cell) in headings.ORDER for cell in table.head[index])
    named_so &= header_with(table, headings.FROM, headings.TO) is None  # a table with no days
    return named_so and any(_has_hours([c for c in row if c.text]) for row in table.head)


def is_holidays_sheet(table: Table, *, named_so: bool) -> bool:
    dated = any(looks_like_date(cell) for row in table.head for cell in row)
    return dated and (named_so or header_with(table, HOLIDAYS) is not None)


def _setting(name: Cell) -> str | None:
    return next((key for key, known in _SETTINGS.items() if heading_key(name) in known), None)


def _settings(rows: Sequence[Sequence[Cell]]) -> Iterable[list[Cell]]:
    """Each name with its values, whether they stand beside it or below it."""
    for at, row in enumerate(rows[:-1]):
        if sum(bool(_setting(cell)) for cell in row) > 1:
            pairs = ([c for c in cells if not c.blank] for cells in zip(*rows[at:]))
            return [cells for cells in pairs if len(cells) > 1]
    beside = ([cell for cell in row if cell.text] for row in rows)
    return [_without_help(cells) for cells in beside if len(cells) > 1 and not cells[1].blank]


def _without_help(cells: list[Cell]) -> list[Cell]:
    """A name and its values; text with no digit after the first value is a remark."""
    return cells[:2] + [cell for cell in cells[2:] if re.match(r"\d|\S{2,9} \d", cell.text)]


def _shifts_header(table: Table) -> int | None:
    index = header_with(table, _DAYS, headings.FROM, headings.TO)
    if index is None:
        return header_with(table, _DAYS, SHIFTS | headings.TIME) if _any_span(table) else None
    dated = any(looks_like_date(cell) for row in table.head[index + 1 : index + 2] for cell in row)
    return None if dated and header_with(table, HOLIDAYS) != index else index


def _any_span(table: Table) -> bool:
    return any(_is_span(cell) for row in table.head for cell in row)


def _is_span(cell: Cell) -> bool:
    return bool(re.match(r"\d[\d:.h]* ?([ap]m)? ?(-|–|to) ?\d[\d:.h]*(?![\d-])", cell.text, re.I))


def _holds_spans(column: Column) -> bool:
    return not column.holds_dates and any(map(_is_span, column.filled))


def _has_hours(cells: Sequence[Cell]) -> bool:
    short = len(cells[0].text) <= _LONGEST_SHIFT_LINE
    return short and any(re.search(r"\d", cell.text) for cell in cells)


def _for_the_whole_shop(columns: list[Column], what: str) -> list[Column]:
    for column in columns:
        if column.filled and column.is_headed(headings.STAGE | headings.MACHINE):
            raise column.heading.error(
                f"{what} hold for the whole shop, and cannot differ by {column.shown}; remove the "
                "column, and give a machine that starts late a 'Busy until'"
            )
    return columns


def _span(begin: Cell, end: Cell) -> str | None:
    if begin.blank != end.blank and not begin.text.isalpha():
        raise (begin if begin.blank else end).unexpected("a time of day such as 14:00")
    closed = begin.blank or (begin.text.isalpha() and not re.search(r"\d", end.text))
    return None if closed else f"{_clock(begin)}-{_clock(end)}"


def _clock(cell: Cell) -> str:
    """A time of day as text. A workbook may hold it as a time, a duration or a part of a day."""
    value = cell.value
    if isinstance(value, float) and 0 < value < 1:
        value = timedelta(days=value)
    elif isinstance(value, date) and value.year <= 1900:
        value = midnight(value).time()
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, float) and value % 1:
        raise cell.unexpected("a time of day such as 14:30")
    return cell.text


def _checked_shifts(cells: Sequence[Cell]) -> str:
    """All the cells as one text; or the error, at the first cell that has it by itself."""
    text = ", ".join(cell.text for cell in cells)
    try:
        parse_shifts(text)
    except InputError as error:
        for cell in cells:
            with located(cell.place):
                parse_shifts(cell.text)
        raise cells[0].error(error) from None
    return text
