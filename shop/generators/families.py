"""The families of generated shops, and the one checked way to ask for them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from numbers import Integral
from typing import Any, NamedTuple

from flowcert.shop import limits
from flowcert.shop.document import SETUP_MODES
from flowcert.shop.errors import InputError, located, quoted, unknown
from flowcert.shop.generators import batch_design, factory_design, setup_design
from flowcert.shop.generators.due_date_designs import (
    DUE_RANGES,
    multi_stage_shop,
    multi_stage_shop_on,
    two_stage_shop,
)
from flowcert.shop.instance import Instance

# One call holds all of its shops in memory.
MAX_NUMBERS = 20_000_000
Counts = int | Sequence[int] | None


class Choices(NamedTuple):
    """What the user fixed. An empty entry stands for the levels of the paper."""

    jobs: tuple[int, ...]
    stages: tuple[int, ...]
    machines: tuple[int, ...]
    tightness: tuple[str, ...]
    batch_size: tuple[int, ...]
    setup_mode: tuple[str, ...]
    machine_kind: tuple[str, ...]
    setups: tuple[str, ...]

    def machines_for(self, stages: int) -> tuple[int, ...] | None:
        return self.machines * stages if len(self.machines) == 1 else self.machines or None


class ShopClass(NamedTuple):
    numbers: int  # about how many numbers one shop holds
    shop: Callable[[int, int], Instance]  # from the shop's number and the seed


@dataclass(frozen=True)
class Family:
    summary: str
    source: str
    count: int  # shops of each class in the paper
    options: tuple[str, ...]
    classes: Callable[[Choices], Iterator[ShopClass]]


def _two_stage(chosen: Choices) -> Iterator[ShopClass]:
    given = _two_counts(chosen)
    layouts = [given] if given else list(product((1, 2, 3, 4), (2, 3, 4)))
    sizes = chosen.jobs or (10, 12, 14, 15)
    for jobs, machines, tightness in product(sizes, layouts, chosen.tightness or DUE_RANGES):
        yield ShopClass(3 * jobs, partial(two_stage_shop, jobs, machines, tightness))


def _multi_stage(chosen: Choices) -> Iterator[ShopClass]:
    (tightness,) = chosen.tightness or ("tight",)
    for jobs, stages in product(chosen.jobs or (20, 50, 100), chosen.stages or (5, 7)):
        if machines := chosen.machines_for(stages):
            shop = partial(multi_stage_shop_on, jobs, machines, tightness)
        else:
            shop = partial(multi_stage_shop, jobs, stages, tightness)
        yield ShopClass(jobs * (stages + 1), shop)


def _setups(chosen: Choices) -> Iterator[ShopClass]:
    (tightness,), (mode,) = chosen.tightness or ("tight",), chosen.setup_mode or SETUP_MODES[:1]
    sizes: Sequence[tuple[int, int]] = setup_design.SIZES
    if chosen.jobs:  # without a number of stages, that of the paper's nearest size
        nearest = {n: min(sizes, key=lambda size: abs(size[0] - n))[1] for n in chosen.jobs}
        sizes = [(n, k) for n in chosen.jobs for k in chosen.stages or (nearest[n],)]
    elif chosen.stages:
        sizes = [(n, k) for n, _ in sizes for k in chosen.stages]
    for jobs, stages in sizes:
        machines = chosen.machines_for(stages)
        rows = jobs + 2 * max(machines or (setup_design.MOST_MACHINES,))
        shop = partial(
            setup_design.setup_shop, jobs, stages, tightness, machines=machines, setup_mode=mode
        )
        yield ShopClass(jobs * stages * rows, shop)


def _batches(chosen: Choices) -> Iterator[ShopClass]:
    machines, size = _two_counts(chosen), chosen.batch_size
    if len(size) > 2 or (size and size[0] > size[-1]):
        raise InputError("batch_size: expected one size, or the least and then the greatest")
    for jobs, machine_span, batch_span in product(
        chosen.jobs or batch_design.SIZES,
        batch_design.MACHINE_SPANS[: 1 if machines else None],
        [(size[0], size[-1])] if size else batch_design.BATCH_SPANS,
    ):
        shop = partial(batch_design.batch_shop, jobs, machine_span, batch_span, machines=machines)
        yield ShopClass(3 * jobs, shop)


def _factory(chosen: Choices) -> Iterator[ShopClass]:
    (kind,), (setups,) = chosen.machine_kind or ("unrelated",), chosen.setups or ("none",)

    def shop(jobs: int, stages: int, number: int, seed: int) -> Instance:
        machines = chosen.machines_for(stages)
        own_seed = seed + number - 1
        return factory_design.factory_shop(jobs, stages, own_seed, kind, setups, machines=machines)

    sizes = chosen.jobs or factory_design.SIZES
    for jobs, stages in product(sizes, chosen.stages or (factory_design.STAGES,)):
        per_operation = max(chosen.machines or (4,)) + jobs * (setups == "pairs")
        yield ShopClass(jobs * stages * per_operation, partial(shop, jobs, stages))


def _two_counts(chosen: Choices) -> tuple[int, ...] | None:
    if chosen.stages not in ((), (2,)):
        raise InputError("this family has two stages, and so one or two machine counts")
    return chosen.machines_for(2)


_SIZES = ("jobs", "stages", "machines")
FAMILIES: Mapping[str, Family] = {
    "two-stage": Family(
        "two stages, identical machines, due dates",
        "Choi and Lee (2007)",
        10,
        (*_SIZES, "tightness"),
        _two_stage,
    ),
    "multi-stage": Family(
        "five or seven stages, identical machines, due dates",
        "Choi, Kim and Lee (2009)",
        50,
        (*_SIZES, "tightness"),
        _multi_stage,
    ),
    "setups": Family(
        "unrelated machines, setups, releases, due dates",
        "Jungwattanakit et al.",
        10,
        (*_SIZES, "tightness", "setup_mode"),
        _setups,
    ),
    "batches": Family(
        "two stages, serial batches at the first",
        "Ghafari and Sahraeian (2014)",
        40,
        (*_SIZES, "batch_size"),
        _batches,
    ),
    "factory": Family(
        "a balanced line of machines that differ, with releases, weights and any changeovers",
        "this project",
        10,
        (*_SIZES, "machine_kind", "setups"),
        _factory,
    ),
}


def generate_family(
    family: str,
    *,
    seed: int = 0,
    count: int | None = None,
    jobs: Counts = None,
    stages: Counts = None,
    machines: Counts = None,
    tightness: str | None = None,
    batch_size: Counts = None,
    setup_mode: str | None = None,
    machine_kind: str | None = None,
    setups: str | None = None,
) -> list[Instance]:
    """`count` shops of each class of a family: by default, the paper's whole design.

    `jobs` and `stages` are one size or several. `machines` is one count for every stage or one
    per stage. `batch_size` is one size, or the least and the greatest. A shop depends only on the
    seed and on its name, which is its class followed by `-NN`.
    """
    if not isinstance(family, str) or family not in FAMILIES:
        raise unknown("family", family, FAMILIES)
    design = FAMILIES[family]
    chosen = Choices(
        tuple(dict.fromkeys(_counts("jobs", jobs, limits.MAX_JOBS))),
        tuple(dict.fromkeys(_counts("stages", stages, limits.MAX_STAGES))),
        _counts("machines", machines, limits.MAX_MACHINES),
        _one_of("tightness", tightness, tuple(DUE_RANGES)),
        _counts("batch_size", batch_size, limits.MAX_JOBS),
        _one_of("setup_mode", setup_mode, SETUP_MODES),
        _one_of("machine_kind", machine_kind, factory_design.MACHINE_KINDS),
        _one_of("setups", setups, factory_design.SETUP_KINDS),
    )
    for option, value in chosen._asdict().items():
        if value and option not in design.options:
            raise InputError(f"{option} does not apply to the family {family!r}")
    if len(chosen.machines) > 1:
        implied = _counts("stages", len(chosen.machines), limits.MAX_STAGES)
        if chosen.stages not in ((), implied):
            raise InputError(f"machines: {implied[0]} counts do not match the number of stages")
        chosen = chosen._replace(stages=implied)
    with located("seed"):
        seed = _whole(seed)
    with located("count"):
        count = design.count if count is None else _within(count, MAX_NUMBERS)
    with located(family):
        classes = list(design.classes(chosen))
        if (size := count * sum(each.numbers for each in classes)) > MAX_NUMBERS:
            raise InputError(
                f"these shops would hold about {size:,} numbers, past the limit of "
                f"{MAX_NUMBERS:,}; ask for fewer or smaller ones"
            )
    return [each.shop(number, seed) for each in classes for number in range(1, count + 1)]


def _counts(option: str, given: Any, most: int) -> tuple[int, ...]:
    if given is None:
        return ()
    several = hasattr(given, "__iter__") and not isinstance(given, str)
    with located(option):
        values = tuple(_within(value, most) for value in (given if several else [given]))
        if not values:
            raise InputError("expected at least one number")
    return values


def _within(value: object, most: int) -> int:
    if not 1 <= (number := _whole(value)) <= most:
        raise InputError(f"expected a number from 1 to {most:,}, found {quoted(number)}")
    return number


def _whole(value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"expected a whole number, found {quoted(value)}")
    return int(value)


def _one_of(option: str, given: str | None, known: Sequence[str]) -> tuple[str, ...]:
    if given is not None and given not in known:
        raise unknown(option, given, known)
    return () if given is None else (given,)
