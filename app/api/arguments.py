"""Checks of the arguments that several functions share."""

import os
from collections.abc import Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from flowcert.exact.outcome import METHODS, Settings
from flowcert.formats.instances import read_instance
from flowcert.formats.source import source_of
from flowcert.shop.errors import InputError, quoted, unknown
from flowcert.shop.instance import Instance
from flowcert.shop.objectives import Objective, parse_objective
from flowcert.shop.problem import Problem
from flowcert.shop.storage import PathLike

Shop = Instance | PathLike | Mapping[str, Any]

_LARGEST_SEED = 2**31 - 1  # what every solver takes
_MOST_WORKERS = 1024
_LONGEST_SECONDS = 1e8  # stands for "no limit", and still fits every solver's clock


def instance_of(shop: Shop) -> Instance:
    if isinstance(shop, Instance):
        return shop
    if isinstance(shop, Mapping):
        return Instance.from_dict(shop)
    if isinstance(shop, str | os.PathLike):
        return read_instance(shop)
    raise InputError(f"expected an Instance or a file's path, found {type(shop).__name__}")


def problem_of(shop: Shop, objective: str | None) -> Problem:
    if objective is not None:
        parse_objective(objective)  # a misspelt objective is not the file's fault
    instance = instance_of(shop)
    try:
        return Problem.of(instance, objective)
    except InputError as error:
        path = source_of(instance).path
        raise InputError(f"{path}: {error}" if path else str(error)) from None


def second_objective(problem: Problem, then: str | None) -> Objective | None:
    return None if then is None else problem_of(problem.instance, then).objective


def settings_of(
    method: str, time_limit: float, workers: int | None, seed: int, *, record_proof: bool
) -> Settings:
    if (name := str(method).strip().lower()) not in METHODS:
        raise unknown("method", method, METHODS)
    threads = workers_of(workers)
    return Settings(name, seconds_of(time_limit), threads, seed_of(seed), record_proof)


def workers_of(workers: int | None) -> int:
    return _cores() if workers is None else _whole("workers", workers, 1, _MOST_WORKERS)


def seconds_of(time_limit: float) -> float:
    given: object = time_limit
    if isinstance(given, bool) or not isinstance(given, Real) or not time_limit >= 0:
        raise InputError(f"the time limit must be 0 or more seconds, found {quoted(time_limit)}")
    return float(min(time_limit, _LONGEST_SECONDS))


def seed_of(seed: int) -> int:
    return _whole("the seed", seed, 0, _LARGEST_SEED)


def path_of(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not (text := os.fspath(path)) or "\0" in text:
        raise InputError(f"expected a file's path, found {quoted(path)}")
    return Path(path)


def _whole(what: str, value: object, least: int, most: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(
            f"{what} must be a whole number from {least} to {most:,}, found {quoted(value)}"
        )
    return int(value)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
