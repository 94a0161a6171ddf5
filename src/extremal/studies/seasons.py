"""What seasons and trends do to theta, and what `anomalies` undoes."""

from collections.abc import Callable, Mapping
from functools import cache, partial

import numpy as np
import pandas as pd

from extremal.estimators.automatic.extremal_index import extremal_index
from extremal.estimators.bucher_jennessen_2020.block_moments import block_moments
from extremal.processes import ARMAX, GaussianAR
from extremal.series import Floats
from extremal.series.breaks import mark_breaks
from extremal.studies.designs import designed
from extremal.studies.level_models import DAYS, Site
from extremal.studies.runner import simulate
from extremal.tails.anomalies import anomalies

# Each takes stationary weather and the time in years, and gives what the station records.
Disguise = Callable[[Floats, Floats], Floats]


def _year(t: Floats) -> Floats:
    return -np.cos(2 * np.pi * t)


def _day(t: Floats) -> Floats:
    return _year(t * 365.2425)


PATTERNS: dict[str, Disguise] = {
    "none": lambda x, t: x,
    "season": lambda x, t: x + 3 * _year(t) + 0.5 * np.sin(4 * np.pi * t),
    "trend": lambda x, t: x + 2.5 * (t / t[-1]) ** 2,
    "both, in the spread too": lambda x, t: (
        x * (1 + 0.4 * _year(t)) * (1 + 0.3 * t / t[-1]) + 3 * _year(t) + 1.5 * t / t[-1]
    ),
    "summers with a trend": lambda x, t: x + 3 * _year(t) + 2 * t / t[-1],
    "dry days": lambda x, t: np.maximum(x - np.quantile(x, 0.6), 0) * (1 + 0.6 * _year(t)),
    "hours, with a daily cycle": lambda x, t: x + 3 * _year(t) + (1.5 + 0.5 * _year(t)) * _day(t),
}
WEATHER = {
    "independent": Site(ARMAX(0), "normal"),
    "ARMAX 0.5": Site(ARMAX(0.5), "Gumbel"),
    "Gaussian AR 0.7": Site(GaussianAR(0.7), "normal"),
}


@cache
def _dates(pattern: str, years: int) -> pd.DatetimeIndex:
    """As many values for each pattern: three-hourly ones fill an eighth of the years."""
    return pd.date_range("1981", periods=years * DAYS, freq="3h" if "hours" in pattern else "D")


def _estimates(site: Site, pattern: str, years: int, rng: np.random.Generator) -> list[list[float]]:
    dates, weather = _dates(pattern, years), site.sample(years, rng=rng)
    t = np.asarray((dates - dates[0]) / pd.Timedelta(days=365.2425))
    true, seen = pd.Series(weather, dates), pd.Series(PATTERNS[pattern](weather, t), dates)
    size = 60
    if "summers" in pattern:
        true, seen, size = mark_breaks(true, [6, 7, 8]), mark_breaks(seen, [6, 7, 8]), 23
    return [
        [extremal_index(x).theta, block_moments(x, block_size=size).theta]
        for x in (true, seen, anomalies(seen))
    ]


@designed({"weather": WEATHER, "years": 40, "replications": 20})
def recovery(
    weather: Mapping[str, Site], *, years: int, replications: int, seed: int
) -> pd.DataFrame:
    """The mean estimate for the stationary weather `underneath`, for the series `as_seen` and for
    its `anomalies`; and the root mean square `distance` of the last from the first."""
    rows = []
    for name, site in weather.items():
        for pattern in PATTERNS:
            task, label = partial(_estimates, site, pattern, years), f"{name}, {pattern}"
            runs = simulate(task, replications, seed=seed, label=label)
            distance = np.sqrt(np.mean((runs[:, 2] - runs[:, 0]) ** 2, axis=0))
            for column, estimator in enumerate(("Automatic", "Block moments")):
                means = runs[..., column].mean(axis=0)
                rows.append((name, pattern, estimator, *means, distance[column]))
    columns = ["weather", "pattern", "estimator", "underneath", "as_seen", "anomalies", "distance"]
    return pd.DataFrame(rows, columns=columns)
