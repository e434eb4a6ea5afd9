"""What a certificate establishes about the instance inside it."""

import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from math import floor
from pathlib import Path
from typing import Any

from flowcert.proofs.case import InvalidStep, require
from flowcert.proofs.certificate import Certificate, Claim, read_certificate
from flowcert.proofs.decisions import DecisionProblem, OpenOutcomes
from flowcert.proofs.parts import Delegate
from flowcert.proofs.relaxation import relax
from flowcert.proofs.replay import refute
from flowcert.shop.checker import check_rows
from flowcert.shop.errors import located, quoted
from flowcert.shop.instance import Instance
from flowcert.shop.numbers import decimal_text, plain
from flowcert.shop.problem import Cap, Problem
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
    then: "Verdict | None" = None  # on the second objective, if the certificate has one

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def verify_certificate(
    path: PathLike, instance: Instance | None = None, delegate: Delegate | None = None
) -> Verdict:
    """Check a certificate, and that it is about `instance`. A malformed file raises InputError."""
    began = time.perf_counter()
    with located(path):
        certificate = read_certificate(Path(path))
        claims = [claim for claim in (certificate.first, certificate.then) if claim]
        bounds: Sequence[Fraction | None]
        try:
            bounds = verified = _verified_bounds(certificate, claims, instance, delegate)
            message = _established(claims, verified)
        except InvalidStep as fault:
            bounds, message = [None, None], f"The certificate does not hold\n{fault}"
    first, *then = (
        Verdict(
            valid=bound is not None,
            optimal=bound == claim.value,
            message=message,
            objective=claim.objective.name,
            value=plain(claim.value),
            lower_bound=None if bound is None else plain(bound),
            claimed_bound=plain(claim.lower_bound),
            seconds=time.perf_counter() - began,
        )
        for claim, bound in zip(claims, bounds)
    )
    return replace(first, then=then[0]) if then else first


def _verified_bounds(
    certificate: Certificate,
    claims: list[Claim],
    expected: Instance | None,
    delegate: Delegate | None,
) -> list[Fraction]:
    instance = certificate.instance
    if expected is not None:
        _require_same_shop(instance, expected)
    schedule, faults = check_rows(instance, certificate.schedule)
    require(not faults, f"schedule: {next(iter(faults), '')}")
    shop, cap, bounds = relax(instance), None, []
    refuted: list[DecisionProblem] = []
    for claim, part in zip(claims, ("", "then, ")):
        problem = Problem(instance, claim.objective, cap)
        value = problem.value(problem.cost(schedule))
        require(value == claim.value, f"{part}value: the schedule's value is {decimal_text(value)}")
        require(claim.lower_bound <= value, f"{part}lower_bound: it is above the schedule's value")
        for number, (decision, steps) in enumerate(claim.refuted, 1):
            try:
                refute(shop, decision, steps, delegate)
            except InvalidStep as fault:
                raise InvalidStep(f"{part}proof, question {number}: {fault}") from None
            refuted.append(decision)
        bounds.append(problem.value(OpenOutcomes(problem, refuted).cheapest()[0]))
        reached, claimed = decimal_text(bounds[-1]), decimal_text(claim.lower_bound)
        shortfall = f"{part}lower_bound: the proof reaches {reached}, not {claimed}"
        require(bounds[-1] >= claim.lower_bound or claim.rests_on, shortfall)
        cap = Cap(claim.objective, floor(problem.cost(schedule)))
    return bounds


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


def _established(claims: list[Claim], bounds: list[Fraction]) -> str:
    lines: list[str] = []
    for claim, bound, verified in zip(claims, bounds, ("Verified", "Then verified")):
        objective, value = claim.objective.name, decimal_text(claim.value)
        others = "none" if not lines else f"none that is as good in {claims[0].objective.name}"
        if bound == claim.value:
            lines += [
                f"{verified} optimal: {objective} = {value}",
                f"The schedule is feasible; {others} is better.",
            ]
            continue
        lines += [
            f"{verified}: the optimum of {objective} is from {decimal_text(bound)} to {value}",
            "The schedule is feasible. This certificate does not prove it optimal.",
        ]
        if bound < claim.lower_bound:
            lines.append(
                f"The claimed bound of {decimal_text(claim.lower_bound)} rests on the word of "
                f"{quoted(claim.rests_on)} and cannot be checked."
            )
    return "\n".join(lines)
