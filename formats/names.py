"""Users' names on their way into a spreadsheet or onto a screen, and back."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

_FORMULA = re.compile(r"'*[=+\-@\t\r＝＋－＠]")


def defused(name: str) -> str:
    """The name for a CSV cell. Spreadsheets run a cell that starts like a formula."""
    return "'" + name if _FORMULA.match(name) else name


def printable(text: str) -> str:
    """The text with control characters spelt out, so that a terminal or XML takes it as text."""
    if text.isprintable():
        return text
    return "".join(
        letter
        if letter.isprintable() or letter in "\u200c\u200d" or unicodedata.category(letter) == "Zs"
        else letter.encode("unicode_escape").decode()
        for letter in text
    )


def listed(names: Iterable[str], most: int = 5) -> str:
    every = list(names)
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" * (len(every) > most))


def matched(texts: Sequence[str], names: Sequence[str], *, from_csv: bool = False) -> list[str]:
    """The shop's name for each text; a text that fits no one name stays as it is.

    Case, spacing and leading zeros may differ. If no text is a name and all are whole numbers,
    they count through the names: from 0 if one of them is 0, else from 1.
    """
    loose: dict[str, list[str]] = {}
    for name in names:
        loose.setdefault(loose_key(name), []).append(name)
    exact, found = set(names), {}
    for text in set(texts):
        restored = text[1:] if from_csv and defused(text[1:]) == text else text
        fits = [t for t in (restored, text) if t in exact][:1] or loose.get(loose_key(restored), [])
        if len(fits) == 1:
            found[text] = fits[0]
    if not found and all(re.fullmatch(r"[0-9]{1,9}", text) for text in texts):
        numbered = dict(enumerate(names, int(all(map(int, texts)))))
        found = {text: numbered.get(int(text), text) for text in texts}
    return [found.get(text, text) for text in texts]


@lru_cache(maxsize=2**14)
def loose_key(name: str) -> str:
    """A name without its case, spacing and leading zeros."""
    text = "".join(unicodedata.normalize("NFKC", name).casefold().split())
    return re.sub(r"^0*(\d+)(\.0+)?$", r"\1", text[:1000])
