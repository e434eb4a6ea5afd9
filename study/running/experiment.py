"""Every solve and run of a study, under keys that change with whatever decides the result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

from flowcert.exact.outcome import Settings
from flowcert.shop.problem import Problem
from flowcert.study.results import StudyInstance
from flowcert.study.running import format1
from flowcert.study.running.algorithms import Algorithm
from flowcert.study.running.fingerprints import digest
from flowcert.study.running.pool import Task
from flowcert.study.running.tasks import solve_once


class Trial(NamedTuple):
    """A run of a heuristic or, with no algorithm, the solve."""

    key: str
    format1_key: str | None  # None if a record of that format would no longer hold
    instance: StudyInstance
    algorithm: Algorithm | None = None
    seed: int | None = None  # None for a heuristic that draws no random numbers


@dataclass(frozen=True)
class Experiment:
    instances: Sequence[StudyInstance]
    algorithms: Sequence[Algorithm]
    settings: Settings
    seeds: Sequence[int]

    @cached_property
    def trials(self) -> dict[str, list[Trial]]:
        """By the instance's name, its solve first."""
        return {instance.name: self._trials_of(instance) for instance in self.instances}

    @cached_property
    def by_key(self) -> dict[str, Trial]:
        """Each trial once: equal instances, or algorithms, share theirs."""
        return {trial.key: trial for same in self.trials.values() for trial in same}

    def task(self, trial: Trial, threads: int) -> Task:
        """`threads` is for a solve; a heuristic has one."""
        problem = trial.instance.problem
        if trial.algorithm is None:
            return partial(solve_once, problem, replace(self.settings, workers=threads))
        return partial(trial.algorithm.run, problem, trial.seed or 0)

    def _trials_of(self, instance: StudyInstance) -> list[Trial]:
        problem, former = _identity(instance.problem), format1.problem_identity(instance.problem)
        solver = self.settings.method, self.settings.time_limit, self.settings.seed
        trials = [
            Trial(digest(problem, solver), format1.solve_key(former, self.settings), instance)
        ]
        for algorithm in self.algorithms:
            seeds: Sequence[int | None] = self.seeds if algorithm.seeded else [None]
            for seed in seeds:
                key, was = digest(problem, algorithm.identity, seed), algorithm.format1_identity
                former_key = was and format1.run_key(former, was, seed)
                trials.append(Trial(key, former_key, instance, algorithm, seed))
        return trials


def _identity(problem: Problem) -> str:
    """With the units in which records count, so that none is ever read in another."""
    units = str(problem.instance.time_unit), str(problem.objective.unit)
    data = {key: value for key, value in problem.instance.to_dict().items() if key != "format"}
    return digest(data, problem.objective.name, units)
