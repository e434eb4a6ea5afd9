"""The critical-difference diagram, after Demšar (2006)."""

from matplotlib.ticker import MaxNLocator

from flowcert.study.reporting.drawing import Plot, colour_of, label_of, new_figure, styled
from flowcert.study.reporting.explanations import of_diagram
from flowcert.study.reporting.inference import Ranking

# Heights are in rows of names, downwards from the axis of ranks.
_ROW_INCHES, _BAR_ROWS, _RULER_ROWS = 0.24, 0.45, 1.5


def rank_diagram(ranking: Ranking, heuristics: list[str]) -> Plot:
    ranks, cliques, count = ranking.mean_ranks, ranking.cliques, len(ranking.mean_ranks)
    left = (count + 1) // 2  # the better half is named on the left
    first_row = 1 + _BAR_ROWS * len(cliques)
    depth = first_row + left - 0.5
    margin = 0.03 * (count - 1)
    with styled():
        figure, axes = new_figure(0.65 + _ROW_INCHES * (depth + _RULER_ROWS))
        axes.set(xlim=(1 - margin, count + margin), ylim=(depth + _RULER_ROWS, 0), yticks=[])
        axes.spines[:].set_visible(False)
        axes.spines["top"].set(visible=True, bounds=(1, count))
        ticks = MaxNLocator(20, integer=True).tick_values(1, count)
        axes.set_xticks(sorted({1, *(tick for tick in ticks if 1 <= tick <= count)}))
        axes.xaxis.tick_top()
        axes.set_title("mean rank", size="medium")
        for place, (name, rank) in enumerate(ranks.items()):
            on_left = place < left
            row = first_row + (place if on_left else count - 1 - place)
            edge = 1 - margin if on_left else count + margin
            axes.plot([rank, rank, edge], [0, row, row], color=colour_of(name, heuristics), lw=1.2)
            axes.annotate(
                f"{label_of(name)}  ({rank:.2f})",
                (edge, row),
                (-4 if on_left else 4, 0),
                textcoords="offset points",
                ha="right" if on_left else "left",
                va="center",
                annotation_clip=False,
            )
        for level, clique in enumerate(cliques, 1):
            ends = [ranks[clique[0]] - margin / 3, ranks[clique[-1]] + margin / 3]
            axes.plot(ends, [_BAR_ROWS * level] * 2, color="black", lw=3, solid_capstyle="butt")
        critical, row = ranking.critical_difference, depth + 0.4
        fits = critical <= count - 1
        axes.plot([1, min(1 + critical, count)], [row, row], "|-" if fits else ":", c="#555555")
        ruler = f"CD = {critical:.2f}{'' if fits else ', longer than the axis'}"
        axes.text(1, row + 0.35, ruler, va="top", color="#555555")
    return Plot("critical difference", of_diagram(ranking), figure)
