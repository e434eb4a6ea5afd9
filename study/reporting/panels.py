"""Who is compared with whom: heuristics meet only on instances where each has a value."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from statistics import mean

from flowcert.study.reporting.inference import Ranking, ranking_of
from flowcert.study.reporting.summary import Section, grouped, section_of, sections_of
from flowcert.study.results import ScoredRun


@dataclass(frozen=True)
class Panel:
    """Heuristics, and instances of one objective on all of which each of them has a value."""

    objective_name: str
    heuristics: list[str]
    runs: list[ScoredRun]

    @cached_property
    def instances(self) -> list[str]:
        return list(dict.fromkeys(run.reference.instance.name for run in self.runs))

    @cached_property
    def against_best_known(self) -> Section:
        return section_of([run.against_best_known() for run in self.runs], self.heuristics)

    @cached_property
    def sections(self) -> list[Section]:
        """Where every optimum is proved, the best known values would only repeat the optima."""
        sections = sections_of(self.runs, self.heuristics)
        if all(section.against == "optimum" for section in sections):
            return sections
        return [*sections, self.against_best_known]

    @property
    def relative(self) -> bool:
        """Whether differences count as shares of the best known value, which a 0 rules out."""
        return all(run.reference.best_known for run in self.runs)

    @cached_property
    def ranking(self) -> Ranking | None:
        """On each heuristic's mean value over its seeds; None for a lone heuristic."""
        if len(self.heuristics) < 2:
            return None
        valued = (run for run in self.runs if not run.failed)
        runs = grouped(valued, lambda run: (run.heuristic, run.reference.instance.name))
        relative = self.relative

        def value(seeds: list[ScoredRun]) -> Fraction:
            total = mean(run.value for run in seeds if run.value is not None)
            return total / (seeds[0].reference.best_known or 1) if relative else total

        return ranking_of(
            {h: [value(runs[h, name]) for name in self.instances] for h in self.heuristics}
        )


def panels_of(runs: list[ScoredRun], order: list[str]) -> list[Panel]:
    """For each objective, first all heuristics on what they all share, if anything.

    Then, so that no result goes unused, each heuristic's own instances with every heuristic that
    has them all. `order` is that of the heuristics.
    """
    panels = []
    for objective, same in by_objective(runs).items():
        covered = {name: own for name, own in coverage(same, order).items() if own}
        if not covered:
            continue
        candidates = dict.fromkeys([frozenset.intersection(*covered.values()), *covered.values()])
        members = {c: [h for h in covered if c <= covered[h]] for c in candidates if c}
        for shared in sorted(members, key=lambda c: (-len(members[c]), -len(c))):
            names = members[shared]
            chosen = [
                r for r in same if r.heuristic in names and r.reference.instance.name in shared
            ]
            panels.append(Panel(objective, names, chosen))
    return panels


def by_objective(runs: list[ScoredRun]) -> dict[str, list[ScoredRun]]:
    """Without the runs on instances that no finished solve gives a reference for."""
    solved = (run for run in runs if run.reference.against)
    return grouped(solved, lambda run: run.reference.instance.objective_name)


def coverage(runs: list[ScoredRun], order: list[str]) -> dict[str, frozenset[str]]:
    """The instances on which each heuristic has a value, from at least one of its seeds."""
    own = grouped(runs, lambda run: run.heuristic)
    return {
        name: frozenset(run.reference.instance.name for run in own[name] if not run.failed)
        for name in order
        if name in own
    }
