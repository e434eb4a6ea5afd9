"""Reading the certificate format. Nothing that is read here is trusted yet."""

import gzip
import zlib
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from flowcert.proofs.relaxation import Question
from flowcert.shop.errors import InputError, located, quoted
from flowcert.shop.instance import Instance
from flowcert.shop.json_text import parse_json
from flowcert.shop.numbers import exact
from flowcert.shop.problem import Problem

FORMAT = "flowcert-certificate/1"
MAX_BYTES = 256 * 2**20  # after unpacking
MOST_QUESTION_CELLS = 20_000_000


class Certificate(NamedTuple):
    problem: Problem
    value: Fraction
    lower_bound: Fraction
    schedule: list[Any]
    refuted: list[tuple[Question, list[Any]]]
    rests_on: str | None  # the engine whose word stands behind what the steps do not reach


def read_certificate(path: Path) -> Certificate:
    document = parse_json(_text(path))
    if _field(document, "format", str) != FORMAT:
        raise InputError(f"format is {quoted(document['format'])}; expected {FORMAT!r}")
    with located("instance"):
        instance = Instance.from_dict(_field(document, "instance", dict))
    proof = _field(document, "proof", dict)
    with located("proof"):
        refuted = [_refutation(entry) for entry in _field(proof, "refuted", list)]
        if len(refuted) * len(instance.jobs) * len(instance.stages) > MOST_QUESTION_CELLS:
            raise InputError(
                f"questions × operations are past the limit of {MOST_QUESTION_CELLS:,}"
            )
        rests_on = None if proof.get("rests_on") is None else _field(proof, "rests_on", str)
    return Certificate(
        Problem.of(instance, _field(document, "objective", str)),
        _number(document, "value"),
        _number(document, "lower_bound"),
        _field(document, "schedule", list),
        refuted,
        rests_on,
    )


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            packed = file.peek(2).startswith(b"\x1f\x8b")
            data = (gzip.open(file) if packed else file).read(MAX_BYTES + 1)  # noqa: SIM115
        if len(data) > MAX_BYTES:
            raise InputError(f"the certificate is past the limit of {MAX_BYTES >> 20} MiB")
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError("the compressed file is cut short or damaged") from None
    except UnicodeDecodeError as error:
        raise InputError(f"byte {error.start + 1} is not UTF-8 text") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def _field(parent: Any, key: str, kind: type) -> Any:
    if not isinstance(parent, dict) or not isinstance(parent.get(key), kind):
        expected = {"str": "text", "dict": "an object", "list": "a list"}[kind.__name__]
        raise InputError(f"not a certificate: {key!r} is missing, or is not {expected}")
    return parent[key]


def _number(document: dict[str, Any], key: str) -> Fraction:
    with located(key):
        return Fraction(exact(document.get(key), largest=10**30, decimals=30))


def _refutation(entry: Any) -> tuple[Question, list[Any]]:
    steps = _field(entry, "steps", list)
    question = Question(entry.get("time"), entry.get("tardy_weight"))
    limits = [limit for limit in question if limit is not None]
    if not limits or not all(type(limit) is int and 0 <= limit < 2**80 for limit in limits):
        raise InputError("a question needs 'time' or 'tardy_weight' as a whole number, 0 or more")
    return question, steps
