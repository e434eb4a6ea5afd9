"""Su and Yi's local search over active schedules."""

from flowcert.heuristics.dispatch import FIFO_BY_NUMBER, decode, place_stage
from flowcert.heuristics.moves import copy, shift
from flowcert.heuristics.papers.lists import by_rule
from flowcert.heuristics.papers.run import Desk, Run, record
from flowcert.heuristics.tables import NEVER, column_step
from flowcert.runtime.jit.decorators import Ints, hot
from flowcert.runtime.jit.literals import any_bool, any_int


def search(run: Run, *, rounds: int) -> None:
    """Move to the best neighbour while it is better. A round starts at the stage last changed."""
    desk = run.desk
    by_rule(run, "neh", speed="mean", setup="mean", form="flow-line")
    changed = 0
    for _ in range(rounds):
        run.restore()
        current, before = desk.best.copy(), run.lowest
        arrivals, counts = desk.plan.leave.copy(), desk.plan.filled.tolist()
        for k in range(changed, len(desk.shop.machines)):
            lowest = run.lowest
            for place in range(counts[k] - 1):
                for first, end in run.portions(counts[k] - place - 1):
                    span = place + 1 + first, place + 1 + end
                    _try_conflicts(desk, current, arrivals[k], k, place, span)
            changed = k if run.lowest < lowest else changed
        if run.lowest == before:
            return


@hot
def _try_conflicts(
    desk: Desk, current: Ints, arrive: Ints, k: int, place: int, span: tuple[int, int]
) -> None:
    """Move to `place` each job of the span that arrives before any waiting job could end.

    That is Giffler and Thompson's conflict set. The later stages then serve jobs as they arrive.
    """
    shop, plan = desk.shop, desk.plan
    column, step, sheet = shop.column[k], column_step(shop, k), shop.sheet[k]
    copy(current, plan.state)
    copy(arrive, plan.leave[k])
    order, count = plan.order[k], plan.filled[k]
    plan.filled[k] = place
    place_stage(shop, plan, k, place)
    plan.filled[k] = count
    soonest = NEVER
    for position in range(place, count):
        j = order[position]
        for m in range(shop.machines[k]):
            time = shop.time[j, column + m * step]
            setup = shop.setup[sheet, plan.last[m], j] if sheet >= 0 else 0
            start = max(plan.free[m] + setup, arrive[j] + setup * shop.on_arrival)
            soonest = min(soonest, start + time if time else NEVER)
    for position in range(span[0], span[1]):
        if arrive[order[position]] < soonest:
            shift(order, position, place)
            record(desk, decode(shop, plan, any_int(FIFO_BY_NUMBER), k + 1, any_bool(False)))
            shift(order, place, position)
