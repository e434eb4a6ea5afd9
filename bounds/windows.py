"""A question as arrays, and a node of its search: an end window for each operation.

The kernels here narrow a node exactly as `flowcert.proofs.case` does, so that the verifier, which
replays the steps, arrives at the same windows.
"""

import numpy as np

from flowcert.proofs.relaxation import Question, relax, terms_of
from flowcert.runtime.jit.decorators import Ints, hot, hot_inline
from flowcert.runtime.jit.structs import Struct
from flowcert.shop.problem import Problem

OPEN, ON_TIME, LATE = 0, 1, 2
NEVER = 2**60


class Shop(Struct):
    """The relaxation with the terms of one question. Tables are `[job, stage]`."""

    machines: Ints
    release: Ints
    duration: Ints
    work: Ints
    due: Ints
    weight: Ints
    budget: int
    horizon: int  # by which late jobs must end; -1 if they leave the shop


class Node(Struct):
    low: Ints  # the earliest end, if the job is in the shop
    high: Ints  # the latest end
    state: Ints  # OPEN, ON_TIME or LATE


class Questions:
    """Poses questions about one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        relaxation = relax(problem.instance)
        self.machines = np.array(relaxation.machines, np.int64)
        self.release = np.array(relaxation.release, np.int64)
        self.duration = np.array(relaxation.duration, np.int64).T.copy()
        self.work = np.array(relaxation.work, np.int64).T.copy()
        done = self.duration.cumsum(axis=1)
        self.earliest_end = self.release[:, None] + done
        self.tail = done[:, -1:] - done

    def pose(self, question: Question) -> tuple[Shop, Node]:
        """The question's arrays and its root node, which `is_impossible` may already close."""
        terms = terms_of(self.problem, question)
        due, weight = np.array(terms.due, np.int64), np.array(terms.weight, np.int64)
        horizon = -1 if terms.horizon is None else terms.horizon
        state = np.where(self.earliest_end[:, -1] > due, LATE, OPEN).astype(np.int64)
        state[(weight > terms.budget) | ((due == horizon) & (horizon >= 0))] = ON_TIME
        last = np.where((state == ON_TIME) | (horizon < 0), due, horizon)
        shop = Shop(
            self.machines,
            self.release,
            self.duration,
            self.work,
            due,
            weight,
            terms.budget,
            horizon,
        )
        return shop, Node(self.earliest_end.copy(), last[:, None] - self.tail, state)


def is_impossible(shop: Shop, root: Node) -> bool:
    """Whether single jobs, each alone in the shop, already answer the question with no."""
    present = (root.state == ON_TIME) | (shop.horizon >= 0)
    too_long = present & (root.low[:, -1] > root.high[:, -1])
    return bool(too_long.any() or shop.weight[root.state == LATE].sum() > shop.budget)


@hot_inline
def is_present(shop: Shop, node: Node, job: int) -> bool:
    """Whether the job surely needs its machines."""
    return bool(node.state[job] == ON_TIME or shop.horizon >= 0)


@hot_inline
def has_left(shop: Shop, node: Node, job: int) -> bool:
    return bool(node.state[job] == LATE and shop.horizon < 0)


@hot
def budget_left(shop: Shop, node: Node) -> int:
    left = shop.budget
    for job in range(len(node.state)):
        if node.state[job] == LATE:
            left -= shop.weight[job]
    return left


@hot
def total_room(shop: Shop, node: Node) -> float:
    """The number of ends that are still possible, over all operations."""
    total = 0.0
    for job in range(len(node.state)):
        if not has_left(shop, node, job):
            for stage in range(len(shop.machines)):
                total += node.high[job, stage] - node.low[job, stage] + 1
    return total


@hot
def make_late(shop: Shop, node: Node, job: int) -> bool:
    """Like every narrowing, this returns False when no schedule fits the node any more."""
    if node.state[job] == ON_TIME:
        return False
    node.state[job] = LATE
    return budget_left(shop, node) >= 0


@hot
def make_on_time(shop: Shop, node: Node, job: int) -> bool:
    if node.state[job] == LATE:
        return False
    node.state[job] = ON_TIME
    return narrow(shop, node, job, len(shop.machines) - 1, node.low[job, -1], shop.due[job])


@hot
def narrow(shop: Shop, node: Node, job: int, stage: int, first: int, last: int) -> bool:
    """Confine one end to `first..last`, and pass that on to the job's other stages."""
    if has_left(shop, node, job):
        return True
    low, high, duration = node.low[job], node.high[job], shop.duration[job]
    if max(first, low[stage]) > min(last, high[stage]):
        return not is_present(shop, node, job) and make_late(shop, node, job)
    for k in range(stage, len(low)):
        first += duration[k] if k > stage else 0
        if first <= low[k]:
            break
        low[k] = first
    for k in range(stage, -1, -1):
        if last >= high[k]:
            break
        high[k] = last
        last -= duration[k]
    return low[-1] <= shop.due[job] or make_late(shop, node, job)


@hot
def sort_by(order: Ints, key: Ints) -> None:
    """Sort job numbers by key, then by number (Shell's method: in place, fast on few jobs)."""
    gap = 1
    while gap * 9 < len(order):
        gap = 3 * gap + 1
    while gap:
        for end in range(gap, len(order)):
            job, place = order[end], end
            while place >= gap and (key[order[place - gap]], order[place - gap]) > (key[job], job):
                order[place] = order[place - gap]
                place -= gap
            order[place] = job
        gap //= 3
