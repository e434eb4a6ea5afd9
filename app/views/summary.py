"""What a result says at a glance: a headline, a few facts and any notes."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Literal, NamedTuple

from flowcert.exact.outcome import METHODS
from flowcert.formats.names import printable
from flowcert.result_data import BoundsData, CheckData, Number, ResultData, SecondObjective
from flowcert.shop.instance import Instance
from flowcert.shop.wording import duration_text, machine_text, span_text, time_text
from flowcert.shop.work_lists import work_lists

Fact = tuple[str, str]  # a label, which is empty where the fact above goes on, and a text
_MOST_TARDY_LINES = 30
_ENGINES = {"cpsat": "the CP-SAT solver", "milp": "the HiGHS solver"}
_FEATURES = {"unrelated machines": "machines that differ", "availability": "some still busy"}
_IN_TIME = ("makespan", "max-tardiness", "total-tardiness", "total-completion")


class Summary(NamedTuple):
    tone: Literal["good", "open", "bad"]
    headline: str
    facts: Sequence[Fact] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    def lines(self) -> list[str]:
        """The text for a terminal, headline first."""
        width = max((len(label) for label, _ in self.facts), default=0)
        facts = [f"  {label:<{width}}  {text}" for label, text in self.facts]
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        return [printable(line) for line in (self.headline, *facts, *warnings, *self.notes)]

    def table(self) -> list[Fact]:
        """The text for a spreadsheet, headline first."""
        warnings = [("Warning", warning) for warning in self.warnings]
        return [("Result", self.headline), *warnings, *self.facts, *(("", n) for n in self.notes)]

    def __str__(self) -> str:
        return "\n".join(self.lines())


def headline(result: ResultData) -> str:
    instance = result._outcome.problem.instance
    value = _value(instance, result.objective_name, result.objective, result.tardy_jobs)
    if result.status == "optimal":
        return f"Optimal: {value}"
    bound = _amount(instance, result.objective_name, result.lower_bound)
    return f"Feasible: {value}; lower bound {bound}, gap {percent(result.gap)}"


def result_summary(result: ResultData) -> Summary:
    instance = result._outcome.problem.instance
    machines = "-".join(str(stage.machines) for stage in instance.stages)
    size = f"{counted(len(instance.jobs), 'job')}, {counted(len(instance.stages), 'stage')}"
    features = (_FEATURES.get(name, name) for name in instance.complications)
    shop = ", ".join([size, f"machines {machines}", *features])
    facts = [
        ("Shop", f"{result.instance_name}: {shop}" if result.instance_name else shop),
        _bound_fact(result),
        *_second_facts(instance, result.then),
        *_schedule_facts(instance, result.makespan, result.tardiness),
        ("Time", _effort(result)),
    ]
    tone: Literal["good", "open"] = "good" if result.status == "optimal" else "open"
    return Summary(tone, headline(result), facts, _notes(result) + _advice(result), result.warnings)


def file_summary(result: ResultData) -> Summary:
    """The summary for a file that is read away from the command: with how the shop was read."""
    return result_summary(result)._replace(notes=[*_notes(result), *result.input_notes])


def machine_facts(result: ResultData) -> list[Fact]:
    """Each machine's jobs in order, with their times; dates get a line each."""
    instance = result._outcome.problem.instance
    facts = []
    for k, m, visits in work_lists(instance, result._outcome.schedule):
        names = [instance.jobs[visit.job].name for visit in visits]
        if instance.calendar.dated:
            width = max(map(len, names), default=0)
            spans = (span_text(instance, visit.start, visit.end) for visit in visits)
            lines = [f"{name:<{width}}  {span}" for name, span in zip(names, spans)]
        else:
            spans = (f"{instance.user_time(v.start)}-{instance.user_time(v.end)}" for v in visits)
            lines = [", ".join(map(" ".join, zip(names, spans)))] if visits else []
        facts += _under(machine_text(instance.stages[k], m), lines)
    return facts


def check_summary(check: CheckData) -> Summary:
    if (best := check.best) is None:
        count = counted(len(check.violations), "violation")
        violations = [f"  {violation}" for violation in check.violations]
        return Summary("bad", f"Infeasible: {count}", notes=violations, warnings=check.warnings)
    instance = best._outcome.problem.instance
    value = _value(instance, check.objective_name, check.objective or 0, check.tardy_jobs or 0)
    facts = [_bound_fact(best), *_second_facts(instance, check.then)]
    facts += _schedule_facts(instance, check.makespan or 0, check.tardiness or {})
    if improves_on(check):
        found = _value(instance, best.objective_name, best.objective, best.tardy_jobs)
        found += ", optimal" * (best.status == "optimal")
        seconds = [f"then {text}" for _, text in _second_facts(instance, best.then)]
        facts += _under("Better schedule", [found, *seconds])
    notes = _notes(best) + [f"Note: {note}" for note in check.notes]
    if check.status == "optimal":
        return Summary("good", f"Feasible and optimal: {value}", facts, notes, check.warnings)
    better = best.objective != check.objective
    verdict = "Feasible, but not optimal" if better else "Feasible, and none better was found"
    target = "the optimum" if best.status == "optimal" else "the lower bound"
    gap = f"gap {percent(check.gap or 0)} to {target}"
    return Summary("open", f"{verdict}: {value}; {gap}", facts, notes, check.warnings)


