"""The annealing of Jungwattanakit et al., over the first stage's order."""

import numpy as np

from flowcert.heuristics.decoding.plan import LIST
from flowcert.heuristics.moves import interchange, shift
from flowcert.heuristics.papers.insertion import DECODER_SPANS, Decoders, list_cost
from flowcert.heuristics.papers.lists import by_rule, try_order
from flowcert.heuristics.papers.run import HeuristicRun, RunMemory
from flowcert.runtime.jit.decorators import hot
from flowcert.runtime.jit.random_numbers import tolerance, two_below, uniform


def anneal(
    run: HeuristicRun,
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
    memory, decoders = run.memory, DECODER_SPANS[decoder]
    if start == "random":
        try_order(run, np.argsort([uniform(memory.rng) for _ in memory.shop.lead]), decoders)
    else:
        movers = "tardy" if start.startswith("i") else None
        by_rule(run, start.removeprefix("i"), decoder=decoder, movers=movers)
    run.restore()
    cost = run.lowest
    # The paper recommends interchanges for tardy jobs alone, and shifts otherwise.
    if neighbourhood == "auto":
        neighbourhood = "interchange" if run.problem.objective.is_only("tardy_weight") else "shift"
    shifting = neighbourhood == "shift"
    for _ in range(epochs):
        if run.over:
            return
        for first, end in run.portions(epoch):
            cost = _transitions(
                memory, decoders, shifting, run.in_cost(temperature), cost, end - first
            )
        temperature *= ratio if cooling == "geometric" else 1 / (1 + beta * temperature)


@hot
def _transitions(
    memory: RunMemory, decoders: Decoders, shifting: bool, temperature: float, cost: int, steps: int
) -> int:
    entries = memory.plan.order[LIST]
    for _ in range(steps):
        source, target = two_below(memory.rng, memory.entries)
        if shifting:
            shift(entries, source, target)
        else:
            interchange(entries, source, target)
        trial = list_cost(memory, decoders)
        if trial - cost <= tolerance(memory.rng, temperature):
            cost = trial
        elif shifting:
            shift(entries, target, source)
        else:
            interchange(entries, source, target)
    return cost
