"""Calendar dates, as people write them."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from fractions import Fraction

from flowcert.formats.cells import Cell, Value, spelling
from flowcert.shop.calendar import midnight
from flowcert.shop.errors import InputError, located, quoted
from flowcert.shop.shifts import WEEKDAY_NAMES

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada "
    "grudnia",
    "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
)
_MONTHS = [
    (spelling(name), number)
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), 1)
] + [("mrz", 3), ("maerz", 3), ("mrt", 3), ("janner", 1)]
_CLOCK = re.compile(
    r"(?:,? +(?:(?:AT|UM|À|A LAS|ORE|-) )?|T)(上午|下午)? ?(\d{1,2})"
    r"(?:[:.H时点](\d\d)分?(?::(\d\d)(?:[.,](\d{1,9}))?)?(?: ?H)?|[H时点]|(?= ?[AP]\.?M| UHR))"
    r" ?(?:([AP])\.?M\.?|UHR)? ?(Z|UTC|GMT|[+-]\d\d:?\d\d)?$"
)
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([/.-]) ?(\d{1,2})\2 ?(\d{4}|\d\d)\b")
_DAY = r"(?:0?[1-9]|[12]\d|3[01])"
_DATE_LIKE = re.compile(
    rf"(?i)(?:[^\W\d]+\.?,? )?(?:(?:19|20)\d\d[-/.年] ?{_DAY}[-/.月] ?{_DAY}"
    rf"|{_DAY}([/.-]) ?{_DAY}\1 ?\d\d(\d\d)?|{_DAY}月{_DAY}|{_DAY}\.{_DAY}\.|{_DAY}/{_DAY}"
    r"|(?:KW|CW|week|wk) ?\d\d?)(?![\d./-])"
)
_FILLERS = {"DE", "DEL", "OF", "ST", "ND", "RD", "TH", "ER", "R", "Г", "年", "月", "日", "号"}


def in_seconds(span: timedelta) -> Fraction:
    return Fraction(span // timedelta(microseconds=1), 10**6)


def day_comes_first(cells: Iterable[Cell]) -> bool | None:
    """Whether dates such as 03/04/2025 name the day first; None unless the cells show it."""
    shown = set()
    for text in {cell.text for cell in cells}:
        if (found := _DAY_AND_MONTH.match(text)) and len(found[4]) == 4:
            shown |= {first for first, part in ((True, 1), (False, 3)) if int(found[part]) > 12}
    return shown.pop() if len(shown) == 1 else None


def looks_like_date(cell: Cell) -> bool:
    """Whether a person would take it for a date, even one too vague for `parse_date`."""
    if isinstance(cell.value, date):
        return 1950 <= cell.value.year < 2200  # or else a number that wears a date's format
    if cell.numeric or len(cell.text) > 50:
        return False
    text = cell.text.upper()
    words = _words(text[: clock.start()] if (clock := _CLOCK.search(text)) else text)
    numbers = sum(word.isdecimal() for word in words)
    others = [word for word in words if not word.isdecimal()]
    named = any(map(_month, others)) and all(_month(w) or _is_weekday(w) for w in others)
    # "Gen 3" and "Set 2" would be months in Italian.
    english = named and any(name.startswith(others[-1].lower()) for name, _ in _MONTHS[:12])
    dated = named and (numbers == 2 or (numbers == 1 and (english or words[0].isdecimal())))
    return dated or bool(_DATE_LIKE.match(cell.text))


def date_in(cell: Cell, day_first: bool | None, expected: str = "a date") -> date:
    if cell.faulty:
        raise cell.unexpected(expected)
    with located(cell.place):
        value = cell.value if isinstance(cell.value, date) else cell.text
        return parse_date(value, day_first, expected)


def parse_date(value: Value, day_first: bool | None = None, expected: str = "a date") -> date:
    """A `datetime` if the value gives a time of day, else a `date`."""
    if isinstance(value, date):
        return value
    text = unicodedata.normalize("NFKC", str(value)[:100]).upper()
    text = " ".join(re.sub("(?<=[日号])", " ", text).split())
    clock = _CLOCK.search(text)
    day = _day(text[: clock.start()] if clock else text, day_first)
    if day and not clock:
        return day
    if day and clock:
        before, hour, minute, second, fraction, after, zone = clock.groups("")
        half = before or after
        hours = int(hour) % 12 + 12 * (half in ("P", "下午")) if half else int(hour)
        next_day = hours == 24 and not int(minute + second + fraction or 0)
        with suppress(ValueError, OverflowError):
            return timedelta(days=next_day) + datetime.fromisoformat(
                f"{day}T{hours - 24 * next_day:02}:{minute or '00'}:{second or '00'}."
                f"{fraction or 0}{'Z' if zone.isalpha() else zone}"
            )
    raise InputError(
        f"expected {expected} such as 2025-03-31 14:00, found {quoted(str(value).strip())}"
    )


def parse_holidays(given: object, day_first: bool | None = None) -> list[date]:
    """Dates from a list, or from a text with commas between them and ".." within a range."""
    if isinstance(given, date):
        return [given]
    if not isinstance(given, str):
        if not isinstance(given, Iterable):
            raise InputError(f"expected dates, found {quoted(given)}")
        return [day for entry in given for day in parse_holidays(entry, day_first)]
    days: list[date] = []
    # A comma is part of "Friday, Dec 25, 2026", so only one after a digit and before a date counts.
    for part in re.split(r"[;\n，、]|(?<=[\d日]),(?! *\d{4} *(?:[,;]|\.\.|$))", given):
        if part.strip():
            ends = [
                _holiday(end, day_first) for end in re.split(r"\.\.+| to | [-–] ", part, maxsplit=1)
            ]
            if not 0 <= (length := (ends[-1] - ends[0]).days) <= 366:
                raise InputError(f"{quoted(part.strip())} must run forwards, for a year at most")
            days += [ends[0] + timedelta(days=step) for step in range(length + 1)]
    return days


def _holiday(text: str, day_first: bool | None) -> date:
    day = midnight(parse_date(text, day_first))
    if day.time() != time():
        raise InputError(f"{quoted(text.strip())} has a time of day; a holiday is a whole date")
    return day.date()


def _day(text: str, day_first: bool | None) -> date | None:
    words = _words(text)
    if len(words) == 4 and _is_weekday(words[0]):
        text, words = text[len(words[0]) :].lstrip("., "), words[1:]
    elif len(words) == 4 and _is_weekday(words[-1]):
        text = text[: text.rindex(words.pop())].rstrip("(, ")
    if len(words) != 3:
        return None
    if found := _DAY_AND_MONTH.fullmatch(text.rstrip(".")):
        first, separator, second, year = found.groups()
        if len(year) == 2 and separator != ".":
            raise InputError(f"{quoted(text)} has no clear year; write it as YYYY-MM-DD")
        if separator == "." or int(first) > 12 or int(second) > 12:  # dots go with the day first
            day_first = int(second) <= 12
        if day_first is None and int(first) != int(second):
            raise InputError(
                f"{quoted(text)} could be day/month or month/day; write it as YYYY-MM-DD"
            )
        day, month = (first, second) if day_first else (second, first)
    elif len(words[0]) == 4 and words[0].isdecimal():
        year, month, day = words
    else:
        day, month, year = words if words[0].isdecimal() else (words[1], words[0], words[2])
        if month.isdecimal():
            return None
    with suppress(ValueError):
        form = "%d %m %Y" if len(year) == 4 else "%d %m %y"
        return datetime.strptime(f"{day} {_month(month) or month} {year}", form).date()
    return None


def _words(text: str) -> list[str]:
    return [word for word in re.findall(r"\d+|[^\W\d_]+", text) if word not in _FILLERS]


def _month(word: str) -> int | None:
    key = spelling(word)
    numbers = {number for name, number in _MONTHS if len(key) > 2 and name.startswith(key)}
    return numbers.pop() if len(numbers) == 1 else None


def _is_weekday(word: str) -> bool:
    return any(name.startswith(spelling(word)) for week in WEEKDAY_NAMES for name in week)
