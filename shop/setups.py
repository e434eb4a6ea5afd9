"""A stage's `setups` or `changeovers`: their validation, and the tables that both come down to."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Any

from flowcert.shop.errors import InputError, located, quoted
from flowcert.shop.fields import each, is_list, label, non_negative
from flowcert.shop.limits import MAX_CHANGEOVERS
from flowcert.shop.numbers import Exact

FamilyTable = dict[str, dict[str, Exact]]  # [from][to]; a pair that is not listed takes no time
Table = list[list[Exact]]  # [previous class][next class]


def is_per_machine(tables: Any) -> bool:
    """Whether `setups` or `changeovers` holds a table for each machine, and not one for all."""
    if not is_list(tables):
        return False
    first: Any = next((entry for entry in tables if entry is not None), None)
    if is_list(first):
        return any(map(is_list, islice(first, 1)))
    return isinstance(first, Mapping)


def job_tables(raw: object, machines: int, jobs: int) -> Any:
    """The value of `setups`, checked."""

    def table(rows: object) -> Table:
        return each(rows, jobs, "previous job", lambda row: each(row, jobs, "job", non_negative))

    if isinstance(raw, Mapping):
        raise InputError("expected a row for each job; a table by family goes in 'changeovers'")
    return _for_each_machine(raw, machines, table) if is_per_machine(raw) else table(raw)


def family_tables(raw: object, machines: int) -> Any:
    """The value of `changeovers`, checked in all but its families."""

    def table(rows: object) -> FamilyTable:
        return _by_family(rows, "from", lambda row: _by_family(row, "to", non_negative))

    return _for_each_machine(raw, machines, table) if is_per_machine(raw) else table(raw)


def require_known_families(changeovers: Any, known: Collection[str]) -> None:
    for family in _families_in(changeovers):
        if family not in known:
            nearest = get_close_matches(family[:100], known, n=1)
            advice = (
                f"did you mean {quoted(nearest[0])}?" if nearest else "remove it from the table"
            )
            raise InputError(f"no job has the family {quoted(family)}; {advice}")


def setup_tables(
    stage: Mapping[str, Any], families: Sequence[str | None]
) -> tuple[list[int], list[Table]]:
    """Each job's class, and the tables by class: one for all machines, one for each, or none.

    `families` has None for a job that skips the stage.
    """
    if "setups" in stage:
        none: Table = [[0] * len(families)] * len(families)
        return list(range(len(families))), [table or none for table in _listed(stage["setups"])]
    if "changeovers" not in stage:
        return [0] * len(families), []
    # Families that no table names share a class, so the tables never grow with the jobs.
    named = set(_families_in(stage["changeovers"]))
    keys = [family if family in named else "" for family in families]
    classes = list(dict.fromkeys(key for key, family in zip(keys, families) if family))
    tables = [table or {} for table in _listed(stage["changeovers"])]
    if len(tables) * len(classes) ** 2 > MAX_CHANGEOVERS:
        raise InputError(
            f"stage {quoted(stage['name'])}: {len(classes):,} families give more than "
            f"the limit of {MAX_CHANGEOVERS:,} changeovers"
        )
    number = {key: index for index, key in enumerate(classes)}
    return [number.get(key, 0) for key in keys], [
        [[table.get(a, {}).get(b, 0) for b in classes] for a in classes] for table in tables
    ]


def without_empty_jobs(raw: Any) -> tuple[Any, list[str]]:
    """A document less the jobs that only hold a place in its setup tables, and their names.

    Benchmarks that draw skipped stages at random have jobs that skip them all. With no name,
    release or due date, such a job changes no objective. Any other document is returned as it is.
    """
    try:
        jobs, stages = raw["jobs"], raw["stages"]
        empty = {j for j, job in enumerate(jobs) if job == {"times": [0] * len(stages)}}
        if not 0 < len(empty) < len(jobs):
            return raw, []

        def kept(row: list[Any]) -> list[Any]:
            return [entry for j, entry in zip(range(len(jobs)), row, strict=True) if j not in empty]

        def narrowed(stage: Any) -> Any:
            rows = {"setups": kept(stage["setups"]), "first_setups": stage.get("first_setups")}
            return stage | {key: [*map(kept, table)] for key, table in rows.items() if table}

        if any("speeds" in stage or is_per_machine(stage["setups"]) for stage in stages):
            return raw, []
        stages = [*map(narrowed, stages)]
        jobs = kept([{"name": f"J{j + 1}"} | job for j, job in enumerate(jobs)])
    except (AttributeError, KeyError, TypeError, ValueError):  # validation will say what is wrong
        return raw, []
    return raw | {"stages": stages, "jobs": jobs}, [f"J{j + 1}" for j in sorted(empty)]


def _listed(tables: Any) -> list[Any]:
    return list(tables) if is_per_machine(tables) else [tables]


def _families_in(changeovers: Any) -> Iterator[str]:
    for table in filter(None, _listed(changeovers)):
        for family, row in table.items():
            yield family
            yield from row


def _for_each_machine(raw: object, machines: int, read: Callable[[object], object]) -> list[Any]:
    return each(raw, machines, "machine", lambda table: None if table is None else read(table))


def _by_family(raw: object, direction: str, read: Callable[[object], Any]) -> dict[str, Any]:
    if not isinstance(raw, Mapping):
        example = '{"white": {"black": 3}}' if direction == "from" else '{"black": 3}'
        raise InputError(f"expected times by family, such as {example}, found {quoted(raw)}")
    values = {}
    for key, entry in raw.items():
        with located(f"{direction} {quoted(key)}"):
            if (family := label(key)) in values:
                raise InputError("the family is listed twice")
            values[family] = read(entry)
    return values
