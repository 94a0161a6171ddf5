"""Theorem 2.2 of Cai, Lin, Schaumburg and Wang (2026): the variance of a drop."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from extremal.estimators.cai_2026.drops import drop_counts
from extremal.estimators.cai_2026.local_dependence import fit_local_dependence
from extremal.estimators.cai_2026.variances import drop_variance
from extremal.processes import ARMAX, CauchyAR, MovingMaximum, Process
from extremal.series import Floats, find_exceedances
from extremal.studies.designs import designed
from extremal.studies.runner import mean_and_error, simulate
from extremal.studies.tidy import stack, tidy
from extremal.studies.trial_models import WeightedMaximum


def _drops(model: Process, n: int, k: int, window: int, rng: np.random.Generator) -> Floats:
    return drop_counts(find_exceedances(model.sample(n, rng=rng), k=k), window)[-2:] / k


@designed(
    {
        "models": {
            "Max-AR": ARMAX(0.5),
            "AR-C": CauchyAR(-0.5),
            "Moving maximum": MovingMaximum(3),
            "Echo": WeightedMaximum((1, 0.5, 0.8)),
        },
        "n": 50_000,
        "k": 250,
        "replications": 1000,
    }
)
def drop_variances(
    models: Mapping[str, Process], *, n: int, k: int, replications: int, seed: int
) -> pd.DataFrame:
    """k times the variance of the last real drop and of the next: the limit, and simulated.

    The window and the limit come from the 8000 largest of eight million values.
    """
    tables = {}
    for name, model in models.items():
        above = find_exceedances(model.sample(8_000_000, rng=seed), k=8000)
        window = fit_local_dependence(above, 10)._window_used
        lags = range(max(window - 1, 1), window + 1)
        drops = simulate(partial(_drops, model, n, k, window), replications, seed=seed, label=name)
        simulated, error = mean_and_error(k * (drops - drops.mean(axis=0)) ** 2)
        tables[name] = tidy(
            {"lag": lags},
            drop=drops.mean(axis=0),
            limit=[drop_variance(above, window, lag) for lag in lags],
            simulated=simulated,
            error=error,
        )
    return stack(tables)
