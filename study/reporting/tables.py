"""The statistics as tables of text, which Markdown, LaTeX, HTML and the terminal then set."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from flowcert.study.reporting import explanations
from flowcert.study.reporting.inference import PairedTest, Ranking
from flowcert.study.reporting.panels import Panel
from flowcert.study.reporting.summary import Section, SummaryRow
from flowcert.study.wording import counted

NOTHING = "–"
_MOST_BRIEF_PAIRS = 10  # those of five heuristics


class TextTable(NamedTuple):
    title: str
    note: str
    headings: list[str]
    rows: list[list[str]]
    name_columns: int  # those before the numbers; of two, the first groups the rows
    detail: bool = False  # left to the files: not for the terminal or a notebook

    @property
    def two_line_headings(self) -> list[list[str]]:
        """They keep a table narrow."""
        words = [heading.rpartition(" ") for heading in self.headings]
        return [[first for first, _, _ in words], [last for _, _, last in words]]


def tables_of(panel: Panel) -> list[TextTable]:
    sections = [table for section in panel.sections for table in section_tables(section)]
    return sections + ranking_tables(panel)


def section_tables(section: Section) -> list[TextTable]:
    """The table by heuristic, its spreads and, where there are several groups, that by group."""
    tables = [_means(section, section.title, section.overall)]
    tables += [_spread(section, measure) for measure in section.measures]
    if len(section.groups) > 1:
        tables.append(_means(section, f"{section.title}, by group", section.by_group))
    return tables


def ranking_tables(panel: Panel) -> list[TextTable]:
    if (ranking := panel.ranking) is None:
        return []
    scope = f"{panel.objective_name}, {counted(ranking.instances, 'instance')}"
    pairs = TextTable(
        f"Pair by pair: {scope}",
        explanations.of_pairs(ranking, relative=panel.relative),
        ["Heuristic", "Against", "Wins", "Ties", "Losses", "Wilcoxon p", "Holm p", "Verdict"],
        [_pair_row(pair) for pair in ranking.pairs],
        name_columns=2,
        detail=len(ranking.pairs) > _MOST_BRIEF_PAIRS,
    )
    return [_ranks(ranking, f"Ranks: {scope}"), pairs]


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
    return f"{number:.{2 if abs(number) < 10_000 else 0}f}"


def _seconds(number: float | None) -> str:
    return NOTHING if number is None else "<0.001" if number < 0.001 else f"{number:.3f}"


def _means(section: Section, title: str, rows: Sequence[SummaryRow]) -> TextTable:
    by_group, gap, against = rows[0].group is not None, section.name_of("gap"), section.against
    reached = "Optimal" if against == "optimum" else "Reaches best"
    deviates = against == "bound" and any(row.mean_deviation is not None for row in rows)
    columns: list[tuple[str, bool, Callable[[SummaryRow], str]]] = [
        ("Group", by_group, lambda row: row.group or ""),
        ("Heuristic", True, lambda row: row.heuristic),
        ("Instances", True, lambda row: str(row.instances)),
        ("Runs", True, lambda row: str(row.runs)),
        ("Failed", any(row.failed for row in rows), lambda row: str(row.failed)),
        (reached, against != "bound", lambda row: percent(row.optimal_share, 1)),
        (f"Mean {gap}", section.has_gaps, lambda row: percent(row.mean_gap)),
        (f"Worst {gap}", section.has_gaps, lambda row: percent(row.worst_gap)),
        ("Mean deviation", deviates, lambda row: percent(row.mean_deviation)),
        ("Mean excess", section.shows_excess, lambda row: amount(row.mean_excess)),
        ("Worst excess", section.shows_excess, lambda row: amount(row.worst_excess)),
        ("Seconds", True, lambda row: _seconds(row.mean_seconds)),
    ]
    shown = [(heading, cell) for heading, wanted, cell in columns if wanted]
    return TextTable(
        title,
        "" if by_group else explanations.of_section(section),
        [heading for heading, _ in shown],
        [[cell(row) for _, cell in shown] for row in rows],
        name_columns=1 + by_group,
        detail=by_group,
    )


def _spread(section: Section, measure: str) -> TextTable:
    name, first = section.name_of(measure), section.overall[0]
    text = percent if measure == "gap" else amount

    def cells(row: SummaryRow) -> list[str]:
        mean, sd, low, high, best = (
            text(getattr(row, f"{figure}_{measure}"))
            for figure in ("mean", "sd", "ci_low", "ci_high", "best_seed")
        )
        return [row.heuristic, mean, sd, low if low == NOTHING else f"{low} to {high}", best]

    instances = first.instances - first.zero_instances * (measure == "gap")
    return TextTable(
        f"Spread of the {section.label_of(measure)}: {section.objective_name}, "
        + counted(instances, "instance"),
        explanations.of_spread(name, instances),
        ["Heuristic", f"Mean {name}", "SD", f"{explanations.CONFIDENCE} interval", "Best seed"],
        [cells(row) for row in section.overall],
        name_columns=1,
    )


def _ranks(ranking: Ranking, title: str) -> TextTable:
    wins, ties, losses = Counter[str](), Counter[str](), Counter[str]()
    for pair in ranking.pairs:
        wins.update({pair.first: pair.wins, pair.second: pair.losses})
        ties.update({pair.first: pair.ties, pair.second: pair.ties})
        losses.update({pair.first: pair.losses, pair.second: pair.wins})
    rows = [
        [name, f"{rank:.2f}", *(str(count[name]) for count in (wins, ties, losses))]
        for name, rank in ranking.mean_ranks.items()
    ]
    headings = ["Heuristic", "Mean rank", "Wins", "Ties", "Losses"]
    return TextTable(title, explanations.of_ranks(ranking), headings, rows, name_columns=1)


def _pair_row(pair: PairedTest) -> list[str]:
    undecided = "too few" if pair.too_few else "not shown"
    verdict = {None: undecided, pair.first: "better", pair.second: "worse"}[pair.better]
    counts = map(str, (pair.wins, pair.ties, pair.losses))
    p_values = map(explanations.p_text, (pair.p_value, pair.p_holm))
    return [pair.first, pair.second, *counts, *p_values, verdict]
