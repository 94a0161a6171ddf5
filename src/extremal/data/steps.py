"""The step of a dated series, and the steps that it skips."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from extremal.flaws.steps import step_change

_Integers = NDArray[np.int64]
_Times = NDArray[np.datetime64]

_DAY = np.timedelta64(1, "D")
_MOST_ABSENT = 20_000_000
# The days off, from Monday as 0, and the fewest trading days that show them.
_WEEKENDS = {(5, 6): 7, (4, 5): 15, (3, 4): 15}
# Exchanges have held the odd Saturday session.
_WEEKEND_SHARE = 0.02
# With fewer, NaNs that happen to alternate with the values would pass for a finer grid.
_FEWEST_VALUES = 8

NO_STEP = "The times have no regular step, so absent ones cannot be marked as breaks."


class Stepped(NamedTuple):
    """A series on its own step, the count of NaNs put in, those taken out, and any doubts."""

    series: pd.Series
    absent: int | None
    dropped: pd.DatetimeIndex
    cautions: list[str]


def on_own_step(
    series: pd.Series, *, fixed: NDArray[np.bool_] | None = None, weekends: bool = True
) -> Stepped:
    """Put NaN at each step that the values skip, and at no time between two steps.

    The dates must increase. The `fixed` rows stay in any case.
    """
    dates, is_value = pd.DatetimeIndex(series.index), series.notna().to_numpy()
    present, dropped = dates if is_value.all() else dates[is_value], dates[:0]
    if is_value.all() and _is_even(dates):
        return Stepped(series, 0, dropped, [])
    change = step_change(present, np.diff(present.to_numpy("M8[us]")).astype(np.int64))
    cautions = [change] if change else []
    if _FEWEST_VALUES <= len(present) < len(dates):
        between = _between_steps(dates, is_value) & (True if fixed is None else ~fixed)
        if 2 * between.sum() >= _FEWEST_VALUES:
            series, dropped, dates = series[~between], dates[between], dates[~between]
    absent = _absent_steps(dates)
    if absent is None:
        return Stepped(series, None, dropped, [NO_STEP, *cautions])
    if weekends and len(absent):
        absent = absent[~absent.day_of_week.isin(_weekend(dates))]
    return Stepped(with_breaks_at(series, absent), len(absent), dropped, cautions)


def _is_even(dates: pd.DatetimeIndex) -> bool:
    gaps = np.diff(dates.to_numpy(f"M8[{dates.unit}]").view(np.int64))
    return bool((gaps == gaps[:1]).all())


def _between_steps(dates: pd.DatetimeIndex, is_value: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The rows with no value, at times when none was due."""
    present, empty = dates[is_value], dates[~is_value]
    between = np.zeros(len(dates), dtype=bool)
    if (due := _absent_steps(present)) is None:
        return between
    # Values that are seldom one step apart have shown no step of their own.
    if (long_gaps := np.unique(present.searchsorted(due))).size < 0.6 * len(present):
        # In a gap with no step due, any row is too many. Elsewhere that holds only on a finer grid.
        gap = present.searchsorted(empty)
        is_idle = ~np.isin(gap, np.r_[0, len(present), long_gaps])
        is_finer = np.unique(gap[is_idle]).size > len(present) / 4
        between[~is_value] = ~empty.isin(due) if is_finer else is_idle
    return between


def _weekend(dates: pd.DatetimeIndex) -> tuple[int, ...]:
    """The days off, if these are trading days."""
    days = dates.tz_localize(None).to_numpy().astype("M8[D]").view(np.int64)
    days = np.unique(days)
    gaps = np.diff(days)
    if not gaps.size or np.median(gaps) >= 28 or (_common_step(gaps) or 1) > 1:
        return ()
    shares = np.bincount((days + 3) % 7, minlength=7) / days.size
    found = (
        off
        for off, fewest in _WEEKENDS.items()
        if days.size >= fewest and shares[list(off)].sum() < _WEEKEND_SHARE
    )
    return next(found, ())


def with_breaks_at(series: pd.Series, absent: pd.DatetimeIndex) -> pd.Series:
    """The series with NaN at these further times."""
    if absent.empty:
        return series
    return series.reindex(series.index.append(absent).sort_values().rename(series.index.name))


def _absent_steps(dates: pd.DatetimeIndex) -> pd.DatetimeIndex | None:
    """The steps that increasing dates skip, or None if they have no regular step."""
    if _is_even(dates):
        return dates[:0]
    local = dates.tz_localize(None).to_numpy()
    days = local.astype("M8[D]")
    day_gaps = np.diff(days).astype(np.int64)
    usual_gap = np.quantile(day_gaps, 0.5, method="lower")
    if day_gaps.min() == 0:
        return _absent_times(dates)
    if usual_gap >= 28 and (step := _months_per_step(days, yearly=bool(usual_gap >= 300))):
        return localised(_absent_months(local, step), dates)
    step = _common_step(day_gaps) or 1
    before, count = _skipped(day_gaps / step, dates)
    return localised(local[before] + count * step * _DAY, dates)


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


def localised(local: _Times, like: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(local.astype(f"M8[{like.unit}]")).tz_localize(
        like.tz, ambiguous=np.ones(local.size, dtype=bool), nonexistent="shift_forward"
    )
