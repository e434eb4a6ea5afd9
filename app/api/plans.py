"""A user's schedule, in any form, as a checked schedule in ticks."""

import os
from collections.abc import Iterable
from contextlib import nullcontext
from typing import Any

from flowcert.api.result import Result
from flowcert.formats.schedules import order_faults, plan_of, read_plan
from flowcert.heuristics.decoders import DECODERS, decode_order
from flowcert.shop.checker import check_rows, violations
from flowcert.shop.errors import InputError, located, unknown
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import Schedule
from flowcert.shop.storage import PathLike

UserSchedule = Result | PathLike | Iterable[Any]


def checked_schedule(
    problem: Problem, given: UserSchedule, decoder: str | None
) -> tuple[Schedule | None, list[str]]:
    """The schedule if it is feasible, else every violation. Its starts may lie between ticks."""
    instance = problem.instance
    if decoder is not None and (decoder := str(decoder).strip().lower()) not in DECODERS:
        raise unknown("decoder", decoder, DECODERS)
    if isinstance(given, str | os.PathLike):
        plan = read_plan(given, instance)
    else:
        plan = plan_of(given.schedule if isinstance(given, Result) else given, instance)
    with located(given) if isinstance(given, str | os.PathLike) else nullcontext():
        if plan.order is None:
            if decoder is not None:
                raise InputError("a decoder is for a job order, and this schedule has start times")
            schedule, faults = check_rows(instance, plan.rows or ())
            faults = [*plan.faults, *faults]
        elif decoder is None:
            raise InputError(
                "found no columns job, stage, machine and start; if this is a job order, "
                f"`flowcert check` takes it with --decoder {' or '.join(DECODERS)}"
            )
        elif not (faults := order_faults(instance, plan.order)):
            index = {name: j for j, name in enumerate(instance.job_names)}
            schedule = decode_order(problem, [index[name] for name in plan.order], decoder)
            faults = violations(instance, schedule)
    return (None, faults) if faults else (schedule, [])
