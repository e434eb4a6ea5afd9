"""Which stored runs still hold after an upgrade.

Raise a number here when, and only when, the same seed and parameters give other schedules than
before: studies then repeat just those runs. tests/study/test_revisions.py pins the results of
each revision, so it fails if they change unannounced.
"""

FIRST_REVISION = 1

# By built-in heuristic, for those that are past their first revision.
HEURISTIC_REVISIONS: dict[str, int] = {}

# Of the decoders, which turn the job order of a user's function into a schedule.
DECODER_REVISION = 1


def revision_of(heuristic: str) -> int:
    return HEURISTIC_REVISIONS.get(heuristic, FIRST_REVISION)
