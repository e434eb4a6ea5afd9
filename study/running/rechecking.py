"""Stored records are checked again before use, whichever version of flowcert wrote them."""

from collections.abc import Collection

from flowcert.shop.checker import violations
from flowcert.study.running.experiment import Experiment, Trial
from flowcert.study.running.store import Store


def recheck(experiment: Experiment, store: Store) -> list[Trial]:
    """Take over the records of format 1. Forget, and return, the trials whose records are false."""
    trials = experiment.by_key.values()
    store.rename({trial.format1_key: trial.key for trial in trials if trial.format1_key})
    false = [trial for trial in trials if not _holds(trial, store)]
    store.forget(trial.key for trial in false)
    return false


def contradicted(experiment: Experiment, store: Store, keys: Collection[str]) -> list[Trial]:
    """The solves among `keys` whose bound lies above the cost of a checked schedule."""
    found = []
    for solve, *runs in experiment.trials.values():
        if solve.key in keys and (record := store.get(solve.key)) and record.bound:
            others = filter(None, (store.get(run.key) for run in runs))
            if any(r.cost is not None and r.cost < record.bound.cost for r in (record, *others)):
                found.append(solve)
    return found


def _holds(trial: Trial, store: Store) -> bool:
    problem = trial.instance.problem
    try:
        record = store.get(trial.key)
        if record is None or record.failure:
            return record is None or record.cost is None
        schedule = store.schedule(trial.key)
        numbers = (number for table in schedule for row in table for number in row)
        if record.cost is None or any(type(number) is not int for number in numbers):
            return False
        if violations(problem.instance, schedule):
            return False
        if trial.algorithm:  # a run's schedule is stored without its needless idle time
            return problem.cost(schedule) <= record.cost
        whole_bound = record.bound is not None and type(record.bound.cost) is int
        return whole_bound and problem.cost(schedule) == record.cost
    except (ArithmeticError, LookupError, TypeError, ValueError):  # it is not of a record's shape
        return False
