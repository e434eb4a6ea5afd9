"""Each instance's reference, and each run measured against it. All values here are exact."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

from flowcert.runtime.state import SearchState
from flowcert.shop.numbers import plain
from flowcert.shop.schedule import Schedule
from flowcert.study.results import Published, Reference, ScoredRun, StudyInstance
from flowcert.study.running.experiment import Experiment
from flowcert.study.running.outside import Reported
from flowcert.study.running.records import Record
from flowcert.study.running.store import Store


def collect(
    experiment: Experiment,
    store: Store,
    outside: Sequence[Reported],
    published: Mapping[str, Sequence[Published]],
) -> tuple[list[Reference], list[ScoredRun]]:
    reported = defaultdict(list)
    for result in outside:
        reported[result.instance].append(result)
    references, runs = [], []
    for solve, *others in experiment.trials.values():
        records = {trial.key: store.get(trial.key) for trial in (solve, *others)}
        costs = {key: r.cost for key, r in records.items() if r and r.cost is not None}
        reference = reference_of(solve.instance, records[solve.key], costs, store.schedule)
        reference = with_published(reference, published.get(solve.instance.name, ()))
        references.append(reference)
        for trial in others:
            if trial.algorithm and (record := records[trial.key]):
                runs.append(scored(reference, trial.algorithm.label, trial.seed, record))
        runs += [scored_outside(reference, result) for result in reported[solve.instance.name]]
    return references, runs


def reference_of(
    instance: StudyInstance,
    solve: Record | None,
    costs: Mapping[str, Fraction],
    schedule_of: Callable[[str], Schedule],
) -> Reference:
    """Join the solve's bound and the cheapest checked schedule; `costs` has them all, by key.

    The state decides, so a heuristic that meets the bound closes the instance, and one that beats
    it has the bound thrown out.
    """
    if solve is None or solve.bound is None:
        return Reference(instance, message=solve.message if solve else "")
    problem = instance.problem
    state = SearchState(problem, schedule_of(min(costs, key=costs.__getitem__)), time_limit=0)
    state.raise_bound(solve.bound.cost, solve.bound.source, checkable=solve.bound.checkable)
    return Reference(
        instance,
        against="optimum" if state.optimal else "bound",
        lower_bound=problem.value(state.bound.cost),
        best=problem.value(state.best.cost),
        proved_by=state.bound.source,
        seconds=solve.seconds,
        message="; ".join(state.notes),
    )


def with_published(reference: Reference, claims: Sequence[Published]) -> Reference:
    """A published value is never evidence: it closes no instance, and a bound refutes it."""
    claims = [claim._replace(value=_snapped(claim.value, reference)) for claim in claims]
    refuted = tuple(claim for claim in claims if claim.value < (reference.lower_bound or 0))
    possible = (claim for claim in claims if claim not in refuted)
    return reference._replace(published=min(possible, default=None), refuted=refuted)


def scored(reference: Reference, heuristic: str, seed: int | None, record: Record) -> ScoredRun:
    value = None if record.cost is None else record.cost * reference.instance.problem.objective.unit
    status = record.failure or ("optimal" if _is_optimum(value, reference) else "feasible")
    return ScoredRun(
        reference, heuristic, seed, status, value, record.seconds, record.message, record.details
    )


def scored_outside(reference: Reference, result: Reported) -> ScoredRun:
    """A value with no schedule behind it: it can be refuted, but it never proves anything."""
    value, bound = result.value, reference.lower_bound or Fraction(0)
    if value is None:
        status, message = "error", f"no value in {result.place}"
    else:
        value = _snapped(value, reference)
        status, message = "optimal" if _is_optimum(value, reference) else "unchecked", ""
        if value < bound:
            what = reference.bound_name
            status = "impossible"
            message = f"{result.place} gives {plain(value)}, below the {what} of {plain(bound)}"
    run = ScoredRun(
        reference, result.heuristic, result.seed, status, value, result.seconds, message
    )
    return run._replace(checked=False)


def _snapped(value: Fraction, reference: Reference) -> Fraction:
    """Solvers print 138.9999999 for 139. Nothing attainable lies that close to another value."""
    unit = reference.instance.problem.objective.unit
    nearest = round(value / unit) * unit
    return nearest if abs(value - nearest) <= min(unit, Fraction(1)) / 10**5 else value


def _is_optimum(value: Fraction | None, reference: Reference) -> bool:
    return reference.against == "optimum" and value == reference.lower_bound
