"""Every solve and run of a study, under keys that change with whatever decides the result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

from flowcert.exact.outcome import Settings
from flowcert.study.contenders import Contender
from flowcert.study.crew import Task
from flowcert.study.fingerprints import SOLVER_PACKAGES, digest, flowcert_digest
from flowcert.study.subjects import Subject
from flowcert.study.tasks import solve_once


class Step(NamedTuple):
    """A run of a heuristic or, with no contender, the solve."""

    key: str
    subject: Subject
    contender: Contender | None = None
    seed: int | None = None  # None for a heuristic that draws no random numbers


@dataclass(frozen=True)
class Plan:
    subjects: Sequence[Subject]
    contenders: Sequence[Contender]
    settings: Settings
    seeds: Sequence[int]

    @cached_property
    def steps(self) -> dict[str, list[Step]]:
        """By the instance's name, its solve first."""
        return {subject.name: self._steps_of(subject) for subject in self.subjects}

    def task(self, step: Step, threads: int) -> Task:
        """`threads` is for a solve; a heuristic has one."""
        if step.contender is None:
            return partial(
                solve_once, step.subject.problem, replace(self.settings, workers=threads)
            )
        return partial(step.contender.run, step.subject.problem, step.seed or 0)

    def _steps_of(self, subject: Subject) -> list[Step]:
        problem = digest(subject.problem.instance.to_dict(), subject.problem.objective.name)
        solver = self.settings.method, self.settings.time_limit, self.settings.seed
        steps = [Step(digest(problem, solver, flowcert_digest(SOLVER_PACKAGES)), subject)]
        for contender in self.contenders:
            seeds: Sequence[int | None] = self.seeds if contender.seeded else [None]
            steps += [
                Step(digest(problem, contender.identity, seed), subject, contender, seed)
                for seed in seeds
            ]
        return steps
