"""A week's shifts, from text such as "Mon-Fri 06:00-22:00, Sat 06:00-14:00"."""

import re
import unicodedata
from typing import NamedTuple

from flowcert.shop.errors import InputError, quoted

DAY = 86_400
_EXAMPLE = 'write them as in "Mon-Fri 06:00-22:00, Sat 06:00-14:00"'
_LONGEST_TEXT = 5_000
WEEKDAY_NAMES = [
    names.split()
    for names in (
        "monday tuesday wednesday thursday friday saturday sunday",
        "montag dienstag mittwoch donnerstag freitag samstag sonntag",
        "lundi mardi mercredi jeudi vendredi samedi dimanche",
        "lunes martes miercoles jueves viernes sabado domingo",
        "lunedi martedi mercoledi giovedi venerdi sabato domenica",
        "segunda terca quarta quinta sexta sabado domingo",
        "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
        "poniedzialek wtorek sroda czwartek piatek sobota niedziela",
        "mandag tisdag onsdag torsdag fredag lordag sondag",
    )
]
# Other ways to say the same, each replaced in this order before the text is parsed.
_REWORDED = {
    r"(?:周|星期|礼拜|週)([一二三四五六日天])": lambda day: (
        f" {WEEKDAY_NAMES[0][min(6, '一二三四五六日天'.index(day[1]))]} "
    ),
    r"\b(daily|every ?day|all week|taglich)\b|每天|24/7": " monday-sunday ",
    r"\bweekdays?\b": "monday-friday",
    r"\bweekends?\b": "saturday-sunday",
    r"[‐‑–—−~至到]|\b(to|through|thru|until|bis|au?|al|tot)\b(?!\.m)": "-",
    r"[;\n&+/、]|\band\b": ",",
    r"(?<=[a-z])[.:]|-feira|\buhr\b": "",
}
_TIME = r"\d{1,2}(?:[:.h]\d\d(?::00)?|h|\d\d)? ?(?:[ap]m\b)?"
_WORD = r"[a-z]{2,}"
_PIECE = re.compile(
    rf"[ ,]*(?:(?P<from_day>{_WORD}) (?P<opens>{_TIME}) ?- ?(?P<to_day>(?![ap]m\b){_WORD}) "
    rf"(?P<closes>{_TIME})"
    rf"|(?P<begin>{_TIME}) ?- ?(?P<end>{_TIME})"
    rf"|(?P<closed>closed|off)\b|(?P<first>{_WORD})(?: ?- ?(?P<last>{_WORD}))?)(?![\d:])[ ,]*"
)


class Shift(NamedTuple):
    """Seconds from the midnight that begins `weekday`. A night shift ends past `DAY`."""

    weekday: int  # 0 is Monday
    begin: int
    end: int


def parse_shifts(text: str) -> tuple[Shift, ...]:
    """Each shift of the week. Days with no hours are worked round the clock."""
    pieces = _pieces(text)
    keys = ("from_day", "to_day", "first", "last")
    weekday = _weekdays({piece[key] for piece in pieces for key in keys if piece[key]})
    shifts: list[Shift] = []
    days: list[int] = []
    has_hours = False
    for piece in pieces:
        if piece["first"]:
            first, last = weekday[piece["first"]], weekday[piece["last"] or piece["first"]]
            days = [] if has_hours else days
            days += [(first + step) % 7 for step in range((last - first) % 7 + 1)]
            has_hours = False
        elif piece["from_day"]:
            if days and not has_hours:
                raise InputError(f"cannot tell the days of {quoted(text)}; {_EXAMPLE}")
            opens = weekday[piece["from_day"]] * DAY + _seconds(piece["opens"])
            closes = weekday[piece["to_day"]] * DAY + _seconds(piece["closes"])
            shifts += _day_by_day(opens, (closes - opens) % (7 * DAY) or 7 * DAY)
            days = []
        elif not days:
            raise InputError(f"{quoted(piece[0].strip(' ,'))} names no days; {_EXAMPLE}")
        else:
            has_hours = True
            if not piece["closed"]:
                begin, end = _hours(piece["begin"], piece["end"])
                shifts += [Shift(day, begin, end) for day in days]
    if not has_hours:
        if shifts and days:  # more likely hours that were forgotten than a 24-hour Saturday
            raise InputError(f"the last days of {quoted(text)} have no hours; {_EXAMPLE}")
        shifts += [Shift(day, 0, DAY) for day in days]
    if not shifts:
        raise InputError(f"there is no working time in {quoted(text)}; {_EXAMPLE}")
    return tuple(sorted(set(shifts)))


