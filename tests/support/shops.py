"""Shops for tests: seeded random tiny ones, and the cases with known optima."""

import csv
import json
import random
from fractions import Fraction
from pathlib import Path

CASES = Path(__file__).parents[1] / "cases"
OBJECTIVES = ("tardy", "makespan", "max-tardiness", "blend:0.05")
SUMS = ("total-tardiness", "total-completion")
PLAIN = ("releases", "weights", "skips")
EVERYTHING = (*PLAIN, "unrelated", "speeds", "setups", "batches")
_LATER = ("families", "machine-tables", "availability", "transport")
ALL_FEATURES = (*EVERYTHING, *_LATER)


def tiny_shop(seed, features=PLAIN, jobs=None, stages=None, longest=9):
    """An instance document in which each of `features` appears about half the time."""
    rng = random.Random(seed)
    count = jobs or rng.randint(2, 5 if set(features) <= set(PLAIN) else 4)
    most_stages = 2 if count == 5 else 3  # so that exhaustive search stays quick
    machines = [rng.choice((1, 1, 2, 2, 3)) for _ in range(stages or rng.randint(1, most_stages))]
    used = {feature for feature in features if feature not in _LATER and rng.random() < 0.5}

    def time(k):
        if "unrelated" not in used or rng.random() < 0.2:
            return rng.randint(1, longest)
        # The first machine takes every job, so that every batch has a machine.
        others = [rng.choice((None, *rng.sample(range(1, longest + 1), 2))) for _ in range(2)]
        return [rng.randint(1, longest), *others][: machines[k]]

    def matrix(rows):
        return [[rng.choice((0, 1, 2, longest)) for _ in range(count)] for _ in range(rows)]

    document = {"stages": [{"machines": m} for m in machines], "jobs": []}
    for j in range(count):
        job = {"times": [time(k) for k in range(len(machines))]}
        if "skips" in used and len(machines) > 1 and rng.random() < 0.4:
            job["times"][rng.randrange(len(machines))] = 0
        if j == 0 or rng.random() < 0.9:
            job["due"] = rng.randint(longest // 2, longest * (2 * len(machines) + count) // 3 + 1)
        if "releases" in used:
            job["release"] = rng.randint(0, longest)
        if "weights" in used:
            job["weight"] = rng.randint(1, 5)
        if "batches" in used and job["times"][0] and rng.random() < 0.7:
            job["batch"] = rng.choice("ab")
        document["jobs"].append(job)
    for k, stage in enumerate(document["stages"]):
        if "speeds" in used and rng.random() < 0.5:
            stage["speeds"] = [rng.choice((0.5, 1, 1.5)) for _ in range(machines[k])]
            document["resolution"] = 0.5
        if "setups" in used and not (k == 0 and "batches" in used):
            stage["setups"] = matrix(count)
            if rng.random() < 0.6:
                stage["first_setups"] = matrix(machines[k])
            document.setdefault("setup_mode", rng.choice(("anticipatory", "on-arrival")))
    # Drawn last, so that a seed gives the same shop beneath them.
    later = {feature for feature in features if feature in _LATER and rng.random() < 0.5}
    _add_tables(document, rng, later, longest, skip_first="batches" in used)
    for stage in document["stages"]:
        if "availability" in later and rng.random() < 0.7:
            choices = (0, 0, longest, rng.randint(1, 2 * longest))
            stage["available_from"] = [rng.choice(choices) for _ in range(stage["machines"])]
        if "transport" in later and rng.random() < 0.8:
            stage["transport"] = rng.randint(1, longest // 2 + 1)
    return document


def _add_tables(document, rng, used, longest, skip_first):
    """Changeovers by family and tables per machine, both without the triangle inequality."""
    jobs, lengths = document["jobs"], (0, 1, 2, longest)
    if "families" in used:
        for job in jobs:
            job["family"] = rng.choice(("red", "red", "green", "blue"))
    families = sorted({job["family"] for job in jobs if "family" in job})

    def by_family():
        pairs = {
            a: [b for b in families if rng.random() < (0.2 if a == b else 0.9)] for a in families
        }
        return {a: {b: rng.choice(lengths) for b in pairs[a]} for a in families}

    def by_job():
        return [[rng.choice(lengths) for _ in jobs] for _ in jobs]

    for stage in document["stages"][skip_first:] if used & {"families", "machine-tables"} else ():
        by_families = families and rng.random() < 0.8
        key, table = ("changeovers", by_family) if by_families else ("setups", by_job)
        if "machine-tables" in used and rng.random() < 0.8:
            first, second = table(), table()
            others = [rng.choice((first, second, second, None)) for _ in range(2)]
            tables = [first, *others][: stage["machines"]]
        elif by_families:
            tables = table()
        else:
            continue
        stage.pop("setups", None)
        stage[key] = tables
        document.setdefault("setup_mode", rng.choice(("anticipatory", "on-arrival")))


def known_cases():
    """(name, document, objective, optimum) for every value in tests/cases."""
    cases = []
    for row in csv.DictReader((CASES / "known.csv").read_text().splitlines()):
        document = json.loads((CASES / f"{row['instance']}.json").read_text())
        objective = f"blend:{row['lambda']}" if row["lambda"] else row["objective"]
        cases.append((row["instance"], document, objective, Fraction(row["optimum"])))
    for number, line in enumerate((CASES / "mixed.jsonl").read_text().splitlines(), 1):
        entry = json.loads(line)
        for objective, best in entry["optimum"].items():
            objective = "blend:0.05" if objective == "blend" else objective
            cases.append((f"mixed-{number}", entry["instance"], objective, Fraction(str(best))))
    return cases
