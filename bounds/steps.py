"""Proof steps, written by kernels straight into the JSON text of a certificate."""

import numpy as np
from numpy.typing import NDArray

from flowcert.runtime.jit.decorators import Ints, hot, hot_inline
from flowcert.runtime.jit.structs import Struct

StepName = NDArray[np.uint8]


def step_name(name: str, numbers: int) -> StepName:
    """A step's opening, for the writers below, with how many plain numbers follow it."""
    return np.array([numbers, *f'["{name}",'.encode().ljust(23, b"\0")], np.uint8)


_COMMA, _MINUS, _ZERO, _OPEN, _CLOSE = b",-0[]"
LONGEST_NUMBER = 21


class Log(Struct):
    """Steps as text, each followed by a comma. With no room, nothing is written."""

    text: NDArray[np.uint8]
    used: Ints  # one number; past the end of `text` once a step did not fit


def new_log(size: int) -> Log:
    return Log(np.empty(size, np.uint8), np.zeros(1, np.int64))


class Transcript:
    """Empties logs, for one proof of at most `room` bytes. With a room of 0 it records nothing."""

    def __init__(self, room: int) -> None:
        self._room = room
        self.complete = True

    @property
    def recording(self) -> bool:
        return self._room > 0 and self.complete

    def take(self, log: Log) -> bytes:
        used, log.used[0] = int(log.used[0]), 0
        if self.recording:
            self._room -= used
            self.complete = used <= len(log.text) and self._room > 0
        return log.text[:used].tobytes() + b"\n" if used and self.recording else b""


@hot
def write_step(log: Log, rule: StepName, a: int, b: int, c: int, d: int) -> None:
    """Write a rule with as many of the numbers as it takes."""
    if has_room(log, 4):
        begin_step(log, rule, a, b, c, d)
        close_list(log)


@hot
def write_numbers(log: Log, numbers: Ints) -> None:
    open_list(log)
    for number in numbers:
        write_number(log, number)
    close_list(log)


@hot_inline
def has_room(log: Log, numbers: int) -> bool:
    """Whether a step with this many numbers fits. The functions below rely on it."""
    if log.used[0] + (numbers + 6) * LONGEST_NUMBER <= len(log.text):
        return True
    log.used[0] = len(log.text) + 1
    return False


@hot
def begin_step(log: Log, rule: StepName, a: int, b: int, c: int, d: int) -> None:
    for letter in rule[1:]:
        log.text[log.used[0]] = letter
        log.used[0] += letter != 0
    numbers = a, b, c, d
    for place in range(rule[0]):
        write_number(log, numbers[place])


@hot_inline
def open_list(log: Log) -> None:
    log.text[log.used[0]] = _OPEN
    log.used[0] += 1


@hot_inline
def close_list(log: Log) -> None:
    """End a list or a step, over the comma after its last entry."""
    at = log.used[0] - (log.text[log.used[0] - 1] == _COMMA)
    log.text[at], log.text[at + 1] = _CLOSE, _COMMA
    log.used[0] = at + 2


@hot
def write_number(log: Log, number: int) -> None:
    text, at = log.text, log.used[0]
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
    log.used[0] = at + digits + 1
