"""The instance sets, and what the benchmarks share.

Generated sets use seeds below 100; the engines were tuned on seeds from 100.
"""

import argparse
import csv
import os
import platform
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import NamedTuple

import flowcert
from flowcert.shop.generators.factory_design import factory_shop

UNLIKE = ("speeds", "unrelated")
SETUPS = ("families", "pairs")


class Entry(NamedTuple):
    shop: flowcert.Instance
    objective: str
    published: int | None = None  # an optimum or a best known value

    @property
    def name(self) -> str:
        return f"{self.shop.name} {self.objective}"


class InstanceSet(NamedTuple):
    entries: Callable[[Path], list[Entry]]  # from the folder of the public sets
    limit: float = 10
    peer_sample: int = 10  # other solvers run on this many, evenly spread


def generated(family: str, *objectives: str, **design: int) -> Callable[[Path], list[Entry]]:
    def entries(_data: Path) -> list[Entry]:
        shops = flowcert.generate(family, seed=0, **design)
        return [Entry(shop, objective) for objective in objectives for shop in shops]

    return entries


def factory(
    sizes: tuple[int, ...],
    kinds: tuple[str, ...],
    objectives: tuple[str, ...] = ("tardy", "makespan"),
    setups: tuple[str | None, ...] = (None,),
    seeds: int = 1,
) -> Callable[[Path], list[Entry]]:
    """Each combination has seeds of its own, so that no two shops share their data."""

    def entries(_data: Path) -> list[Entry]:
        found = []
        for objective, jobs in product(objectives, sizes):
            for seed, (_, kind, setup) in enumerate(product(range(seeds), kinds, setups)):
                shop = factory_shop(jobs, 4 if setup else 5, seed, kind, setup)
                name = f"factory-n{jobs}-{kind}-{setup or 'none'}-{seed}"
                found.append(Entry(_named(shop, name), objective))
        return found

    return entries


def public(
    folder: str,
    objective: str = "makespan",
    table: str = "known.csv",
    keep: Callable[[int, int], bool] = lambda jobs, stages: True,
) -> Callable[[Path], list[Entry]]:
    """A table's first two columns are the instance and its published value."""

    def entries(data: Path | None) -> list[Entry]:
        if data is None:
            raise SystemExit(f"{folder} is public data: pass its parent folder with --data")
        known = data / folder / table
        rows = list(csv.reader(known.read_text().splitlines()))[1:] if known.exists() else []
        values = {name: int(value) for name, value, *_ in rows}
        paths = [path for path in sorted(known.parent.iterdir()) if path.suffix != ".csv"]
        shops = [_named(flowcert.read(path), path.stem) for path in paths]
        shops.sort(key=lambda shop: (len(shop.job_names), len(shop.stage_names)))
        shops = [shop for shop in shops if keep(len(shop.job_names), len(shop.stage_names))]
        return [Entry(shop, objective, values.get(shop.name)) for shop in shops]

    return entries


FACTORY_SIZES = (15, 20, 30, 60, 100)
SETS = {
    "two-stage": InstanceSet(generated("two-stage", "tardy"), peer_sample=48),
    "carlier-neron": InstanceSet(public("carlier-neron")),
    "multi-stage": InstanceSet(generated("multi-stage", "tardy"), limit=30),
    "multi-stage-1000": InstanceSet(
        generated("multi-stage", "tardy", jobs=1000, stages=10, count=10)
    ),
    "two-stage-200": InstanceSet(generated("two-stage", "tardy", jobs=200, count=2), limit=30),
    "fernandez-viagas-20": InstanceSet(
        public("fernandez-viagas", keep=lambda n, _: n <= 20), limit=30
    ),
    "fernandez-viagas-240": InstanceSet(
        public("fernandez-viagas", keep=lambda jobs, _: jobs >= 40)
    ),
    "naderi": InstanceSet(public("naderi"), peer_sample=12),
    "factory-identical": InstanceSet(factory(FACTORY_SIZES, ("identical",), seeds=2)),
    "factory-unlike": InstanceSet(factory(FACTORY_SIZES, UNLIKE)),
    "factory-setups-12": InstanceSet(factory((8, 10, 12), ("identical", *UNLIKE), setups=SETUPS)),
    "factory-setups-60": InstanceSet(factory((30, 60), ("unrelated",), setups=SETUPS)),
    "setups-10": InstanceSet(generated("setups", "makespan", "tardy", "blend:0.05", jobs=10)),
    "setups-30": InstanceSet(generated("setups", "makespan", "tardy", jobs=30, count=1)),
    "setups-50": InstanceSet(generated("setups", "makespan", "tardy", jobs=50, count=1)),
    "flow-lines": InstanceSet(public("flow-lines", keep=lambda n, k: n == 10 or k == 5)),
    "unrelated-setups": InstanceSet(public("unrelated-setups")),
    "naderi-ruiz-zandieh": InstanceSet(public("naderi-ruiz-zandieh")),
    "batches": InstanceSet(generated("batches", "makespan", count=1), peer_sample=0),
    "total-completion": InstanceSet(
        public("carlier-neron", "total-completion", "total-completion.csv")
    ),
    "one-machine-tardiness": InstanceSet(public("one-machine-tardiness", "total-tardiness")),
    "factory-total-tardiness": InstanceSet(
        factory((15, 30, 60), ("identical", *UNLIKE), ("total-tardiness",))
    ),
}


def load(name: str, data: Path | None) -> list[Entry]:
    return SETS[name].entries(data)


def spread(items: list, count: int) -> list:
    """The middle item of each of `count` equal parts."""
    count = min(count, len(items))
    return [items[(2 * part + 1) * len(items) // (2 * count)] for part in range(count)]


def options(description: str, sets: tuple[str, ...]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--sets", nargs="+", choices=sets, default=sets)
    parser.add_argument("--data", type=Path, help="the folder of the public sets")
    return parser


def warm_up() -> None:
    """Compile or load every kernel, so that no timing includes that."""
    from solvers import warm_up_flowcert

    warm_up_flowcert()
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    row(*cells)
    print("|" + "---|" * len(cells))


def _named(shop: flowcert.Instance, name: str) -> flowcert.Instance:
    return flowcert.Instance.from_dict(shop.to_dict() | {"name": name})
