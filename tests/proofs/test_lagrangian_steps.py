"""The Lagrangian steps, against their definitions with every path of every job listed."""

import random
from collections import Counter
from math import inf

import pytest
from shops import ALL_FEATURES, tiny_shop

from flowcert.proofs import multipliers
from flowcert.proofs.case import InvalidStep
from flowcert.proofs.decisions import DecisionProblem
from flowcert.proofs.handover import ANY_CLASS, predecessors
from flowcert.proofs.relaxation import relax
from flowcert.proofs.replay import Replay, refute
from flowcert.proofs.tariff import Tariff
from flowcert.shop.errors import InputError
from flowcert.shop.instance import Instance

FEATURES = ALL_FEATURES, ("unrelated", "weights", "skips"), ("setups", "families", "releases")


class Definition:
    """One step's prices in one case, as docs/proof-steps.md words them."""

    deducted = 0  # from the slack

    def __init__(self, case, grid, down, ups, rows, own=()):
        self.case, self.grid, self.down, self.ups = case, grid, down, ups
        self.own = {(k, p): entry for k, p, *entry in own}
        self.first = [[row[0] for row in stage] for stage in rows]
        self.prices = [
            [[price for n in row[1:] for price in ([n] if n >= 0 else [0] * -n)] for row in stage]
            for stage in rows
        ]

    def charge(self, j, tick):
        sums = zip(self.ups[1:], self.case.terms.sums)
        return sum(up * s.weight[j] * max(0, tick - s.due[j]) // self.down for up, s in sums)

    def worth(self, k, p, c, cell):
        case, (_, block, _, by_class) = self.case, self.own[k, p]
        if c == ANY_CLASS:
            return min(self.worth(k, p, each, cell) for each in range(len(by_class)))
        classes, time = case.shop.instance.stages[k].setup_class, case.shop.pools[k][p].time
        members = [j for j in case.jobs if classes[j] == c and time[j] and not case.has_left(j)]
        at = cell - self.first[k][p]
        if at < 0 or all(cell < case.low[j][k] // self.grid for j in members):
            return inf
        return sum(self.prices[k][p][at:]) + sum(by_class[c][cell // block :])

    def cost(self, j, k, p, work, end):
        if not work or (k, p) not in self.own:
            at = end - self.first[k][p]
            return sum(self.prices[k][p][at - work // self.grid : at])
        stage, pool = self.case.shop.instance.stages[k], self.case.shop.pools[k][p]
        (nearest, _, extra, _), own = self.own[k, p], stage.setup_class[j]
        worths = [
            self.worth(k, p, c, end - (pool.time[j] + gap) // self.grid)
            for gap, c in predecessors(stage, pool, nearest)[own]
        ]
        return min([sum(self.prices[k][p]) + extra, *worths]) - self.worth(k, p, own, end)

    def paths(self, case, j):
        """Each as its payment, and its pools and end cell at every stage."""
        found, grid = [(0, [])], self.grid
        for k in case.stages:
            pools, high = case.pools[k][j], case.high[j][k]
            ways = [(pools, 0, case.low[j][k], case.duration[k][j], case.work[k][j])]
            if pools and len(self.prices[k]) > 1:
                on = case.shop.pools[k]
                ways = [
                    ((p,), p, case.first_end(j, k, p), on[p].duration[j], on[p].work[j])
                    for p in pools
                ]
            found = [
                (paid + cost, [*path, (used, end)])
                for used, row, first, duration, work in ways
                for end in range(first // grid, high // grid + 1)
                if first <= high
                for cost in [self.cost(j, k, row, work, end)]
                for paid, path in found
                if not path or path[-1][1] + duration // grid <= end
            ]
        return [(paid + self.charge(j, path[-1][1] * grid), path) for paid, path in found]

    def payments(self, case, j, paths):
        """If on time, and if late."""
        state, due = case.on_time[j], case.terms.due[j] // self.grid
        on_time = min((paid for paid, path in paths if path[-1][1] <= due), default=inf)
        late = min((paid for paid, _ in paths), default=inf) if case.terms.deadline else 0
        fine = case.terms.weight[j] * self.ups[0] // self.down
        return {True: (on_time, inf), False: (inf, late), None: (on_time, late + fine)}[state]

    def least(self, j, cut):
        inside, last = self.case.fork(), self.case.stages[-1]
        if cut >= 0:
            inside.narrow(j, last, high=max(cut, inside.low[j][last]))
        was_cut = inside.high[j][last] < self.case.high[j][last]
        escape = self.charge(j, inside.high[j][last] + 1) if was_cut else inf
        return min(escape, *self.payments(inside, j, self.paths(inside, j)))

    def slack(self, cut):
        """With each staying job's least payment."""
        case, terms = self.case, self.case.terms
        least = {j: self.least(j, cut) for j in case.jobs if not case.has_left(j)}
        open_weight = sum(terms.weight[j] for j in case.jobs if case.on_time[j] is None)
        limits = [min(case.budget_left, open_weight), *(total.limit for total in terms.sums)]
        allowed = sum(limit * up // self.down for limit, up in zip(limits, self.ups))
        for k, rows in enumerate(self.prices):
            for p, pool in enumerate(case.shop.pools[k]):
                row = p if len(rows) > 1 else 0
                extra = self.own[k, row][2] if (k, row) in self.own else 0
                allowed += len(pool.machines) * (sum(rows[row]) + extra)
        return allowed - self.deducted - sum(least.values()), least

    def after_multipliers(self, jobs):
        case, (slack, least) = self.case.fork(), self.slack(-1)
        case.impossible = slack < 0
        for j in (j for j in least if j in jobs and not case.impossible):
            paths, most = self.paths(case, j), least[j] + slack
            on_time, late = self.payments(case, j, paths)
            if case.on_time[j] is None and max(on_time, late) > most:
                case.decide(j, on_time=late > most)
            for k in reversed(case.stages) if not case.has_left(j) else ():
                pools, ends = zip(*(path[k] for paid, path in paths if paid <= most))
                case.narrow(j, k, min(ends) * self.grid, (max(ends) + 1) * self.grid - 1)
                case.confine(j, k, tuple(sorted({p for used in pools for p in used})))
        return case

    def after_latest_ends(self, cut):
        case, (slack, least) = self.case.fork(), self.slack(cut)
        case.impossible = slack < 0
        for up, total in zip(self.ups[1:], case.terms.sums) if slack >= 0 else ():
            for j in case.jobs:
                end, most = case.high[j][-1], least[j] + slack
                while up * total.charge(j, end) // self.down > most:
                    end -= 1
                case.narrow(j, case.stages[-1], high=end)
        return case


def random_case(seed, rng):
    shop = relax(Instance.from_dict(tiny_shop(seed, FEATURES[seed % 3], longest=4)))
    alone = max(map(sum, zip(shop.release, *shop.duration)))
    limits = {
        "tardy_weight": rng.randint(0, 4),
        "total_tardiness": rng.randint(0, 20),
        "total_completion": alone * rng.randint(2, 9),
    }
    limits = {key: limit for key, limit in limits.items() if rng.random() < 0.4}
    if [*limits] != ["tardy_weight"] or rng.random() < 0.3:
        limits["makespan"] = alone + rng.randint(0, 5)
    replay = Replay(shop, DecisionProblem(**limits))
    for _ in range(rng.randint(0, 6)):
        case, j, k = replay.root, rng.choice(replay.root.jobs), rng.choice(replay.root.stages)
        name, *arguments = rng.choice(
            (
                ["if-by", j, k, case.high[j][k] - rng.randint(1, 4)],
                ["if-after", j, k, case.low[j][k] + rng.randint(0, 3)],
                ["if-off", j, k, rng.randrange(3)],
                [rng.choice(("if-late", "if-on-time")), j],
            )
        )
        replay.rules[name][1](narrowed := case.fork(), *arguments)
        replay.root = case if narrowed.impossible else narrowed
    return replay


def random_prices(case, scale, rng):
    """The arguments of `multipliers`, and the own prices for `handover`."""
    grid = rng.choice((1, 1, 2, 3))
    rows, own, staying = [], [], [j for j in case.jobs if not case.has_left(j)] or [0]
    for k, (stage, pools) in enumerate(zip(case.shop.instance.stages, case.shop.pools)):
        rows.append([])
        count = rng.choice((1, len(pools), len(pools)))
        for work in [pool.work for pool in pools] if count > 1 else [case.work[k]]:
            first = min(case.low[j][k] // grid - work[j] // grid for j in staying)
            some = rng.choice((0, 3, 9, 15))
            prices = [rng.choice((0, -1, -2, scale, scale, 2 * scale)) for _ in range(some)]
            rows[k].append([first - rng.choice((0, 0, 2)), *prices, -60])
        has_classes = stage.setup_tables and (len(rows[k]) > 1 or len(stage.pools) == 1)
        for p in range(len(rows[k]) if has_classes else 0):
            by_class = [
                [scale * rng.choice((0, 0, 1, 9)) for _ in range(rng.randint(0, 5))]
                for _ in stage.setup_tables[0]
            ]
            sizes = rng.choice((0, 1, 9)), rng.choice((1, 2, 5)), scale * rng.randint(0, 1)
            own += [[k, p, *sizes, by_class]] if rng.random() < 0.8 else []
    ups = [scale * rng.choice((0, 1, 3, 8)) for _ in range(1 + len(case.terms.sums))]
    return (grid, rng.choice((1, 1, 2, 3)), ups, rows), own


def outcome(case):
    return "closed" if case.impossible else (case.on_time, case.low, case.high, case.pools)


def test_each_step_concludes_just_what_its_definition_does(monkeypatch):
    """Random prices leave too much slack to remove anything, so both sides deduct most of it."""
    seen, paid = Counter(), []
    least_payments, allowance = multipliers.least_payments, Tariff.allowance
    monkeypatch.setattr(Tariff, "allowance", lambda *both: allowance(*both) - Definition.deducted)

    def leave_little(plain, cut, unit):
        Definition.deducted = 0
        slack = plain.slack(cut)[0]
        left = rng.choice((-1, 0, 0, unit - 1, unit, 2 * unit, 5 * unit, 99 * unit))
        Definition.deducted = slack - left if slack > -inf else 0

    def spy(*arguments):
        paid.append(least_payments(*arguments))
        return paid[-1]

    monkeypatch.setattr("flowcert.proofs.handover.least_payments", spy)
    for seed in range(220):
        rng = random.Random(seed)
        monkeypatch.setattr(multipliers, "_KEPT_BYTES", 2**20 * (seed % 2))
        replay = random_case(seed, rng)
        if (case := replay.root).impossible:
            continue
        scale = rng.choice((1, 1, 5, 9, 2**12, 2**56))
        tariff, own = random_prices(case, scale, rng)
        plain, some = Definition(case, *tariff), rng.choices(case.jobs, k=3)
        cut = rng.randint(0, 20) if case.terms.deadline and seed % 5 < 2 else -1
        leave_little(plain, cut, scale)
        if cut >= 0:
            step, expected = ["latest-ends", cut, *tariff], plain.after_latest_ends(cut)
        elif seed % 4:
            step, expected = ["multipliers", *tariff], plain.after_multipliers(case.jobs)
        else:
            step, expected = ["multipliers-for", *tariff, some], plain.after_multipliers(some)
        replay.rules[step[0]][1](after := case.fork(), *step[1:])
        assert outcome(after) == outcome(expected), seed
        seen[step[0], "closed" if after.impossible else outcome(after) != outcome(case)] += 1
        if own:
            leave_little(plain := Definition(case, *tariff, own), cut, 0)
            slack, least = plain.slack(cut)
            try:
                replay.rules["handover"][1](after := case.fork(), cut, *tariff, own)
            except InvalidStep as fault:
                assert "need not pay more" in str(fault)
            assert (paid[-1], after.impossible) == (least, slack < 0), seed
            seen["handover", after.impossible] += 1
    assert len(seen) == 11 and min(seen.values()) >= 2, seen


ONE_JOB = Instance([[1]], [1])
MANY_CLASSES = Instance([[1]] * 60, [1], setups=[[[1] * 60] * 60])
NO_PRICES = [0, 0, 0, 1, 0, [[]] * 60]


@pytest.mark.parametrize(
    ("what", "shop", "makespan", "step"),
    [
        ("the rows", ONE_JOB, 9, ["multipliers", 1, 1, [0], [[[0, -30_000_000]]]]),
        ("one job's windows", ONE_JOB, 30_000_000, ["multipliers", 1, 1, [0], [[[0, -9]]]]),
        ("the windows", ONE_JOB, 50_000_000, ["latest-ends", 2**40, 1, 1, [0], [[[0, -9]]]]),
        (
            "the worths",
            MANY_CLASSES,
            99,
            ["handover", -1, 1, 1, [0], [[[0, -(2**22)]]], [NO_PRICES]],
        ),
    ],
)
def test_a_short_step_that_would_fill_the_memory_is_refused(what, shop, makespan, step):
    with pytest.raises(InputError, match=f"^{what} of a step .* the limit of"):
        refute(relax(shop), DecisionProblem(makespan=makespan), [step])
