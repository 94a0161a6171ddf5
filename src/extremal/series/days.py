"""One value a day from several, and a range of years."""

from typing import Any

import numpy as np
import pandas as pd

from extremal.series.breaks import in_time_order
from extremal.series.timeline import dates_of

STATISTICS = {"max": np.fmax, "mean": np.add, "min": np.fmin, "sum": np.add}
_COMPLETE = 0.9  # With fewer of its values, a day may well lack its hottest.


def in_years(series: pd.Series, first: int, last: int) -> pd.Series:
    """The series must have dates."""
    dates: Any = dates_of(series)
    if not (kept := (dates.years >= first) & (dates.years <= last)).any():
        span = f"{dates.label(0)[:10]} to {dates.label(-1)[:10]}"
        raise ValueError(f"No date from {span} falls in the years {first} to {last}.")
    return series if kept.all() else series[kept]


def daily(series: pd.Series, statistic: str) -> pd.Series:
    """A day that lacks over a tenth of its values is NaN, and for a sum, one that lacks any."""
    series = in_time_order(series)  # An hour that stood twice would count twice.
    dates: Any = dates_of(series)
    values, (firsts, days) = series.to_numpy(), dates.days
    is_value = ~np.isnan(values)
    result = np.full(firsts.size, np.nan)
    if np.count_nonzero(is_value) > 1:
        if (due := round(1 / dates.mean_step(is_value))) < 1:
            raise ValueError("The values lie more than a day apart, so they give no daily ones.")
        counts = np.add.reduceat(is_value, firsts, dtype=int)
        reduce = STATISTICS[statistic]
        found = reduce.reduceat(np.nan_to_num(values) if reduce is np.add else values, firsts)
        found = found / np.maximum(counts, 1) if statistic == "mean" else found
        result = np.where(counts >= due * (1 if statistic == "sum" else _COMPLETE), found, np.nan)
    by_day = pd.Series(result, days, name=series.name, copy=False)
    by_day.attrs = series.attrs
    return by_day
