"""Absent dates and the ends of seasons, marked as breaks."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from extremal.results import warn

_Integers = NDArray[np.int64]
_Times = NDArray[np.datetime64]

_DAY = np.timedelta64(1, "D")
_MOST_ABSENT = 20_000_000
_FEWEST_TRADING_DAYS = 7
# Exchanges have held the odd Saturday session.
_WEEKEND_SHARE = 0.02

NO_STEP = "The times have no regular step, so absent ones cannot be marked as breaks."


def mark_breaks(series: pd.Series, months: Iterable[int] | int | None = None) -> pd.Series:
    """Put NaN wherever a dated record is interrupted, and keep the chosen months.

    The estimators use only the order of the values. Without a NaN between them, 31 August and
    the next 1 June would count as neighbours, and could fall in one cluster.

    Parameters
    ----------
    series
        Numbers on a DatetimeIndex or a PeriodIndex, in any order. It is not modified.
    months
        The months to keep, from 1 to 12; by default all. A season may span the new year:
        ``[12, 1, 2]`` has no break between December and January.

    Returns
    -------
    pandas.Series
        Floats, oldest first, with a NaN at each absent step and one NaN after each season but
        the last. Marking the result again with the same months changes nothing.

    Raises
    ------
    ValueError
        If the series has no dates, repeats one, or has none in the chosen months.

    Notes
    -----
    The step is the shortest spacing that is common in the series. Days, weeks, months and years
    follow the local calendar, and shorter steps follow elapsed time, so a change to or from
    summer time is no break if the index has a time zone. Times of day with no regular spacing
    give a warning, and breaks between seasons only.

    A series of at least seven days with under 2% of them at weekends is taken to be of trading
    days, and Friday is next to Monday. An absent weekday is a break even if it was a holiday,
    because the dates cannot tell a closed market from a lost record. If you know that nothing
    was lost, ``series.dropna()`` joins the days on either side.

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
    chosen = None if months is None else _checked_months(months)
    dated = _in_time_order(series)
    dates = pd.DatetimeIndex(dated.index)
    absent = absent_steps(dates)
    if absent is None:
        warn(NO_STEP)
        absent = dates[:0] if chosen is None else _month_starts_outside(dates, chosen)
    marked = with_breaks_at(dated, absent)
    if chosen is not None:
        marked = _seasons(marked, chosen)
    marked.attrs = series.attrs
    return marked


def with_breaks_at(series: pd.Series, absent: pd.DatetimeIndex) -> pd.Series:
    """The series with NaN at these further times."""
    if absent.empty:
        return series
    return series.reindex(series.index.append(absent).sort_values().rename(series.index.name))


def absent_steps(dates: pd.DatetimeIndex) -> pd.DatetimeIndex | None:
    """The steps that increasing dates skip, or None if they have no regular step."""
    if len(dates) < 3:
        return dates[:0]
    local = dates.tz_localize(None).to_numpy()
    days = local.astype("M8[D]")
    day_gaps = np.diff(days).astype(np.int64)
    usual_gap = np.quantile(day_gaps, 0.5, method="lower")
    if day_gaps.min() == 0:
        step, absent = 0, _absent_times(dates)
    elif usual_gap >= 28 and (step := _months_per_step(days, yearly=bool(usual_gap >= 300))):
        return _localised(_absent_months(local, step), dates)
    else:
        step = _common_step(day_gaps) or 1
        before, count = _skipped(day_gaps / step, dates)
        absent = _localised(local[before] + count * step * _DAY, dates)
    if absent is not None and step <= 1 and _are_trading_days(np.unique(days)):
        return absent[absent.day_of_week < 5]
    return absent


def _common_step(gaps: _Integers) -> int | None:
    lengths, counts = np.unique(gaps, return_counts=True)
    shortest = lengths[4 * counts >= counts.max()][0]
    # A logger's clock wanders, so spacings near the shortest count as the same step.
    near = gaps[np.abs(gaps - shortest) <= shortest / 4]
    if 6 * near.size < gaps.size:
        return None
    return int(np.quantile(near, 0.5, method="lower"))


def _skipped(steps: NDArray[np.float64], dates: pd.DatetimeIndex) -> tuple[_Integers, _Integers]:
    """For each absent step, the position of the date before it and the steps since that date."""
    counts = np.maximum(np.ceil(steps - 1.5), 0).astype(np.int64)
    if counts.sum() > _MOST_ABSENT:
        widest = int(counts.argmax())
        raise ValueError(
            f"{counts.sum():,} steps are absent, the longest run between {dates[widest]} and "
            f"{dates[widest + 1]}. Correct these dates, or treat the parts one at a time."
        )
    before = np.repeat(np.arange(counts.size), counts)
    return before, np.arange(before.size) - (np.cumsum(counts) - counts)[before] + 1


