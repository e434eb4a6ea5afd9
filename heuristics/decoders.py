"""From a job order to a schedule. Importing this module compiles nothing."""

from collections.abc import Sequence
from numbers import Integral

from flowcert.shop.errors import InputError, quoted, unknown
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import Schedule

DECODERS = ("fifo", "permutation")


def decode_order(problem: Problem, order: Sequence[int], decoder: str) -> Schedule:
    """Serve the jobs, numbered from 0, in this order at the first stage.

    Later stages serve them as they arrive ("fifo") or in the same order ("permutation"). Each job
    takes the machine that finishes it first. A batch stands where its first job does.
    """
    if decoder not in DECODERS:
        raise unknown("decoder", decoder, DECODERS)
    jobs = _permutation(problem, order)

    from flowcert.heuristics.dispatch import decode
    from flowcert.heuristics.plan import empty_plan, schedule_of, set_list
    from flowcert.heuristics.tables import shop_of

    shop = shop_of(problem)
    plan = empty_plan(shop)
    set_list(shop, plan, jobs)
    decode(shop, plan, DECODERS.index(decoder), 0, False)
    return schedule_of(problem.instance, shop, plan)


def _permutation(problem: Problem, order: Sequence[int]) -> list[int]:
    names = problem.instance.job_names
    seen: dict[int, None] = {}
    for j in order:
        if isinstance(j, bool) or not isinstance(j, Integral) or not 0 <= j < len(names):
            raise InputError(
                f"the job order holds {quoted(j)}; expected numbers from 0 to {len(names) - 1}"
            )
        if j in seen:
            raise InputError(f"the job order holds job {quoted(names[j])} more than once")
        seen[int(j)] = None
    for j, name in enumerate(names):
        if j not in seen:
            raise InputError(f"the job order lacks job {quoted(name)}")
    return list(seen)
