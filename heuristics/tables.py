"""A problem as the arrays that compiled heuristics read."""

from typing import NamedTuple

import numpy as np

from flowcert.runtime.jit.decorators import Flags, Ints, inline
from flowcert.shop.instance import Instance
from flowcert.shop.problem import Problem

NEVER = 2**60  # later than any time, with room to add times to it


class Shop(NamedTuple):
    """Times are in ticks. At the first stage a batch is one operation, named after its lead job.

    So every job of a batch carries the batch's release and its whole first-stage time.
    """

    machines: Ints  # [stage]
    visits: Flags  # [stage, job]
    time: Ints  # [job, column]; 0 where the machine cannot take the job
    column: Ints  # [stage]: its first column; a stage of identical machines has only one
    setup: Ints  # [sheet, previous, job]; `previous` is jobs + machine before a first job
    sheet: Ints  # [stage]; -1 without setups
    lead: Ints  # [job]: the first job of its batch, or itself
    release: Ints
    due: Ints  # NEVER without one
    origin: Ints  # [job]: the objective's time is the largest completion minus origin
    weight: Ints  # 0 without a due date
    on_arrival: int  # 1 if a setup needs its job, else 0
    batched: bool
    time_rate: int
    tardy_rate: int


def shop_of(problem: Problem) -> Shop:
    instance = problem.instance
    stages, jobs = instance.stages, instance.jobs
    blocks = [machine_times(instance, k) for k in range(len(stages))]
    lead = np.arange(len(jobs), dtype=np.int64)
    release = np.array([job.release for job in jobs], np.int64)
    for members in instance.batches.values():
        own = blocks[0][members]
        blocks[0][members] = own.sum(axis=0) * own.all(axis=0)
        lead[members], release[members] = members[0], release[members].max()
    due = np.array([NEVER if job.due is None else job.due for job in jobs], np.int64)
    setup, sheet = _setups(instance)
    return Shop(
        machines=np.array([stage.machines for stage in stages], np.int64),
        visits=np.array([block.any(axis=1) for block in blocks]),
        time=np.hstack(blocks),
        column=np.cumsum([0, *(block.shape[1] for block in blocks)], dtype=np.int64),
        setup=setup,
        sheet=sheet,
        lead=lead,
        release=release,
        due=due,
        origin=due if problem.kind == "max-tardiness" else np.zeros_like(due),
        weight=np.array([0 if job.due is None else job.weight for job in jobs], np.int64),
        on_arrival=int(instance.on_arrival),
        batched="batches" in instance.complications,
        time_rate=problem.time_rate,
        tardy_rate=problem.tardy_rate,
    )


def machine_times(instance: Instance, k: int) -> Ints:
    """Each job's own time by `[job, machine]`, with one column if the machines are identical."""
    stage = instance.stages[k]
    if stage.identical:
        return np.array(stage.times, np.int64).reshape(-1, 1)
    rows = [
        [entry] * stage.machines if isinstance(entry, int) else [time or 0 for time in entry]
        for entry in stage.times
    ]
    return np.array(rows, np.int64)


def _setups(instance: Instance) -> tuple[Ints, Ints]:
    jobs = len(instance.jobs)
    with_setups = [k for k, stage in enumerate(instance.stages) if stage.has_setups]
    widest = max(stage.machines for stage in instance.stages)
    setup = np.zeros((len(with_setups), jobs + widest, jobs), np.int64)
    sheet = np.full(len(instance.stages), -1, np.int64)
    for number, k in enumerate(with_setups):
        stage, sheet[k] = instance.stages[k], number
        setup[number, :jobs] = stage.setups or 0
        setup[number, jobs : jobs + stage.machines] = stage.first_setups or 0
    return setup, sheet


@inline
def column_step(shop: Shop, k: int) -> int:
    """Machine m of stage k has the column `shop.column[k] + m * column_step(shop, k)`."""
    return 1 if shop.column[k + 1] - shop.column[k] > 1 else 0
