"""Users' names as parts of variable names that every LP and MPS reader accepts."""

import re
import unicodedata
from collections.abc import Sequence

_LONGEST = 16


def safe_labels(names: Sequence[str]) -> list[str]:
    """Each name's ASCII letters and digits; if those do not tell all apart, also its number."""
    labels = [
        re.sub("[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", name))[:_LONGEST] for name in names
    ]
    if all(labels) and len(set(labels)) == len(labels):
        return labels
    return [f"{label}.{number}" for number, label in enumerate(labels, 1)]