def _pieces(text: str) -> list[re.Match[str]]:
    """The text cut into days, hours, and spans from one day to another."""
    if len(text) > _LONGEST_TEXT:
        raise InputError(f"the text is past the limit of {_LONGEST_TEXT:,} characters")
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l"))
    rest = "".join(letter for letter in letters if not unicodedata.combining(letter))
    for pattern, replacement in _REWORDED.items():
        rest = re.sub(pattern, replacement, rest)  # type: ignore[call-overload]
    rest = " ".join(rest.split())
    pieces = []
    while rest:
        if not (piece := _PIECE.match(rest)):
            raise InputError(f"cannot read {quoted(rest)}; {_EXAMPLE}")
        pieces.append(piece)
        rest = rest[piece.end() :]
    return pieces


def _weekdays(words: set[str]) -> dict[str, int]:
    """Each word's day. All are of one language, since "Do" is Thursday or else Sunday."""
    readings = [
        {
            word: day
            for word in words
            for day, name in enumerate(week)
            if name.startswith(word) or word == name + "s"
        }
        for week in WEEKDAY_NAMES
    ]
    whole = [reading for reading in readings if len(reading) == len(words)]
    if not whole:
        strange = min(words - max(readings, key=len).keys())
        raise InputError(f"{quoted(strange)} is not a day of the week; {_EXAMPLE}")
    if whole[0] is not readings[0] and any(reading != whole[0] for reading in whole):
        raise InputError(f"the days differ from one language to another; {_EXAMPLE}")
    return whole[0]


def _hours(begin_text: str, end_text: str) -> tuple[int, int]:
    begin, end = _seconds(begin_text) % DAY, _seconds(end_text)
    if end == DAY - 60:  # 23:59 is how people write the end of the day
        end = DAY
    # "9-5" means nine to five far more often than a shift of twenty hours.
    bare = re.fullmatch(r"[1-9](:\d\d)?", end_text.strip()) and not begin_text.endswith("m")
    afternoon = end_text.endswith("pm") and _lacks_pm(begin_text, end)
    if afternoon or (bare and end < begin <= DAY // 2):
        raise InputError(
            f"{quoted(f'{begin_text.strip()}-{end_text.strip()}')} is unclear; "
            "use the 24-hour clock, as in 09:00-17:00"
        )
    return begin, end if end > begin else end + DAY


def _lacks_pm(begin_text: str, end: int) -> bool:
    """Whether a beginning such as the 2 of "2-10pm" could be in the afternoon too."""
    return not begin_text.endswith("m") and _seconds(begin_text) + DAY // 2 < end


def _seconds(text: str) -> int:
    clock = re.fullmatch(r"(\d{1,2}?)[:.h]?(\d\d)?(?::00)? ?([ap]m)?", text.strip())
    assert clock is not None
    hour, minute, half = int(clock[1]), int(clock[2] or 0), clock[3]
    if minute > 59 or hour * 60 + minute > 24 * 60 or (half and not 1 <= hour <= 12):
        raise InputError(f"{quoted(text.strip())} is not a time of day; {_EXAMPLE}")
    return ((hour % 12 + 12 * (half == "pm") if half else hour) * 60 + minute) * 60


def _day_by_day(opens: int, length: int) -> list[Shift]:
    """A run of several days as one shift a day, so that a holiday takes one day out of it."""
    return [
        Shift((opens + done) // DAY % 7, opens % DAY, opens % DAY + min(DAY, length - done))
        for done in range(0, length, DAY)
    ]
