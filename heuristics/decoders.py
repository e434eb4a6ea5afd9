"""From a job order to a schedule. Importing this module compiles nothing."""

from collections.abc import Iterable, Mapping, Set
from numbers import Integral

from flowcert.shop.errors import InputError, quoted, unknown
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import Schedule

DECODERS = ("fifo", "permutation")


def decode_order(problem: Problem, order: Iterable[int | str], decoder: str) -> Schedule:
    """Serve the jobs, named or numbered from 0, in this order at the first stage.

    Later stages serve them as they arrive ("fifo") or in the same order ("permutation"). Each job
    takes the machine that finishes it first. A batch stands where its first job does.
    """
    code, jobs = decoder_code(decoder), job_numbers(problem.instance, order)

    from flowcert.heuristics.decoding.evaluation import OrderDecoder

    return OrderDecoder(problem, code).schedule(jobs)


def decoder_code(decoder: str) -> int:
    """The number by which the compiled code knows a decoder."""
    if decoder not in DECODERS:
        raise unknown("decoder", decoder, DECODERS)
    return DECODERS.index(decoder)


def job_numbers(instance: Instance, order: object) -> list[int]:
    """A job order as numbers from 0, or an error that says why it is no permutation of the jobs."""
    scalar = getattr(order, "ndim", None) == 0  # such an array claims to be iterable
    if scalar or isinstance(order, str | bytes | Mapping | Set) or not isinstance(order, Iterable):
        raise InputError(f"expected a job order as a list or an array, found {quoted(order)}")
    names = instance.job_names
    numbers = {name: j for j, name in enumerate(names)}
    seen: dict[int, None] = {}
    for job in order:
        if isinstance(job, str) and job not in numbers:
            raise InputError(f"the job order holds {quoted(job)}, and the shop has no such job")
        j = numbers[job] if isinstance(job, str) else job
        if isinstance(j, bool) or not isinstance(j, int | Integral) or not 0 <= int(j) < len(names):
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
