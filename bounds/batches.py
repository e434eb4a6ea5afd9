"""Lower bounds on the makespan of shops with serial batches, in ticks."""

from fractions import Fraction
from math import ceil

from flowcert.proofs.batches import least_makespan
from flowcert.shop.instance import Instance


def ghafari_sahraeian_bound(instance: Instance) -> int | None:
    """The first stage's mean load, rounded up, plus the shortest second-stage time.

    Some first-stage machine works at least the mean load, and its last job has yet to pass the
    second stage. It is None unless the shop has batches and two stages of identical machines.
    """
    if not instance.batches or len(instance.stages) != 2:
        return None
    first, second = instance.stages
    if not (first.identical and second.identical):
        return None
    return ceil(Fraction(sum(first.shortest), first.machines)) + min(second.shortest)


def batch_bound(instance: Instance) -> int | None:
    """The bound of `least_makespan`, never below the one above; None without batches."""
    return least_makespan(instance) if instance.batches else None
