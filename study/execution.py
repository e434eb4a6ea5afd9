"""Doing the steps of a plan that are not saved yet, and reading back all that are."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from flowcert.study.crew import Crew
from flowcert.study.findings import counted
from flowcert.study.outside import Reported
from flowcert.study.plan import Plan, Step
from flowcert.study.progress import Meter
from flowcert.study.records import Record
from flowcert.study.scoring import Run, Yardstick, scored, scored_outside, yardstick_of
from flowcert.study.store import Store


class Tally(NamedTuple):
    performed: int
    reused: int
    missing: int
    interrupted: bool


def execute(
    plan: Plan, store: Store, crew: Crew, scheduler: str | None, remarks: Sequence[str] | None
) -> Tally:
    """Show progress, after the `remarks`, unless those are None. Ctrl-C ends the work early."""
    steps = {step.key: step for same in plan.steps.values() for step in same}
    pending = {key: step for key, step in steps.items() if store.get(key) is None}
    reused, saved, interrupted = len(steps) - len(pending), set[str](), False
    meter, told = Meter(len(steps), reused, shown=remarks is not None), set[str]()

    def save(key: str, record: Record) -> None:
        store.save(key, record)
        saved.add(key)
        contender, name = pending[key].contender, pending[key].subject.name
        who = contender.label if contender else "The solver"
        if record.failure and who not in told:  # once, so that the user can stop and mend it
            told.add(who)
            meter.say(f"{who} failed on {name}: {record.message}")
        meter.advance(failed=record.failure is not None)

    try:
        with meter:
            for remark in remarks or ():
                meter.say(remark)
            meter.say(
                f"{counted(len(plan.subjects), 'instance')}: {len(pending):,} solves and runs to "
                f"do, {reused:,} saved earlier."
            )
            if scheduler is None:
                for batch, threads in _batches(pending, plan.settings.workers):
                    tasks = {key: plan.task(step, threads) for key, step in batch.items()}
                    crew.perform_all(tasks, save, plan.settings.workers)
            elif pending:
                from flowcert.study.cluster import perform_on_cluster

                tasks = {key: plan.task(step, threads=1) for key, step in pending.items()}
                perform_on_cluster(tasks, save, scheduler, meter.say)
    except KeyboardInterrupt:
        interrupted = True
    return Tally(len(saved), reused, len(pending) - len(saved), interrupted)


def _batches(steps: dict[str, Step], cores: int) -> list[tuple[dict[str, Step], int]]:
    """A core to each step, unless a few solves would leave cores idle: those share all of them."""
    solves = {key: step for key, step in steps.items() if step.contender is None}
    if not 0 < 2 * len(solves) <= cores:
        return [(steps, 1)]
    runs = {key: step for key, step in steps.items() if key not in solves}
    return [(solves, cores // len(solves)), (runs, 1)]


def collect(
    plan: Plan, store: Store, outside: Sequence[Reported]
) -> tuple[list[Yardstick], list[Run]]:
    reported = defaultdict(list)
    for result in outside:
        reported[result.instance].append(result)
    yardsticks, runs = [], []
    for solve, *others in plan.steps.values():
        records = {step.key: store.get(step.key) for step in (solve, *others)}
        costs = {key: r.cost for key, r in records.items() if r and r.cost is not None}
        yardstick = yardstick_of(solve.subject, records[solve.key], costs, store.schedule)
        yardsticks.append(yardstick)
        for step in others:
            if step.contender and (record := records[step.key]):
                runs.append(scored(yardstick, step.contender.label, step.seed, record))
        runs += [scored_outside(yardstick, result) for result in reported[solve.subject.name]]
    return yardsticks, runs
