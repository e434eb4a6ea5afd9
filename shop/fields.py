"""Readers of the single values, lists and objects that an instance document is made of."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from flowcert.shop import limits
from flowcert.shop.errors import InputError, located, quoted, unknown
from flowcert.shop.numbers import Exact, exact, plain


def fields(raw: object, known: tuple[str, ...], required: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(raw, Mapping):
        raise InputError(f"expected an object with {' and '.join(required)}, found {quoted(raw)}")
    for key in raw:
        if key not in known:
            raise unknown("key", key, known)
    for key in required:
        if raw.get(key) is None:
            raise InputError(f"{key!r} is missing")
    return dict(raw)


def optional(given: Mapping[str, Any], **readers: Callable[[Any], object]) -> dict[str, Any]:
    """The keys that are given and not null, each through its reader."""
    values = {}
    for key, read in readers.items():
        if given.get(key) is not None:
            with located(key):
                values[key] = read(given[key])
    return values


def is_list(raw: object) -> bool:
    return isinstance(raw, list | tuple) or getattr(raw, "ndim", 0) > 0


def each(raw: Any, count: int, kind: str, read: Callable[[Any], Any]) -> list[Any]:
    if not is_list(raw) or len(raw) != count:
        found = len(raw) if is_list(raw) else f"the single value {quoted(raw)}"
        raise InputError(f"expected a list of {count}, one per {kind}, found {found}")
    values: list[Any] = []
    try:
        for entry in raw.tolist() if hasattr(raw, "tolist") else raw:
            values.append(read(entry))
    except InputError as error:
        raise InputError(f"{kind} {len(values) + 1}: {error}") from None
    return values


def non_negative(raw: object) -> Exact:
    if type(raw) is int and 0 <= raw <= limits.MAX_VALUE:  # the usual case, millions of times
        return raw
    number = exact(raw)
    if number < 0:
        raise InputError(f"{plain(number)} is negative")
    return number


def positive(raw: object) -> Exact:
    number = exact(raw)
    if number <= 0:
        raise InputError(f"must be above 0, found {plain(number)}")
    return number


def label(raw: object) -> str:
    if isinstance(raw, bool) or not (isinstance(raw, str) or hasattr(raw, "__index__")):
        raise InputError(f"expected text, found {quoted(raw)}")
    name = str(raw).strip()
    if not name:
        raise InputError("is empty")
    if any("\ud800" <= letter <= "\udfff" for letter in name):
        raise InputError(f"{quoted(name)} is not valid Unicode")
    return name


def require_distinct(kind: str, names: Iterable[str]) -> None:
    first_use: dict[str, int] = {}
    for number, name in enumerate(names, 1):
        earlier = first_use.setdefault(name, number)
        if earlier != number:
            raise InputError(f"{kind}s {earlier} and {number} are both named {quoted(name)}")
