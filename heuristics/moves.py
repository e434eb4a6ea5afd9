"""The moves that every search makes on a sequence."""

from flowcert.runtime.jit.decorators import Ints, hot


@hot
def shift(sequence: Ints, source: int, target: int) -> None:
    """Move one entry, keeping the order of the others. Exchanging the arguments undoes it."""
    moved = sequence[source]
    for position in range(source, target):
        sequence[position] = sequence[position + 1]
    for position in range(source, target, -1):
        sequence[position] = sequence[position - 1]
    sequence[target] = moved


@hot
def interchange(sequence: Ints, first: int, second: int) -> None:
    sequence[first], sequence[second] = sequence[second], sequence[first]


@hot
def copy(source: Ints, target: Ints) -> None:
    for index in range(len(source)):
        target[index] = source[index]
