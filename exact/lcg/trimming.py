"""From the log of all derivations to a `nogoods` step with only those that the refutation uses."""

import json

import numpy as np
from numpy.typing import NDArray

from flowcert.bounds.steps import Log, close_list, has_room, new_log, open_list, write_number
from flowcert.exact.lcg.formula import Encoded
from flowcert.exact.lcg.literals import at
from flowcert.runtime.jit.decorators import Ints, hot
from flowcert.runtime.jit.literals import any_int

Bytes = NDArray[np.uint8]


def proof_step(encoded: Encoded, log: Bytes, names: int, room: int) -> list[bytes] | None:
    """The step as JSON text; None if it is longer than `room`. All names are below `names`."""
    numbers, text = np.zeros(names, np.int64), new_log(room)
    _trim(log, np.empty(len(log) // 3 + 1, np.int64), numbers, len(encoded.declared), text)
    used = np.flatnonzero(numbers[1 : len(encoded.declared) + 1]).tolist()
    variables = encoded.variables
    parts = ["nogoods", variables.ranking, [*variables.named], [encoded.declared[i] for i in used]]
    opening = json.dumps(parts, separators=(",", ":"))[:-1].encode() + b",\n"
    if len(opening) + text.used[0] > room:
        return None
    return [opening, text.text[: text.used[0] - 1].tobytes(), b"],\n"]


@hot
def _get(log: Bytes, place: int) -> tuple[int, int]:
    """The number at this place, and the next place."""
    number = shift = 0
    while True:
        byte = any_int(log[at(place)])
        number, place, shift = number | (byte & 127) << shift, place + 1, shift + 7
        if byte < 128:
            return int(number >> 1 ^ -(number & 1)), place


@hot
def _trim(log: Bytes, entries: Ints, numbers: Ints, declared: int, text: Log) -> None:
    """Find the entries, mark what the facts rest on from the last one back, and write that."""
    count = place = 0
    while place < len(log):
        entries[count], count = place, count + 1
        place = _walk(log, place, numbers, False, False, text)
    for index in range(count - 1, -1, -1):
        name = _get(log, entries[index])[0]
        if not name or numbers[name]:
            _walk(log, entries[index], numbers, True, False, text)
    last = 0
    for name in range(1, declared + 1):
        last += numbers[name]
        numbers[name] *= last
    if has_room(text, 0):
        open_list(text)
    for index in range(count):
        name = _get(log, entries[index])[0]
        length = (entries[index + 1] if index + 1 < count else len(log)) - entries[index]
        if (not name or numbers[name]) and has_room(text, length):
            if name:
                last = numbers[name] = last + 1
            _walk(log, entries[index], numbers, False, True, text)
    if has_room(text, 0):
        close_list(text)


@hot
def _walk(log: Bytes, place: int, numbers: Ints, marks: bool, writes: bool, text: Log) -> int:
    """Go through one entry, marking its hints or writing it; return the place of the next."""
    name, place = _get(log, place)
    if writes:
        open_list(text)
        open_list(text)
    while True:
        hint, place = _get(log, place)
        if marks and hint:
            numbers[abs(hint >> 1)] = 1
        listed = hint & 1 == 1 or not hint  # a rule's jobs follow, or else the nogood's literals
        if writes and hint:
            if listed:
                open_list(text)
            write_number(text, numbers[hint >> 1] if hint > 0 else -numbers[-hint >> 1])
        if not listed:
            continue
        if hint:
            literal, place = _get(log, place)
            if writes:
                write_number(text, literal)
        elif writes and name:
            close_list(text)
            open_list(text)
        count, place = _get(log, place)
        for _ in range(count):
            number, place = _get(log, place)
            if writes:
                write_number(text, number)
        if writes:
            close_list(text)
        if not hint:
            if writes:
                close_list(text)
            return place
