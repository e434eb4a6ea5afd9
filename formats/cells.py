"""A cell of a table, and the numbers that people type into one."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, time, timedelta
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from typing import NamedTuple, Self

from flowcert.shop.errors import InputError, quoted
from flowcert.shop.limits import MAX_DECIMALS, MAX_VALUE
from flowcert.shop.numbers import Exact, exact

Value = str | int | float | date | time | timedelta
# What a workbook's cell is given in place of the value that it lacks.
ERROR, UNCALCULATED = "#ERROR!", "#FORMULA NEVER CALCULATED!"

_CURES = {
    ERROR: "; mend its formula",
    UNCALCULATED: "; open the workbook in a spreadsheet, recalculate it and save it",
}
_FAULT = re.compile(r"#[^\W\d][\w/ ]*[!?]|#N/?[AVD]|#{3,}")
_REMEMBERED = 2**16  # texts; a long table repeats a few over and over
_STROKES = str.maketrans("łøđı", "lodi")  # letters that Unicode does not take apart
_SPACE = " \t\r\n\v\f\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"
_NOTHING = {"", "-", "--", "–", "—", "n/a", "na", "none", "null", "nan", "\\n"}
_GAPS = " '’"  # thousands separators that cannot be decimal marks
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_WITH_MARK = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{other}{_GAPS}]\d{{3}})+)"
        rf"([{mark}]\d*)?([eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


class Cell:
    """Text, or a workbook's number or date. Rows and columns count from 1, as spreadsheets do."""

    __slots__ = ("blank", "column", "missing", "row", "sheet", "text", "value")

    def __init__(
        self, value: Value, row: int, column: int, sheet: str = "", missing: bool = False
    ) -> None:
        self.value, self.row, self.column = value, row, column
        self.sheet = sheet  # as messages name it; empty where the file is one table
        self.missing = missing  # the row ended before this column
        self.text = text = text_of(value)
        self.blank = text.lower() in _NOTHING  # empty, or one of the usual marks for "nothing"

    def holding(self, value: Value) -> "Cell":
        """A cell in the same place."""
        return Cell(value, self.row, self.column, self.sheet)

    @property
    def key(self) -> str:
        return spelling(self.text)

    @property
    def numeric(self) -> bool:
        return self.text.isdecimal() or bool(_marks(_digits(self.text)))

    @property
    def faulty(self) -> bool:
        """Whether a spreadsheet's error, such as #REF!, stands in place of the value."""
        return self.text.startswith("#") and bool(_FAULT.fullmatch(self.text))

    @property
    def label(self) -> str:
        """The text, as a name for something."""
        if self.text in _CURES:
            raise self.error(f"expected a name, found {self.text}{_CURES[self.text]}")
        return self.text

    @property
    def letters(self) -> str:
        letters, rest = "", self.column
        while rest:
            rest, last = divmod(rest - 1, 26)
            letters = chr(ord("A") + last) + letters
        return letters

    @property
    def place(self) -> str:
        return f"{self.sheet}, " * bool(self.sheet) + f"cell {self.letters}{self.row}"

    def error(self, cause: object) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def unexpected(self, what: str) -> InputError:
        found = quoted(self.text) if self.text else "an empty cell"
        return self.error(f"expected {what}, found {found}{_CURES.get(self.text, '')}")


class NumberStyle(NamedTuple):
    """What a table shows of its decimal mark, which decides whether 1,250 is 1250 or 1.25."""

    seen: frozenset[str]  # marks that some cell can only mean as a decimal mark
    implied: str  # the mark that goes with the delimiter, if any

    @classmethod
    def of(cls, cells: Iterable[Cell], delimiter: str) -> Self:
        texts = {cell.text for cell in cells if isinstance(cell.value, str)}
        seen = {marks for marks in map(_marks, map(_digits, texts)) if len(marks) == 1}
        return cls(frozenset(seen), {",": ".", ";": ","}.get(delimiter, ""))

    def read(self, cell: Cell, largest: int = MAX_VALUE, decimals: int = MAX_DECIMALS) -> Exact:
        """The cell's exact number, or an error that names the cell."""
        text = _digits(cell.text)
        if not (marks := _marks(text)):
            raise cell.unexpected("a number")
        try:
            number = self._number(text, marks[0], typed=isinstance(cell.value, str))
            return exact(number, largest=largest, decimals=decimals)
        except InputError as error:
            raise cell.error(error) from None

    def _number(self, text: str, mark: str, typed: bool) -> int | Decimal:
        if text.isascii() and text.isdigit() and len(text) < 19:
            return int(text)
        if typed and (either := _EITHER.fullmatch(text)):
            mark = self._decided(text, either[1])
        try:
            return Decimal(re.sub(rf"[^\d{mark}eE+-]", "", text).replace(mark, "."))
        except InvalidOperation:
            raise InputError("the number has far too many digits") from None

    def _decided(self, text: str, sign: str) -> str:
        evidence = self.seen | set(self.implied)
        # The delimiter alone is too little to read a sign as a thousands separator.
        if evidence == {sign} or (len(evidence) == 1 and self.seen):
            return next(iter(evidence))
        whole = text.replace(sign, "")
        raise InputError(
            f"{quoted(text)} could be {whole} or a decimal; write {whole} or {text}0 to say which"
        )


def text_of(value: Value) -> str:
    return f"{value:.15g}" if type(value) is float else str(value).strip(_SPACE)


@lru_cache(maxsize=_REMEMBERED)
def spelling(text: str) -> str:
    """A heading or name without case, accents, spacing and punctuation: "Due_Date" is "duedate"."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", text).casefold().translate(_STROKES))


def _digits(text: str) -> str:
    if text.isascii() or any(unicodedata.category(letter) == "No" for letter in text):
        return text  # normalising would turn 10² into 102
    return unicodedata.normalize("NFKC", text).replace("−", "-")


@lru_cache(maxsize=_REMEMBERED)
def _marks(text: str) -> str:
    """The decimal marks with which the text is a number."""
    if len(text) > 100:
        return ""
    return "".join(mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(text))
