"""One worker's depth-first search. Its memory is its stack, which has a fixed size."""

from typing import Any, NamedTuple

import numpy as np

from flowcert.bounds.capacity import StageWorkspace, new_workspace
from flowcert.bounds.lagrangian.dual import Dual
from flowcert.bounds.lagrangian.grid import (
    Multipliers,
    Singles,
    TimeGrid,
    copy_multipliers,
    lay_out,
    new_grid,
    new_multipliers,
    step_effort,
)
from flowcert.bounds.lagrangian.volume import (
    Volume,
    ascend,
    begin_ascent,
    new_volume,
    return_to_best,
    round_length,
)
from flowcert.bounds.lagrangian.witness import NO_CUT, room_for_prices, write_prices
from flowcert.bounds.steps import Log, new_log, write_step
from flowcert.bounds.windows import Node, PosedShop, total_room
from flowcert.exact.bnb.branching import (
    ASSUMPTIONS,
    NO_RULE,
    assume,
    first_conflict,
    first_open_pool,
    heaviest_open_job,
    splits,
)
from flowcert.exact.bnb.dominance import Pairs
from flowcert.exact.bnb.doubt import Samples, most_doubtful, new_samples
from flowcert.exact.bnb.narrowing import narrow_by_prices
from flowcert.exact.bnb.parts import BRANCHED, CLOSED, mark_node
from flowcert.exact.bnb.propagation import propagate
from flowcert.exact.bnb.pseudocosts import Pseudocosts, new_pseudocosts, record_gain
from flowcert.exact.bnb.responses import (
    Latest,
    Responses,
    lay_out_axes,
    new_latest,
    new_responses,
    recall,
    remember,
    suits,
)
from flowcert.exact.bnb.rounding import (
    Rounding,
    new_rounding,
    solves_decision,
    wish_for_earliest,
    wish_for_means,
)
from flowcert.runtime.jit.decorators import Ints, hot, hot_inline
from flowcert.runtime.jit.structs import Struct

PAUSED, EXHAUSTED, FOUND, TOO_DEEP = range(4)
_CLOSED, _SOLVED = -2, -3  # in place of a rule
_STACK_BYTES = 192 * 2**20
_DEEPEST = 20_000
# Branch once the last round's pace would need more than `_PATIENCE` rounds to close the node.
_MOST_ROUNDS, _PATIENCE = 10, 0.7
_LONGEST_ROUND = 45  # of steps; the children carry on from there
_WORTH_REPRICING = 0.8  # price a node again when fixing leaves less than this of its windows
# The effort of a node besides its steps: a fixed part, a part for each number in its frame, and
# as much as this many steps for each time that it is priced.
_NODE_EFFORT, _NUMBER_EFFORT, _PRICING_STEPS = 0.002, 2e-5, 6
_LOG_BYTES = 4 * 2**20
# A frame's whole numbers begin with the assumption that is still to be made, the depth, and the
# merit of the parent's multipliers.
_RULE, _JOB, _STAGE, _NUMBER, _DEPTH, _MERIT = range(6)
_MERIT_PARTS = 10**6  # a merit that is a ratio is kept in these parts
_TALLY = np.dtype([("nodes", "i8"), ("steps", "i8"), ("effort", "f8"), ("closed_share", "f8")])


class Frame(NamedTuple):
    """A node with its multipliers, flat, so that setting it aside is two copies."""

    whole: Ints
    real: Singles


class Experience(NamedTuple):
    """What branches have done so far. All workers share it, and a lost update does no harm."""

    pseudocosts: Pseudocosts
    responses: Responses


class Explorer(Struct):
    """One worker's node, stack and scratch space."""

    whole: Ints  # the frame in hand, of which `node` and `handed` are views
    real: Singles
    whole_stack: Ints  # the frames set aside, one a row
    real_stack: Singles
    height: Ints  # one number
    node: Node
    unfixed: Node  # scratch space for `narrow_by_prices`
    fixed_jobs: Ints
    handed: Multipliers  # those that the node inherits, and then hands on
    multipliers: Multipliers
    grid: TimeGrid
    volume: Volume
    space: StageWorkspace
    samples: Samples
    rounding: Rounding
    pairs: Pairs
    log: Log
    tally: Any  # one record of `_TALLY`
    pseudocosts: Pseudocosts
    responses: Responses
    latest: Latest


def _whole_parts(dual: Dual) -> list[Ints]:
    root, handed = dual.node, dual.multipliers
    header = np.array([NO_RULE, 0, 0, 0, 0, 0], np.int64)
    tables = root.low, root.high, root.state, root.duration, root.work, root.allowed
    return [header, *tables, handed.first_cell, handed.offset]


