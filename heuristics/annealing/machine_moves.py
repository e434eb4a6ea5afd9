"""Random edits for general stages: of machines, of runs of jobs with short setups, of batches."""

from flowcert.heuristics.annealing.general_stage import CHOOSE_ANEW, KEEP, real_stage
from flowcert.heuristics.annealing.identical_stage import Jobs
from flowcert.heuristics.annealing.images import GENERAL, ShopImage
from flowcert.heuristics.annealing.machines import BARRED, MachineTables
from flowcert.heuristics.annealing.moves import SWAP, draw_source, draw_target
from flowcert.heuristics.annealing.walk import MACHINE, NOBODY, OPEN, PINNED, Walk
from flowcert.runtime.jit.decorators import hot
from flowcert.runtime.jit.literals import any_int
from flowcert.runtime.jit.random_numbers import below, chance, uniform

_STAYS, _MOVES, _ANCHOR = 0, 1, 2  # marks
# The shares of moves after which every later job, and no other job, gets a machine anew. After the
# rest those do that are delayed by a random part of half an operation.
_ANEW, _KEEPING, _PATIENCE = 0.1, 0.3, 0.5
# The shares of moved jobs that keep their machines, and that leave them to the decoder. The rest
# take those of the job whose place they take, as do half of the jobs that join the on-time set.
_OWN_MACHINES, _OPEN_MACHINES, _INHERITING = 0.2, 0.4, 0.5
# The shares of moves, where they apply, for batches, runs, one job's machine and machines' tails.
_BATCH, _RUN, _REASSIGN, _TAILS = 0.8, 0.2, 0.15, 0.02
_LONGEST_RUN = 8  # jobs, or stretches without a setup
_NEIGHBOURS_TRIED = 6  # at most, for a run
_RUN_PINNED, _BATCH_PINNED = 0.8, 0.5  # the shares that go to the machine of their new neighbour


@hot
def draw_patience(walk: Walk) -> int:
    """By how much a move may delay a job before the decoder seeks another machine for it."""
    state, draw = walk.state[0], uniform(walk.rng)
    if draw < _ANEW:
        return CHOOSE_ANEW
    if draw > 1 - _KEEPING:
        return KEEP
    return int(_PATIENCE * state.typical * uniform(walk.rng))


@hot
def give_machine(
    shop: ShopImage, tables: MachineTables, walk: Walk, k: int, job: int, machine: int
) -> None:
    """Pin a job to a machine if that can take it, and else leave the choice to the decoder."""
    machine &= MACHINE
    barred = tables.times[job, tables.time_column[real_stage(shop, k), machine]] == BARRED
    walk.plan[k, walk.jobs + job] = OPEN if barred else machine | PINNED


@hot
def seat_newcomer(shop: ShopImage, tables: MachineTables, walk: Walk, job: int, gone: int) -> None:
    """Machines for a job that joins the on-time set, perhaps those of one that has left it."""
    inherits = gone != NOBODY and chance(walk.rng, _INHERITING)
    for k in range(len(shop.kind)):
        walk.plan[k, walk.jobs + job] = OPEN
        if inherits and shop.kind[k] == GENERAL:
            give_machine(shop, tables, walk, k, job, walk.plan[k, walk.jobs + gone])


@hot
def reseat(
    shop: ShopImage,
    tables: MachineTables,
    walk: Walk,
    first: int,
    last: int,
    job: int,
    other: int,
    swap: bool,
) -> None:
    """Machines for a job that was moved to another's place: open, its own, or the other's."""
    draw = uniform(walk.rng)
    for k in range(first, last + 1 if draw > _OWN_MACHINES else 0):
        chosen = walk.plan[k, walk.jobs :]
        if draw > 1 - _OPEN_MACHINES:
            chosen[job] = OPEN
            chosen[other] = OPEN if swap else chosen[other]
        elif shop.kind[k] == GENERAL:
            own = chosen[job]
            give_machine(shop, tables, walk, k, job, chosen[other])
            if swap:
                give_machine(shop, tables, walk, k, other, own)


@hot
def edit_general(
    shop: ShopImage, tables: MachineTables, walk: Walk, first: int, last: int, k: int
) -> bool:
    """Make a move that suits stage `k`, or return False to leave it to the ordinary ones."""
    state, stage, draw = walk.state[0], real_stage(shop, k), uniform(walk.rng)
    if tables.batched and first <= real_stage(shop, 0) <= last and draw < _BATCH:
        _move_batch(shop, tables, walk, first, last)
    elif shop.kind[k] != GENERAL:
        return False
    elif tables.table[stage, 0] and draw < _RUN and state.count > 1:
        _move_run(shop, tables, walk, first, last, k)
    elif shop.machines[k] > 1 and draw > 1 - _REASSIGN - _TAILS:
        _reassign(shop, tables, walk, k, draw > 1 - _TAILS)
    else:
        return False
    return True


