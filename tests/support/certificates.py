"""Making, changing and checking proofs in tests."""

import json

from exhaustive import best_completions, value

from flowcert.exact.certify import write_certificate
from flowcert.exact.outcome import Settings
from flowcert.exact.solve import solve
from flowcert.heuristics.warm_start import WarmStart
from flowcert.proofs.case import InvalidStep
from flowcert.proofs.decisions import DecisionProblem
from flowcert.proofs.relaxation import relax
from flowcert.proofs.replay import refute
from flowcert.proofs.verifier import verify_certificate
from flowcert.shop.instance import Instance
from flowcert.shop.objectives import MEASURES
from flowcert.shop.problem import Problem


def problem_of(document, objective):
    return Problem.of(Instance.from_dict(document), objective)


def without_warm_start(monkeypatch):
    """Leave the finding of schedules to the exact search."""
    monkeypatch.setattr(WarmStart, "advance", lambda self, effort: None)


def certified(folder, problem, then=None, **settings):
    """Solve, and return the outcome and its certificate as a dictionary."""
    outcome = solve(problem, Settings(record_proof=True, **settings), then=then)
    write_certificate(outcome, folder / "made.json")
    return outcome, json.loads((folder / "made.json").read_text())


def verdict_on(folder, certificate, instance=None):
    (folder / "given.json").write_text(json.dumps(certificate))
    return verify_certificate(folder / "given.json", instance)


def is_accepted(problem, decision, steps):
    try:
        refute(relax(problem.instance), decision, steps)
    except InvalidStep:
        return False
    return True


def decision_of(entry):
    """The decision problem of an entry in a certificate's `refuted` list."""
    return DecisionProblem(**{key: limit for key, limit in entry.items() if key != "steps"})


def measured(document, problem, measure, ends):
    """One measure of the jobs' ends, in whole units, by the exhaustive solver's arithmetic."""
    objective = "tardy" if measure == "tardy_weight" else measure.replace("_", "-")
    return value(document, objective, ends) / MEASURES[measure].unit(problem.instance)


def has_schedule(document, problem, decision):
    """The true answer to a decision problem, by exhaustive search."""
    return any(
        all(measured(document, problem, key, ends) <= n for key, n in decision.limits.items())
        for ends in best_completions(document)
    )


def borderline_decisions(document, problem, rng, pairs=4):
    """For each measure and for some pairs, problems on either side of what can be reached."""
    groups = [[key] for key in MEASURES] + [rng.sample([*MEASURES], 2) for _ in range(pairs)]
    for group in groups:
        reached = min(
            [int(measured(document, problem, key, ends)) for key in group]
            for ends in best_completions(document)
        )
        yield DecisionProblem(**dict(zip(group, reached)))
        if reached[-1]:
            yield DecisionProblem(**dict(zip(group, [*reached[:-1], reached[-1] - 1])))
