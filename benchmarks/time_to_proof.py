"""flowcert beside an earlier release, PyJobShop and a plain CP-SAT model, one at a time.

    python benchmarks/time_to_proof.py --data DIR --out FOLDER [--sets NAME...] [--solvers NAME...]
        [--release PYTHON] [--whole NAME...] [--certify]

Runs are kept in FOLDER/runs.jsonl, and those found there are not repeated. With `--certify`
flowcert writes a certificate within its timed call, and all are verified after the last run.
It prints a table, and stops if two results contradict each other.
"""

import json
import math
import subprocess
import sys
from pathlib import Path
from statistics import fmean

from sets import SETS, Entry, header, load, options, row, spread
from solvers import SOLVERS, WORKERS

import flowcert

Key = tuple[str, str, str]  # set, solver, entry
TOLERANCE = 1e-6


class Runs(dict[Key, dict | None]):
    """The runs so far. Later lines of the file replace earlier ones."""

    def __init__(self, path: Path) -> None:
        self.path = path
        lines = path.read_text().splitlines() if path.exists() else []
        super().__init__((tuple(key), run) for key, run in map(json.loads, lines))

    def keep(self, key: Key, run: dict | None) -> None:
        self[key] = run
        with self.path.open("a") as file:
            print(json.dumps([key, run]), file=file)
        print(*key, run, file=sys.stderr)
        same = [other for (*_, name), other in self.items() if other and name == key[2]]
        if same and max(r["bound"] for r in same) > min(r["value"] for r in same) + TOLERANCE:
            raise SystemExit(f"{key[2]}: a bound is above a value")


def verified(path: str) -> dict:
    verdict = flowcert.verify(path, workers=WORKERS)
    if not verdict.valid:
        raise SystemExit(f"{path}: {verdict.message}")
    size = Path(path).stat().st_size
    return {"verified": verdict.lower_bound, "verify_seconds": verdict.seconds, "bytes": size}


def report(title: str, solver: str, limit: float, results: list[tuple[Entry, dict]]) -> None:
    runs = [run for _, run in results]
    proved = [run for run in runs if run["value"] - run["bound"] < TOLERANCE]
    seconds = [min(run["seconds"], limit) if run in proved else limit for run in runs]
    gaps = []
    for objective in dict.fromkeys(entry.objective for entry, _ in results):
        same = [run for entry, run in results if entry.objective == objective]
        values = sum(run["value"] for run in same)
        total = 1 - sum(map(_bound, same)) / values if values else 0
        mean = fmean(1 - _bound(run) / run["value"] if run["value"] else 0 for run in same)
        gaps.append(f"{total:.2%} (mean {mean:.2%}) {objective}")
    above = [run["value"] / entry.published - 1 for entry, run in results if entry.published]
    checked = [run for run in runs if "verified" in run]
    row(
        *(title, solver, f"{len(proved)} of {len(runs)}"),
        sum(run["verified"] == run["value"] for run in checked) if checked else "",
        *(f"{sum(seconds):.2f}", f"{max(seconds):.2f}", ", ".join(gaps)),
        f"{fmean(above):+.2%}" if above and math.isfinite(sum(above)) else "",
        f"{max(run['megabytes'] for run in runs):.0f}",
        f"{sum(run['verify_seconds'] for run in checked):.1f}" if checked else "",
        f"{max(map(_verifying_ratio, checked)):.1f}" if checked else "",
        f"{max(run['bytes'] for run in checked) / 1e6:.2f}" if checked else "",
    )


def _bound(run: dict) -> float:
    return run.get("verified", run.get("checkable", run["bound"]))


def _verifying_ratio(run: dict) -> float:
    """Verifying over solving, where a solve counts as at least a fifth of a second."""
    return run["verify_seconds"] / max(run["seconds"], 0.2)


def main() -> None:
    parser = options(__doc__, tuple(SETS))
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--solvers", nargs="*", choices=SOLVERS, default=["flowcert", "PyJobShop"])
    parser.add_argument("--release", help="an interpreter that has the earlier release installed")
    parser.add_argument("--whole", nargs="*", choices=SOLVERS, default=[], help="not on samples")
    parser.add_argument("--certify", action="store_true")
    chosen = parser.parse_args()
    if "release" in chosen.solvers and not chosen.release:
        parser.error("the solver 'release' needs --release")
    chosen.out.mkdir(parents=True, exist_ok=True)
    runs = Runs(chosen.out / "runs.jsonl")
    entries = {name: load(name, chosen.data) for name in chosen.sets}
    for solver in chosen.solvers:
        python = chosen.release if solver == "release" else sys.executable
        command = [python, Path(__file__).with_name("solvers.py"), solver]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, **pipes) as child:
            for name, every in entries.items():
                whole = solver in ("flowcert", *chosen.whole)
                for entry in every if whole else spread(every, SETS[name].peer_sample):
                    if (name, solver, entry.name) not in runs:
                        certified = chosen.certify and solver == "flowcert"
                        proof = str(chosen.out / f"{entry.name}.json") if certified else None
                        request = entry.shop.to_dict(), entry.objective, SETS[name].limit, proof
                        print(json.dumps(request), file=child.stdin, flush=True)
                        run = json.loads(child.stdout.readline())
                        runs.keep((name, solver, entry.name), run and run | {"proof": proof})
    waiting = {key: run for key, run in runs.items() if run and run["proof"] and chosen.certify}
    waiting = {key: run for key, run in waiting.items() if "verified" not in run}
    for key, run in waiting.items():
        runs.keep(key, run | verified(run["proof"]))
    header(
        *("Set", "Solver", "Proved", "Verified", "Total s", "Most s"),
        *("Gap, to the checkable bound if any", "To published", "Peak MB", "Verify s"),
        *("Most verify ÷ solve", "Largest proof MB"),
    )
    for name, every in entries.items():
        sample = spread(every, SETS[name].peer_sample)
        for title, part in [(name, every), *([("… its sample", sample)] * (sample != every))]:
            for solver in SOLVERS:
                found = [(entry, runs.get((name, solver, entry.name))) for entry in part]
                if found and all(run for _, run in found):
                    report(title, solver, SETS[name].limit, found)


if __name__ == "__main__":
    main()
