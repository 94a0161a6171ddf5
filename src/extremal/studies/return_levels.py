"""The error and the coverage of return levels on models with no season, at given tunings."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from extremal.series import as_record
from extremal.studies import level_models
from extremal.studies.designs import designed
from extremal.studies.level_models import DAYS, Site
from extremal.studies.runner import simulate
from extremal.tails.return_levels import return_level

# The options of each fit, and the intervals that are tried on it.
FITS: dict[str, tuple[dict[str, Any], tuple[str, ...]]] = {
    "peaks, automatic": ({}, ("posterior",)),
    "peaks, 97%": ({"quantile": 0.97, "run_length": 3}, ("plain-profile", "normal")),
    "excesses with θ": ({"method": "excesses"}, ("profile",)),
    "excesses, no θ": ({"quantile": 0.97, "run_length": 0}, ("normal",)),
}


def _every_fit(site: Site, years: int, period: float, rng: np.random.Generator) -> list[Any]:
    record, rows = as_record(site.sample(years, rng=rng)), []
    for options, methods in FITS.values():
        fit = return_level(record, period=period, per_year=DAYS, **options)
        rows += [
            (fit.level, *fit.confidence_interval(0.95, method, rng), bool(fit.concerns))
            for method in methods
        ]
    return rows


@designed({"sites": level_models.HELD_OUT, "years": 40, "period": 100, "replications": 100})
def trial(
    sites: Mapping[str, Site], *, years: int, period: float, replications: int, seed: int
) -> pd.DataFrame:
    """A row for each site, fit and interval.

    The `bias`, the root mean square `error` and the median `length` are shares of the true
    level's height above the median day. `too_low` is the share of intervals wholly below it.
    """
    labels = pd.DataFrame(
        [(name, method) for name, (_, methods) in FITS.items() for method in methods],
        columns=["fit", "interval"],
    )
    tables = []
    for name, site in sites.items():
        runs = simulate(
            partial(_every_fit, site, years, period), replications, seed=seed, label=name
        )
        truth = site.level(period)
        level, low, high = np.moveaxis(runs[..., :3] - truth, -1, 0) / (truth - site.value(0.5))
        table = labels.assign(
            site=name,
            bias=level.mean(axis=0),
            error=np.sqrt(np.mean(level**2, axis=0)),
            coverage=np.mean((low <= 0) & (high >= 0), axis=0),
            too_low=np.mean(high < 0, axis=0),
            length=np.median(high - low, axis=0),
            warned=runs[..., 3].mean(axis=0),
        )
        tables.append(table)
    return pd.concat(tables, ignore_index=True)
