"""Text and matplotlib settings of the drawn Gantt chart."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from unicodedata import east_asian_width

from matplotlib import font_manager, style

from flowcert.formats.names import printable
from flowcert.views.colours import INK

# DejaVu Sans comes with matplotlib but has no Chinese, Japanese or Korean.
_FALLBACK_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS")


def label(name: str, longest: int = 16) -> str:
    """A name as the chart shows it. A long one keeps both ends, where names tend to differ."""
    text = printable(name)
    half = longest // 2
    return text if len(text) <= longest else f"{text[: half - 1]}…{text[-half:]}"


def text_points(text: str, size: float) -> float:
    """About how wide a text is."""
    return size * sum(1 if east_asian_width(c) in "WF" or c in "WMm@%" else 0.62 for c in text)


@contextmanager
def chart_style() -> Iterator[None]:
    """Settings that ignore the user's own, and under which names are never read as mathematics."""
    settings = {
        "text.parse_math": False,
        "text.color": INK,
        "font.family": _fonts(),
        "axes.edgecolor": "#b8bcc4",
        "hatch.linewidth": 0.6,
        "svg.fonttype": "none",
        "svg.hashsalt": "flowcert",
        "pdf.fonttype": 42,
    }
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


@cache
def _fonts() -> list[str]:
    installed = set(font_manager.get_font_names())
    return ["DejaVu Sans", *(font for font in _FALLBACK_FONTS if font in installed), "sans-serif"]
