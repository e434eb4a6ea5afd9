"""What a study's figures share. They use no global pyplot state, so they need no display."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flowcert.formats.names import printable
from flowcert.study.folder import FIGURE_CREATOR

_WIDTH = 8.6
_STYLE = {
    "font.size": 9.5,
    "text.parse_math": False,  # a name with dollar signs stays as it is
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
}
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#8c6d31")
DASHES = ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)))


class Plot(NamedTuple):
    name: str
    caption: str
    figure: Figure

    def pdf(self) -> bytes:
        """With TrueType fonts, since publishers refuse Type 3, and no date, so that it repeats."""
        stream = io.BytesIO()
        with styled(), style.context({"pdf.fonttype": 42}):
            about = {"Creator": FIGURE_CREATOR, "Subject": self.caption, "CreationDate": None}
            self.figure.savefig(stream, format="pdf", metadata=about, dpi=300)
        return stream.getvalue()

    def svg(self, salt: str) -> str:
        """An element for a page. Text stays text, so the browser's fonts show every script."""
        stream = io.StringIO()
        with styled(), style.context({"svg.fonttype": "none", "svg.hashsalt": salt}):
            blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
            self.figure.savefig(stream, format="svg", metadata=blank)
        return stream.getvalue()[stream.getvalue().index("<svg") :]


@contextmanager
def styled() -> Iterator[None]:
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def new_figure(height: float) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(_WIDTH, height), layout="constrained")
    return figure, figure.add_subplot()


def colour_of(name: str, heuristics: list[str]) -> str:
    return _COLOURS[heuristics.index(name) % len(_COLOURS)]


def variant_of(name: str, heuristics: list[str]) -> int:
    """Which of five dashes or markers: with the colour, it tells forty heuristics apart."""
    index = heuristics.index(name)
    return (index % len(_COLOURS) + index // len(_COLOURS)) % len(DASHES)


def label_of(name: str) -> str:
    """Short enough to leave room for the plot. Names mostly differ at their ends."""
    text = printable(name)
    return text if len(text) <= 40 else f"{text[:19]}…{text[-20:]}"
