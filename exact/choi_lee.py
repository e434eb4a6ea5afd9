"""The branch and bound of Choi and Lee (2007): tardy jobs in two stages of identical machines."""

from collections.abc import Sequence
from heapq import heapreplace

from flowcert.runtime.state import SearchState
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem
from flowcert.shop.schedule import Schedule

SOURCE = "choi-lee"
_STEPS_A_TURN = 5_000_000  # of the kernel's inner loops, between two looks at the search state


def choi_lee_obstacle(problem: Problem) -> str | None:
    """Why the problem is not the paper's, or None if it is."""
    instance = problem.instance
    if not problem.objective.is_only("tardy_weight"):
        return f"it minimises the number of tardy jobs, not {problem.objective.name}"
    if problem.cap:
        return f"it cannot keep to a limit on {problem.cap.objective.name}"
    if len(instance.stages) != 2:
        return f"it needs two stages, and this shop has {len(instance.stages)}"
    extras = {
        "releases": any(job.release for job in instance.jobs),
        "unequal weights": len({job.weight for job in instance.jobs}) > 1,
        "skipped stages": not all(all(stage.times) for stage in instance.stages),
    }
    found = [*instance.complications, *(name for name, present in extras.items() if present)]
    return f"it cannot handle {' or '.join(found)}" if found else None


def run_choi_lee(state: SearchState) -> None:
    """Search a problem that has no obstacle, until the tree is exhausted or the state finished."""
    from flowcert.exact.choi_lee_tree import TreeEvent, advance, moore_bound, new_tree

    instance = state.problem.instance
    last = never_tardy(instance)
    jobs = sorted(set(range(len(instance.jobs))) - set(last))
    for order in starting_orders(instance) if jobs else [last]:
        state.offer(list_schedule(instance, order, order), SOURCE)
    first, second = ([stage.shortest[j] for j in jobs] for stage in instance.stages)
    due = due_dates(instance)
    tree = new_tree(first, second, [due[j] for j in jobs], [s.machines for s in instance.stages])
    state.count("nodes", 1)
    if state.optimal:  # as it is when every weight is 0; otherwise each weight is one unit of cost
        return
    state.raise_bound(moore_bound(tree), SOURCE, checkable=False)
    while not state.finished:
        best = state.best.cost
        step, nodes = advance(tree, best, _STEPS_A_TURN)
        state.count("nodes", nodes)
        if step == TreeEvent.LEAF:
            orders = ([jobs[i] for i in row] + last for row in tree.path.reshape(2, -1).tolist())
            state.offer(list_schedule(instance, *orders), SOURCE)
        elif step == TreeEvent.EXHAUSTED:
            state.raise_bound(best, SOURCE, checkable=False)
            return


def due_dates(instance: Instance) -> list[int]:
    """A job without a due date gets one that no list schedule can miss."""
    return [instance.horizon if job.due is None else job.due for job in instance.jobs]


def starting_orders(instance: Instance) -> list[list[int]]:
    """The paper's two rules: earliest due date at the first stage, and minimum slack."""
    first, second = (stage.shortest for stage in instance.stages)
    due = due_dates(instance)
    jobs = range(len(due))
    return [
        sorted(jobs, key=lambda j: due[j] - second[j]),
        sorted(jobs, key=lambda j: due[j] - second[j] - first[j]),
    ]


def never_tardy(instance: Instance) -> list[int]:
    """Jobs that may go last at both stages, in this order, and be on time: Proposition 1, repaired.

    Any list schedule has emptied the first stage by the paper's `(Σp1 + (M1 - 1) max p1) / M1`.
    The paper forgets the wait at the second: from then on, some machine there is free within the
    other jobs' mean load. A job that is on time even so delays nobody by going last, and the
    argument repeats among the rest.
    """
    first, second = instance.stages
    due = due_dates(instance)
    work, later_work, longest = sum(first.shortest), sum(second.shortest), max(first.shortest)
    last: list[int] = []
    # Jobs with the most room meet the condition first, and each that goes eases it for the rest.
    room = [second.machines * (d - p) + p for d, p in zip(due, second.shortest)]
    for j in sorted(range(len(due)), key=lambda j: -room[j]):
        emptied = (work + (first.machines - 1) * longest) // first.machines
        wait = (later_work - second.shortest[j]) // second.machines
        if emptied + wait + second.shortest[j] > due[j]:
            break
        last.append(j)
        work, later_work = work - first.shortest[j], later_work - second.shortest[j]
    return last[::-1]


def list_schedule(instance: Instance, *orders: Sequence[int]) -> Schedule:
    """At each stage, take the jobs in its order and give each the machine that is free first."""
    machines: list[list[int]] = [[] for _ in instance.jobs]
    starts: list[list[int]] = [[] for _ in instance.jobs]
    arrival = [0] * len(instance.jobs)
    for stage, order in zip(instance.stages, orders):
        free = [(0, machine) for machine in range(stage.machines)]
        for j in order:
            time, machine = free[0]
            machines[j].append(machine)
            starts[j].append(max(time, arrival[j]))
            arrival[j] = starts[j][-1] + stage.shortest[j]
            heapreplace(free, (arrival[j], machine))
    return Schedule(machines, starts)
