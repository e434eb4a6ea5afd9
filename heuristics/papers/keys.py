"""Random keys, one for each batch or single job, as Ghafari and Sahraeian use them.

A key's whole part is the first-stage machine, and its fraction the place on that machine.
"""

import numpy as np

from flowcert.heuristics.decoding.dispatch import FIFO, decode
from flowcert.heuristics.decoding.plan import LIST
from flowcert.heuristics.decoding.tables import column_step
from flowcert.heuristics.papers.run import RunMemory, record
from flowcert.runtime.jit.decorators import Floats, Ints, hot
from flowcert.runtime.jit.literals import any_bool, any_int


def leads_of(memory: RunMemory) -> Ints:
    """The jobs that have a key. Keys are held by job number, and the others' are not used."""
    return np.unique(memory.shop.lead)


@hot
def key_cost(memory: RunMemory, keys: Floats) -> int:
    """Decode the keys; later stages serve jobs as they arrive.

    A key that names an ineligible machine stands for the next machine that is eligible.
    """
    shop, plan = memory.shop, memory.plan
    entries, step = plan.order[LIST], column_step(shop, 0)
    for position in range(memory.entries):  # an insertion sort: most moves change one key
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
    record(memory, cost)
    return cost
