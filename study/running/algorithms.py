"""The heuristics of a study, flowcert's and the user's, checked before any work starts."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from flowcert.heuristics.catalogue import HEURISTICS
from flowcert.heuristics.decoders import DECODERS
from flowcert.shop.errors import InputError, located, quoted, unknown
from flowcert.shop.problem import Problem
from flowcert.study.running import format1
from flowcert.study.running.fingerprints import digest
from flowcert.study.running.pool import WorkerPool
from flowcert.study.running.records import Record
from flowcert.study.running.revisions import DECODER_REVISION, FIRST_REVISION, revision_of
from flowcert.study.running.specs import Spec, name_of, spelled
from flowcert.study.running.tasks import argument_names, is_told_its_limit, run_built_in, run_users
from flowcert.study.running.user_code import UserCode


class Algorithm(NamedTuple):
    label: str
    description: str  # for the report
    seeded: bool
    identity: str  # changes with its results and settings, but not with its label
    format1_identity: str | None  # None if its runs of that format no longer hold
    run: Callable[[Problem, int], Record]  # with a seed, in a worker process


def algorithm_of(spec: Spec, limit: float, pool: WorkerPool) -> Algorithm:
    if isinstance(spec.heuristic, str) and ":" not in spec.heuristic:
        return _built_in(spec, spec.heuristic.lower(), limit)
    with located(f"heuristic {quoted(name_of(spec.heuristic))}"):
        return _users(spec, limit, pool)


def _built_in(spec: Spec, name: str, limit: float) -> Algorithm:
    if name not in HEURISTICS:
        error = unknown("heuristic", spec.heuristic, HEURISTICS)
        raise InputError(f"{error} (name your own as module:function)")
    heuristic = HEURISTICS[name]
    parameters = heuristic.checked(spec.parameters)
    # Defaults belong to the revision, so that a new parameter alone repeats nothing.
    changed = {key: v for key, v in parameters.items() if v != heuristic.parameters[key]}
    revision = revision_of(name)
    return Algorithm(
        spec.label,
        f"{spelled(name, parameters)}: {heuristic.summary}; {heuristic.source}",
        heuristic.seeded,
        digest(name, changed, limit, revision),
        format1.built_in_identity(name, changed, limit) if revision == FIRST_REVISION else None,
        partial(run_built_in, name=name, parameters=spec.parameters, limit=limit),
    )


def _users(spec: Spec, limit: float, pool: WorkerPool) -> Algorithm:
    given, parameters = spec.heuristic, spec.parameters
    code = UserCode.named(given) if isinstance(given, str) else UserCode.of(given)
    # Even importing it is left to a worker: the import may crash, hang or change the process.
    names = pool.perform(partial(argument_names, code, parameters))
    if isinstance(names, Record):
        raise InputError(names.message)
    if "decoder" not in names and parameters.get("decoder", DECODERS[0]) not in DECODERS:
        raise unknown("decoder", parameters["decoder"], DECODERS)
    # Runs of format 1 were not told their time limit.
    as_before = DECODER_REVISION == FIRST_REVISION and not is_told_its_limit(names, parameters)
    return Algorithm(
        spec.label,
        f"{spelled(name_of(given), parameters)}: a Python function, code {code.fingerprint[:12]}",
        "seed" in names and "seed" not in parameters,
        digest(code.fingerprint, parameters, limit, DECODER_REVISION),
        format1.function_identity(code.format1_fingerprint, parameters, limit)
        if as_before
        else None,
        partial(run_users, code=code, names=names, parameters=parameters, limit=limit),
    )
