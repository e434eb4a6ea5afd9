"""The objectives. Each is a sum of terms, and a term charges every job for when it ends."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from functools import cached_property
from math import gcd
from typing import NamedTuple, Self, TypeVar

from flowcert.shop.errors import InputError, located, quoted, unknown
from flowcert.shop.instance import Instance
from flowcert.shop.limits import MAX_COST
from flowcert.shop.numbers import decimal_text, exact


@dataclass(frozen=True)
class Term:
    """One measure of the jobs' ends, in ticks and weight units. It never falls as an end grows.

    A job is charged for ending after its `due`, and never if that is None. The engines know the
    three subclasses, and nothing of the objectives that are made from them.
    """

    measure: str  # its key in `MEASURES` and in certificates
    due: tuple[int | None, ...]
    weight: tuple[int, ...]  # 0 where `due` is None
    unit: Fraction  # of the measure, in the user's terms
    rate: int = 1  # the cost of one unit of the measure

    def value(self, ends: Sequence[int]) -> int:
        raise NotImplementedError

    def latest_end(self, job: int, limit: int) -> int | None:
        """The last end that keeps the job's own charge within `limit`; None if every end does."""
        raise NotImplementedError


class MaxTerm(Term):
    """The largest tardiness. With every job due at 0, it is the makespan."""

    def value(self, ends: Sequence[int]) -> int:
        return max([0, *[end - due for due, end in zip(self.due, ends) if due is not None]])

    def latest_end(self, job: int, limit: int) -> int | None:
        return None if (due := self.due[job]) is None else due + limit


class CountTerm(Term):
    """The weight of the tardy jobs."""

    def value(self, ends: Sequence[int]) -> int:
        jobs = zip(self.weight, self.due, ends)
        return sum([weight for weight, due, end in jobs if due is not None and end > due])

    def latest_end(self, job: int, limit: int) -> int | None:
        return self.due[job] if self.weight[job] > limit else None


class SumTerm(Term):
    """The weighted sum of tardiness. With every job due at 0, it is the total completion time."""

    def value(self, ends: Sequence[int]) -> int:
        jobs = zip(self.weight, self.due, ends)
        return sum([w * (end - due) for w, due, end in jobs if due is not None and end > due])

    def latest_end(self, job: int, limit: int) -> int | None:
        due, weight = self.due[job], self.weight[job]
        return due + limit // weight if due is not None and weight else None


class Measure(NamedTuple):
    shape: type[Term]
    from_due_dates: bool  # else from time 0
    unit: Callable[[Instance], Fraction]


MEASURES = {
    "makespan": Measure(MaxTerm, False, lambda shop: shop.time_unit),
    "max_tardiness": Measure(MaxTerm, True, lambda shop: shop.time_unit),
    "tardy_weight": Measure(CountTerm, True, lambda shop: shop.weight_unit),
    "total_tardiness": Measure(SumTerm, True, lambda shop: shop.time_unit * shop.weight_unit),
    "total_completion": Measure(SumTerm, False, lambda shop: shop.time_unit * shop.weight_unit),
}
_SINGLE = {
    "tardy": "tardy_weight",
    "makespan": "makespan",
    "max-tardiness": "max_tardiness",
    "total-tardiness": "total_tardiness",
    "total-completion": "total_completion",
}
OBJECTIVES = (*_SINGLE, "blend:L")
AnyTerm = TypeVar("AnyTerm", bound=Term)


def term_of(instance: Instance, measure: str, rate: int = 1) -> Term:
    shape, from_due_dates, unit = MEASURES[measure]
    jobs = instance.jobs
    due = tuple([job.due for job in jobs]) if from_due_dates else (0,) * len(jobs)
    weight = tuple([0 if from_due_dates and job.due is None else job.weight for job in jobs])
    return shape(measure, due, weight, unit(instance), rate)


@dataclass(frozen=True)
class Objective:
    """What is minimised, as a whole cost: `Σ rate × measure`. The user's value is `cost × unit`."""

    name: str  # as users write it
    terms: tuple[Term, ...]  # at most one of each shape; a lone term has the rate 1
    unit: Fraction

    @classmethod
    def of(cls, instance: Instance, text: str | None = None) -> Self:
        """The objective that a user names: by default `tardy`, or `makespan` without due dates."""
        default = "tardy" if instance.has_due_dates else "makespan"
        name, shares = parse_objective(default if text is None else text)
        if not instance.has_due_dates and any(MEASURES[key].from_due_dates for key in shares):
            raise InputError(
                f"the objective {name!r} needs due dates, and no job has one; "
                "add them or choose 'makespan' or 'total-completion'"
            )
        if len(shares) == 1:
            terms = tuple(term_of(instance, key) for key in shares)
            unit = terms[0].unit
        else:
            worth = {key: share * MEASURES[key].unit(instance) for key, share in shares.items()}
            unit = _greatest_common_unit(worth.values())
            terms = tuple(term_of(instance, key, int(each / unit)) for key, each in worth.items())
        objective = cls(name, terms, unit)
        worst = objective.cost([instance.horizon] * len(instance.jobs))
        if worst + max(term.rate for term in terms) > MAX_COST:
            raise InputError(
                f"{name} needs more than 18 digits on this shop, past the limit of {MAX_COST:,} "
                "in its smallest unit; use fewer decimals, or larger units of time and weight"
            )
        return objective

    def cost(self, ends: Sequence[int]) -> int:
        """The cost of a schedule in which the jobs leave the shop at these ticks."""
        return sum(term.rate * term.value(ends) for term in self.terms)

    def latest_end(self, job: int, cost: int) -> int | None:
        """No schedule of at most this cost ends the job later; None if the cost sets no limit."""
        ends = (term.latest_end(job, cost // term.rate) for term in self.terms)
        return min((end for end in ends if end is not None), default=None)

    @cached_property
    def max_term(self) -> MaxTerm | None:
        return self._term(MaxTerm)

    @cached_property
    def count_term(self) -> CountTerm | None:
        return self._term(CountTerm)

    @cached_property
    def sum_term(self) -> SumTerm | None:
        return self._term(SumTerm)

    def is_only(self, measure: str) -> bool:
        """Whether it is this one measure, for methods that are published for just that."""
        return [term.measure for term in self.terms] == [measure]

    def _term(self, shape: type[AnyTerm]) -> AnyTerm | None:
        return next((term for term in self.terms if isinstance(term, shape)), None)


def parse_objective(text: str) -> tuple[str, dict[str, Fraction]]:
    """An objective's standard name, and the share that each of its measures has in it."""
    name = str(text).strip().lower()
    if name in _SINGLE:
        return name, {_SINGLE[name]: Fraction(1)}
    if name.partition(":")[0] != "blend":
        raise unknown("objective", text, OBJECTIVES)
    with located(f"objective {quoted(text)}"):
        try:
            share = Fraction(exact(Decimal(name.partition(":")[2])))
        except InvalidOperation:
            raise InputError("write the makespan's share after a colon, as in blend:0.05") from None
        if not 0 <= share <= 1:
            raise InputError("the makespan's share must be from 0 to 1")
    shares = {"makespan": share, "tardy_weight": 1 - share}
    return f"blend:{decimal_text(share)}", {key: each for key, each in shares.items() if each}


def _greatest_common_unit(amounts: Iterable[Fraction]) -> Fraction:
    unit = Fraction(0)
    for amount in amounts:
        unit = Fraction(
            gcd(unit.numerator * amount.denominator, amount.numerator * unit.denominator),
            unit.denominator * amount.denominator,
        )
    return unit
