"""An instance with an objective, whose value is counted in whole units of cost."""

from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from math import gcd
from typing import Literal, Self

from flowcert.shop.errors import InputError, located, quoted, unknown
from flowcert.shop.instance import Instance
from flowcert.shop.limits import MAX_COST
from flowcert.shop.numbers import decimal_text, exact
from flowcert.shop.schedule import Measures, Schedule, measure

Kind = Literal["tardy", "makespan", "max-tardiness", "blend"]
OBJECTIVES = ("tardy", "makespan", "max-tardiness", "blend:L")


@dataclass(frozen=True)
class Problem:
    """What every engine minimises: `cost = time_rate * time + tardy_rate * tardy weight`.

    `time` is the maximum tardiness for that kind, and the makespan otherwise. The user's value is
    `cost * unit`. The two rates are 0 or 1 except in a blend, where both are positive.
    """

    instance: Instance
    objective: str  # as users write it
    kind: Kind  # `blend:0` is "tardy" and `blend:1` is "makespan"
    time_rate: int
    tardy_rate: int
    unit: Fraction

    @classmethod
    def of(cls, instance: Instance, objective: str | None = None) -> Self:
        """Pair a shop with an objective: by default `tardy`, or `makespan` without due dates."""
        default = "tardy" if instance.has_due_dates else "makespan"
        name, share = parse_objective(default if objective is None else objective)
        if (share < 1 or name == "max-tardiness") and not instance.has_due_dates:
            raise InputError(
                f"the objective {name!r} needs due dates, and no job has one; "
                "add them or choose 'makespan'"
            )
        if share == 0:
            return cls(instance, name, "tardy", 0, 1, instance.weight_unit)
        if share == 1:
            kind: Kind = "max-tardiness" if name == "max-tardiness" else "makespan"
            return cls(instance, name, kind, 1, 0, instance.time_unit)
        tick, weight = share * instance.time_unit, (1 - share) * instance.weight_unit
        unit = Fraction(
            gcd(tick.numerator * weight.denominator, weight.numerator * tick.denominator),
            tick.denominator * weight.denominator,
        )
        time_rate, tardy_rate = int(tick / unit), int(weight / unit)
        total_weight = sum(job.weight for job in instance.jobs)
        if time_rate * instance.horizon + tardy_rate * (total_weight + 1) > MAX_COST:
            raise InputError(f"{name} needs more than 18 digits on this shop; use fewer decimals")
        return cls(instance, name, "blend", time_rate, tardy_rate, unit)

    def time_of(self, measures: Measures) -> int:
        return measures.max_tardiness if self.kind == "max-tardiness" else measures.makespan

    def cost_of(self, measures: Measures) -> int:
        return self.time_rate * self.time_of(measures) + self.tardy_rate * measures.tardy_weight

    def cost(self, schedule: Schedule) -> int:
        return self.cost_of(measure(self.instance, schedule))

    def value(self, cost: int) -> Fraction:
        """A cost in the user's terms."""
        return cost * self.unit


def parse_objective(text: str) -> tuple[str, Fraction]:
    """An objective's standard name, and the share of it that is time rather than tardy weight."""
    name = str(text).strip().lower()
    if name in ("tardy", "makespan", "max-tardiness"):
        return name, Fraction(name != "tardy")
    if name.partition(":")[0] != "blend":
        raise unknown("objective", text, OBJECTIVES)
    with located(f"objective {quoted(text)}"):
        try:
            share = Fraction(exact(Decimal(name.partition(":")[2])))
        except InvalidOperation:
            raise InputError("write the makespan's share after a colon, as in blend:0.05") from None
        if not 0 <= share <= 1:
            raise InputError("the makespan's share must be from 0 to 1")
    return f"blend:{decimal_text(share)}", share
