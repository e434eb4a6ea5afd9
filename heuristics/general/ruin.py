"""Ways to disturb a plan."""

from flowcert.heuristics.moves import shift
from flowcert.heuristics.plan import Plan
from flowcert.heuristics.tables import NEVER, Shop, column_step
from flowcert.runtime.jit.decorators import hot
from flowcert.runtime.jit.random_numbers import Dice, below, uniform

NEARBY = 3  # positions
MOST_REMOVED = 4
MOST_RETRIED = 4  # of the jobs that were left out
MOST_QUEUED = 40  # when whole batches go


@hot
def nudge(shop: Shop, plan: Plan, dice: Dice) -> None:
    """A blind move, which reaches the plans that no insertion would choose.

    It moves one operation to a nearby place on any machine, or lets two jobs exchange their places
    and machines over a run of stages.
    """
    stages = len(shop.machines)
    k = below(dice, stages)
    if plan.filled[k] == 0:
        return
    source = below(dice, plan.filled[k])
    target = source + int(uniform(dice) * (2 * NEARBY + 1)) - NEARBY
    target = max(0, min(target, plan.filled[k] - 1))
    one, other = plan.order[k, source], plan.order[k, target]
    if one == other or uniform(dice) < 0.3:
        machine = below(dice, shop.machines[k])
        if shop.time[one, shop.column[k] + machine * column_step(shop, k)]:
            plan.machine[k, one] = machine
        shift(plan.order[k], source, target)
        return
    first, last = max(0, k - below(dice, stages)), min(stages - 1, k + below(dice, stages))
    for k in range(first, last + 1):
        order, machine_of, step = plan.order[k], plan.machine[k], column_step(shop, k)
        source = target = -1
        for position in range(plan.filled[k]):
            source = position if order[position] == one else source
            target = position if order[position] == other else target
        if (
            min(source, target) >= 0
            and shop.time[one, shop.column[k] + machine_of[other] * step]
            and shop.time[other, shop.column[k] + machine_of[one] * step]
        ):
            order[source], order[target] = other, one
            machine_of[one], machine_of[other] = machine_of[other], machine_of[one]


@hot
def ruin(shop: Shop, plan: Plan, dice: Dice) -> int:
    """Remove some jobs, mostly near each other in time. Queue them, shuffled, and count them."""
    stages, jobs = shop.visits.shape
    queue, present = plan.queue, plan.present
    inside, size = 0, 0
    for j in range(jobs):
        inside += present[j]
    if inside < jobs:  # draw some of the left-out jobs, to be tried again
        wanted = 1 + int(uniform(dice) * MOST_RETRIED)
        outside = jobs - inside
        for j in range(jobs):
            if not present[j]:
                if below(dice, outside) < wanted - size:
                    queue[size] = j
                    size += 1
                outside -= 1
    # Each job to go is the nearest of some draws to a moment at one stage.
    when = plan.leave[1 + below(dice, stages)]
    centre = when[below(dice, jobs)]
    draws = 1 + below(dice, jobs)
    whole_batches = shop.batched and uniform(dice) * jobs < 2 + 0.3 * plan.filled[0]
    for _ in range(1 + int(uniform(dice) * MOST_REMOVED)):
        chosen, nearest = -1, NEVER
        for _ in range(draws):
            j = below(dice, jobs)
            if present[j] and abs(when[j] - centre) < nearest:
                chosen, nearest = j, abs(when[j] - centre)
        for j in range(jobs if chosen >= 0 else 0):
            if present[j] and (
                j == chosen or (whole_batches and shop.lead[j] == shop.lead[chosen])
            ):
                queue[size], present[j] = j, 0
                size += 1
    for index in range(1, size):
        other = below(dice, index + 1)
        queue[index], queue[other] = queue[other], queue[index]
    for k in range(stages):
        count = 0
        for position in range(plan.filled[k]):
            j = plan.order[k, position]
            stays = present[j]
            if k == 0 and shop.batched:  # a batch stays as long as one of its jobs does
                member = plan.member[j]
                while member >= 0 and not stays:
                    stays, member = present[member], plan.member[jobs + member]
            plan.order[k, count] = j
            count += stays
        plan.filled[k] = count
    return size
