"""The instance sets, and what the benchmarks share."""

import argparse
import csv
import os
import platform
from pathlib import Path
from typing import NamedTuple

import flowcert


class Entry(NamedTuple):
    shop: flowcert.Instance
    published: int | None = None  # an optimum or a best known value


class InstanceSet(NamedTuple):
    entries: list[Entry]
    limit: float
    peer_sample: int  # peers run on this many, evenly spread


def load(name: str, data: Path | None) -> InstanceSet:
    """Generated sets use seed 0; the engines were tuned on seeds from 100."""
    if name == "two-stage":
        return InstanceSet(_generated("two-stage"), 10, 96)
    if name == "multi-stage":
        return InstanceSet(_generated("multi-stage"), 30, 4)
    if name == "two-stage-200":
        return InstanceSet(_generated("two-stage", jobs=200, count=2), 30, 2)
    if data is None:
        raise SystemExit(f"the set {name} is public data: pass its folder's parent with --data")
    if name == "carlier-neron":
        return InstanceSet(_public(data / name), 10, 76)
    testbed = _public(data / "fernandez-viagas")
    if name == "fernandez-viagas-15":
        return InstanceSet([e for e in testbed if len(e.shop.job_names) <= 15], 30, 4)
    larger = [e for e in testbed if len(e.shop.job_names) > 15]
    larger.sort(key=lambda e: (len(e.shop.job_names), len(e.shop.stage_names), e.shop.name))
    return InstanceSet(spread(larger, 12) + _public(data / "naderi"), 10, 12)


NAMES = (
    "two-stage",
    "carlier-neron",
    "multi-stage",
    "two-stage-200",
    "fernandez-viagas-15",
    "larger",
)


def spread(items: list, count: int) -> list:
    """The middle item of each of `count` equal parts."""
    count = min(count, len(items))
    return [items[(2 * part + 1) * len(items) // (2 * count)] for part in range(count)]


def options(description: str, sets: tuple[str, ...]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--sets", nargs="+", choices=sets, default=sets)
    parser.add_argument(
        "--data", type=Path, help="holds carlier-neron/, fernandez-viagas/, naderi/"
    )
    return parser


def warm_up() -> None:
    """Compile or load every kernel, so that no timing includes that."""
    for jobs, stages in ((12, 12), (60, 7)):
        shop = flowcert.generate("multi-stage", jobs=jobs, stages=stages, machines=2, count=1)[0]
        for objective in ("makespan", "tardy"):
            flowcert.solve(shop, objective=objective, time_limit=1)
    flowcert.solve(flowcert.generate("setups", jobs=10, count=1)[0], time_limit=1)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    row(*cells)
    print("|" + "---|" * len(cells))


def _generated(family: str, **design: int) -> list[Entry]:
    return [Entry(shop) for shop in flowcert.generate(family, seed=0, **design)]


def _public(folder: Path) -> list[Entry]:
    rows = list(csv.reader((folder / "known.csv").read_text().splitlines()))[1:]
    return [Entry(flowcert.read(folder / f"{name}.txt"), int(value)) for name, value, *_ in rows]
