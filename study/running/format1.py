"""The keys under which a study of format 1 filed its records, so that they can be taken over.

Those keys mixed in a digest of the source of the release that wrote them. format1.json holds that
release's two digests and its heuristics' defaults. Neither file may ever change its results.
"""

import json
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

from flowcert.exact.outcome import Settings
from flowcert.shop.problem import Problem
from flowcert.study.running.fingerprints import digest

# What readers now keep of a file and dropped then. None of it bears on a schedule's ticks.
_LATER_LABELS = {"start", "unit", "shifts", "holidays", "machine_names", "family"}


def problem_identity(problem: Problem) -> str:
    document = _unlabelled(problem.instance.to_dict())
    document["format"] = "flowcert-instance/1"
    for members in ("stages", "jobs"):
        document[members] = [_unlabelled(member) for member in document[members]]
    return digest(document, problem.objective.name)


def built_in_identity(name: str, changed: Mapping[str, Any], limit: float) -> str:
    parameters = _release()["defaults"].get(name, {}) | dict(changed)
    return digest(name, parameters, limit, _release()["heuristics"])


def function_identity(fingerprint: str, parameters: Mapping[str, Any], limit: float) -> str:
    return digest(fingerprint, parameters, limit, _release()["heuristics"])


def solve_key(problem: str, settings: Settings) -> str:
    solver = settings.method, settings.time_limit, settings.seed
    return digest(problem, solver, _release()["solver"])


def run_key(problem: str, algorithm: str, seed: int | None) -> str:
    return digest(problem, algorithm, seed)


def _unlabelled(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if key not in _LATER_LABELS}


@cache
def _release() -> Any:
    return json.loads(files("flowcert.study.running").joinpath("format1.json").read_bytes())
