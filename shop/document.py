"""Validation of the instance document, the dictionary behind instance JSON."""

from collections.abc import Mapping
from typing import Any

from flowcert.shop import limits, setups
from flowcert.shop.calendar import CALENDAR_KEYS, Calendar
from flowcert.shop.errors import InputError, located, quoted, unknown
from flowcert.shop.fields import (
    each,
    fields,
    is_list,
    label,
    non_negative,
    optional,
    positive,
    require_distinct,
)
from flowcert.shop.numbers import Exact, exact, plain

# A document is written in the first version that can hold it, so that older programs read it.
FORMATS = ("flowcert-instance/1", "flowcert-instance/2")
SETUP_MODES = ("anticipatory", "on-arrival")
Document = dict[str, Any]

_TOP_KEYS = ("format", "name", "setup_mode", "resolution", "stages", "jobs", *CALENDAR_KEYS)
_STAGE_KEYS_OF_2 = ("changeovers", "available_from", "transport", "machine_names")
_STAGE_KEYS = ("name", "machines", "speeds", "setups", "first_setups", *_STAGE_KEYS_OF_2)
_JOB_KEYS = ("name", "times", "release", "due", "weight", "batch", "family")


def validated(raw: object) -> Document:
    """A checked copy of `raw`, with every name filled in and every number exact."""
    if isinstance(raw, Mapping) and raw.get("format", FORMATS[0]) not in FORMATS:
        readable = " and ".join(map(repr, FORMATS))
        raise InputError(f"format is {quoted(raw['format'])}; this flowcert reads {readable}")
    given = fields(raw, _TOP_KEYS, required=("stages", "jobs"))
    document = optional(given, name=label, setup_mode=_setup_mode, resolution=positive)
    document |= calendar_of(given).to_dict()
    stages = _members(given["stages"], "stages", limits.MAX_STAGES)
    jobs = _members(given["jobs"], "jobs", limits.MAX_JOBS)
    document["stages"], document["jobs"] = [], []
    for index, stage in enumerate(stages):
        with located(_place("stage", index, stage)):
            document["stages"].append(_stage(stage, index, len(jobs)))
    for index, job in enumerate(jobs):
        with located(_place("job", index, job)):
            document["jobs"].append(_job(job, index, document["stages"]))
    families = {job["family"] for job in document["jobs"] if "family" in job}
    for index, stage in enumerate(document["stages"]):
        with located(f"{_place('stage', index, stages[index])}: changeovers"):
            setups.require_known_families(stage.get("changeovers"), families)
    for kind in ("stage", "job"):
        require_distinct(kind, (member["name"] for member in document[f"{kind}s"]))
    return {"format": FORMATS[_needs_version_2(document)], **document}


def calendar_of(document: Mapping[str, Any]) -> Calendar:
    return Calendar.of(**{key: document.get(key) for key in CALENDAR_KEYS})


def with_plain_numbers(value: Any) -> Any:
    """A copy of a validated document, or part of one, that `json.dumps` accepts."""
    if type(value) in (int, str):  # nearly all, and the test for a fraction is slow
        return value
    if isinstance(value, dict):
        return {key: with_plain_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [with_plain_numbers(item) for item in value]
    return plain(value) if isinstance(value, Exact) else value


def _needs_version_2(document: Document) -> bool:
    return (
        any(key in document for key in CALENDAR_KEYS)
        or any("family" in job for job in document["jobs"])
        or any(key in stage for stage in document["stages"] for key in _STAGE_KEYS_OF_2)
        or any(setups.is_per_machine(stage.get("setups")) for stage in document["stages"])
    )


def _stage(raw: object, index: int, job_count: int) -> Document:
    given = fields(raw, _STAGE_KEYS, required=("machines",))
    with located("machines"):
        machines = exact(given["machines"])
        if not isinstance(machines, int) or machines < 1:
            raise InputError(f"a stage needs 1 or more whole machines, found {plain(machines)}")
        if machines > limits.MAX_MACHINES:
            raise InputError(f"{machines:,} is past the limit of {limits.MAX_MACHINES} a stage")
    if given.get("setups") is not None and given.get("changeovers") is not None:
        raise InputError("give 'setups' by job or 'changeovers' by family, not both")

    def per_job(row: object) -> list[Exact]:
        return each(row, job_count, "job", non_negative)

    def speed(entry: object) -> Exact | list[Exact]:
        return each(entry, job_count, "job", positive) if is_list(entry) else positive(entry)

    def machine_names(entries: object) -> list[str]:
        names = each(entries, machines, "machine", label)
        require_distinct("machine", names)
        return names

    return {"name": f"S{index + 1}", "machines": machines} | optional(
        given,
        name=label,
        machine_names=machine_names,
        speeds=lambda rows: each(rows, machines, "machine", speed),
        available_from=lambda times: each(times, machines, "machine", _time_or_zero),
        transport=non_negative,
        setups=lambda tables: setups.job_tables(tables, machines, job_count),
        changeovers=lambda tables: setups.family_tables(tables, machines),
        first_setups=lambda rows: each(rows, machines, "machine", per_job),
    )


def _job(raw: object, index: int, stages: list[Document]) -> Document:
    given = fields(raw, _JOB_KEYS, required=("times",))
    machine_counts = (stage["machines"] for stage in stages)
    with located("times"):
        times = each(given["times"], len(stages), "stage", lambda t: _time(t, next(machine_counts)))
        if not any(times):
            raise InputError("the job skips every stage, so no machine takes it")
    job = {"name": f"J{index + 1}", "times": times} | optional(
        given,
        name=label,
        release=non_negative,
        due=exact,
        weight=non_negative,
        batch=label,
        family=label,
    )
    if "batch" in job and not times[0]:
        raise InputError("batches run on the first stage, which this job skips")
    if "batch" in job and stages[0].keys() & {"setups", "changeovers", "first_setups"}:
        raise InputError("batches cannot be combined with setups at the first stage")
    for stage, time in zip(stages, times):
        if time and "changeovers" in stage and "family" not in job:
            raise InputError(
                f"it needs a 'family', since stage {quoted(stage['name'])} has changeovers"
            )
    return job


def _time(raw: object, machines: int) -> Exact | list[Exact | None]:
    if not is_list(raw):
        return _time_or_zero(raw)
    times = each(raw, machines, "machine", lambda t: None if t is None else non_negative(t))
    if all(time is None for time in times):
        raise InputError("no machine can take the job; to skip the stage, write 0 for the list")
    if not any(times):
        return 0
    if 0 in times:
        raise InputError("one machine has time 0; write null if it cannot take the job")
    return times


def _time_or_zero(raw: object) -> Exact:
    return 0 if raw is None else non_negative(raw)


def _members(raw: Any, key: str, most: int) -> list[object]:
    if not is_list(raw) or len(raw) == 0:
        raise InputError(f"{key!r} must be a list with at least one entry")
    if len(raw) > most:
        raise InputError(f"{len(raw):,} {key} are past the limit of {most:,}")
    return list(raw)


def _setup_mode(raw: object) -> object:
    if raw not in SETUP_MODES:
        raise unknown("mode", raw, SETUP_MODES)
    return raw


def _place(kind: str, index: int, raw: object) -> str:
    name = raw.get("name") if isinstance(raw, Mapping) else None
    return f"{kind} {index + 1}" + (f" ({quoted(name)})" if isinstance(name, str) else "")
