"""Return levels at realistic sites: the studies of "Return levels" and of "Seasons and trends".

Errors and lengths are in units of the distance from the true 2-year to the true level.
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy

from extremal.concerns import SERIOUS, collected_warnings
from extremal.series import Floats
from extremal.series.breaks import mark_breaks
from extremal.studies import level_sites
from extremal.studies.designs import designed
from extremal.studies.level_sites import LAST_YEAR, Station
from extremal.studies.runner import scaled, simulate
from extremal.tails.return_levels import ReturnLevel, return_level
from extremal.tails.two_periods import SUMMER

_CENTURIES = 150  # They leave the true 100-year level with an error of about 0.02 units.
_OLD_PERIOD = 20
STEADY_UNTIL = 1975


def l_moment_level(maxima: Floats, period: float) -> float:
    """The GEV by L-moments, with the approximate shape of Hosking, Wallis and Wood (1985)."""
    x, below, n = np.sort(maxima), np.arange(len(maxima)), len(maxima)
    b0, b1 = x.mean(), np.mean(x * below) / (n - 1)
    b2 = np.mean(x * below * (below - 1)) / ((n - 1) * (n - 2))
    c = (2 * b1 - b0) / (3 * b2 - b0) - math.log(2) / math.log(3)
    k = 7.859 * c + 2.9554 * c * c  # Minus the shape.
    gamma = scipy.special.gamma(1 + k)
    scale = (2 * b1 - b0) * k / (gamma * (1 - 2**-k))
    return float(b0 + scale / k * (gamma - (-math.log1p(-1 / period)) ** k))


def _sign(station: Station) -> int:
    return -1 if station.lower_tail else 1


def _annual_maxima(station: Station, x: pd.Series) -> Floats:
    dates = x.index.to_numpy()
    first, last = dates[[0, -1]].astype("M8[Y]")
    firsts = dates.searchsorted(np.arange(first, last + 1).astype(dates.dtype))
    extreme = np.minimum if station.lower_tail else np.maximum
    return _sign(station) * extreme.reduceat(x.to_numpy(), firsts)


def _century(station: Station, rng: np.random.Generator) -> list[Floats]:
    last = station.steady(100, rng)
    first = station.earlier(last, station.years - 1) if station.changes else last
    return [_annual_maxima(station, x) for x in (first, last)]


def _true_maxima(station: Station, name: str, seed: int) -> Floats:
    """Many annual maxima, of the upper tail, in the climate of the first year and of the last."""
    runs = simulate(
        partial(_century, station), scaled(_CENTURIES), seed=seed, label=f"{name}: truth"
    )
    return runs.swapaxes(0, 1).reshape(2, -1)


def _row(fit: ReturnLevel) -> list[float]:
    kinds, weights = {each.kind for each in fit.concerns}, {each.weight for each in fit.concerns}
    ends = sorted(fit._sign * end for end in fit.confidence_interval())
    return [fit._sign * fit.level, *ends, SERIOUS in weights, "level under trend" in kinds]


def _summary(runs: Floats, maxima: Floats, period: float) -> dict[str, Floats]:
    usual, truth = np.quantile(maxima, [0.5, 1 - 1 / period])
    level, low, high = np.moveaxis(runs[..., :3] - truth, -1, 0) / (truth - usual)
    return {
        "bias": np.median(level, axis=0),
        "error": np.abs(level).mean(axis=0),
        "coverage": np.where(np.isnan(low[0]), np.nan, np.mean((low <= 0) & (high >= 0), axis=0)),
        "length": np.median(high - low, axis=0),
        "serious": runs[..., 3].mean(axis=0),
        "trend_found": runs[..., 4].mean(axis=0),
    }


def _steady_fits(station: Station, period: float, rng: np.random.Generator) -> list[Any]:
    x = station.sample(rng=rng)
    fit = partial(return_level, x, period=period, lower_tail=station.lower_tail)
    average = fit()
    lowest = average._sign * average._reading.model.threshold
    plain = l_moment_level(_annual_maxima(station, x), period)
    one = fit(threshold=lowest, run_length=average.run_length)
    return [_row(average), _row(one), [plain, *[math.nan] * 4]]


@designed({"stations": level_sites.HELD_OUT, "period": 100, "replications": 200})
def steady(
    stations: Mapping[str, Station], *, period: float, replications: int, seed: int
) -> pd.DataFrame:
    """A row for each site and method, with its median `bias`, its mean absolute `error`, the
    `coverage` and the median `length` of its interval, and how often it has a `serious` concern
    or finds a trend. "one threshold" is the plain fit at the lowest threshold of the average."""
    tables = []
    for name, station in stations.items():
        runs = simulate(partial(_steady_fits, station, period), replications, seed=seed, label=name)
        columns = {"site": name, "method": ["average", "one threshold", "L-moments"]}
        summary = _summary(runs, _true_maxima(station, name, seed)[1], period)
        tables.append(pd.DataFrame(columns | summary))
    return pd.concat(tables, ignore_index=True)


def _changing_fits(
    station: Station, period: float, old_level: float, rng: np.random.Generator
) -> list[Any]:
    x = station.sample(rng=rng)
    fit = partial(return_level, x, period=period, lower_tail=station.lower_tail)
    today = fit(covariate="time", effect="scale" if station.growth else "shift")
    try:
        ratio = today.probability_ratio(old_level, LAST_YEAR + 1 - station.years, LAST_YEAR)
        ends: tuple[float, float] = ratio.confidence_interval()
    except ValueError:  # It counts as a miss.
        ends = math.nan, math.nan
    return [[*_row(today), *ends], [*_row(fit()), math.nan, math.nan]]


@designed({"stations": level_sites.CHANGING, "period": 100, "replications": 100})
def changing(
    stations: Mapping[str, Station], *, period: float, replications: int, seed: int
) -> pd.DataFrame:
    """The same against the last year's level, with time as the covariate and without any.

    `ratio_coverage` is that of the probability ratio of the first year's 20-year level.
    """
    tables = []
    for name, station in stations.items():
        first, last = _true_maxima(station, name, seed)
        old_level = float(np.quantile(first, 1 - 1 / _OLD_PERIOD))
        task = partial(_changing_fits, station, period, _sign(station) * old_level)
        runs = simulate(task, replications, seed=seed, label=name)
        ratio, (low, high) = _OLD_PERIOD * np.mean(last > old_level), runs[:, 0, 5:].T
        columns = {"site": name, "method": ["covariate", "none"]} | _summary(runs, last, period)
        covered = np.mean((low <= ratio) & (ratio <= high))
        tables.append(pd.DataFrame(columns | {"ratio_coverage": [covered, math.nan]}))
    return pd.concat(tables, ignore_index=True)


@designed({"steady_until": STEADY_UNTIL, "period": 100})
def then_and_now(
    stations: pd.DataFrame, *, steady_until: int = STEADY_UNTIL, period: float = 100
) -> pd.DataFrame:
    """Each station's summer level `then` and `now`, if it rose evenly after `steady_until`.

    The `ratio` says how much likelier the old level has become. `line` is today's level if the
    rise was even from the start, and `bends` whether the library doubts that.
    """
    rows = []
    for city, series in stations.items():
        summers = mark_breaks(series, months=SUMMER)
        years = np.unique(pd.DatetimeIndex(summers.index).year)
        since = pd.Series(np.maximum(years - steady_until, 0), years)
        with collected_warnings():
            then = return_level(summers, period=period, covariate=since, at=0)
            now = return_level(summers, period=period, covariate=since)
            line = return_level(summers, period=period, covariate="time")
            ratio = now.probability_ratio(then.level, 0, since.iloc[-1])
        rows.append(
            {"city": city, "record": summers.max(), "then": then.level, "now": now.level}
            | now.confidence_interval()._asdict()
            | {"ratio": float(ratio), "ratio_low": ratio.low, "ratio_high": ratio.high}
            | {"concerns": len(now.concerns), "line": line.level}
            | {"bends": any(each.kind == "trend left" for each in line.concerns)}
        )
    return pd.DataFrame(rows)
