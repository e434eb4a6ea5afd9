"""Proof steps, written by kernels straight into the JSON text of a certificate."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowcert.bounds.prices.sheet import Prices, Sheet
from flowcert.shop.compiled import Ints, hot, hot_inline

_RULES = (
    *("if-by", "if-after", "if-on-time", "if-late"),
    *("closed", "load", "moore", "busy", "dominates", "twins", "prices"),
)
# Flipping the last bit of an assumption gives its opposite.
IF_BY, IF_AFTER, IF_ON_TIME, IF_LATE, CLOSED, LOAD, MOORE, BUSY, DOMINATES, TWINS, PRICES = range(11)
_OPENINGS = np.array([list(f'["{rule}"'.encode().ljust(16, b"\0")) for rule in _RULES], np.uint8)
_ARGUMENTS = np.array([3, 3, 1, 1, 0, 1, 1, 4, 2, 2, 3])
_COMMA, _MINUS, _ZERO, _OPEN, _CLOSE, _NEWLINE = b",-0[]\n"
_LONGEST_NUMBER = 21


class Log(NamedTuple):
    """Steps as text, each followed by a comma. With no room, nothing is written."""

    text: NDArray[np.uint8]
    used: Ints  # one number; past the end of `text` once a step did not fit


def new_log(size: int) -> Log:
    return Log(np.empty(size, np.uint8), np.zeros(1, np.int64))


def room_for_prices(sheet: Sheet, prices: Prices) -> int:
    """A log size that holds any one step with prices."""
    return (len(sheet.price) + 2 * len(prices.offset) + 6) * _LONGEST_NUMBER


def take_text(log: Log) -> bytes | None:
    """Empty the log and return its text, or None if it is incomplete."""
    used, log.used[0] = int(log.used[0]), 0
    return log.text[:used].tobytes() if used <= len(log.text) else None


@hot
def write_step(log: Log, rule: int, a: int, b: int, c: int, d: int) -> None:
    """Write a rule with as many of the numbers as it takes."""
    if _has_room(log, 4):
        _finish(log, _begin(log, rule, (a, b, c, d)))


@hot
def write_load(log: Log, stage: int, jobs: Ints) -> None:
    if _has_room(log, len(jobs)):
        text = log.text
        at = _begin(log, LOAD, (stage, 0, 0, 0))
        text[at] = _OPEN
        at += 1
        for job in jobs:
            at = _number(text, at, job)
        _finish(log, _close(text, at))


@hot
def write_prices(log: Log, sheet: Sheet, prices: Prices) -> None:
    stages = len(prices.offset) - 1
    if _has_room(log, prices.offset[-1] + 2 * stages):
        text = log.text
        at = _begin(log, PRICES, (sheet.grid, sheet.up, sheet.down, 0))
        text[at] = _OPEN
        at += 1
        for stage in range(stages):
            text[at] = _OPEN
            at = _number(text, at + 1, prices.first_cell[stage])
            text[at] = _OPEN
            at += 1
            for price in sheet.price[prices.offset[stage] : prices.offset[stage + 1]]:
                at = _number(text, at, np.int64(price))
            at = _close(text, _close(text, at))
        _finish(log, _close(text, at))


@hot_inline
def _has_room(log: Log, numbers: int) -> bool:
    if log.used[0] + (numbers + 6) * _LONGEST_NUMBER <= len(log.text):
        return True
    log.used[0] = len(log.text) + 1
    return False


@hot
def _begin(log: Log, rule: int, numbers: tuple[int, int, int, int]) -> int:
    at = log.used[0]
    for letter in _OPENINGS[rule]:
        log.text[at] = letter if letter else _COMMA
        at += 1
        if not letter:
            break
    for place in range(_ARGUMENTS[rule]):
        at = _number(log.text, at, numbers[place])
    return int(at)


@hot_inline
def _finish(log: Log, at: int) -> None:
    at = _close(log.text, at)
    log.text[at] = _NEWLINE
    log.used[0] = at + 1


@hot_inline
def _close(text: NDArray[np.uint8], at: int) -> int:
    """End a list, over the comma after its last entry."""
    if text[at - 1] == _COMMA:
        at -= 1
    text[at], text[at + 1] = _CLOSE, _COMMA
    return at + 2


@hot_inline
def _number(text: NDArray[np.uint8], at: int, number: int) -> int:
    if number < 0:
        text[at] = _MINUS
        at, number = at + 1, -number
    digits, power = 1, 10
    while number >= power and digits < 19:
        digits, power = digits + 1, power * 10
    rest = np.uint64(number)
    for place in range(digits - 1, -1, -1):
        text[np.uint64(at + place)] = np.uint64(_ZERO) + rest % np.uint64(10)
        rest //= np.uint64(10)
    text[np.uint64(at + digits)] = _COMMA
    return at + digits + 1
