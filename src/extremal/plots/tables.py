"""Plots of tidy tables."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from extremal.plots.style import WIDTH, line_styles, plain


def axes_or_new(ax: Axes | None) -> Axes:
    return plt.subplots()[1] if ax is None else ax


def log_axis(ax: Axes, which: str, base: int = 10) -> None:
    """A logarithmic axis whose ticks are plain numbers. Call it after drawing."""
    axis = getattr(ax, f"{which}axis")
    getattr(ax, f"set_{which}scale")("log", base=base)
    low, high = axis.get_view_interval()
    if base == 10 and high / low < 60:
        axis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if high / low > 6 else (1, 1.5, 2, 3, 5, 7))
        )
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def grid(
    titles: Sequence[Any], *, columns: int = 2, height: float = 1.9, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A figure as wide as the page, with a titled panel of the given height for each title."""
    columns = min(columns, len(titles))
    rows = math.ceil(len(titles) / columns)
    size = (WIDTH, rows * height + 0.7)
    figure, panel_grid = plt.subplots(rows, columns, figsize=size, squeeze=False, **options)
    axes = list(panel_grid.flat)
    for ax, title in zip(axes, titles, strict=False):
        ax.set_title(plain(title))
    for spare in axes[len(titles) :]:
        spare.remove()
    return figure, axes[: len(titles)]


def finish(figure: Figure, xlabel: str = "", ylabel: str = "", legend_columns: int = 3) -> Figure:
    """Label the axes once for all panels, and put one legend above them."""
    figure.supxlabel(xlabel, fontsize="medium")
    figure.supylabel(ylabel, fontsize="medium")
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=legend_columns)
    return figure


def lines(
    table: pd.DataFrame,
    x: str,
    y: str,
    *,
    by: str,
    ax: Axes | None = None,
    band: bool = False,
    order: Sequence[Any] | None = None,
    **options: Any,
) -> Axes:
    """A line for each value of the column `by`; with `band`, shaded from `low` to `high`.

    `order` lists all the values that need a style, so that panels agree on them.
    """
    ax = axes_or_new(ax)
    styles = line_styles(table[by].unique() if order is None else order)
    for label, rows in table.groupby(by, sort=False):
        ax.plot(rows[x], rows[y], label=plain(label), **styles[label] | options)
        if band:
            shade = styles[label]["color"]
            ax.fill_between(rows[x], rows["low"], rows["high"], color=shade, alpha=0.18, lw=0)
    return ax


def panels(
    table: pd.DataFrame,
    x: str,
    y: str,
    *,
    by: str,
    panel: str,
    xlabel: str,
    ylabel: str,
    columns: int = 2,
    height: float = 1.9,
    log: str = "",
    reference: float | None = None,
    sharey: bool = False,
    legend_columns: int = 3,
    **options: Any,
) -> Figure:
    """`lines` in a panel for each value of the column `panel`.

    `log` holds "x" (base 2), "y" or both. `reference` draws a horizontal line in every panel.
    """
    groups = dict(iter(table.groupby(panel, sort=False)))
    figure, axes = grid(list(groups), columns=columns, height=height, sharey=sharey)
    for ax, rows in zip(axes, groups.values(), strict=True):
        lines(rows, x, y, by=by, ax=ax, order=list(table[by].unique()), **options)
        if reference is not None:
            ax.axhline(reference, color="black", lw=0.8, zorder=1)
    for ax in axes:
        for which in log:
            log_axis(ax, which, base=2 if which == "x" else 10)
    return finish(figure, xlabel, ylabel, legend_columns)


def ranges(
    table: pd.DataFrame, rows: str, value: str, *, by: str | None = None, ax: Axes | None = None
) -> Axes:
    """A point with a bar from `low` to `high` for each row, and a colour for each value of `by`."""
    ax = axes_or_new(ax)
    names = list(table[rows].unique())
    styles = line_styles(table[by or rows].unique())
    reach = 0.0 if by is None else 0.48
    shifts = np.linspace(-reach, reach, len(styles) + 2)[1:-1]
    for (label, style), shift in zip(styles.items(), shifts, strict=True):
        group = table[table[by or rows] == label]
        heights = group[rows].map(names.index) + shift
        ax.hlines(heights, group["low"], group["high"], color=style["color"])
        ax.plot(
            group[value], heights, "o", color=style["color"], label=plain(label) if by else None
        )
    ax.set_yticks(range(len(names)), [plain(name) for name in names])
    ax.set_ylim(len(names) - 0.5, -0.5)
    return ax
