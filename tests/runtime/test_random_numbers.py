"""A seed gives the same draws as it always has."""

import random

from flowcert.runtime.jit.random_numbers import below, chance, seeded, uniform


def expected(seed):
    state = random.Random(f"dice/{seed}").getrandbits(64)
    while True:
        state = (state * 6364136223846793005 + 1442695040888963407) % 2**64
        yield ((state >> 24) + 0.5) / 2**40


def test_draws_follow_the_congruence():
    rng, draws = seeded(7), expected(7)
    for count in [0, 1, 2, 3, 10, 999, 4096, 2**24] * 50:
        assert uniform(rng) == next(draws)
        assert below(rng, count) == int(next(draws) * count)
        assert chance(rng, 0.3) == (next(draws) < 0.3)
