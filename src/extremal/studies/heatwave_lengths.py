"""How long heatwaves last: cluster sizes of daily temperatures in two periods."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from extremal.concerns import collected_warnings, warn
from extremal.estimators.bucher_jennessen_2022.block_pairs import block_pairs
from extremal.estimators.classical.runs import runs
from extremal.estimators.robert_2009.compound_poisson import compound_poisson
from extremal.studies.designs import designed
from extremal.studies.tidy import stack
from extremal.tails.two_periods import Seasons, Years, period_name

LOWER = "Compound Poisson, τ = 3"


def _sizes(values: pd.Series, block_size: int, rng: np.random.Generator) -> pd.DataFrame:
    # Block pairs take ties badly, so order tied readings at random; no other rank changes.
    values = values.sample(frac=1, random_state=rng).rank(method="first").sort_index()
    with collected_warnings() as concerns:
        pairs = block_pairs(values, block_size=block_size)
    warn(*(each for each in concerns if each.kind != "long clusters"))  # That is of theta alone.
    fits = {
        "Block pairs": pairs,
        "Compound Poisson": compound_poisson(values, block_size=block_size, tau=(0.7, 1.3)),
        "Runs": runs(values, quantile=1 - 1 / block_size, run_length=1),
    }
    # The thresholds of the pairs lie about this low. A short record may then have no empty block.
    with suppress(ValueError):
        fits[LOWER] = compound_poisson(values, block_size=block_size, tau=(2.1, 3.9))
    return stack(
        {name: fit.probability_intervals(rng=rng).head(5) for name, fit in fits.items()},
        "estimator",
    )


@designed(
    {"periods": [(1940, 1974), (1991, 2025)], "block_size": 23},
    {"periods": [(1930, 1964), (1986, 2020)], "block_size": 23},
)
def heatwave_lengths(
    stations: Mapping[Any, pd.Series] | pd.DataFrame,
    periods: Sequence[Years] = ((1940, 1974), (1991, 2025)),
    *,
    block_size: int = 23,
    seed: int = 2022,
) -> pd.DataFrame:
    """The probabilities of 1 to 5 hot days in a cluster, by three methods, with 95% intervals.

    No block spans a winter. The default block is a quarter of a summer.
    """
    rng, tables = np.random.default_rng(seed), {}
    for name, series in stations.items():
        seasons = Seasons.of(series)
        by_period = {period_name(p): _sizes(seasons.period(p), block_size, rng) for p in periods}
        tables[name] = stack(by_period, "period")
    return stack(tables, "city")
