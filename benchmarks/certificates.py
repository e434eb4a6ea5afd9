"""`--method bnb` with and without a certificate: time, memory, size, and the time to verify.

python benchmarks/certificates.py --data DIR [--sets NAME...]
"""

import resource
import tempfile
import time
from pathlib import Path
from statistics import median

from sets import header, load, options, row, warm_up

import flowcert

REPEATS = 3  # two threads race, so single runs differ by more than the cost of a proof


def timed_solve(shop: flowcert.Instance, certificate: Path | None) -> tuple[float, float]:
    """The optimum, and the mean seconds to prove it."""
    seconds = 0.0
    for _ in range(REPEATS):
        if certificate:
            certificate.unlink(missing_ok=True)
        began = time.perf_counter()
        result = flowcert.solve(shop, method="bnb", workers=2, certificate=certificate)
        seconds += time.perf_counter() - began
        if result.status != "optimal":
            raise SystemExit(f"{shop.name} was not proved")
    return result.objective, seconds / REPEATS


def main() -> None:
    chosen = options(__doc__, ("two-stage", "carlier-neron")).parse_args()
    warm_up()
    header(
        *("Set", "Verified", "Slowest solve, s", "Total, s", "With proof, s", "Added"),
        *("Verify: median, s", "Verify: most, s", "Largest .json.gz", "Peak memory"),
    )
    with tempfile.TemporaryDirectory() as folder:
        for name in chosen.sets:
            entries = load(name, chosen.data)
            paths = [Path(folder) / f"{entry.shop.name}.json.gz" for entry in entries]
            plain, recorded = [], []
            for entry, path in zip(entries, paths):
                value, seconds = timed_solve(entry.shop, None)
                if entry.published not in (None, value):
                    raise SystemExit(f"{entry.shop.name}: {value} is not {entry.published}")
                plain.append(seconds)
                recorded.append(timed_solve(entry.shop, path)[1])
            memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # KiB on Linux
            verdicts = [flowcert.verify(p, instance=e.shop) for p, e in zip(paths, entries)]
            row(
                name,
                f"{sum(verdict.optimal for verdict in verdicts)} of {len(entries)}",
                f"{max(plain):.2f}",
                f"{sum(plain):.2f}",
                f"{sum(recorded):.2f}",
                f"{sum(recorded) / sum(plain) - 1:.0%}",
                f"{median(verdict.seconds for verdict in verdicts):.4f}",
                f"{max(verdict.seconds for verdict in verdicts):.2f}",
                f"{max(path.stat().st_size for path in paths) / 1e3:,.1f} kB",
                f"{memory:.0f} MB",
            )


if __name__ == "__main__":
    main()
