"""The figures of one section: profiles, spreads, groups, and quality against time."""

from collections.abc import Callable
from statistics import fmean
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter, PercentFormatter

from flowcert.study.reporting.drawing import (
    DASHES,
    Plot,
    colour_of,
    label_of,
    new_figure,
    styled,
    variant_of,
)
from flowcert.study.reporting.summary import (
    RunMeasure,
    Section,
    SummaryRow,
    grouped,
    instance_means,
    profile,
)

_MOST_GROUPS = 120  # beyond that, a row per group is no longer a picture


class _Scale(NamedTuple):
    """Gaps, or excesses where a reference of 0 leaves some instances without a gap."""

    name: str
    relative: bool
    label: str
    of_run: RunMeasure
    of_line: Callable[[SummaryRow], float | None]


def plots_of(section: Section, heuristics: list[str]) -> list[Plot]:
    """`heuristics` is the whole study's list, so that each keeps its colour in every figure."""
    gap = _Scale(
        section.name_of("gap"), True, section.label_of("gap"), lambda r: r.gap, lambda r: r.mean_gap
    )
    excess = _Scale(
        "excess", False, section.label_of("excess"), lambda r: r.excess, lambda r: r.mean_excess
    )
    complete = excess if section.has_zeros else gap
    scales = [gap] * section.has_gaps + [excess] * section.has_zeros
    with styled():
        plots = [_profile(section, scale, heuristics) for scale in scales]
        plots.append(_spread(section, complete, heuristics))
        if section.against == "best known":  # the rest would look as they do against the bounds
            return plots
        if 1 < len(section.groups) <= _MOST_GROUPS:
            plots.append(_by_group(section, complete))
        if sum(bool(line.mean_seconds) for line in section.overall) > 1:
            plots.append(_against_time(section, complete, heuristics))
    return plots


def _profile(section: Section, scale: _Scale, heuristics: list[str]) -> Plot:
    by_heuristic = grouped(section.runs, lambda run: run.heuristic)
    names = [line.heuristic for line in section.overall]
    figure, axes = new_figure(max(3.8, 0.8 + 0.2 * len(names)))
    curves = {}
    for name in names:
        runs = [r for r in by_heuristic[name] if not scale.relative or r.reference.value]
        curves[name] = profile(runs, scale.of_run)
    widest = max((value for values, _ in curves.values() for value in values), default=0)
    start = min([0, *(value for values, _ in curves.values() for value in values)])
    end = 1.05 * max(widest, 0) or (0.01 if scale.relative else 1)
    handles = []
    for name, (thresholds, shares) in curves.items():
        heights = [0, *shares]
        first = thresholds[:1] == [start]  # begin at the share that is optimal, not below it
        handles += axes.step(
            [start, *thresholds, end][first:],
            [*heights, heights[-1]][first:],
            where="post",
            color=colour_of(name, heuristics),
            linestyle=DASHES[variant_of(name, heuristics)],
            linewidth=1.7,
            zorder=2 + bool(variant_of(name, heuristics)),  # a solid line would hide its equals
        )
    figure.legend(handles, [label_of(name) for name in names], loc="outside right upper")
    axes.set(xlim=(start, end), ylim=(0, 1.02), ylabel=f"share of runs within the {scale.name}")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _measure_on_x(axes, scale)
    axes.grid()
    caption = (
        f"Performance profile: the share of runs within a given {scale.label}. Higher is better."
    )
    if scale.relative and section.has_zeros:
        caption += f" Instances whose {section.reference_name} is 0 are left out."
    return Plot(f"profile of {scale.name}", caption, figure)


def _spread(section: Section, scale: _Scale, heuristics: list[str]) -> Plot:
    by_heuristic = grouped(section.runs, lambda run: run.heuristic)
    figure, axes = _rows(section)
    jitter = np.random.default_rng(0)
    for row, line in enumerate(section.overall):
        values = instance_means(by_heuristic[line.heuristic], scale.of_run)
        if not values:
            continue
        axes.scatter(
            values,
            row + jitter.uniform(-0.22, 0.22, len(values)),
            s=14,
            color=colour_of(line.heuristic, heuristics),
            alpha=0.55,
            linewidths=0,
            rasterized=len(values) * len(section.overall) > 4000,  # keeps the page small
        )
        low, middle, high = np.percentile(values, (25, 50, 75))
        axes.barh(row, high - low, 0.62, low, fill=False, edgecolor="#555555", linewidth=0.8)
        axes.vlines(middle, row - 0.31, row + 0.31, color="#555555", linewidth=1.4)
        axes.plot(fmean(values), row, "D", color="black", markerfacecolor="white", markersize=5)
    axes.use_sticky_edges = False
    _measure_on_x(axes, scale)
    caption = (
        f"The {scale.label} on each instance, averaged over seeds. "
        "The box shows the quartiles and the diamond the mean."
    )
    return Plot(f"{scale.name} by instance", caption, figure)


