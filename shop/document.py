"""Validation of the instance document, the dictionary behind instance JSON."""

from collections.abc import Callable, Mapping
from typing import Any

from flowcert.shop import limits
from flowcert.shop.errors import InputError, located, quoted, unknown
from flowcert.shop.numbers import Exact, exact, plain

FORMAT = "flowcert-instance/1"
SETUP_MODES = ("anticipatory", "on-arrival")
Document = dict[str, Any]

_TOP_KEYS = ("format", "name", "setup_mode", "resolution", "stages", "jobs")
_STAGE_KEYS = ("name", "machines", "speeds", "setups", "first_setups")
_JOB_KEYS = ("name", "times", "release", "due", "weight", "batch")


def validated(raw: object) -> Document:
    """A checked copy of `raw`, with every name filled in and every number exact."""
    if isinstance(raw, Mapping) and raw.get("format", FORMAT) != FORMAT:
        raise InputError(f"format is {quoted(raw['format'])}; this flowcert reads {FORMAT!r}")
    given = _fields(raw, _TOP_KEYS, required=("stages", "jobs"))
    document: Document = {"format": FORMAT}
    _copy_optional(given, document, name=_name, setup_mode=_setup_mode, resolution=_positive)
    stages = _members(given["stages"], "stages", limits.MAX_STAGES)
    jobs = _members(given["jobs"], "jobs", limits.MAX_JOBS)
    document["stages"], document["jobs"] = [], []
    for index, stage in enumerate(stages):
        with located(_place("stage", index, stage)):
            document["stages"].append(_stage(stage, index, len(jobs)))
    for index, job in enumerate(jobs):
        with located(_place("job", index, job)):
            document["jobs"].append(_job(job, index, document["stages"]))
    _require_distinct_names("stage", document["stages"])
    _require_distinct_names("job", document["jobs"])
    return document


