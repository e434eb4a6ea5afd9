"""A cell of a table, and the numbers that people type into one."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, time, timedelta
from decimal import Decimal, InvalidOperation
from typing import NamedTuple, Self

from flowcert.shop.errors import InputError, quoted
from flowcert.shop.limits import MAX_DECIMALS, MAX_VALUE
from flowcert.shop.numbers import Exact, exact

Value = str | int | float | date | time | timedelta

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


class Cell(NamedTuple):
    """Text, or a workbook's number or date. Rows and columns count from 1, as spreadsheets do."""

    value: Value
    row: int
    column: int
    missing: bool = False  # the row ended before this column

    @property
    def text(self) -> str:
        value = self.value
        return f"{value:.15g}" if type(value) is float else str(value).strip(_SPACE)

    @property
    def key(self) -> str:
        return spelling(self.text)

    @property
    def blank(self) -> bool:
        """Whether the cell is empty, or holds one of the usual marks for "nothing"."""
        return self.text.lower() in _NOTHING

    @property
    def numeric(self) -> bool:
        text = _digits(self)
        return text.isdecimal() or bool(_marks(text))

    @property
    def place(self) -> str:
        letters, rest = "", self.column
        while rest:
            rest, last = divmod(rest - 1, 26)
            letters = chr(ord("A") + last) + letters
        return f"cell {letters}{self.row}"

    def error(self, cause: object) -> InputError:
        return InputError(f"{self.place}: {cause}")


class NumberStyle(NamedTuple):
    """What a table shows of its decimal mark, which decides whether 1,250 is 1250 or 1.25."""

    seen: frozenset[str]  # marks that some cell can only mean as a decimal mark
    implied: str  # the mark that goes with the delimiter, if any

    @classmethod
    def of(cls, cells: Iterable[Cell], delimiter: str) -> Self:
        texts = {_digits(cell) for cell in cells if isinstance(cell.value, str)}
        seen = {marks for marks in map(_marks, texts) if len(marks) == 1}
        return cls(frozenset(seen), {",": ".", ";": ","}.get(delimiter, ""))

    def read(self, cell: Cell, largest: int = MAX_VALUE, decimals: int = MAX_DECIMALS) -> Exact:
        """The cell's exact number, or an error that names the cell."""
        try:
            return exact(self._number(cell), largest=largest, decimals=decimals)
        except InputError as error:
            raise cell.error(error) from None

    def _number(self, cell: Cell) -> int | Decimal:
        text = _digits(cell)
        if text.isascii() and text.isdigit() and len(text) < 19:
            return int(text)
        marks = _marks(text)
        if not marks:
            found = quoted(cell.text) if cell.text else "an empty cell"
            raise InputError(f"expected a number, found {found}")
        mark = marks[0]
        if isinstance(cell.value, str) and (either := _EITHER.fullmatch(text)):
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


def spelling(text: str) -> str:
    """A heading or name without its case, spacing and punctuation: "Due_Date" gives "duedate"."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def _digits(cell: Cell) -> str:
    text = cell.text
    if text.isascii() or any(unicodedata.category(letter) == "No" for letter in text):
        return text  # normalising would turn 10² into 102
    return unicodedata.normalize("NFKC", text).replace("−", "-")


def _marks(text: str) -> str:
    """The decimal marks with which the text is a number."""
    if len(text) > 100:
        return ""
    return "".join(mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(text))
