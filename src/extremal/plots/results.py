"""Plots of a series with its clusters, of a result, and of the diagnostic tables."""

from typing import Any

import numpy as np
import pandas as pd
import scipy
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from extremal.estimators.classical.decluster import decluster
from extremal.plots.style import CYCLE, GREY, plain
from extremal.plots.tables import axes_or_new, lines, log_axis
from extremal.results import Seed, SizeEstimate
from extremal.series import SeriesLike, as_record

_AXIS_NAMES = {"quantile": "threshold (quantile)", "block_size": "block size", "k": "exceedances k"}


def _days_in(date: Any) -> int:
    """The length of a cftime date's year."""
    return int(
        date.replace(month=12, day=1).dayofyr + date.replace(month=12, day=1).daysinmonth - 1
    )


def clusters(x: SeriesLike, *, ax: Axes | None = None, **options: Any) -> Axes:
    """Draw a series with its threshold, and its clusters in alternating colours and shapes.

    Parameters
    ----------
    x : array_like
        The series, in time order. A NaN is a break.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.
    **options
        Those of `decluster`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    extremal.decluster : The clusters themselves.

    Examples
    --------
    >>> ax = ex.plots.clusters(ex.data.newlyn()[:400], threshold=0.3, run_length=2)
    >>> ax.get_ylabel()
    'surge'
    """
    record, ax = as_record(x), axes_or_new(ax)
    table = decluster(record, **options)
    threshold, labels = table.attrs["threshold"], record.labels(np.arange(record.values.size))
    if hasattr(labels, "calendar"):  # Matplotlib cannot draw the dates of a climate model.
        labels = pd.Index([d.year + (d.dayofyr - 1 + d.hour / 24) / _days_in(d) for d in labels])
    sign = -1 if options.get("lower_tail") else 1
    times = np.flatnonzero(sign * record.values > sign * threshold)
    number = np.repeat(np.arange(len(table)), table["size"])
    ax.plot(labels, record.values, color=GREY, lw=0.7)
    ax.axhline(threshold, color="black", lw=0.9, ls="--")
    for parity, marker in enumerate("oD"):
        shown = times[number % 2 == parity]
        ax.plot(
            labels[shown], record.values[shown], marker, color=CYCLE[parity], ms=3.6 - parity / 2
        )
    name = getattr(x, "name", None)
    ax.set(xlabel="time", ylabel="value" if name is None else plain(name))
    return ax


def _tuning_lines(table: pd.DataFrame, y: str, ax: Axes | None, band: bool, label: str) -> Axes:
    """Of the columns before `theta`, the first is the axis and the rest tell lines apart."""
    x, *others = table.columns[: list(table.columns).index("theta")]
    names = [
        ", ".join(([label] if label else []) + [f"{n.replace('_', ' ')} {row[n]}" for n in others])
        for row in table.to_dict("records")
    ]
    ax = lines(table.assign(line=names), x, y, by="line", ax=ax, band=band, marker=".")
    ax.set_xlabel(_AXIS_NAMES.get(x, x))
    if x == "block_size":
        log_axis(ax, "x", base=2)
    if any(names):
        ax.legend()
    return ax


def stability(table: pd.DataFrame, *, ax: Axes | None = None, label: str = "") -> Axes:
    """Draw theta with its interval against the tuning, from a table of `extremal.diagnostics`.

    Parameters
    ----------
    table : DataFrame
        From `scan`, `block_sizes` or `gaps`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.
    label : str, optional
        The legend's entry. The name of an estimator also gives it its colour.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    extremal.diagnostics.scan : Any estimator against its tuning.

    Examples
    --------
    >>> table = ex.diagnostics.block_sizes(ex.data.newlyn(), sizes=[5, 10, 20, 40])
    >>> ex.plots.stability(table).get_xlabel()
    'block size'
    """
    ax = _tuning_lines(table, "theta", ax, True, label)
    ax.set_ylabel(r"extremal index $\theta$")
    return ax


def misspecification(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw the information matrix statistic from `diagnostics.gaps`, with its 5% critical value.

    Parameters
    ----------
    table : DataFrame
        From `diagnostics.gaps`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    extremal.diagnostics.gaps : Choose the threshold and the run length.

    Examples
    --------
    >>> table = ex.diagnostics.gaps(ex.data.newlyn(), quantiles=[0.8, 0.9, 0.95])
    >>> ex.plots.misspecification(table).get_ylabel()
    'test statistic'
    """
    ax = _tuning_lines(table, "statistic", ax, False, "")
    ax.axhline(float(scipy.special.chdtri(1, 0.05)), color="black", lw=0.9, ls="--")
    ax.set_ylabel("test statistic")
    return ax


def tail_dependence(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw both measures of `diagnostics.tail_dependence` against the lag.

    Parameters
    ----------
    table : DataFrame
        From `diagnostics.tail_dependence`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    extremal.diagnostics.tail_dependence : Extremal dependence against the lag.

    Examples
    --------
    >>> table = ex.diagnostics.tail_dependence(ex.data.newlyn(), quantile=0.9)
    >>> ex.plots.tail_dependence(table).get_xlabel()
    'lag'
    """
    ax = axes_or_new(ax)
    ax.bar(table["lag"], table["chi"], color=CYCLE[0], label=r"$\chi$")
    ax.plot(table["lag"], table["chi_bar"], "o-", color=CYCLE[1], label=r"$\bar\chi$")
    if "chi_high" in table:
        later = table[table["lag"] > 0]
        band = later["lag"], later["chi_low"], later["chi_high"]
        ax.fill_between(*band, color="black", alpha=0.25, lw=0, zorder=2, label="permutation band")
    ax.set(xlabel="lag", ylabel="tail dependence")
    ax.legend()
    return ax


def cluster_sizes(
    result: SizeEstimate,
    *,
    ax: Axes | None = None,
    truth: ArrayLike | None = None,
    confidence_level: float = 0.95,
    rng: Seed = None,
    color: str | None = None,
) -> Axes:
    """Draw the cluster size probabilities as bars with their intervals, and any `truth` as marks.

    Parameters
    ----------
    result : SizeEstimate
        From `block_pairs`, `compound_poisson`, `runs` or `blocks`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.
    truth : array_like, optional
        The true probabilities of the sizes from 1.
    confidence_level : float, default 0.95
        The nominal coverage of the intervals.
    rng : int or numpy.random.Generator, optional
        The seed of the bootstrap.
    color : str, optional
        That of the bars.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    extremal.block_pairs : Cluster sizes from pairs of blocks.
    extremal.compound_poisson : Cluster sizes from the counts in blocks.

    Examples
    --------
    >>> fit = ex.block_pairs(ex.data.rain(), block_size=40)
    >>> len(ex.plots.cluster_sizes(fit).patches)
    5
    """
    ax, table = axes_or_new(ax), result.probability_intervals(confidence_level, rng)
    ax.bar(table["size"], table["probability"], color=color or CYCLE[0], alpha=0.65)
    ax.vlines(table["size"], table["low"], table["high"], color="black", lw=1.2)
    if truth is not None:
        known = np.asarray(truth)
        ax.plot(np.arange(1, known.size + 1), known, "D", color=CYCLE[1], label="truth")
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.set(xlabel="cluster size", ylabel="probability")
    return ax
