"""The summary as tables of text, which Markdown, LaTeX, HTML and the terminal then set."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from flowcert.study.reporting.summary import Section, SummaryRow

NOTHING = "–"


class TextTable(NamedTuple):
    title: str
    note: str
    headings: list[str]
    rows: list[list[str]]
    name_columns: int  # those before the numbers


def grids_of(section: Section) -> list[TextTable]:
    """The table by heuristic and then, where there are several groups, the one by group."""
    overall = _grid(section, section.title, section.overall)
    if len(section.groups) == 1:
        return [overall]
    return [overall, _grid(section, f"{section.title}, by group", section.by_group)]


def percent(share: float | None, places: int = 2) -> str:
    """Never rounded to none or all when it is not."""
    if share is None:
        return NOTHING
    step = 10.0**-places
    if 0 < 100 * share < step:
        return f"<{step:.{places}f}%"
    if 100 - step < 100 * share < 100:
        return f"{100 - step:.{places}f}%"
    return f"{100 * share:.{places}f}%"


def amount(number: float | None) -> str:
    if number is None:
        return NOTHING
    if 0 < number < 0.01:
        return f"{number:.2g}" if number >= 0.0001 else "<0.0001"
    return f"{number:.2f}"


def _seconds(number: float | None) -> str:
    return NOTHING if number is None else "<0.001" if number < 0.001 else f"{number:.3f}"


def _grid(section: Section, title: str, lines: Sequence[SummaryRow]) -> TextTable:
    by_group = lines[0].group is not None
    absolute = section.has_zeros or section.objective_name != "makespan"
    columns: list[tuple[str, bool, Callable[[SummaryRow], str]]] = [
        ("Group", by_group, lambda line: line.group or ""),
        ("Heuristic", True, lambda line: line.heuristic),
        ("Instances", True, lambda line: str(line.instances)),
        ("Runs", True, lambda line: str(line.runs)),
        ("Failed", any(line.failed for line in lines), lambda line: str(line.failed)),
        ("Optimal", section.against == "optimum", lambda line: percent(line.optimal_share, 1)),
        ("Mean gap", section.has_gaps, lambda line: percent(line.mean_gap)),
        ("Worst gap", section.has_gaps, lambda line: percent(line.worst_gap)),
        ("Mean excess", absolute, lambda line: amount(line.mean_excess)),
        ("Worst excess", absolute, lambda line: amount(line.worst_excess)),
        ("Seconds", True, lambda line: _seconds(line.mean_seconds)),
    ]
    shown = [(heading, cell) for heading, wanted, cell in columns if wanted]
    return TextTable(
        title,
        "" if by_group else _note(section, absolute),
        [heading for heading, _ in shown],
        [[cell(line) for _, cell in shown] for line in lines],
        name_columns=1 + by_group,
    )


def _note(section: Section, absolute: bool) -> str:
    what = section.against
    sentences = [f"The gap is (value - {what}) / {what}."]
    if absolute:
        sentences.append(f"The excess is value - {what}.")
    if section.has_zeros:
        zeros = {
            run.reference.instance.name for run in section.runs if not run.reference.lower_bound
        }
        sentences.append(
            f"The {what} is 0 on {len(zeros)} of these instances, which count towards the excess "
            "but not the gap."
        )
    if what == "bound":
        sentences.append("No optimum was proved here, so the true figures may be smaller.")
    if any(line.failed for line in section.overall):
        sentences.append("A failed run has no gap and is not optimal.")
    return " ".join(sentences)
