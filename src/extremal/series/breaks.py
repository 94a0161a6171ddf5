"""Absent dates and the ends of seasons, marked as breaks."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from extremal.concerns import Concern, concern, warn
from extremal.series.conversion import one_column
from extremal.series.flaws.dates import changing_step
from extremal.series.timeline import Marking, Months, Timeline, dates_of
from extremal.wording import advice


def mark_breaks(series: Any, months: Iterable[int] | int | None = None) -> pd.Series:
    """Put NaN wherever a dated record is interrupted, and keep the chosen months.

    The estimators use only the order of the values. Without a NaN between them, 31 August and
    the next 1 June would count as neighbours, and could fall in one cluster.

    Parameters
    ----------
    series : Series, DataFrame or DataArray
        Numbers on a DatetimeIndex or a PeriodIndex, in any order: a Series, a DataFrame of one
        column, or an xarray DataArray along time. The cftime dates of a climate model keep their
        own calendar. The input is not modified.
    months : int or sequence of int, optional
        The months to keep, from 1 to 12; by default all. A season may span the new year: ``[12, 1,
        2]`` has no break between December and January.

    Returns
    -------
    pandas.Series
        Floats, oldest first, with a NaN at each absent step and one NaN after each season but
        the last. Marking the result again with the same months changes nothing.

    Raises
    ------
    ValueError
        If the series has no dates, repeats one, or has none in the chosen months.

    Warns
    -----
    ExtremalWarning
        If the step changes, or the times have no regular step.

    See Also
    --------
    extremal.read_series : Read one series from a file.
    extremal.anomalies : Take out the season and the trend first.

    Notes
    -----
    The step is the shortest spacing that is common among the values, so three-hourly values on
    an hourly grid lose the NaNs between them. A step that changes gives a warning that says when.
    Only the values in the chosen months count for both.

    Days, weeks, months and years follow the local calendar, and shorter steps follow elapsed
    time, so a change to or from summer time is no break if the index has a time zone. Times of
    day with no regular spacing give a warning, and breaks between seasons only.

    A series of at least seven days with under 2% of them at weekends is taken to be of trading
    days, and Friday is next to Monday. From fifteen days on, the weekend may also be Friday and
    Saturday, or Thursday and Friday. An absent trading day is a break even if it was a holiday,
    because the dates cannot tell a closed market from a lost record. If you know that nothing
    was lost, ``series.dropna()`` joins the days on either side.

    References
    ----------
    Eaton, B. and others. NetCDF Climate and Forecast (CF) Metadata Conventions, Section 4.4, on
    times and calendars.

    Examples
    --------
    >>> import pandas as pd
    >>> days = pd.to_datetime(["2023-08-29", "2023-08-31", "2023-09-01", "2024-06-01"])
    >>> mark_breaks(pd.Series([28.0, 31.0, 25.0, 22.0], index=days), months=[6, 7, 8])
    2023-08-29    28.0
    2023-08-30     NaN
    2023-08-31    31.0
    2023-09-01     NaN
    2024-06-01    22.0
    dtype: float64
    """
    chosen = None if months is None else checked_months(months)
    marked, _, concerns = with_breaks(in_time_order(one_column(series)), chosen)
    warn(*concerns)
    marked.attrs = series.attrs
    return marked


def with_breaks(
    series: pd.Series, months: Months | None = None
) -> tuple[pd.Series, Marking, list[Concern]]:
    """`mark_breaks` for floats on dates that increase, with what it did and what it doubts."""
    timeline, values = Timeline.of(series.index), series.to_numpy()
    assert timeline is not None
    is_value = (
        ~np.isnan(values) if months is None else ~np.isnan(values) & timeline.in_months(months)
    )
    marking = timeline.marking(is_value, months)
    if not marking.rows.size:
        raise ValueError(
            f"No date from {timeline.label(0)[:10]} to {timeline.label(-1)[:10]} falls in months "
            f"{list(months or ())}. Choose other months."
        )
    concerns = [concern("no regular step")] if marking.absent is None else []
    if change := changing_step(timeline, is_value):
        concerns.append(change)
    marked = np.append(values, np.nan).take(marking.rows)
    return pd.Series(marked, marking.dates, name=series.name, copy=False), marking, concerns


def checked_months(months: Iterable[int] | int) -> Months:
    listed = list(months) if isinstance(months, Iterable) else [months]
    if not listed or any(isinstance(month, bool) or month not in range(1, 13) for month in listed):
        raise ValueError(f"months must be numbers from 1 to 12, as [6, 7, 8]; got {months!r}.")
    return tuple(int(month) for month in listed)


def in_time_order(series: Any) -> pd.Series:
    if isinstance(series, pd.Series) and series.empty:
        raise ValueError("The series is empty. Pass one with values.")
    if not isinstance(series, pd.Series) or (timeline := dates_of(series)) is None:
        if isinstance(series, pd.Series) and series.index.hasnans:
            raise ValueError(
                "Some dates are missing (NaT). Give those values a date or remove them."
            )
        raise ValueError(
            "Marking breaks or choosing months needs one series with dates. Read a file with a "
            "date column, or pass pandas.Series(values, index=pandas.to_datetime(dates))."
        )
    if series.dtype != np.float64:
        try:
            values = series.to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise ValueError(f"The series must hold numbers ({error}). Convert it first.") from None
        series = pd.Series(values, series.index, name=series.name)
    if timeline.is_increasing:
        return series
    if (is_repeat := pd.Index(timeline.ticks).duplicated()).any():
        raise ValueError(
            f"The date {timeline.label(is_repeat.argmax())} is repeated. "
            + advice("choose one station", "merge repeats")
        )
    return series.iloc[np.argsort(timeline.ticks)]
