"""Making, changing and checking proofs in tests."""

import json
from fractions import Fraction
from math import inf

from exhaustive import best_completions, value

from flowcert.exact.certify import write_certificate
from flowcert.exact.outcome import Settings
from flowcert.exact.solve import solve
from flowcert.heuristics.warm_start import WarmStart
from flowcert.proofs.case import InvalidStep
from flowcert.proofs.replay import refute
from flowcert.proofs.verifier import verify_certificate
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem


def problem_of(document, objective):
    return Problem.of(Instance.from_dict(document), objective)


def without_warm_start(monkeypatch):
    """Leave the finding of schedules to the exact search."""
    monkeypatch.setattr(WarmStart, "advance", lambda self, effort: None)


def certified(folder, problem, **settings):
    """Solve, and return the outcome and its certificate as a dictionary."""
    outcome = solve(problem, Settings(record_proof=True, **settings))
    write_certificate(outcome, folder / "made.json")
    return outcome, json.loads((folder / "made.json").read_text())


def verdict_on(folder, certificate, instance=None):
    (folder / "given.json").write_text(json.dumps(certificate))
    return verify_certificate(folder / "given.json", instance)


def is_accepted(problem, question, steps):
    try:
        refute(problem, question, steps)
    except InvalidStep:
        return False
    return True


def has_schedule(document, problem, question):
    """The true answer to a question, by exhaustive search."""
    instance = problem.instance
    measure = "max-tardiness" if problem.kind == "max-tardiness" else "makespan"
    time, weight = (inf if limit is None else Fraction(limit) for limit in question)
    return any(
        value(document, measure, ends) <= time * instance.time_unit
        and value(document, "tardy", ends) <= weight * instance.weight_unit
        for ends in best_completions(document)
    )
