"""All that a study found, before any of it is set as a table or a page."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from flowcert.formats.names import listed
from flowcert.shop.numbers import decimal_text
from flowcert.study.reporting.panels import Panel, by_objective, coverage, panels_of
from flowcert.study.reporting.summary import Section, grouped, sections_of
from flowcert.study.results import Reference, ScoredRun
from flowcert.study.wording import counted

MOST_DRAWN_PANELS = 4  # for each objective; every panel takes seconds to draw
_FAILURES = {
    "error": "failed",
    "timeout": "timed out",
    "infeasible": "gave an infeasible schedule",
    "impossible": "gave an impossible value",
}


class Trouble(NamedTuple):
    text: str
    details: str = ""


@dataclass(frozen=True)
class Findings:
    references: list[Reference]
    runs: list[ScoredRun]
    method: list[tuple[str, str]]  # the settings and heuristics, as a reader needs them
    input_problems: list[str]
    notes: list[str]
    performed: int  # solves and runs, this time
    reused: int
    missing: int  # not done, because of Ctrl-C
    interrupted: bool
    input_warnings: Sequence[str] = ()  # guesses in reading that change a problem

    @cached_property
    def sections(self) -> list[Section]:
        """Each heuristic on all of its own instances: for the data, and not for comparing."""
        return sections_of(self.runs)

    @cached_property
    def panels(self) -> list[Panel]:
        return panels_of(self.runs, self.heuristics)

    @cached_property
    def heuristics(self) -> list[str]:
        return list(dict.fromkeys(run.heuristic for run in self.runs))

    @property
    def headline(self) -> str:
        proved = sum(reference.against == "optimum" for reference in self.references)
        return (
            f"{counted(len(self.runs), 'run')} of {counted(len(self.heuristics), 'heuristic')} on "
            f"{counted(len(self.references), 'instance')}, {proved:,} of them solved to a proved "
            "optimum."
        )

    @property
    def warnings(self) -> list[str]:
        """What a reader must know before trusting the tables."""
        found = list(self.input_warnings)
        if self.missing:
            found.append(
                f"The study was interrupted with {self.missing:,} of its solves and runs to go, so "
                "the tables are incomplete. Start it again to finish it."
            )
        if unsolved := sum(run.reference.against is None for run in self.runs):
            found.append(f"Left out for want of a finished solve: {counted(unsolved, 'run')}.")
        found += self._uneven_coverage()
        cut = grouped((r for r in self.runs if r.message and not r.failed), lambda r: r.heuristic)
        found += [
            f"{name} was stopped at its time limit in {counted(len(runs), 'run')}."
            for name, runs in cut.items()
        ]
        checked = {run.heuristic for run in self.runs if run.checked}
        if outside := [name for name in self.heuristics if name not in checked]:
            found.append(f"Taken as reported, with no schedule to check: {', '.join(outside)}.")
        beaten = [r.instance.name for r in self.references if r.published_status == "improved"]
        if beaten:
            found.append(f"A checked schedule beats the published value on {listed(beaten)}.")
        return found

    def _uneven_coverage(self) -> list[str]:
        found = []
        for objective, runs in by_objective(self.runs).items():
            total = len({run.reference.instance.name for run in runs})
            counts = {name: len(own) for name, own in coverage(runs, self.heuristics).items()}
            if short := [f"{name} on {n:,}" for name, n in counts.items() if n < total]:
                found.append(
                    f"Of the {counted(total, 'instance')} of {objective}, some heuristics have a "
                    f"value on only a part: {listed(short, 10)}. Each table and figure compares "
                    "heuristics only on instances where all of its heuristics have one."
                )
            if sum(panel.objective_name == objective for panel in self.panels) > MOST_DRAWN_PANELS:
                found.append(f"Only the first {MOST_DRAWN_PANELS} such comparisons have figures.")
        return found

    @cached_property
    def troubles(self) -> list[Trouble]:
        """Bad files, failed solves, refuted values, and failed runs, taken together by kind."""
        found = [Trouble(text) for text in self.input_problems]
        solves: dict[str, list[str]] = {}
        for reference in self.references:
            if reference.message:
                solves.setdefault(reference.message, []).append(reference.instance.name)
        for message, names in solves.items():
            others = f" and {len(names) - 1} more" * (len(names) > 1)
            found.append(Trouble(f"Solving {names[0]}{others}: {message}"))
        found += [
            Trouble(
                f"The published value of {known.instance.name} is refuted and was not used: "
                f"{claim.place} gives {decimal_text(claim.value)}, below the {known.bound_name} "
                f"of {decimal_text(known.lower_bound or 0)}"
            )
            for known in self.references
            for claim in known.refuted
        ]
        failed = grouped((run for run in self.runs if run.failed), _kind_of_failure)
        return found + [_trouble(runs) for runs in failed.values()]


def _kind_of_failure(run: ScoredRun) -> tuple[str, str, str]:
    cause = run.message.partition(" ")[0] if run.status == "error" else ""  # the exception's type
    return run.heuristic, run.status, cause


def _trouble(runs: list[ScoredRun]) -> Trouble:
    def case(run: ScoredRun) -> str:
        seed = "" if run.seed is None else f" (seed {run.seed})"
        return f"{run.reference.instance.name}{seed}: {run.message}"

    first = runs[0]
    often = f" in {len(runs):,} runs, first" * (len(runs) > 1)
    details = "\n".join([first.details, *map(case, runs[1:100])]).strip()
    return Trouble(f"{first.heuristic} {_FAILURES[first.status]}{often} on {case(first)}", details)
