"""The annealing of Jungwattanakit et al., over the first stage's order."""

import numpy as np

from flowcert.heuristics.moves import interchange, shift
from flowcert.heuristics.papers.insertion import DECODER_SPANS, Decoders, judge
from flowcert.heuristics.papers.lists import by_rule, try_order
from flowcert.heuristics.papers.run import Desk, Run
from flowcert.heuristics.plan import LIST
from flowcert.runtime.jit.decorators import hot
from flowcert.runtime.jit.random_numbers import tolerance, two_below, uniform


def anneal(
    run: Run,
    *,
    start: str,
    neighbourhood: str,
    cooling: str,
    temperature: float,
    ratio: float,
    beta: float,
    epoch: int,
    epochs: int,
    decoder: str,
) -> None:
    desk, decoders = run.desk, DECODER_SPANS[decoder]
    if start == "random":
        try_order(run, np.argsort([uniform(desk.dice) for _ in desk.shop.lead]), decoders)
    else:
        movers = "tardy" if start.startswith("i") else None
        by_rule(run, start.removeprefix("i"), decoder=decoder, movers=movers)
    run.restore()
    cost = run.lowest
    # The paper recommends interchanges for tardy jobs alone, and shifts otherwise.
    shifting = run.problem.kind != "tardy" if neighbourhood == "auto" else neighbourhood == "shift"
    for _ in range(epochs):
        if run.over:
            return
        for first, end in run.portions(epoch):
            cost = _walk(desk, decoders, shifting, run.in_cost(temperature), cost, end - first)
        temperature *= ratio if cooling == "geometric" else 1 / (1 + beta * temperature)


@hot
def _walk(
    desk: Desk, decoders: Decoders, shifting: bool, heat: float, cost: int, steps: int
) -> int:
    entries = desk.plan.order[LIST]
    for _ in range(steps):
        source, target = two_below(desk.dice, desk.entries)
        if shifting:
            shift(entries, source, target)
        else:
            interchange(entries, source, target)
        trial = judge(desk, decoders)
        if trial - cost <= tolerance(desk.dice, heat):
            cost = trial
        elif shifting:
            shift(entries, target, source)
        else:
            interchange(entries, source, target)
    return cost
