"""Reading the certificate format. Nothing that is read here is trusted yet."""

import gzip
import zlib
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from flowcert.proofs.decisions import DecisionProblem
from flowcert.shop.errors import InputError, located, quoted
from flowcert.shop.instance import Instance
from flowcert.shop.json_text import parse_json
from flowcert.shop.numbers import exact
from flowcert.shop.objectives import Objective

FORMAT = "flowcert-certificate/2"
FIRST_FORMAT = "flowcert-certificate/1"
MAX_BYTES = 256 * 2**20  # after unpacking
MOST_ROOT_OPERATIONS = 20_000_000  # decision problems × operations


class Claim(NamedTuple):
    """What a certificate says about one objective."""

    objective: Objective
    value: Fraction
    lower_bound: Fraction
    refuted: list[tuple[DecisionProblem, list[Any]]]
    rests_on: str | None  # the engine whose word stands behind what the steps do not reach


class Certificate(NamedTuple):
    instance: Instance
    schedule: list[Any]
    first: Claim
    then: Claim | None  # about the schedules that are no worse than this one in the first objective


def read_certificate(path: Path) -> Certificate:
    document = parse_json(_text(path))
    if _field(document, "format", str) not in (FIRST_FORMAT, FORMAT):
        raise InputError(f"format is {quoted(document['format'])}; expected {FORMAT!r} or earlier")
    with located("instance"):
        instance = Instance.from_dict(_field(document, "instance", dict))
    first, then = _claim(document, instance, document["format"]), None
    if document["format"] != FIRST_FORMAT and document.get("then") is not None:
        with located("then"):
            then = _claim(_field(document, "then", dict), instance, FORMAT)
    return Certificate(instance, _field(document, "schedule", list), first, then)


def _claim(document: dict[str, Any], instance: Instance, version: str) -> Claim:
    proof = _field(document, "proof", dict)
    objective = Objective.of(instance, _field(document, "objective", str))
    keys = {measure: measure for measure in DecisionProblem._fields}
    if version == FIRST_FORMAT:
        time = "max_tardiness" if objective.is_only("max_tardiness") else "makespan"
        keys = {"time": time, "tardy_weight": "tardy_weight"}
    with located("proof"):
        refuted = [_refutation(entry, keys) for entry in _field(proof, "refuted", list)]
        if len(refuted) * len(instance.jobs) * len(instance.stages) > MOST_ROOT_OPERATIONS:
            raise InputError(
                f"decision problems × operations are past the limit of {MOST_ROOT_OPERATIONS:,}"
            )
        rests_on = None if proof.get("rests_on") is None else _field(proof, "rests_on", str)
    value, bound = _number(document, "value"), _number(document, "lower_bound")
    return Claim(objective, value, bound, refuted, rests_on)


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


def _refutation(entry: Any, keys: dict[str, str]) -> tuple[DecisionProblem, list[Any]]:
    steps = _field(entry, "steps", list)
    limits = {measure: entry[key] for key, measure in keys.items() if entry.get(key) is not None}
    if not limits or not all(type(n) is int and 0 <= n < 2**80 for n in limits.values()):
        names = " or ".join(map(repr, keys))
        raise InputError(f"a decision problem needs {names} as a whole number, 0 or more")
    return DecisionProblem(**limits), steps
