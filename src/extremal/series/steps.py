"""The step of some dates, where it changes, and the steps that they skip. `Timeline` asks here."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from extremal.series.arrays import Booleans, Floats, Integers

_Times = NDArray[np.datetime64]

DAY = 86_400_000_000  # In microseconds.
_ONE_DAY = np.timedelta64(1, "D")
_MOST_ABSENT = 20_000_000
# The days off, from Monday as 0, and the fewest trading days that show them.
_WEEKENDS = {(5, 6): 7, (4, 5): 15, (3, 4): 15}
# Exchanges have held the odd Saturday session.
_WEEKEND_SHARE = 0.02
_JITTER = 0.15  # Months differ in length by a tenth.
_OTHER_STEP = 1.4  # The nearest steps in use, such as 10 and 15 minutes, are 1.5 times apart.


def common_step(spacings: Integers) -> int | None:
    """The one rule for a step: the shortest spacing that is common, if there is any."""
    if spacings.min() == spacings.max():
        return int(spacings[0])
    lengths, counts = np.unique(spacings, return_counts=True)
    shortest = lengths[4 * counts >= counts.max()][0]
    # A logger's clock wanders, so spacings near the shortest count as the same step.
    near = spacings[np.abs(spacings - shortest) <= shortest / 4]
    return None if 6 * near.size < spacings.size else _lower_median(near)


def usual_step(spacings: Integers) -> int:
    """The same, but the median for irregular times, and 0 if no time passes."""
    positive = spacings[spacings > 0]
    return (common_step(positive) or _lower_median(positive)) if positive.size else 0


def _lower_median(values: Integers) -> int:
    middle = (values.size - 1) // 2
    return int(np.partition(values, middle)[middle])


def longest_step(step: float) -> float:
    """A longer spacing is a jump, and no weekend or holiday. Both are in microseconds."""
    return 3 * step if step > 6 * DAY else max(12 * step, 5 * DAY)


class StepChange(NamedTuple):
    """The first of `n_changes`, at the date in this `position`."""

    position: int
    old: int
    new: int
    n_changes: int


def step_change(spacings: Integers) -> StepChange | None:
    """Where one regular step gives way to another."""
    size = min(max(spacings.size // 10, 8), 48)
    if spacings.size < 2 * size or spacings.min() == spacings.max():
        return None
    windows = np.sort(spacings[: spacings.size // size * size].reshape(-1, size), axis=1)
    # A window has a step if most of its spacings are of one length, and hardly any is shorter.
    steps = windows[:, size // 10]
    regular = np.flatnonzero(windows[:, size * 5 // 8] <= (1 + _JITTER) * steps)
    ratios = steps[regular[1:]] / steps[regular[:-1]]
    changes = np.flatnonzero((ratios > _OTHER_STEP) | (ratios < 1 / _OTHER_STEP))
    if not changes.size:
        return None
    early, late = regular[changes[0] : changes[0] + 2]
    old, new, part = steps[early], steps[late], spacings[early * size : (late + 1) * size]
    is_old, is_new = (np.abs(part / step - 1) < _JITTER for step in (old, new))
    lead = np.cumsum(is_old) - np.cumsum(is_new)
    return StepChange(int(early * size + lead.argmax() + 1), old, new, changes.size)


def _is_even(dates: pd.DatetimeIndex) -> bool:
    spacings = np.diff(dates.to_numpy(f"M8[{dates.unit}]").view(np.int64))
    return bool((spacings == spacings[:1]).all())


def between_steps(dates: pd.DatetimeIndex, is_value: Booleans) -> Booleans:
    """The rows with no value, at times when none was due."""
    present, empty = dates[is_value], dates[~is_value]
    between = np.zeros(len(dates), dtype=bool)
    if (due := absent_steps(present)) is None:
        return between
    # Values that are seldom one step apart have shown no step of their own.
    if (holes := np.unique(present.searchsorted(due))).size < 0.6 * len(present):
        # Where no step is due, any row is too many. Elsewhere that holds only on a finer grid.
        before = present.searchsorted(empty)
        is_idle = ~np.isin(before, np.r_[0, len(present), holes])
        is_finer = np.unique(before[is_idle]).size > len(present) / 4
        between[~is_value] = ~empty.isin(due) if is_finer else is_idle
    return between


def weekend(dates: pd.DatetimeIndex) -> tuple[int, ...]:
    """The days off, if these are trading days."""
    days = dates.tz_localize(None).to_numpy().astype("M8[D]").view(np.int64)
    days = np.unique(days)
    spacings = np.diff(days)
    if not spacings.size or np.median(spacings) >= 28 or (common_step(spacings) or 1) > 1:
        return ()
    shares = np.bincount((days + 3) % 7, minlength=7) / days.size
    found = (
        off
        for off, fewest in _WEEKENDS.items()
        if days.size >= fewest and shares[list(off)].sum() < _WEEKEND_SHARE
    )
    return next(found, ())


def absent_steps(dates: pd.DatetimeIndex) -> pd.DatetimeIndex | None:
    """The steps that increasing dates skip, or None if they have no regular step."""
    if _is_even(dates):
        return dates[:0]
    local = dates.tz_localize(None).to_numpy()
    days = local.astype("M8[D]")
    day_spacings = np.diff(days).astype(np.int64)
    usual = _lower_median(day_spacings)
    if day_spacings.min() == 0:
        return _absent_times(dates)
    if usual >= 28 and (step := _months_per_step(days, yearly=bool(usual >= 300))):
        return localised(_absent_months(local, step), dates)
    step = common_step(day_spacings) or 1
    before, count = _skipped(day_spacings / step, dates)
    return localised(local[before] + count * step * _ONE_DAY, dates)


def _skipped(steps: Floats, dates: pd.DatetimeIndex) -> tuple[Integers, Integers]:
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
    spacings = (dates[1:] - dates[:-1]).to_numpy()
    step = common_step(spacings.astype(np.int64))
    if step is None:
        return None
    before, count = _skipped(spacings.astype(np.int64) / step, dates)
    return dates[before] + pd.TimedeltaIndex((count * step).astype(spacings.dtype))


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
    last_days = (absent + np.timedelta64(1, "M")).astype("M8[D]") - _ONE_DAY
    same_days = absent.astype("M8[D]") + (days - months)[before]
    at_month_end = ((days + _ONE_DAY).astype("M8[M]") != months).all()
    absent_days = last_days if at_month_end else np.minimum(same_days, last_days)
    return absent_days + (local - days)[before]


def localised(local: _Times, like: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(local.astype(f"M8[{like.unit}]")).tz_localize(
        like.tz, ambiguous=np.ones(local.size, dtype=bool), nonexistent="shift_forward"
    )