def _absent_times(dates: pd.DatetimeIndex) -> pd.DatetimeIndex | None:
    gaps = (dates[1:] - dates[:-1]).to_numpy()
    step = _common_step(gaps.astype(np.int64))
    if step is None:
        return None
    before, count = _skipped(gaps.astype(np.int64) / step, dates)
    return dates[before] + pd.TimedeltaIndex((count * step).astype(gaps.dtype))


def _months_per_step(days: _Times, *, yearly: bool) -> int:
    """The step in months, or 0 if some month holds two dates."""
    years = np.diff(days.astype("M8[Y]")).astype(np.int64)
    if yearly and years.min() > 0:
        return 12 * int(np.gcd.reduce(years))
    months = np.diff(days.astype("M8[M]")).astype(np.int64)
    return int(np.gcd.reduce(months)) if months.min() > 0 else 0


def _absent_months(local: _Times, step: int) -> _Times:
    months, days = local.astype("M8[M]"), local.astype("M8[D]")
    # Annual maxima fall in any month, so whole years are counted by the year alone.
    periods = local.astype("M8[Y]").astype("M8[M]") if step % 12 == 0 else months
    before, count = _skipped(np.diff(periods).astype(np.int64) / step, pd.DatetimeIndex(local))
    absent = months[before] + (count * step).astype("m8[M]")
    last_days = (absent + np.timedelta64(1, "M")).astype("M8[D]") - _DAY
    same_days = absent.astype("M8[D]") + (days - months)[before]
    at_month_end = ((days + _DAY).astype("M8[M]") != months).all()
    absent_days = last_days if at_month_end else np.minimum(same_days, last_days)
    return absent_days + (local - days)[before]


def _localised(local: _Times, like: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(local.astype(f"M8[{like.unit}]")).tz_localize(
        like.tz, ambiguous=np.ones(local.size, dtype=bool), nonexistent="shift_forward"
    )


def _are_trading_days(days: _Times) -> bool:
    return days.size >= _FEWEST_TRADING_DAYS and bool(np.mean(~np.is_busday(days)) < _WEEKEND_SHARE)


def _month_starts_outside(dates: pd.DatetimeIndex, months: list[int]) -> pd.DatetimeIndex:
    first, last = dates.tz_localize(None).to_numpy()[[0, -1]].astype("M8[M]")
    starts = _localised(np.arange(first, last), dates)
    return starts[~starts.month.isin(months) & ~starts.isin(dates)]


def _seasons(series: pd.Series, months: list[int]) -> pd.Series:
    inside = pd.DatetimeIndex(series.index).month.isin(months)
    if not inside.any():
        raise ValueError(
            f"No date from {series.index[0]:%Y-%m-%d} to {series.index[-1]:%Y-%m-%d} falls in "
            f"months {months}. Choose other months."
        )
    keep = inside.copy()
    keep[1:] |= inside[:-1]
    keep[np.flatnonzero(inside)[-1] + 1 :] = False
    return series.where(inside)[keep]


def _checked_months(months: Iterable[int] | int) -> list[int]:
    listed = list(months) if isinstance(months, Iterable) else [months]
    if not listed or any(isinstance(month, bool) or month not in range(1, 13) for month in listed):
        raise ValueError(f"months must be numbers from 1 to 12, as [6, 7, 8]; got {months!r}.")
    return [int(month) for month in listed]


def _in_time_order(series: pd.Series) -> pd.Series:
    dates = series.index if isinstance(series, pd.Series) else None
    if isinstance(dates, pd.PeriodIndex):
        dates = dates.to_timestamp()
    if dates is None or dates.inferred_type not in ("datetime64", "datetime", "date"):
        raise ValueError(
            "Marking breaks or choosing months needs one series with dates. Read a file with a "
            "date column, or pass pandas.Series(values, index=pandas.to_datetime(dates))."
        )
    dates = pd.DatetimeIndex(dates)
    if dates.empty:
        raise ValueError("The series is empty. Pass one with values.")
    if dates.hasnans:
        raise ValueError("Some dates are missing (NaT). Give those values a date or remove them.")
    if dates.has_duplicates:
        raise ValueError(
            f"The date {dates[dates.duplicated()][0]} is repeated. Choose one station, or keep "
            "one value for each date, as with series.groupby(level=0).max()."
        )
    try:
        values = series.to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError) as error:
        raise ValueError(f"The series must hold numbers ({error}). Convert it first.") from None
    return pd.Series(values, index=dates, name=series.name).sort_index()
