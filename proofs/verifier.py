"""What a certificate establishes about the instance inside it."""

import time
from dataclasses import asdict, dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from flowcert.proofs.case import InvalidStep, require
from flowcert.proofs.certificate import Certificate, read_certificate
from flowcert.proofs.relaxation import cheapest_open_corner
from flowcert.proofs.replay import refute
from flowcert.shop.checker import check_rows
from flowcert.shop.errors import located, quoted
from flowcert.shop.instance import Instance
from flowcert.shop.numbers import decimal_text, plain
from flowcert.shop.storage import PathLike


@dataclass(frozen=True)
class Verdict:
    """`valid`: every step holds. `optimal`: the verified bound also meets the schedule's value."""

    valid: bool
    optimal: bool
    message: str  # what is established, or the first step that fails
    objective: str
    value: float
    lower_bound: float | None  # the verified one; None unless valid
    claimed_bound: float
    seconds: float

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def verify_certificate(path: PathLike, instance: Instance | None = None) -> Verdict:
    """Check a certificate, and that it is about `instance`. A malformed file raises InputError."""
    began = time.perf_counter()
    with located(path):
        certificate = read_certificate(Path(path))
        try:
            bound = _verified_bound(certificate, instance)
            message = _established(certificate, bound)
        except InvalidStep as fault:
            bound, message = None, f"The certificate does not hold\n{fault}"
    return Verdict(
        valid=bound is not None,
        optimal=bound == certificate.value,
        message=message,
        objective=certificate.problem.objective.name,
        value=plain(certificate.value),
        lower_bound=None if bound is None else plain(bound),
        claimed_bound=plain(certificate.lower_bound),
        seconds=time.perf_counter() - began,
    )


def _verified_bound(certificate: Certificate, expected: Instance | None) -> Fraction:
    problem, claim = certificate.problem, certificate.lower_bound
    if expected is not None:
        _require_same_shop(problem.instance, expected)
    schedule, faults = check_rows(problem.instance, certificate.schedule)
    require(not faults, f"schedule: {next(iter(faults), '')}")
    value = problem.value(problem.cost(schedule))
    require(value == certificate.value, f"value: the schedule's value is {decimal_text(value)}")
    require(claim <= value, "lower_bound: it is above the schedule's own value")
    for number, (question, steps) in enumerate(certificate.refuted, 1):
        try:
            refute(problem, question, steps)
        except InvalidStep as fault:
            raise InvalidStep(f"proof, question {number}: {fault}") from None
    cost, _, _ = cheapest_open_corner(problem, [question for question, _ in certificate.refuted])
    bound = problem.value(cost)
    shortfall = f"lower_bound: the proof reaches {decimal_text(bound)}, not {decimal_text(claim)}"
    require(bound >= claim or certificate.rests_on, shortfall)
    return bound


def _require_same_shop(certified: Instance, expected: Instance) -> None:
    differs = "instance: the certificate is about another shop"
    for part in ("time_unit", "weight_unit"):
        require(getattr(certified, part) == getattr(expected, part), f"{differs}: numbers differ")
    for kind in ("stage", "job"):
        ours, theirs = getattr(certified, f"{kind}s"), getattr(expected, f"{kind}s")
        require(len(ours) == len(theirs), f"{differs}, with {len(ours)} {kind}s")
        for one, other in zip(ours, theirs):
            require(one == other, f"{differs}: {kind} {quoted(other.name)} differs")
    same_mode = certified.on_arrival == expected.on_arrival
    require(same_mode or "setups" not in expected.complications, f"{differs}: setup_mode differs")


def _established(certificate: Certificate, bound: Fraction) -> str:
    objective, value = certificate.problem.objective.name, decimal_text(certificate.value)
    if bound == certificate.value:
        return f"Verified optimal: {objective} = {value}\nThe schedule is feasible; none is better."
    lines = [
        f"Verified: the optimum of {objective} is from {decimal_text(bound)} to {value}",
        "The schedule is feasible. This certificate does not prove it optimal.",
    ]
    if bound < certificate.lower_bound:
        lines.append(
            f"The claimed bound of {decimal_text(certificate.lower_bound)} rests on the word of "
            f"{quoted(certificate.rests_on)} and cannot be checked."
        )
    return "\n".join(lines)
