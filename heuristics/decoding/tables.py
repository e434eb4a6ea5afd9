"""A problem as the arrays that compiled heuristics read."""

import numpy as np

from flowcert.runtime.jit.decorators import Flags, Ints, hot_inline
from flowcert.runtime.jit.structs import Struct
from flowcert.shop.instance import Instance
from flowcert.shop.objectives import Objective
from flowcert.shop.problem import Problem

NEVER = 2**60  # later than any time, with room to add times to it
MAX, COUNT, SUM = range(3)  # the shapes of an objective's terms


class TermTables(Struct):
    """The objective. A shape that it lacks has the rate 0, and charges no job."""

    rate: Ints  # [shape]
    due: Ints  # [shape, job]; NEVER if the job is not charged
    weight: Ints  # [shape, job]


class SetupTables(Struct):
    """Every setup, in rows of one array: a row holds those that can come next on a machine.

    First come a row of zeros and the machines' first setups, which have an entry for each job.
    The rest are the rows of the stages' tables, with an entry for each class, such as a family.
    """

    entries: Ints
    tables_from: int  # where the rows by class begin
    first_row: Ints  # [stage, machine]: where its row of first setups begins
    table: Ints  # [stage, machine]: where its table begins
    classes: Ints  # [stage]: the length of its tables' rows; 0 without tables
    class_of: Ints  # [stage, job]
    needed: Flags  # [stage]: whether it has any setup


class ShopTables(Struct):
    """Times are in ticks. At the first stage a batch is one operation, named after its lead job.

    So every job of a batch carries the batch's release and its whole first-stage time.
    """

    machines: Ints  # [stage]
    available: Ints  # [stage, machine]
    visits: Flags  # [stage, job]
    time: Ints  # [job, column]; 0 where the machine cannot take the job
    column: Ints  # [stage]: its first column; a stage of identical machines has only one
    onward: Ints  # [stage, job]: its transport from this stage to its next one
    setups: SetupTables
    lead: Ints  # [job]: the first job of its batch, or itself
    release: Ints
    due: Ints  # NEVER without one
    on_arrival: int  # 1 if a setup needs its job, else 0
    batched: int  # 1 if some batch has several jobs, else 0
    terms: TermTables


def tables_of(problem: Problem) -> ShopTables:
    instance = problem.instance
    stages, jobs = instance.stages, instance.jobs
    blocks = [_machine_times(instance, k) for k in range(len(stages))]
    lead = np.arange(len(jobs), dtype=np.int64)
    release = np.array([job.release for job in jobs], np.int64)
    for members in instance.batches.values():
        own = blocks[0][members]
        blocks[0][members] = own.sum(axis=0) * own.all(axis=0)
        lead[members], release[members] = members[0], release[members].max()
    machines = np.array([stage.machines for stage in stages], np.int64)
    available = np.zeros((len(stages), machines.max()), np.int64)
    for row, stage in zip(available, stages):
        row[: stage.machines] = stage.available_from
    visits = np.array([block.any(axis=1) for block in blocks])
    goes_on = visits & (visits.cumsum(axis=0) < visits.sum(axis=0))
    return ShopTables(
        machines=machines,
        available=available,
        visits=visits,
        time=np.hstack(blocks),
        column=np.cumsum([0, *(block.shape[1] for block in blocks)], dtype=np.int64),
        onward=goes_on * np.array([[stage.transport] for stage in stages], np.int64),
        setups=_setup_tables(instance),
        lead=lead,
        release=release,
        due=np.array([NEVER if job.due is None else job.due for job in jobs], np.int64),
        on_arrival=int(instance.on_arrival),
        batched=int("batches" in instance.complications),
        terms=_term_tables(problem.objective, len(jobs)),
    )


def _machine_times(instance: Instance, k: int) -> Ints:
    """Each job's own time by `[job, machine]`, with one column if the machines are identical."""
    stage = instance.stages[k]
    if stage.identical:
        return np.array(stage.times, np.int64).reshape(-1, 1)
    rows = [
        [entry] * stage.machines if isinstance(entry, int) else [time or 0 for time in entry]
        for entry in stage.times
    ]
    return np.array(rows, np.int64)


def _term_tables(objective: Objective, jobs: int) -> TermTables:
    shapes = {MAX: objective.max_term, COUNT: objective.count_term, SUM: objective.sum_term}
    rate = np.zeros(len(shapes), np.int64)
    due, weight = (np.full((len(shapes), jobs), blank, np.int64) for blank in (NEVER, 0))
    for shape, term in shapes.items():
        if term:
            rate[shape], weight[shape] = term.rate, term.weight
            due[shape] = [NEVER if date is None else date for date in term.due]
    return TermTables(rate, due, weight)


def _setup_tables(instance: Instance) -> SetupTables:
    stages, jobs = instance.stages, len(instance.jobs)
    widest = max(stage.machines for stage in stages)
    first_row, table = (np.zeros((len(stages), widest), np.int64) for _ in range(2))
    classes, class_of = np.zeros(len(stages), np.int64), np.zeros((len(stages), jobs), np.int64)
    parts, size = [np.zeros(jobs, np.int64)], jobs
    for k, stage in enumerate(stages):
        if stage.first_setups:
            first_row[k, : stage.machines] = size + jobs * np.arange(stage.machines)
            parts.append(np.array(stage.first_setups, np.int64).ravel())
            size += len(parts[-1])
    tables_from = size
    for k, stage in enumerate(stages):
        if stage.setup_tables:
            classes[k], class_of[k] = len(stage.setup_tables[0]), stage.setup_class
            table[k, : stage.machines] = size + classes[k] ** 2 * np.array(stage.table_of)
            parts.append(np.array(stage.setup_tables, np.int64).ravel())
            size += len(parts[-1])
    needed = np.array([stage.has_setups for stage in stages])
    entries = np.concatenate(parts)
    return SetupTables(entries, tables_from, first_row, table, classes, class_of, needed)


@hot_inline
def column_step(shop: ShopTables, k: int) -> int:
    """Machine m of stage k has the column `shop.column[k] + m * column_step(shop, k)`."""
    return 1 if shop.column[k + 1] - shop.column[k] > 1 else 0


@hot_inline
def setup_in(setups: SetupTables, row: int, k: int, j: int) -> int:
    """The setup before job j, on a machine of stage k whose next setups are in this row."""
    return int(setups.entries[row + (j if row < setups.tables_from else setups.class_of[k, j])])


@hot_inline
def row_after(setups: SetupTables, k: int, m: int, j: int) -> int:
    return int(setups.table[k, m] + setups.classes[k] * setups.class_of[k, j])