def _by_group(section: Section, scale: _Scale) -> Plot:
    rows = {group: row for row, group in enumerate(section.groups)}
    names = [line.heuristic for line in section.overall]
    means = np.full((len(rows), len(names)), np.nan)
    for line in section.by_group:
        if (mean := scale.of_line(line)) is not None:
            means[rows[line.group or ""], names.index(line.heuristic)] = mean
    means *= 100 if scale.relative else 1
    longest = max(len(label_of(name)) for name in names)
    slanted = longest * len(names) > 60
    figure, axes = new_figure(0.9 + 0.055 * longest * slanted + 0.23 * max(len(rows), 5))
    top = np.nanmax(means) or 1
    mesh = axes.pcolormesh(means, cmap=colormaps["Blues"], vmin=0, vmax=top, edgecolors="white")
    axes.set_yticks(np.arange(len(rows)) + 0.5, [label_of(group) for group in rows])
    axes.set_xticks(np.arange(len(names)) + 0.5, [label_of(name) for name in names])
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    if slanted:
        for text in axes.get_xticklabels():
            text.set(rotation=50, horizontalalignment="left", rotation_mode="anchor")
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
    if len(names) <= 14 and means.size <= 400:
        for (row, column), value in np.ndenumerate(means):
            if not np.isnan(value):
                number = f"{value:.1f}" if top >= 5 else f"{value:.2f}"
                ink = "white" if value > 0.6 * top else "black"
                place = column + 0.5, row + 0.5
                axes.text(*place, number, ha="center", va="center", size=8, c=ink, in_layout=False)
    unit = ", %" if scale.relative else ""
    figure.colorbar(
        mesh, label=f"mean {scale.name}{unit}", shrink=min(1, 12 / len(rows)), anchor=(0, 1)
    )
    return Plot(f"{scale.name} by group", f"The mean {scale.label} in each group.", figure)


def _against_time(section: Section, scale: _Scale, heuristics: list[str]) -> Plot:
    figure, axes = new_figure(max(3.4, 0.8 + 0.2 * len(section.overall)))
    handles, names = [], []
    for line in section.overall:
        if line.mean_seconds and (mean := scale.of_line(line)) is not None:
            shape = "os^Dv"[variant_of(line.heuristic, heuristics)]
            colour = colour_of(line.heuristic, heuristics)
            handles += axes.plot(mean, line.mean_seconds, shape, color=colour, markersize=7)
            names.append(label_of(line.heuristic))
    figure.legend(handles, names, loc="outside right upper")
    axes.set(yscale="log", ylabel="mean seconds")
    low, high = np.log10(axes.get_ylim())
    axes.set_ylim(10 ** np.floor(low), 10 ** np.ceil(high))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    _measure_on_x(axes, scale._replace(label=f"mean {scale.label}"))
    axes.grid()
    return Plot("time", "Quality against time. Lower left is better.", figure)


def _rows(section: Section) -> tuple[Figure, Axes]:
    """Axes with one row for each heuristic."""
    count = len(section.overall)
    figure, axes = new_figure(0.9 + 0.34 * count)
    axes.set_yticks(range(count), [label_of(line.heuristic) for line in section.overall])
    axes.set_ylim(count - 0.5, -0.5)
    axes.grid(axis="x")
    return figure, axes


def _measure_on_x(axes: Axes, scale: _Scale) -> None:
    axes.set_xlabel(scale.label)
    least = 0.001 if scale.relative else 0.1  # a readable axis when every run is optimal
    right = max(axes.get_xlim()[1], least)
    left = min(axes.dataLim.x0, 0)  # a result from elsewhere may beat the best known value
    axes.set_xlim(left - 0.02 * (right - left), right)
    axes.xaxis.set_major_locator(MaxNLocator(8, steps=(1, 2, 5, 10)))
    if scale.relative:
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:g}%"))
