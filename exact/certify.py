"""Writing an outcome as a certificate."""

import json
import zlib
from collections.abc import Iterator
from pathlib import Path

from flowcert.exact.outcome import Outcome
from flowcert.proofs.certificate import FORMAT
from flowcert.shop.numbers import decimal_text
from flowcert.shop.schedule import to_rows
from flowcert.shop.storage import PathLike, written_whole

_GZIP_CONTAINER = 31


def write_certificate(outcome: Outcome, path: PathLike) -> None:
    """Write JSON, compressed if the name ends in `.gz`. The solve must have recorded its proof."""
    with written_whole(path) as scratch, scratch.open("wb") as file:
        if Path(path).suffix.lower() == ".gz":
            packer = zlib.compressobj(level=1, wbits=_GZIP_CONTAINER, memLevel=6)
            file.writelines(map(packer.compress, _pieces(outcome)))
            file.write(packer.flush())
        else:
            file.writelines(_pieces(outcome))


def _pieces(outcome: Outcome) -> Iterator[bytes]:
    instance = outcome.problem.instance
    yield (
        f'{{"format": "{FORMAT}",\n'
        f'"instance": {json.dumps(instance.to_dict())},\n'
        f'"schedule": {json.dumps(to_rows(instance, outcome.schedule))},\n'
    ).encode()
    yield from _claim(outcome)
    if outcome.then:
        yield b',\n"then": {'
        yield from _claim(outcome.then)
        yield b"}"
    yield b"}\n"


def _claim(outcome: Outcome) -> Iterator[bytes]:
    problem = outcome.problem
    unproved = outcome.bound.cost > outcome.checkable_bound.cost
    # The two values are written digit for digit: a blend can have more than a float holds.
    yield (
        f'"objective": "{problem.objective.name}",\n'
        f'"value": {decimal_text(problem.value(outcome.cost))},\n'
        f'"lower_bound": {decimal_text(problem.value(outcome.bound.cost))},\n'
        f'"proof": {{"rests_on": {json.dumps(outcome.bound.source if unproved else None)}, '
        '"refuted": [\n'
    ).encode()
    for index, refutation in enumerate(outcome.refutations):
        yield b",\n" if index else b""
        yield from refutation.json_pieces()
    yield b"]}"
