"""The one place where a user's file becomes bytes, and bytes become text."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from flowcert.formats.cells import spelling
from flowcert.formats.headings import COMMON_HEADINGS
from flowcert.formats.lookalikes import READABLE, binary_lookalike
from flowcert.shop.errors import InputError, quoted
from flowcert.shop.limits import MAX_FILE_BYTES
from flowcert.shop.storage import PathLike

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_CODE_PAGES += ["cp932", "cp949", "cp950", "gb18030"]
# What other scripts look like in the Western code page: runs of accents, or symbols inside words.
_NOT_WESTERN = re.compile(r"[^\0-\xa0]{3}|[^\W\d][\xa1-\xac\xaf\xb1-\xb3\xb6\xb8-\xbf][^\W\d]")


class Decoded(NamedTuple):
    text: str
    notes: tuple[str, ...] = ()  # says so if the encoding had to be inferred


def read_bytes(path: PathLike) -> bytes:
    """The whole file, if it is there, not empty and within the size limit."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError("there is no such file") from None
    except IsADirectoryError:
        raise InputError("this is a folder, not a file") from None
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror or error}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"the file is past the limit of {MAX_FILE_BYTES >> 20} MB")
    return data


def decode(data: bytes, declared: str | None = None, kin: Iterable[bytes] = ()) -> Decoded:
    """Text from UTF-8, UTF-16, UTF-32 or a Windows code page, or in the `declared` encoding.

    `kin` are files that were saved with it. They get one code page, so that their names match.
    """
    declared = None if declared is None else _text_encoding(declared)
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or declared or _unmarked_utf16(data[:200])
    if (what := binary_lookalike(data)) or (not encoding and b"\0" in data):
        raise InputError(f"this is not a text file{f' but {what}' if what else ''}. {READABLE}")
    notes: tuple[str, ...] = ()
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            doubt = "is that the encoding" if encoding == declared else "is the file cut short"
            raise InputError(
                f"byte {error.start + 1} is not valid {error.encoding}; {doubt}?"
            ) from None
        if _mostly_utf8(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"line {line}: a byte is not valid UTF-8, though others are") from None
        legacy = [other for other in kin if b"\0" not in other and not _mostly_utf8(other)]
        encoding = _code_page(b"\n".join(legacy) or data)
        text = data.decode(encoding, errors="replace")
        notes = (f"Read as code page {encoding}; if names look wrong, pass --encoding.",)
    text = text.lstrip("\ufeff").rstrip("\x1a")  # a second mark; the end-of-file byte of DOS
    if not text.strip():
        raise InputError("the file is empty")
    return Decoded(text, notes)


def _text_encoding(name: object) -> str:
    try:
        codec = codecs.lookup(str(name).strip()).name
        if "\\é".encode(codec, errors="replace") and not re.search("escape|punycode", codec):
            return codec
    except (LookupError, ValueError):
        pass
    raise InputError(f"unknown encoding {quoted(name)}; try a name such as utf-8, cp1252 or gbk")


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _mostly_utf8(data: bytes) -> bool:
    text = data.decode(errors="replace")
    return len(text) - len(text.encode("ascii", errors="ignore")) >= 3 * text.count("\ufffd")


def _code_page(data: bytes) -> str:
    # A statistical detector is unreliable on a few accented names, so the usual case goes first.
    western = data.decode("cp1252", errors="replace")
    if "\ufffd" not in western and not _NOT_WESTERN.search(western):
        return "cp1252"
    from charset_normalizer import from_bytes

    # A few words are too few for statistics, but a heading that we know settles the matter.
    if titled := [page for page in _CODE_PAGES[1:] if _shows_a_heading(data[:2_000], page)]:
        return titled[0]
    words = b" ".join(word for word in re.split(rb"[\0-?]+", data[:500_000]) if not word.isascii())
    pages = [page for page in _CODE_PAGES if page != "cp949" or _is_korean(words)]
    best = from_bytes(words, cp_isolation=pages).best()
    eastern = best is None or best.encoding in _CODE_PAGES[-4:]
    if eastern and "cp949" not in pages and _is_common_chinese(words):
        return "gb18030"
    if best is None and "\ufffd" in western:
        raise InputError(
            "cannot tell how the text is encoded; pass --encoding, or save it as UTF-8"
        )
    return best.encoding if best else "cp1252"


def _shows_a_heading(head: bytes, page: str) -> bool:
    words = re.findall(r"[^\0-\u036f\ufffd]{2,}", head.decode(page, errors="replace"))
    return any(spelling(word) in COMMON_HEADINGS for word in words)


def _is_korean(words: bytes) -> bool:
    """Chinese and Cyrillic also decode as Korean, but then to Chinese signs among the Hangul."""
    letters = [letter for letter in words.decode("cp949", "replace") if letter.isalpha()]
    foreign = [letter for letter in letters if not letter.isascii()]
    return sum("가" <= letter <= "힣" for letter in foreign) > 0.9 * len(foreign)


def _is_common_chinese(words: bytes) -> bool:
    """Whether nearly all is in the first level of GB 2312, the characters in daily use."""
    try:
        codes = [letter.encode("gb2312") for letter in words.decode("gb2312") if letter.isalpha()]
    except UnicodeDecodeError:
        return False
    firsts = [code[0] for code in codes if len(code) > 1]
    return sum(0xB0 <= first <= 0xD7 for first in firsts) > 0.8 * len(firsts)
