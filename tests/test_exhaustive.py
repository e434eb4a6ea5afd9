"""The exhaustive solver judges every engine, so it is first held to the known optima."""

from exhaustive import optimum
from shops import known_cases


def test_exhaustive_search_gives_every_known_optimum_of_a_tiny_shop():
    tiny = [case for case in known_cases() if len(case[1]["jobs"]) <= 5]
    assert len(tiny) > 180
    for name, document, objective, best in tiny:
        assert optimum(document, objective) == best, (name, objective)
