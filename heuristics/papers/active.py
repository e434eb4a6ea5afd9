"""Su and Yi's local search over active schedules."""

from flowcert.heuristics.decoding.dispatch import FIFO_BY_NUMBER, decode, next_start, place_stage
from flowcert.heuristics.decoding.tables import NEVER, column_step
from flowcert.heuristics.moves import copy, shift
from flowcert.heuristics.papers.lists import by_rule
from flowcert.heuristics.papers.run import HeuristicRun, RunMemory, record
from flowcert.runtime.jit.decorators import Ints, hot
from flowcert.runtime.jit.literals import any_bool, any_int


def search(run: HeuristicRun, *, rounds: int) -> None:
    """Move to the best neighbour while it is better. A round starts at the stage last changed."""
    memory = run.memory
    by_rule(run, "neh", speed="mean", setup="mean", form="flow-line")
    changed = 0
    for _ in range(rounds):
        run.restore()
        current, before = memory.best.copy(), run.lowest
        arrivals, counts = memory.plan.ready.copy(), memory.plan.filled.tolist()
        for k in range(changed, len(memory.shop.machines)):
            lowest = run.lowest
            for place in range(counts[k] - 1):
                for first, end in run.portions(counts[k] - place - 1):
                    span = place + 1 + first, place + 1 + end
                    _try_conflicts(memory, current, arrivals[k], k, place, span)
            changed = k if run.lowest < lowest else changed
        if run.lowest == before:
            return


@hot
def _try_conflicts(
    memory: RunMemory, current: Ints, arrive: Ints, k: int, place: int, span: tuple[int, int]
) -> None:
    """Move to `place` each job of the span that arrives before any waiting job could end.

    That is Giffler and Thompson's conflict set. The later stages then serve jobs as they arrive.
    """
    shop, plan = memory.shop, memory.plan
    column, step = shop.column[k], column_step(shop, k)
    copy(current, plan.state)
    copy(arrive, plan.ready[k])
    order, count = plan.order[k], plan.filled[k]
    plan.filled[k] = place
    place_stage(shop, plan, k, place)
    plan.filled[k] = count
    soonest = NEVER
    for position in range(place, count):
        j = order[position]
        for m in range(shop.machines[k]):
            time = shop.time[j, column + m * step]
            soonest = min(soonest, next_start(shop, plan, k, m, j) + time if time else NEVER)
    for position in range(span[0], span[1]):
        if arrive[order[position]] < soonest:
            shift(order, position, place)
            record(memory, decode(shop, plan, any_int(FIFO_BY_NUMBER), k + 1, any_bool(False)))
            shift(order, place, position)
