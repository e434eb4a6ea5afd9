"""What each kind of branch has gained so far, as a guide to what it will gain."""

import math

import numpy as np

from flowcert.bounds.windows import PosedShop
from flowcert.exact.bnb.branching import ASSUMPTIONS
from flowcert.runtime.jit.decorators import Floats, hot, hot_inline
from flowcert.runtime.jit.structs import Struct

_POWER = 0.6  # of the two branches' product, as a factor in a score


class Pseudocosts(Struct):
    """The share of its parent's slack that each kind of branch has taken away."""

    gained: Floats  # [rule, job, stage], in total
    tried: Floats
    overall: Floats  # those two for all branches


def new_pseudocosts(shop: PosedShop) -> Pseudocosts:
    gained, tried = np.zeros((2, len(ASSUMPTIONS), *shop.work.shape))
    return Pseudocosts(gained, tried, np.ones(2))


@hot_inline
def record_gain(costs: Pseudocosts, rule: int, job: int, stage: int, gain: float) -> None:
    costs.gained[rule, job, stage] += gain
    costs.tried[rule, job, stage] += 1
    costs.overall[0] += gain
    costs.overall[1] += 1


@hot
def promise(costs: Pseudocosts, rule: int, job: int, stage: int) -> float:
    """Of a rule and its opposite. Each counts as tried once more, with the usual gain."""
    product, usual = 1.0, costs.overall[0] / costs.overall[1]
    for branch in (rule, rule ^ 1):
        gained, tried = costs.gained[branch, job, stage], costs.tried[branch, job, stage]
        product *= (gained + usual) / (tried + 1)
    return math.pow(product, _POWER)
