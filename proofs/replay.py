"""Replaying the steps that refute one question."""

from collections.abc import Callable
from typing import Any

from flowcert.proofs import rules
from flowcert.proofs.batches import least_makespan
from flowcert.proofs.case import Case, InvalidStep, require
from flowcert.proofs.prices import prices
from flowcert.proofs.relaxation import Question, relax, terms_of
from flowcert.shop.errors import InputError, quoted
from flowcert.shop.problem import Problem

MOST_OPEN_CASES = 50_000

# Each rule's arguments: a job, a stage, a whole number, a list of jobs, rows of prices.
_RULES: dict[str, tuple[str, Callable[..., None]]] = {
    "if-by": ("jsn", lambda case, job, stage, tick: case.narrow(job, stage, high=tick)),
    "if-after": ("jsn", lambda case, job, stage, tick: case.narrow(job, stage, low=tick + 1)),
    "if-on-time": ("j", lambda case, job: case.decide(job, on_time=True)),
    "if-late": ("j", lambda case, job: case.decide(job, on_time=False)),
    "load": ("sJ", rules.load),
    "moore": ("s", rules.moore),
    "busy": ("jsnn", rules.busy),
    "dominates": ("jj", rules.dominates),
    "twins": ("jj", rules.twins),
    "prices": ("nnnP", prices),
}
_OPPOSITE = {"if-by": "if-after", "if-on-time": "if-late"}
_OPPOSITE |= {second: first for first, second in _OPPOSITE.items()}


def refute(problem: Problem, question: Question, steps: list[Any]) -> None:
    """Return only if the steps close every case, so that the answer to the question is no.

    An assumption sets its opposite aside. Whenever the case in hand becomes impossible, the one
    set aside last takes its place. So the cases always cover every schedule.
    """
    cases = [Case(relax(problem.instance), terms_of(problem, question))]
    _drop_closed(cases)
    for number, step in enumerate(steps if cases else (), 1):
        try:
            require(cases, "every case is already closed")
            _take(problem, cases, step)
        except InvalidStep as fault:
            raise InvalidStep(f"step {number}, {quoted(step)}: {fault}") from None
        if len(cases) > MOST_OPEN_CASES:
            raise InputError(f"the proof is deeper than the limit of {MOST_OPEN_CASES:,} cases")
        _drop_closed(cases)
    require(not cases, f"the steps end with {len(cases)} case(s) still open")


def _drop_closed(cases: list[Case]) -> None:
    while cases and cases[-1].impossible:
        cases.pop()


def _take(problem: Problem, cases: list[Case], step: Any) -> None:
    case = cases[-1]
    if step == ["batches"]:
        horizon = case.terms.horizon
        case.impossible = horizon is not None and horizon < least_makespan(problem.instance)
        require(case.impossible, "the batches may fit")
        return
    require(type(step) is list and step and str(step[0]) in _RULES, "there is no such rule")
    name, *arguments = step
    kinds, rule = _RULES[name]
    well_formed = len(arguments) == len(kinds) and all(
        _is_argument(case, kind, argument) for kind, argument in zip(kinds, arguments)
    )
    require(well_formed, "an argument is missing, out of range or not a whole number")
    if name in _OPPOSITE:
        cases.append(case.fork())
        _RULES[_OPPOSITE[name]][1](case, *arguments)
    rule(cases[-1], *arguments)


def _is_argument(case: Case, kind: str, value: Any) -> bool:
    if kind == "J":
        return type(value) is list and all(_is_argument(case, "j", job) for job in value)
    if kind == "P":
        return type(value) is list and all(
            type(row) is list and len(row) == 2 and type(row[1]) is list for row in value
        )
    ranges = {"j": case.jobs, "s": case.stages, "n": range(-(2**63), 2**63)}
    return type(value) is int and value in ranges[kind]
