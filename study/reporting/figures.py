"""Every figure of a study, under the name that Python and its PDF file give it."""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from flowcert.shop.storage import written_whole
from flowcert.study.folder import FIGURES, make_folder
from flowcert.study.reporting.drawing import Plot
from flowcert.study.reporting.findings import MOST_DRAWN_PANELS, Findings
from flowcert.study.reporting.plots import plots_of
from flowcert.study.reporting.rank_diagram import rank_diagram


class NamedPlot(NamedTuple):
    name: str  # such as "makespan, optimum: profile of gap"
    part: tuple[int, str]  # the panel's index, and a section's `against` or "ranks"
    plot: Plot

    @property
    def file(self) -> str:
        """Within the study folder. It has one dot, as older LaTeX needs."""
        return f"{FIGURES}/{re.sub(r'[^a-z0-9]+', '-', self.name).strip('-')}.pdf"


def figures_of(findings: Findings) -> list[NamedPlot]:
    named, panels, uses = [], Counter[str](), Counter[str]()
    for index, panel in enumerate(findings.panels):
        panels[panel.objective_name] += 1
        if panels[panel.objective_name] > MOST_DRAWN_PANELS:
            continue
        parts: dict[str, list[Plot]] = {
            s.against: plots_of(s, findings.heuristics) for s in panel.sections
        }
        if panel.ranking:
            parts["ranks"] = [rank_diagram(panel.ranking, findings.heuristics)]
        for part, plots in parts.items():
            heading = f"{panel.objective_name}, {part}"
            uses[heading] += 1
            heading += f" ({uses[heading]})" * (uses[heading] > 1)
            named += [NamedPlot(f"{heading}: {plot.name}", (index, part), plot) for plot in plots]
    return named


def write_figures(figures: list[NamedPlot], folder: Path) -> None:
    for figure in figures:
        make_folder(folder / FIGURES)
        with written_whole(folder / figure.file) as scratch:
            scratch.write_bytes(figure.plot.pdf())