@hot
def _reassign(shop: ShopImage, tables: MachineTables, walk: Walk, k: int, tails: bool) -> None:
    """Give a job another machine. With `tails`, the two machines exchange all their later jobs."""
    order, chosen, machines = walk.plan[k], walk.plan[k, walk.jobs :], shop.machines[k]
    source = draw_source(walk, k)
    own = chosen[order[source]] & MACHINE
    new = (own + 1 + below(walk.rng, machines - 1)) % machines
    for i in range(source, walk.state[0].count if tails else source + 1):
        job = any_int(order[i])
        if chosen[job] == own or chosen[job] == new:
            give_machine(shop, tables, walk, k, job, own + new - chosen[job])


@hot
def _move_run(
    shop: ShopImage, tables: MachineTables, walk: Walk, first: int, last: int, k: int
) -> None:
    """Move some successive jobs of a machine next to a job with which they need a short setup."""
    count, rng = walk.state[0].count, walk.rng
    order, chosen, marks = walk.plan[k], walk.plan[k, walk.jobs :], walk.general.marks
    source, length = draw_source(walk, k), 1 + int(_LONGEST_RUN * uniform(rng) * uniform(rng))
    opener = closer = any_int(order[source])
    own, family = chosen[opener] & MACHINE, chance(rng, 0.5)
    for job in range(walk.jobs):
        marks[job] = _STAYS
    marks[opener] = _MOVES
    for i in range(source + 1, count):
        job = any_int(order[i])
        if chosen[job] == own:
            length -= not family or _setup(tables, k, own, closer, job) > 0
            if length <= 0:
                break
            closer, marks[job] = job, _MOVES
    anchor, shortest, after = NOBODY, BARRED, chance(rng, 0.5)
    for _ in range(1 + below(rng, _NEIGHBOURS_TRIED)):
        job = any_int(order[draw_target(walk, source)])
        a, b = (job, opener) if after else (closer, job)
        setup = _setup(tables, k, chosen[job] & MACHINE, a, b)
        if marks[job] == _STAYS and setup < shortest:
            anchor, shortest = job, setup
    if anchor != NOBODY:
        marks[anchor] = _ANCHOR
        _splice(shop, tables, walk, first, last, after, False, chance(rng, _RUN_PINNED))


@hot
def _setup(tables: MachineTables, k: int, machine: int, before: int, after: int) -> int:
    row = tables.table[k, machine] + tables.row[k, before]
    setup: int = tables.setups[row + tables.column[k, after]]
    return setup


@hot
def _move_batch(shop: ShopImage, tables: MachineTables, walk: Walk, first: int, last: int) -> None:
    """Swap two whole batches, or move one past the other."""
    order, rng = walk.plan[real_stage(shop, 0)], walk.rng
    count = walk.state[0].count
    source = draw_source(walk, real_stage(shop, 0))
    moving, anchor = tables.batch[order[source]], tables.batch[order[below(rng, count)]]
    if moving == anchor:
        return
    for job in range(walk.jobs):
        batch = tables.batch[job]
        walk.general.marks[job] = _MOVES * (batch == moving) + _ANCHOR * (batch == anchor)
    _splice(
        shop,
        tables,
        walk,
        first,
        last,
        chance(rng, 0.5),
        chance(rng, SWAP),
        chance(rng, _BATCH_PINNED),
    )


@hot
def _splice(
    shop: ShopImage,
    tables: MachineTables,
    walk: Walk,
    first: int,
    last: int,
    after: bool,
    swap: bool,
    pin: bool,
) -> None:
    """Put the jobs that move beside the anchor's jobs, or in their place. Each group closes up."""
    count, marks = walk.state[0].count, walk.general.marks
    rest, moving, anchor = (
        walk.general.spare,
        walk.general.spare[count:],
        walk.general.spare[2 * count :],
    )
    for k in range(first, last + 1):
        order, chosen = walk.plan[k], walk.plan[k, walk.jobs :]
        others = movers = anchors = source = target = 0
        for i in range(count):
            job = order[i]
            if marks[job] == _STAYS:
                rest[others], others = job, others + 1
            elif marks[job] == _MOVES:
                source = source if movers else others
                moving[movers], movers = job, movers + 1
            else:
                target = target if anchors else others
                anchor[anchors], anchors = job, anchors + 1
        own, new = chosen[moving[0]], chosen[anchor[0]]
        for i in range(movers + anchors * swap if shop.kind[k] == GENERAL else 0):
            job = any_int(moving[i] if i < movers else anchor[i - movers])
            chosen[job] = OPEN
            if pin:
                give_machine(shop, tables, walk, k, job, new if i < movers else own)
        early, late = moving[:movers], anchor[:anchors]
        if source < target if swap else after:
            early, late = late, early
        low, high = (min(source, target), max(source, target)) if swap else (target, target)
        filled = _append(order, 0, rest[:low])
        filled = _append(order, filled, early)
        filled = _append(order, filled, rest[low:high])
        filled = _append(order, filled, late)
        _append(order, filled, rest[high:others])
    walk.state[0].work += (last - first + 1) * (10 + count)


@hot
def _append(order: Jobs, filled: int, jobs: Jobs) -> int:
    rest = order[filled:]
    for i in range(len(jobs)):
        rest[i] = jobs[i]
    return filled + len(jobs)
