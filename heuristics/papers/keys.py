"""Random keys, one for each batch or single job, as Ghafari and Sahraeian use them.

A key's whole part is the first-stage machine, and its fraction the place on that machine.
"""

import numpy as np

from flowcert.heuristics.dispatch import FIFO, decode
from flowcert.heuristics.papers.run import Desk, record
from flowcert.heuristics.plan import LIST
from flowcert.heuristics.tables import column_step
from flowcert.runtime.jit.decorators import Floats, Ints, hot
from flowcert.runtime.jit.literals import any_bool, any_int


def leads_of(desk: Desk) -> Ints:
    """The jobs that have a key. Keys are held by job number, and the others' are not used."""
    return np.unique(desk.shop.lead)


@hot
def key_cost(desk: Desk, keys: Floats) -> int:
    """Decode the keys; later stages serve jobs as they arrive.

    A key that names an ineligible machine stands for the next machine that is eligible.
    """
    shop, plan = desk.shop, desk.plan
    entries, step = plan.order[LIST], column_step(shop, 0)
    for position in range(desk.entries):  # an insertion sort: most moves change one key
        j = entries[position]
        machine = int(keys[j])
        place = keys[j] - machine, j
        while shop.visits[0, j] and shop.time[j, machine * step] == 0:
            machine = (machine + 1) % shop.machines[0]
        plan.machine[0, j] = machine
        while position > 0:
            ahead = entries[position - 1]
            if (keys[ahead] - int(keys[ahead]), ahead) < place:
                break
            entries[position] = ahead
            position -= 1
        entries[position] = j
    cost = decode(shop, plan, any_int(FIFO), any_int(0), any_bool(True))
    record(desk, cost)
    return cost
