"""Shops for tests: seeded random tiny ones, and the cases with known optima."""

import csv
import json
import random
from fractions import Fraction
from pathlib import Path

CASES = Path(__file__).parents[1] / "cases"
OBJECTIVES = ("tardy", "makespan", "max-tardiness", "blend:0.05")
PLAIN = ("releases", "weights", "skips")
EVERYTHING = (*PLAIN, "unrelated", "speeds", "setups", "batches")


def tiny_shop(seed, features=PLAIN, jobs=None, stages=None, longest=9):
    """An instance document in which each of `features` appears about half the time."""
    rng = random.Random(seed)
    count = jobs or rng.randint(2, 5 if set(features) <= set(PLAIN) else 4)
    most_stages = 2 if count == 5 else 3  # so that exhaustive search stays quick
    machines = [rng.choice((1, 1, 2, 2, 3)) for _ in range(stages or rng.randint(1, most_stages))]
    used = {feature for feature in features if rng.random() < 0.5}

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
    return document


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