def root_frame(dual: Dual) -> Frame:
    whole = np.concatenate([part.ravel() for part in _whole_parts(dual)])
    return Frame(whole, np.concatenate([dual.multipliers.best, dual.multipliers.overload]))


def experience_for(dual: Dual, earlier: Experience | None) -> Experience:
    """As much as still applies of an earlier tree's."""
    pseudocosts = earlier.pseudocosts if earlier else new_pseudocosts(dual.shop)
    if earlier and suits(earlier.responses, dual.multipliers, dual.cell):
        return earlier
    return Experience(pseudocosts, new_responses(dual.multipliers, dual.cell))


def new_explorer(dual: Dual, pairs: Pairs, experience: Experience, record: bool) -> Explorer:
    shop, (whole, real), parts = dual.shop, root_frame(dual), _whole_parts(dual)
    flat = np.split(whole, np.cumsum([part.size for part in parts[:-1]]))
    _, *tables, first_cell, offset = (view.reshape(part.shape) for view, part in zip(flat, parts))
    rows, size = min(_DEEPEST, _STACK_BYTES // (whole.nbytes + real.nbytes) + 1), len(real) // 2
    grid, multipliers = (
        new_grid(shop, dual.node, dual.cell, dual.rates, size),
        new_multipliers(shop, size),
    )
    return Explorer(
        whole,
        real,
        np.empty((rows, len(whole)), np.int64),  # untouched rows take no memory
        np.empty((rows, len(real)), np.float32),
        np.zeros(1, np.int64),
        Node(*tables),
        Node(*(table.copy() for table in tables)),
        np.zeros(len(shop.due), np.int64),
        Multipliers(real[:size], real[size:], first_cell, offset),
        multipliers,
        grid,
        new_volume(shop, size),
        new_workspace(shop),
        new_samples(shop, dual.node),
        new_rounding(shop),
        pairs,
        new_log(_LOG_BYTES + 32 * room_for_prices(grid, multipliers) if record else 0),
        np.zeros(1, _TALLY),
        *experience,
        new_latest(size),
    )


def give_away(explorer: Explorer) -> Frame | None:
    """The oldest frame set aside: the largest piece of work, and the last in the proof."""
    if not (height := int(explorer.height[0])):
        return None
    frame = Frame(explorer.whole_stack[0].copy(), explorer.real_stack[0].copy())
    for stack in explorer.whole_stack, explorer.real_stack:
        stack[: height - 1] = stack[1:height]
    explorer.height[0] -= 1
    return frame


@hot
def explore(shop: PosedShop, explorer: Explorer, effort: float) -> int:
    """Search on from the frame in hand, and leave in the tally what this call did."""
    whole, real, log, tally = explorer.whole, explorer.real, explorer.log, explorer.tally[0]
    tally.nodes = tally.steps = 0
    tally.effort = tally.closed_share = 0.0
    while tally.effort < effort and (not len(log.text) or log.used[0] < _LOG_BYTES // 2):
        tally.nodes += 1
        tally.effort += _NODE_EFFORT + _NUMBER_EFFORT * len(whole)
        rule, job, stage, number = _visit(shop, explorer)
        _record_merit(explorer, rule == _CLOSED)
        top = explorer.height[0]
        if rule == _SOLVED:
            return FOUND
        if rule == _CLOSED:
            mark_node(log, CLOSED)
            tally.closed_share += 1 / (1 << min(whole[_DEPTH], 62))
            if not top:
                return EXHAUSTED
            _copy(explorer.whole_stack[top - 1], explorer.real_stack[top - 1], whole, real)
            explorer.height[0] -= 1
        elif top == len(explorer.whole_stack):
            return TOO_DEEP
        else:
            write_step(log, ASSUMPTIONS[rule], job, stage, number, 0)
            mark_node(log, BRANCHED)
            whole[_RULE], whole[_JOB], whole[_STAGE], whole[_NUMBER] = rule, job, stage, number
            whole[_DEPTH] += 1
            _copy(whole, real, explorer.whole_stack[top], explorer.real_stack[top])
            explorer.whole_stack[top, _RULE] = rule ^ 1
            explorer.height[0] += 1
    return PAUSED


@hot_inline
def _record_merit(explorer: Explorer, closed: bool) -> None:
    """Credit the assumption that led to this node with the slack that it took away."""
    whole, now = explorer.whole, explorer.volume.scalars[0]
    merit = 0 if closed else int(now.merit * (1 if now.charges else _MERIT_PARTS))
    if whole[_RULE] != NO_RULE:
        gain = max(0, whole[_MERIT] - merit) / (max(0, whole[_MERIT]) + 1)
        record_gain(explorer.pseudocosts, whole[_RULE], whole[_JOB], whole[_STAGE], gain)
    whole[_MERIT] = merit


@hot
def _copy(whole: Ints, real: Singles, to_whole: Ints, to_real: Singles) -> None:
    """Copy a frame. Its last whole number is that of the multipliers in use."""
    for index in range(len(whole)):
        to_whole[index] = whole[index]
    half = len(real) // 2
    for index in range(whole[-1]):
        to_real[index], to_real[half + index] = real[index], real[half + index]


@hot_inline
def _visit(shop: PosedShop, explorer: Explorer) -> tuple[int, int, int, int]:
    """Narrow and bound the node, try to round it, and return how to branch."""
    node, grid, volume, log = explorer.node, explorer.grid, explorer.volume, explorer.log
    whole, multipliers, rounding = explorer.whole, explorer.multipliers, explorer.rounding
    if not assume(shop, node, whole[_RULE], whole[_JOB], whole[_STAGE], whole[_NUMBER]):
        return _CLOSED, 0, 0, 0
    choice, room = (NO_RULE, 0, 0, 0), np.inf
    while True:
        if not propagate(shop, node, explorer.space, explorer.pairs, log):
            return _CLOSED, 0, 0, 0
        before, room = room, total_room(shop, node)
        rule, job, stage, number = choice
        still_splits = rule == NO_RULE or splits(shop, node, rule, job, stage, number)
        if not grid.cell or (room >= _WORTH_REPRICING * before and still_splits):
            break
        if not _price(shop, explorer, whole[_RULE] != NO_RULE and before == np.inf):
            write_prices(log, shop, grid, multipliers, NO_CUT)
            return _CLOSED, 0, 0, 0
        wish_for_means(shop, node, grid, volume, rounding)
        if solves_decision(shop, rounding):
            return _SOLVED, 0, 0, 0
        copy_multipliers(multipliers, explorer.handed)
        slack = return_to_best(shop, node, grid, multipliers, volume)
        choice = most_doubtful(
            shop, node, grid, multipliers, volume, explorer.pseudocosts, explorer.samples
        )
        unfixed, jobs = explorer.unfixed, explorer.fixed_jobs
        if not narrow_by_prices(shop, node, grid, multipliers, slack, unfixed, jobs, log):
            return _CLOSED, 0, 0, 0
    if choice[0] == NO_RULE:
        choice = heaviest_open_job(shop, node, volume.on_time_share)
    if choice[0] == NO_RULE:
        choice = first_open_pool(shop, node)
    if choice[0] == NO_RULE:
        choice = first_conflict(shop, node, explorer.space)
    if choice[0] != NO_RULE:
        return choice
    wish_for_earliest(shop, node, rounding)  # the earliest ends fit as they are
    solves_decision(shop, rounding)
    return _SOLVED, 0, 0, 0


@hot_inline
def _price(shop: PosedShop, explorer: Explorer, just_assumed: bool) -> bool:
    """Improve the inherited multipliers while that looks promising; False if they close it."""
    node, grid, volume = explorer.node, explorer.grid, explorer.volume
    multipliers, tally, now = explorer.multipliers, explorer.tally[0], volume.scalars[0]
    lay_out(shop, node, grid, explorer.handed, multipliers)
    begin_ascent(shop, node, grid, multipliers, volume)
    responses, latest, whole = explorer.responses, explorer.latest, explorer.whole
    assumption = whole[_RULE], whole[_JOB], whole[_STAGE], whole[_NUMBER]
    if just_assumed:
        recall(responses, latest, assumption, grid, multipliers, volume)
    else:
        lay_out_axes(responses, latest, multipliers, volume)
    ascend(shop, node, grid, multipliers, volume, 1)
    for _ in range(_MOST_ROUNDS):
        slack = now.least_slack
        if slack >= 0:
            steps = min(_LONGEST_ROUND, round_length(multipliers))
            ascend(shop, node, grid, multipliers, volume, steps)
        if now.slack < 0 or (slack - now.least_slack) * _PATIENCE <= now.least_slack:
            break
    if just_assumed:
        remember(responses, latest, assumption, grid, multipliers)
    tally.steps += now.steps
    tally.effort += (now.steps + _PRICING_STEPS) * step_effort(shop, node, grid, multipliers)
    return bool(now.slack >= 0)
