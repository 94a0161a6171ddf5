"""A series with its seasons and its trend taken out."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from extremal.concerns import concern, warn
from extremal.series import Booleans, Floats, SeriesLike, as_record, flag
from extremal.series.steps import DAY
from extremal.series.timeline import Timeline
from extremal.tails.quantile_curves import Terms

_HARMONICS = 4  # They follow a season whose sharpest part lasts some six weeks.
_DRY = 0.05  # If this share of the values equal the least, they are dry days.
_DRIZZLE = 1e-4  # Of a high value. Climate models give such amounts in place of zeros.
_LEAST_SPREAD = 0.1  # Of the usual spread. Dividing by less would make noise the extremes.
_STEEP = 8  # A spread that varies more over the year, as a river's may, is taken to multiply.
_FEWEST = 100
_MOST_SHARED = 2**17  # The terms of more values would hold too much memory.


def _wave(turns: Floats) -> Floats:
    angle = 2 * np.pi * (turns % 1)
    return np.array([np.cos(angle), np.sin(angle)])


def _products(first: Floats, second: Floats) -> Floats:
    return (first[:, None] * second).reshape(-1, first.shape[1])


def _terms(timeline: Timeline | None, is_value: Booleans, season: bool, trend: bool) -> Terms:
    """The name of each group starts with the part of the pattern that it belongs to."""
    groups, dates = dict[str, Floats](), timeline if timeline and timeline.has_dates else None
    if dates is None and season:
        raise ValueError(
            "Taking out a season needs a series with dates. Read a file with a date column, or "
            "pass season=False to take out the trend alone."
        )
    times = timeline.ticks[is_value] if timeline else np.flatnonzero(is_value)
    days = (times - times.min()) / DAY
    if not days.any():
        raise ValueError("All the values have the same date. Check the column of dates.")
    if trend:
        powers = np.polynomial.legendre.legvander(2 * days / days.max() - 1, 3).T
        groups |= {f"trend {degree}": powers[[degree]] for degree in (1, 2, 3)}
    if season and dates is not None:
        step, harmonics = dates.mean_step(is_value), range(1, _HARMONICS + 1)
        if step < 200:
            groups |= {f"season {j}": _wave(j * days / dates.year) for j in harmonics}
            if trend:
                groups["trend by season"] = _products(groups["trend 1"], groups["season 1"])
        if step < 0.9:
            groups |= {f"daily cycle {j}": _wave(j * days) for j in harmonics}
            for j, i in ((1, 1), (2, 1), (1, 2)):
                pair = groups[f"daily cycle {j}"], groups[f"season {i}"]
                groups[f"daily cycle {j} by season {i}"] = _products(*pair)
    return Terms(groups, times.size)


@lru_cache(maxsize=1)
def _shared_terms(timeline: Timeline | None, is_value: bytes, season: bool, trend: bool) -> Terms:
    """The cells of a grid have the same dates, and most lack the same values."""
    return _terms(timeline, np.frombuffer(is_value, bool), season, trend)


def _spread(terms: Terms, heights: Floats, probability: float) -> tuple[Floats, list[str]]:
    """A quantile of the heights above the median, fitted in the logarithm to keep it positive."""
    real = heights[heights > _DRIZZLE * max(np.quantile(heights, 0.995), 0)]
    probability = max(probability, 1 - real.size / heights.size / 4)
    usual = max(np.quantile(heights, probability), real.min())
    logs = np.log(np.maximum(heights / usual, _LEAST_SPREAD / 4))
    curve, taken = terms.quantile_curve(logs, probability)
    return usual * np.maximum(np.exp(curve), _LEAST_SPREAD), taken


def _parts(taken: list[str]) -> tuple[str, ...]:
    return tuple(
        p for p in ("season", "daily cycle", "trend") if any(t.startswith(p) for t in taken)
    )


def _from_dry_days(values: Floats) -> Floats | None:
    """The amounts, if many values lie at one end, or within a drizzle of it."""
    for side in (1, -1):
        turned = side * values
        floor, top = np.quantile(turned, [0.01, 0.995])
        is_dry = turned <= floor + _DRIZZLE * (top - floor)
        if is_dry.mean() >= _DRY and floor - turned.min() <= 0.01 * (turned.max() - floor):
            return side * np.maximum(turned - floor, 0.0)
    return None


class _Standardised(NamedTuple):
    """The anomalies, what was taken out, and whether the spread grows steeply with the median or
    has shrunk to the least allowed."""

    values: Floats
    removed: dict[str, tuple[str, ...]]
    is_multiplicative: bool
    has_flat_part: bool

    @classmethod
    def of(cls, terms: Terms, values: Floats) -> _Standardised:
        heights, in_location, median = _from_dry_days(values), list[str](), None
        if heights is None:
            median, in_location = terms.quantile_curve(values, 0.5, expected="trend 1")
            heights = values - median
        # What rounding leaves of a series that is nothing but its pattern must not be blown up.
        if np.abs(heights).max() <= 1e-6 * (values.max() - values.min()):
            raise ValueError(
                "The series is a smooth season or trend and nothing else: no anomaly is left."
            )
        scaled, in_spread, spreads = np.zeros(values.size), list[str](), list[Floats]()
        for side in (1, -1):
            if (beyond := side * heights > 0).any():
                spread, taken = _spread(terms, side * heights, 0.95 if median is None else 0.9)
                spreads.append(spread)
                # Both sides get one unit, so that a skewed series keeps its skew.
                scaled[beyond] = (
                    (heights / spread)[beyond] * np.median(spread) / np.median(spreads[0])
                )
                in_spread += taken
        first = spreads[0]
        grows = median is not None and median[first.argmax()] > median[first.argmin()]
        return cls(
            scaled,
            {"level": _parts(in_location), "spread": _parts(in_spread)},
            bool(grows and first.max() > _STEEP * first.min()),
            any(0.1 < np.mean(spread == spread.min()) < 1 for spread in spreads),
        )


def anomalies(series: SeriesLike, *, season: bool = True, trend: bool = True) -> pd.Series:
    r"""Take the season and the trend out of a series, in its location and in its spread.

    .. math:: A_t = \frac{X_t - q_{0.5}(t)}{q_{0.9}(t) - q_{0.5}(t)}

    The quantiles come from quantile regressions on four harmonics of the year and of the day,
    a cubic trend, and products that let the season drift and the daily cycle vary with it. A term
    is kept only if the data clearly need it, so a stationary series is merely shifted and scaled.
    Values below the median follow the changes of :math:`q_{0.5} - q_{0.1}`, so both tails can be
    studied. If 5% of the values or more lie at the least, as dry days do, they become 0, and the
    rest are divided by a high quantile for their date. If positive values spread over eight times
    as widely in their high season, as a river's may, their logarithms are used, with an odd
    zero at half of the least positive value.

    An extreme of the result is unusual for its date, and may be a mild day in winter. A return
    level of it is not in the units of the series. A sudden step, as from a new instrument, stays.

    Parameters
    ----------
    series : pandas.Series
        Values on dates of any calendar: the whole year or one season, with any breaks, in any
        order.
    season : bool, default True
        Take out the yearly cycle, and the daily one if the step is under a day. Without it, the
        series needs no dates.
    trend : bool, default True
        Take out the slow change over the record.

    Returns
    -------
    pandas.Series
        On the same dates, with the same NaNs. ``attrs["removed"]`` names what was found in the
        location (the key "level") and in the "spread". Any ``attrs["units"]`` becomes "1".

    Warns
    -----
    ExtremalWarning
        If the record is too short to show its season, or hardly varies in part of the year.

    See Also
    --------
    extremal.mark_breaks : Mark the breaks, and keep a season.
    extremal.extremal_index : An estimate with no tuning.

    References
    ----------
    Koenker, R. and Bassett, G. (1978). Regression quantiles. Econometrica 46, 33–50.

    Examples
    --------
    >>> unusual = ex.anomalies(ex.data.clemson())
    >>> unusual.attrs["removed"]["level"]
    ('season', 'trend')
    >>> round(float(unusual.median()), 1), round(float(unusual.quantile(0.9)), 1)
    (0.0, 1.0)
    """
    season, trend = flag("season", season), flag("trend", trend)
    given = as_record(series)
    record = given.by_date()
    if record.n < _FEWEST:
        raise ValueError(
            f"The series has {record.n} values, and finding its season or trend needs {_FEWEST}."
        )
    is_value, values = record.is_value, record.observed
    if is_value.size <= _MOST_SHARED:
        terms = _shared_terms(record.timeline, is_value.tobytes(), season, trend)
    else:
        terms = _terms(record.timeline, is_value, season, trend)
    dates = record.dates
    if season and dates and np.ptp(dates.ticks[is_value]) / DAY < 1.2 * dates.year:
        warn(concern("one year", "use more years"))
    found = _Standardised.of(terms, values)
    if found.is_multiplicative and np.mean(values <= 0) < _DRY:
        # A river that once ran dry is no less multiplicative.
        found = _Standardised.of(terms, np.log(np.maximum(values, values[values > 0].min() / 2)))
    if found.has_flat_part:
        is_whole = record.dates and record.dates.is_whole_year(is_value)
        warn(concern("flat season", "keep other season" if is_whole else "leave that part out"))
    result = np.full(is_value.size, np.nan)
    result[is_value] = found.values
    if given.timeline and given.timeline.order is not None:
        result[given.timeline.order] = result.copy()
    unusual = pd.Series(result, given.index, name=getattr(series, "name", None))
    inherited = series.attrs if isinstance(series, pd.Series) else {}
    unusual.attrs = (
        inherited | {"removed": found.removed} | ({"units": "1"} if "units" in inherited else {})
    )
    return unusual
