"""What a result says at a glance: a headline, a few facts and any notes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

from flowcert.formats.names import printable

if TYPE_CHECKING:
    from flowcert.api.bounding import Bounds
    from flowcert.api.checking import Check
    from flowcert.api.result import Result

Fact = tuple[str, str]
_MOST_NAMES = 30


class Summary(NamedTuple):
    tone: Literal["good", "open", "bad"]
    headline: str
    facts: Sequence[Fact] = ()
    notes: Sequence[str] = ()

    def lines(self) -> list[str]:
        """The text for a terminal, headline first."""
        width = max((len(label) for label, _ in self.facts), default=0)
        facts = [f"  {label:<{width}}  {text}" for label, text in self.facts]
        return [printable(line) for line in (self.headline, *facts, *self.notes)]

    def __str__(self) -> str:
        return "\n".join(self.lines())


def headline(result: "Result") -> str:
    value = _value(result.objective_name, result.objective, result.tardy_jobs)
    if result.status == "optimal":
        return f"Optimal: {value}"
    return f"Feasible: {value}; lower bound {result.lower_bound}, gap {percent(result.gap)}"


def result_summary(result: "Result") -> Summary:
    instance = result._outcome.problem.instance
    machines = "-".join(str(stage.machines) for stage in instance.stages)
    size = f"{counted(len(instance.jobs), 'job')}, {counted(len(instance.stages), 'stage')}"
    shop = ", ".join([size, f"machines {machines}", *instance.complications])
    facts = [
        ("Shop", f"{result.instance_name}: {shop}" if result.instance_name else shop),
        _bound_fact(result),
    ]
    if instance.has_due_dates:
        facts.append(("Tardy jobs", _names(result.tardy_job_names)))
    calendar = instance.calendar
    ending = f", ending {calendar.moment(result.makespan):%Y-%m-%d %H:%M}" if calendar.dated else ""
    facts.append(("Makespan", f"{result.makespan} {calendar.unit or ''}".strip() + ending))
    nodes = f", {counted(result.counts['nodes'], 'node')}" if "nodes" in result.counts else ""
    facts.append(("Time", f"{result.seconds:.2f} s by {result.method}{nodes}"))
    tone: Literal["good", "open"] = "good" if result.status == "optimal" else "open"
    return Summary(tone, headline(result), facts, _notes(result))


def machine_facts(result: "Result") -> list[Fact]:
    """Each machine's jobs in order, with their times."""
    instance = result._outcome.problem.instance
    position = {name: k for k, name in enumerate(instance.stage_names)}
    runs: dict[str, list[str]] = {}
    rows = sorted(result.schedule, key=lambda r: (position[r["stage"]], r["machine"], r["start"]))
    for row in rows:
        stage = instance.stages[instance.stage_names.index(row["stage"])]
        machine = stage.machine_name(row["machine"] - 1)
        entry = f"{row['job']} {row['start']}-{row['end']}"
        runs.setdefault(f"{row['stage']}/{machine}", []).append(entry)
    return [(machine, ", ".join(entries)) for machine, entries in runs.items()]


def check_summary(check: "Check") -> Summary:
    if check.best is None:
        count = counted(len(check.violations), "violation")
        return Summary("bad", f"Infeasible: {count}", notes=[f"  {v}" for v in check.violations])
    best, value = check.best, _value(check.objective_name, check.objective, check.tardy_jobs)
    facts = [_bound_fact(best), ("Makespan", str(check.makespan))]
    if check.tardy_job_names:
        facts.append(("Tardy jobs", _names(check.tardy_job_names)))
    if check.status == "optimal":
        return Summary("good", f"Feasible and optimal: {value}", facts, _notes(best))
    better = best.objective != check.objective
    if better:
        found = _value(best.objective_name, best.objective, best.tardy_jobs)
        facts.append(("Better schedule", found + (", optimal" if best.status == "optimal" else "")))
    verdict = "Feasible, but not optimal" if better else "Feasible, and none better was found"
    target = "the optimum" if best.status == "optimal" else "the lower bound"
    gap = f"gap {percent(check.gap or 0)} to {target}"
    return Summary("open", f"{verdict}: {value}; {gap}", facts, _notes(best))


def bounds_summary(bounds: "Bounds") -> Summary:
    width = max(len(str(bound.value)) for bound in bounds.bounds)
    return Summary(
        "good",
        f"Lower bound on {bounds.objective_name}: {bounds.lower_bound} ({bounds.proved_by})",
        [(b.name, f"{b.value:>{width}}  {b.seconds:.3f} s") for b in bounds.bounds],
        ["Interrupted: slower bounds may be missing."] * bounds.interrupted,
    )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def percent(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def _value(objective: str, value: float | None, tardy_jobs: int | None) -> str:
    if objective != "tardy":
        return f"{objective} {value}"
    jobs = counted(tardy_jobs or 0, "tardy job")
    return jobs if value == tardy_jobs else f"tardy weight {value} ({jobs})"


def _bound_fact(result: "Result") -> Fact:
    trust = "checkable" if result.proof == "checkable" else "not checkable"
    return "Lower bound", f"{result.lower_bound}, proved by {result.proved_by} ({trust})"


def _names(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more or "none"


def _notes(result: "Result") -> list[str]:
    interrupted = ["Interrupted: this is the best result so far."] * result.interrupted
    return interrupted + [f"Note: {note}" for note in result.notes]
