"""Which changes in the length of heatwaves remain once each period's own warming is taken out?"""

from collections.abc import Callable, Mapping
from itertools import product

import numpy as np
import pandas as pd

from extremal.studies.designs import designed
from extremal.tails.anomalies import anomalies
from extremal.tails.two_periods import Seasons, Years, two_periods

EARLY, LATE = (1940, 1974), (1991, 2025)
WINDOWS = (2, 4)


def _less_a_line(summers: pd.Series) -> pd.Series:
    """Unlike `anomalies`, this takes out a warming that is too weak to prove."""
    years, seen = pd.DatetimeIndex(summers.index).year.to_numpy(), summers.notna().to_numpy()
    return summers - np.polynomial.Polynomial.fit(years[seen], summers[seen], 1)(years)


VERSIONS: Mapping[str, Callable[[pd.Series], pd.Series]] = {
    "as recorded": lambda summers: summers,
    "less a line": _less_a_line,
    "anomalies": anomalies,
}


def _versions(series: pd.Series, periods: list[Years]) -> dict[str, pd.Series]:
    parts = [Seasons.of(series).period(years) for years in periods]
    return {name: pd.concat(map(treat, parts)) for name, treat in VERSIONS.items()}


@designed({"early": EARLY, "late": LATE})
def changes(
    stations: pd.DataFrame, early: Years = EARLY, late: Years = LATE, *, seed: int = 2026
) -> pd.DataFrame:
    """Theta of the hottest 5% of summer days in each period, and its `change`, with a 95% interval.

    There is a row for each city, version and window. The windows are fixed, since a search might
    choose another for each version. The bootstrap takes the anomalies as given.
    """
    rows = []
    for number, (city, series) in enumerate(stations.items()):
        for (version, values), window in product(_versions(series, [early, late]).items(), WINDOWS):
            rng = np.random.default_rng([seed, number])
            table = two_periods(values, early, late, window=window, confidence_level=0.95, rng=rng)
            before, after, change = (
                row for _, row in table.query("quantity == 'theta'").iterrows()
            )
            estimates = before["estimate"], after["estimate"], *change[["estimate", "low", "high"]]
            rows.append((city, version, window, *estimates))
    columns = ["city", "version", "window", "early", "late", "change", "low", "high"]
    return pd.DataFrame(rows, columns=columns)
