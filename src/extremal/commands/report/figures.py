"""The report's pictures, as PNG. They are narrow, so that their text can be read on a phone."""

from collections.abc import Callable
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib import dates, font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from extremal import plots
from extremal.commands.methods import AUTOMATIC, METHODS, Answer
from extremal.commands.report.findings import Findings
from extremal.plots.style import CYCLE, STYLE, as_png, plain
from extremal.tails.return_levels import ReturnLevel

WIDTH, DPI = 4.8, 240
LARGEST_SIZE = 15

_LONGEST_LABEL = 28
_MARGIN = 45


def png(draw: Callable[[Axes], object], height: float) -> bytes:
    """Draw in the book's style, whatever the user's settings, and without opening a window."""
    # Agg refuses a line of millions of points unless it may draw it in pieces.
    with matplotlib.style.context(["default", STYLE, {"agg.path.chunksize": 10_000}]):
        figure = Figure(figsize=(WIDTH, height), dpi=DPI)
        draw(figure.subplots())
        return as_png(figure)


def whole_series(findings: Findings, ax: Axes) -> None:
    _clusters(findings, slice(None), ax)
    for line in ax.lines:
        line.set_markersize(line.get_markersize() / 2)
    ax.lines[0].set(linewidth=0.3, color="0.7")


def close_up(findings: Findings, ax: Axes) -> None:
    """The most extreme cluster, with the values around it."""
    event = findings.most_extreme_first.iloc[0]
    index: Any = findings.sample.series.index
    first, last = (int(index.searchsorted(event[end])) for end in ("start", "end"))
    shown = slice(max(first - _MARGIN, 0), last + _MARGIN + 1)
    if findings.sample.months is not None:
        # The months between two seasons would take up most of the picture.
        outside = np.flatnonzero(~np.isin(index.month, findings.sample.months))
        shown = slice(
            max([shown.start, *outside[outside < first] + 1]),
            min([shown.stop, *outside[outside > last]]),
        )
    _clusters(findings, shown, ax)


def _clusters(findings: Findings, shown: slice, ax: Axes) -> None:
    series = findings.sample.series
    if is_dated := isinstance(series.index, pd.DatetimeIndex):
        series = series.tz_localize(None)
    elif not findings.sample.is_dated:
        series = series.set_axis(pd.RangeIndex(1, len(series) + 1))
    part = series.iloc[shown]
    plots.clusters(
        # The input rules refuse a constant series.
        (part if part.nunique() > 1 else series).rename(_label(findings)),
        ax=ax,
        threshold=findings.events.attrs["threshold"],
        run_length=findings.events.attrs["run_length"],
        lower_tail=findings.settings.lower_tail,
    )
    if is_dated:
        ticks = dates.AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(ticks)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ticks))  # type: ignore[no-untyped-call]
    elif findings.sample.is_dated:  # A climate model's dates are drawn as years.
        ax.ticklabel_format(axis="x", useOffset=False)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        ax.set_xlabel("position")


def _label(findings: Findings) -> str:
    """The column's name, if it fits beside the axis and the font has its letters."""
    if findings.settings.anomalies:
        return "anomaly"
    name = str(findings.sample.series.name)
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    drawable = name.isprintable() and all(font.get_char_index(ord(letter)) for letter in name)
    return name if drawable and len(name) <= _LONGEST_LABEL else "value"


def stability(findings: Findings, tables: dict[str, pd.DataFrame], ax: Axes) -> None:
    for label, table in tables.items():
        plots.stability(table, ax=ax, label=label)
    if isinstance(headline := findings.answers[AUTOMATIC], Answer):
        ax.axhline(headline.theta, color="black", lw=0.9, ls="--", label="Automatic")
    ax.set_ylim(0, 1.03)
    ax.legend(loc="lower center", bbox_to_anchor=(0.45, 1), ncols=3, columnspacing=1)


def return_levels(findings: Findings, fit: ReturnLevel, ax: Axes) -> None:
    plots.return_levels(fit, ax=ax, confidence_level=findings.settings.confidence_level)
    ax.set_ylabel(plain(_label(findings)))


def estimators(answers: list[Answer], ax: Axes) -> None:
    table = pd.DataFrame(map(vars, answers)).assign(
        label=[METHODS[fit.method].label for fit in answers]
    )
    plots.ranges(table, "label", "theta", ax=ax)
    if answers[0].method == AUTOMATIC:
        ax.axvspan(answers[0].low, answers[0].high, color="0.9", zorder=0)
    ax.set(xlim=(-0.02, 1.02), xlabel=r"extremal index $\theta$")


def cluster_sizes(findings: Findings, ax: Axes) -> None:
    counts = findings.events["size"].clip(upper=LARGEST_SIZE).value_counts()
    sizes = range(1, max(counts.index.max(), 5) + 1)
    ax.bar(counts.index, counts, color=CYCLE[0], alpha=0.8)
    ax.set_xticks(sizes, [f"{size}+" if size == LARGEST_SIZE else str(size) for size in sizes])
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.xaxis.grid(visible=False)
    ax.set(xlabel="cluster size", ylabel="clusters")
