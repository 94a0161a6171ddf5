"""Two periods with the intervals of Cai et al. (2026), which resample clusters and gaps.

They take the clusters of one summer for independent, and so are too short for a test.
`tails.two_periods` resamples whole summers.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from extremal.estimators.cai_2026.local_dependence import LocalDependence, fit_local_dependence
from extremal.resampling.confidence import interval
from extremal.results import IntervalRequest, Seed
from extremal.series import Floats, find_exceedances
from extremal.tails.heatwave import heatwave_probability
from extremal.tails.heatwave_bootstrap import PeriodReplicates, compare_periods
from extremal.tails.two_periods import MAX_WINDOW, Seasons, Years, period_name, top


def _thetas(
    fits: Sequence[LocalDependence], drawn: Sequence[PeriodReplicates]
) -> tuple[int, list[float], list[Floats], list[Floats]]:
    """One window for both periods, their estimates, their replicates, and those for the change."""
    window = max(fit._window_used for fit in fits)
    windows = np.maximum(*(period.resamples.windows for period in drawn))
    alike = [period.resamples.theta(windows) for period in drawn]
    # A period that is shown at the window of its own search gets the paper's own bootstrap.
    each = [
        period.resamples.theta() if fit._window_used == window else shared
        for fit, period, shared in zip(fits, drawn, alike, strict=True)
    ]
    return window, [float(fit.deltas[window - 1]) for fit in fits], each, alike


def as_in_the_paper(
    series: pd.Series,
    early: Years,
    late: Years,
    *,
    fraction: float = 0.05,
    level_quantile: float = 0.97,
    confidence_level: float = 0.9,
    n_resamples: int = 999,
    rng: Seed = None,
) -> pd.DataFrame:
    """The table of `two_periods` for joined summers, with the basic intervals of steps B1 to B4.

    Those for the change are ours, from the same resamples.
    """
    request, seasons = (
        IntervalRequest.of(confidence_level, rng, n_resamples),
        Seasons.of(series, join=True),
    )
    level = float(seasons.series.quantile(level_quantile))
    periods = [seasons.period(early), seasons.period(late)]
    # Without their dates, joined seasons draw no warning that they are joined.
    fits = [
        heatwave_probability(p.to_numpy(), level=level, k=top(p, fraction), max_window=MAX_WINDOW)
        for p in periods
    ]
    rest = seasons.series[~seasons.within(early) & ~seasons.within(late)]
    # A few stray days hold no cluster to resample, and hardly move T.
    rests = [rest] if top(rest, fraction) >= 4 else []
    others = [
        fit_local_dependence(find_exceedances(r, k=top(r, fraction), at_least=1), MAX_WINDOW)
        for r in rests
    ]
    drawn = compare_periods(
        [fit.dependence for fit in fits], others, level_quantile, request.n_resamples, request.rng
    )

    used, *thetas = _thetas([fit.dependence for fit in fits], drawn)
    probabilities = [period.probability for period in drawn]
    results: dict[str, Any] = {
        "theta": thetas,
        "probability": ([fit.probability for fit in fits], probabilities, probabilities),
    }
    rows: list[dict[str, Any]] = []
    for quantity, method, change, largest in (
        ("theta", "basic", np.subtract, 1.0),
        ("probability", "log-basic", np.divide, np.inf),
    ):
        estimates, replicates, alike = results[quantity]
        for years, fit, estimate, values in zip(
            (early, late), fits, estimates, replicates, strict=True
        ):
            low, high = interval(
                method, estimate, request.confidence_level, replicates=values
            ).clip(0, 1)
            row = {"period": period_name(years), "quantity": quantity, "estimate": estimate}
            tuning = {"threshold": fit.tail.threshold, "window": used, "level": level}
            own = {"own_window": fit.dependence.window, "exceedances": fit.tail.n_exceedances}
            rows.append(row | {"low": low, "high": high} | tuning | own)
        with np.errstate(divide="ignore", invalid="ignore"):
            estimate = float(change(estimates[1], estimates[0]))
            # An early probability of 0 makes a ratio infinite, which quantiles cannot interpolate.
            values = np.minimum(change(alike[1], alike[0]), 1e300)
        low, high = np.minimum(
            interval(method, estimate, request.confidence_level, replicates=values), largest
        )
        row = {"period": "change", "quantity": quantity, "estimate": estimate}
        rows.append(row | {"low": low, "high": high, "window": used, "level": level})
    return pd.DataFrame(rows)