def improves_on(check: CheckData) -> bool:
    """Whether the best schedule found beats the user's, in the first objective or the second."""
    if (best := check.best) is None:
        return False
    in_second = check.then and best.then and best.then.objective != check.then.objective
    return best.objective != check.objective or bool(in_second)


def bounds_summary(bounds: BoundsData) -> Summary:
    width = max(len(str(bound.value)) for bound in bounds.bounds)
    return Summary(
        "good",
        f"Lower bound on {bounds.objective_name}: {bounds.lower_bound} ({bounds.proved_by})",
        [(b.name, f"{b.value:>{width}}  {b.seconds:.3f} s") for b in bounds.bounds],
        ["Interrupted: slower bounds may be missing."] * bounds.interrupted,
        bounds.warnings,
    )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def percent(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def engine_name(source: str) -> str:
    """A `proved_by` that gives no checkable proof, for those who do not know our methods."""
    return _ENGINES.get(source, f"the method {source}")


def _under(label: str, lines: Sequence[str]) -> list[Fact]:
    return [("" if number else label, line) for number, line in enumerate(lines)]


def _ticks(instance: Instance, time: Number) -> Fraction:
    return Fraction(str(time)) / instance.time_unit


def _amount(instance: Instance, objective: str, value: Number) -> str:
    """An objective's value; as hours and minutes where the shop is dated."""
    timed = instance.calendar.dated and objective in _IN_TIME and value
    return duration_text(instance, _ticks(instance, value)) if timed else str(value)


def _value(instance: Instance, objective: str, value: Number, tardy_jobs: int) -> str:
    if objective != "tardy":
        return f"{objective} {_amount(instance, objective, value)}"
    jobs = counted(tardy_jobs, "tardy job")
    return jobs if value == tardy_jobs else f"tardy weight {value} ({jobs})"


def _bound_fact(result: ResultData) -> Fact:
    bound = _amount(result._outcome.problem.instance, result.objective_name, result.lower_bound)
    if not result.lower_bound:
        return "Lower bound", "0, the least there can be"
    checkable = result.proof == "checkable"
    means = "steps that anyone can check" if checkable else engine_name(result.proved_by)
    return "Lower bound", f"{bound}: no schedule does better, proved by {means}"


def _second_facts(instance: Instance, then: SecondObjective | None) -> list[Fact]:
    if then is None:
        return []
    name = then.objective_name
    value, bound = (_amount(instance, name, each) for each in (then.objective, then.lower_bound))
    standing = (
        "optimal" if then.status == "optimal" else f"lower bound {bound}, gap {percent(then.gap)}"
    )
    return [("Then", f"{name} {value}; {standing}")]


def _schedule_facts(
    instance: Instance, makespan: Number, tardiness: Mapping[str, Number]
) -> list[Fact]:
    calendar, end = instance.calendar, _ticks(instance, makespan)
    length = duration_text(instance, end) + " of working time" * calendar.closes
    length += f", ending {time_text(instance, end, end=True)}" if calendar.dated else ""
    tardy = _tardy_lines(instance, tardiness) if instance.has_due_dates else []
    return [*_under("Tardy jobs", tardy), ("Makespan", length)]


def _tardy_lines(instance: Instance, tardiness: Mapping[str, Number]) -> list[str]:
    """The tardy jobs, latest first."""
    due = {job.name: job.due or 0 for job in instance.jobs}
    names = sorted(tardiness, key=lambda name: -tardiness[name])
    lines = []
    for name in names[:_MOST_TARDY_LINES]:
        late = _ticks(instance, tardiness[name])
        by = duration_text(instance, late) + " of working time" * instance.calendar.closes
        dates = (time_text(instance, due[name] + after, end=True) for after in (0, late))
        lines.append("{}: late by {} (due {}, ends {})".format(name, by, *dates))
    if rest := names[_MOST_TARDY_LINES:]:
        most = duration_text(instance, _ticks(instance, tardiness[rest[0]]))
        lines.append(f"and {len(rest):,} more, late by at most {most}")
    return lines or ["none"]


def _effort(result: ResultData) -> str:
    if result.method == "auto":  # whoever names a method knows what its nodes are
        return f"{result.seconds:.2f} s"
    nodes = f", {counted(result.counts['nodes'], 'node')}" if "nodes" in result.counts else ""
    return f"{result.seconds:.2f} s by {result.method}{nodes}"


def _notes(result: ResultData) -> list[str]:
    interrupted = ["Interrupted: this is the best result so far."] * result.interrupted
    return interrupted + [f"Note: {note}" for note in result.notes]


def _advice(result: ResultData) -> list[str]:
    """Suggest a second objective where the first is blind to lateness that might be avoided."""
    problem = result._outcome.problem
    instance = problem.instance
    if result.then or result.method not in METHODS or problem.objective.sum_term:
        return []
    routes = [(stage.shortest, lags) for stage, lags in zip(instance.stages, instance.lags)]
    for j, job in enumerate(instance.jobs):
        if job.name in result.tardiness and job.due is not None:
            alone = job.release + sum(times[j] + lags[j] for times, lags in routes)
            if job.due + _ticks(instance, result.tardiness[job.name]) > alone:
                return [
                    "Tip: --then total-tardiness looks for the least lateness in all, "
                    "among the schedules that are as good as this one."
                ]
    return []
