"""What a heuristic's parameters may be. Values may arrive as text, from the command line."""

from dataclasses import dataclass
from numbers import Real

from flowcert.shop.errors import InputError, quoted, unknown

Value = int | float | str


@dataclass(frozen=True)
class Choice:
    """One of a few names. The first is the default."""

    names: tuple[str, ...]

    @property
    def default(self) -> str:
        return self.names[0]

    def checked(self, given: object) -> str:
        name = str(given).strip().lower()
        if name not in self.names:
            raise unknown("value", given, self.names)
        return name


@dataclass(frozen=True)
class Number:
    """A number from `least` to `most`; a whole one if the default is."""

    default: int | float
    least: int | float
    most: int | float = 10**9

    def checked(self, given: object) -> int | float:
        whole = isinstance(self.default, int)
        try:
            readable = isinstance(given, Real | str) and not isinstance(given, bool)
            number = float(str(given) if readable else "nan")
        except ValueError:
            number = float("nan")
        if not self.least <= number <= self.most or (whole and not number.is_integer()):
            kind = "a whole number" if whole else "a number"
            raise InputError(
                f"expected {kind} from {self.least:,} to {self.most:,}, found {quoted(given)}"
            )
        return int(number) if whole else number


Parameter = Choice | Number