def with_plain_numbers(value: Any) -> Any:
    """A copy of a validated document, or part of one, that `json.dumps` accepts."""
    if type(value) in (int, str):  # nearly all, and the test for a fraction is slow
        return value
    if isinstance(value, dict):
        return {key: with_plain_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [with_plain_numbers(item) for item in value]
    return plain(value) if isinstance(value, Exact) else value


def _stage(raw: object, index: int, job_count: int) -> Document:
    given = _fields(raw, _STAGE_KEYS, required=("machines",))
    with located("machines"):
        machines = exact(given["machines"])
        if not isinstance(machines, int) or machines < 1:
            raise InputError(f"a stage needs 1 or more whole machines, found {plain(machines)}")
        if machines > limits.MAX_MACHINES:
            raise InputError(f"{machines:,} is past the limit of {limits.MAX_MACHINES} a stage")

    def per_job(row: object) -> list[Exact]:
        return _each(row, job_count, "job", _non_negative)

    def speed(entry: object) -> Exact | list[Exact]:
        return _each(entry, job_count, "job", _positive) if _is_list(entry) else _positive(entry)

    stage: Document = {"name": f"S{index + 1}", "machines": machines}
    _copy_optional(
        given,
        stage,
        name=_name,
        speeds=lambda rows: _each(rows, machines, "machine", speed),
        setups=lambda rows: _each(rows, job_count, "previous job", per_job),
        first_setups=lambda rows: _each(rows, machines, "machine", per_job),
    )
    return stage


def _job(raw: object, index: int, stages: list[Document]) -> Document:
    given = _fields(raw, _JOB_KEYS, required=("times",))
    machine_counts = (stage["machines"] for stage in stages)
    with located("times"):
        times = _each(
            given["times"], len(stages), "stage", lambda t: _time(t, next(machine_counts))
        )
        if not any(times):
            raise InputError("the job skips every stage, so no machine takes it")
    job: Document = {"name": f"J{index + 1}", "times": times}
    _copy_optional(
        given, job, name=_name, release=_non_negative, due=exact, weight=_non_negative, batch=_name
    )
    if "batch" in job and not times[0]:
        raise InputError("batches run on the first stage, which this job skips")
    if "batch" in job and ("setups" in stages[0] or "first_setups" in stages[0]):
        raise InputError("batches cannot be combined with setups at the first stage")
    return job


def _time(raw: object, machines: int) -> Exact | list[Exact | None]:
    if not _is_list(raw):
        return 0 if raw is None else _non_negative(raw)
    times = _each(raw, machines, "machine", lambda t: None if t is None else _non_negative(t))
    if all(time is None for time in times):
        raise InputError("no machine can take the job; to skip the stage, write 0 for the list")
    if not any(times):
        return 0
    if 0 in times:
        raise InputError("one machine has time 0; write null if it cannot take the job")
    return times


def _fields(raw: object, known: tuple[str, ...], required: tuple[str, ...]) -> Document:
    if not isinstance(raw, Mapping):
        raise InputError(f"expected an object with {' and '.join(required)}, found {quoted(raw)}")
    for key in raw:
        if key not in known:
            raise unknown("key", key, known)
    for key in required:
        if raw.get(key) is None:
            raise InputError(f"{key!r} is missing")
    return dict(raw)


def _copy_optional(given: Document, target: Document, **readers: Callable[[Any], object]) -> None:
    for key, read in readers.items():
        if given.get(key) is not None:
            with located(key):
                target[key] = read(given[key])


def _is_list(raw: object) -> bool:
    return isinstance(raw, list | tuple) or getattr(raw, "ndim", 0) > 0


def _members(raw: Any, key: str, most: int) -> list[object]:
    if not _is_list(raw) or len(raw) == 0:
        raise InputError(f"{key!r} must be a list with at least one entry")
    if len(raw) > most:
        raise InputError(f"{len(raw):,} {key} are past the limit of {most:,}")
    return list(raw)


def _each(raw: Any, count: int, kind: str, read: Callable[[object], Any]) -> list[Any]:
    if not _is_list(raw) or len(raw) != count:
        found = len(raw) if _is_list(raw) else f"the single value {quoted(raw)}"
        raise InputError(f"expected a list of {count}, one per {kind}, found {found}")
    values: list[Any] = []
    try:
        for entry in raw.tolist() if hasattr(raw, "tolist") else raw:
            values.append(read(entry))
    except InputError as error:
        raise InputError(f"{kind} {len(values) + 1}: {error}") from None
    return values


def _non_negative(raw: object) -> Exact:
    if type(raw) is int and 0 <= raw <= limits.MAX_VALUE:  # the usual case, millions of times
        return raw
    number = exact(raw)
    if number < 0:
        raise InputError(f"{plain(number)} is negative")
    return number


def _positive(raw: object) -> Exact:
    number = exact(raw)
    if number <= 0:
        raise InputError(f"must be above 0, found {plain(number)}")
    return number


def _name(raw: object) -> str:
    if isinstance(raw, bool) or not (isinstance(raw, str) or hasattr(raw, "__index__")):
        raise InputError(f"expected text, found {quoted(raw)}")
    name = str(raw).strip()
    if not name:
        raise InputError("is empty")
    if any("\ud800" <= letter <= "\udfff" for letter in name):
        raise InputError(f"{quoted(name)} is not valid Unicode")
    return name


def _setup_mode(raw: object) -> object:
    if raw not in SETUP_MODES:
        raise unknown("mode", raw, SETUP_MODES)
    return raw


def _place(kind: str, index: int, raw: object) -> str:
    name = raw.get("name") if isinstance(raw, Mapping) else None
    return f"{kind} {index + 1}" + (f" ({quoted(name)})" if isinstance(name, str) else "")


def _require_distinct_names(kind: str, members: list[Document]) -> None:
    first_use: dict[str, int] = {}
    for number, member in enumerate(members, 1):
        earlier = first_use.setdefault(member["name"], number)
        if earlier != number:
            raise InputError(
                f"{kind}s {earlier} and {number} are both named {quoted(member['name'])}"
            )
