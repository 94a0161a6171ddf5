"""Plots of a return level: its curve, its fit, and its stability."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from extremal.concerns import collected_warnings
from extremal.plots.style import CYCLE
from extremal.plots.tables import axes_or_new, log_axis
from extremal.tails.event_result import EventLevel
from extremal.tails.gev import GEV
from extremal.tails.return_levels import ReturnLevel
from extremal.tails.tail_likelihood import excess_at
from extremal.tails.tail_model import TailModel

_SHORTEST = 1.05


def _band(ax: Axes, table: pd.DataFrame, x: str, marker: str = "", label: str = "fit") -> None:
    """The levels, with their intervals as far as they leave the rest of the picture legible."""
    ax.plot(table[x], table["level"], color=CYCLE[0], marker=marker, label=label)
    bottom, top = ax.get_ylim()
    room = max(top - bottom, float((table["high"] - table["low"]).quantile(0.5, "lower")))
    room = room if np.isfinite(room) else top - bottom
    low, high = table["low"].clip(bottom - 2 * room), table["high"].clip(None, top + 2 * room)
    ax.fill_between(table[x], low, high, color=CYCLE[0], alpha=0.18, lw=0, label="interval")
    ax.set_ylim(max(ax.get_ylim()[0], bottom - 1.5 * room), min(ax.get_ylim()[1], top + 1.5 * room))


def return_levels(
    result: ReturnLevel | EventLevel, *, ax: Axes | None = None, confidence_level: float = 0.95
) -> Axes:
    """Draw the level against the period, with its interval and the peaks of the clusters.

    A peak that i clusters reached in y years stands at the period 1 / (1 - exp(-(i - 1/2) / y)),
    and the i-th of y annual maxima at y / (i - 1/2). With a covariate they are moved to the fit's
    climate, and a dashed curve has the levels of the record's first year.

    Parameters
    ----------
    result : ReturnLevel or EventLevel
        From `return_level`, or from `event_level`, whose events take the place of the peaks.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.
    confidence_level : float, default 0.95
        The nominal coverage of the intervals.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    extremal.return_level : The level of a return period.
    extremal.plots.quantiles : Check the fit of the tail.

    Examples
    --------
    >>> fit = ex.return_level(ex.data.clemson())
    >>> ex.plots.return_levels(fit).get_xlabel()
    'return period (years)'
    """
    ax, reading, climate = axes_or_new(ax), result._reading, result._reading.climate
    peaks, is_gev = result._sign * np.sort(reading.peaks)[::-1], isinstance(reading.model, GEV)
    rates = (np.arange(peaks.size) + 0.5) / result.years
    observed = 1 / rates if is_gev else -1 / np.expm1(-rates)
    first = max(reading.shortest, _SHORTEST)
    periods = np.geomspace(first, 2 * max(result.period, observed[0], first), 40)
    shown, name = observed >= _SHORTEST, "annual extremes" if is_gev else "peaks"
    measure = "return level"
    if isinstance(result, EventLevel):
        name, measure, (unit, each) = "events", "total excess", result._unit
        if unit:
            measure = f"duration ({unit if each == 1 else f'steps of {each:g} {unit}'})"
    ax.plot(observed[shown], peaks[shown], "o", color="black", ms=3, zorder=3, label=name)
    with collected_warnings():  # The axis goes beyond the period that was asked for.
        table = result.curve(periods, confidence_level=confidence_level)
    if climate:
        earlier = reading.at_first(table["level"].to_numpy())
        label = f"climate of {climate.covariate[0]:z.4g}"
        ax.plot(periods, earlier, "--", color=CYCLE[1], label=label)
    _band(ax, table, "period", label=f"climate of {climate.at:z.4g}" if climate else "fit")
    log_axis(ax, "x")
    ax.set(xlabel="return period (years)", ylabel=measure)
    ax.legend(loc="best" if climate else "lower left" if result._sign < 0 else "upper left")
    return ax


def quantiles(result: ReturnLevel, *, ax: Axes | None = None) -> Axes:
    """Draw the sorted values to which the tail was fitted against its quantiles.

    Of an average, it draws the fit with the most weight.

    Parameters
    ----------
    result : ReturnLevel
        From `return_level`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    extremal.return_level : The level of a return period.
    extremal.plots.return_levels : Draw the level against the period.

    Examples
    --------
    >>> fit = ex.return_level(ex.data.clemson())
    >>> len(ex.plots.quantiles(fit).lines[0].get_xdata()) == fit.n_clusters
    True
    """
    ax, model, peaks = axes_or_new(ax), result._reading.model, result._reading.peaks
    values = model.threshold + model.tail.excesses if isinstance(model, TailModel) else peaks
    if not isinstance(model, GEV):
        values = values[values > result._sign * result.threshold]
    shares = (np.arange(values.size) + 0.5) / values.size
    variate = -np.log(-np.log1p(-shares) if isinstance(model, GEV) else shares)
    fitted = result.threshold + result._sign * excess_at(variate, result.shape, result.scale)
    ax.plot(fitted, result._sign * np.sort(values)[::-1], "o", color="black", ms=3)
    ax.axline((result.threshold, result.threshold), slope=1, color=CYCLE[0], zorder=1)
    ax.set(xlabel="fitted quantile", ylabel="observed value")
    return ax


def level_stability(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw the table of `diagnostics.return_levels`, with a dashed line at the threshold in use.

    Parameters
    ----------
    table : DataFrame
        From `diagnostics.return_levels`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    extremal.diagnostics.return_levels : The level against the threshold.

    Examples
    --------
    >>> table = ex.diagnostics.return_levels(ex.data.rain(), per_year=365.25)
    >>> ex.plots.level_stability(table).get_ylabel()
    '100-year level'
    """
    ax = axes_or_new(ax)
    _band(ax, table, "threshold", marker=".")
    if "threshold" in table.attrs:
        ax.axvline(table.attrs["threshold"], color="black", lw=0.9, ls="--")
    period = f"{table.attrs['period']:g}-year" if "period" in table.attrs else "return"
    ax.set(xlabel="threshold", ylabel=f"{period} level")
    return ax
