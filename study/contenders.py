"""The heuristics of a study, flowcert's and the user's, checked before any work starts."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from flowcert.heuristics.catalogue import HEURISTICS
from flowcert.heuristics.decoders import DECODERS
from flowcert.shop.errors import InputError, located, quoted, unknown
from flowcert.shop.problem import Problem
from flowcert.study.crew import Crew
from flowcert.study.fingerprints import HEURISTIC_PACKAGES, digest, flowcert_digest
from flowcert.study.records import Record
from flowcert.study.specs import Spec, name_of, spelled
from flowcert.study.tasks import argument_names, run_built_in, run_users
from flowcert.study.user_code import UserCode


class Contender(NamedTuple):
    label: str
    description: str  # for the report
    seeded: bool
    identity: str  # changes with its code and settings, but not with its label
    run: Callable[[Problem, int], Record]  # with a seed, in a worker process


def contender_of(spec: Spec, limit: float, crew: Crew) -> Contender:
    if isinstance(spec.heuristic, str) and ":" not in spec.heuristic:
        return _built_in(spec, spec.heuristic.lower(), limit)
    with located(f"heuristic {quoted(name_of(spec.heuristic))}"):
        return _users(spec, limit, crew)


def _built_in(spec: Spec, name: str, limit: float) -> Contender:
    if name not in HEURISTICS:
        error = unknown("heuristic", spec.heuristic, HEURISTICS)
        raise InputError(f"{error} (name your own as module:function)")
    heuristic = HEURISTICS[name]
    parameters = heuristic.checked(spec.parameters)
    return Contender(
        spec.label,
        f"{spelled(name, parameters)}: {heuristic.summary}; {heuristic.source}",
        heuristic.seeded,
        digest(name, parameters, limit, flowcert_digest(HEURISTIC_PACKAGES)),
        partial(run_built_in, name=name, parameters=spec.parameters, limit=limit),
    )


def _users(spec: Spec, limit: float, crew: Crew) -> Contender:
    given, parameters = spec.heuristic, spec.parameters
    code = UserCode.named(given) if isinstance(given, str) else UserCode.of(given)
    # Even importing it is left to a worker: the import may crash, hang or change the process.
    names = crew.perform(partial(argument_names, code, parameters))
    if isinstance(names, Record):
        raise InputError(names.message)
    if "decoder" not in names and parameters.get("decoder", DECODERS[0]) not in DECODERS:
        raise unknown("decoder", parameters["decoder"], DECODERS)
    return Contender(
        spec.label,
        f"{spelled(name_of(given), parameters)}: a Python function, code {code.fingerprint[:12]}",
        "seed" in names and "seed" not in parameters,
        digest(code.fingerprint, parameters, limit, flowcert_digest(HEURISTIC_PACKAGES)),
        partial(run_users, code=code, names=names, parameters=parameters, limit=limit),
    )
