"""Awkward series, the table of estimators, and plain loops that the literal formulas share."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import wraps
from itertools import groupby

import numpy as np
import pandas as pd
import pytest

import extremal as ex
from extremal.concerns import collected_warnings, warn
from extremal.series import as_record

# Literal formulas are slow, so their series are short, and short series rightly give a warning.
allow_few = pytest.mark.filterwarnings("ignore::extremal.ExtremalWarning")


def clustered(n, seed=0):
    """A positive, heavy-tailed series with theta = 0.5, made without the library."""
    values = 1 / np.random.default_rng(seed).standard_exponential(n)
    for t in range(1, n):
        values[t] = max(values[t - 1], values[t]) / 2
    return values


def rounded(values):
    return np.round(2 * np.log(values)) + 10


def with_breaks(values):
    """NaN at both ends, alone and in a row, around stretches as short as one value."""
    broken, n = values.copy(), len(values)
    broken[[0, 1, n // 5, n // 5 + 2, n // 5 + 6, 3 * n // 4, n - 1]] = np.nan
    broken[n // 2 : n // 2 + 3] = np.nan
    return broken


SERIES = {
    "continuous": clustered(180),
    "ties": rounded(clustered(180, 1)),
    "mostly dry": np.maximum(rounded(clustered(180, 2)) - 11, 0),
    "tied maximum": np.minimum(rounded(clustered(180, 3)), 14),
    "breaks": with_breaks(clustered(180, 4)),
    "ties and breaks": with_breaks(rounded(clustered(180, 5))),
    "rising": np.arange(1.0, 181),
    "falling": np.arange(180.0, 0, -1),
}
for _values in SERIES.values():
    _values.flags.writeable = False


def each_series(*, without=()):
    names = [name for name in SERIES if name not in without]
    return pytest.mark.parametrize("x", [SERIES[name] for name in names], ids=names)


def assert_close(actual, expected, tolerance=1e-10):
    np.testing.assert_allclose(actual, expected, rtol=tolerance, atol=tolerance)


def stretches(x):
    return [np.array(list(run)) for missing, run in groupby(x, np.isnan) if not missing]


def observed(x):
    return x[~np.isnan(x)]


def kth_threshold(x, k):
    return sorted(observed(x), reverse=True)[k]


def disjoint(x, size):
    return [s[i : i + size] for s in stretches(x) for i in range(0, len(s) - size + 1, size)]


def windows(x, size):
    """The start and the values of every window that holds no break."""
    every = [(i, x[i : i + size]) for i in range(len(x) - size + 1)]
    return [(i, window) for i, window in every if not np.isnan(window).any()]


def gaps_between(x, u):
    return np.concatenate([np.diff(np.flatnonzero(s > u)) for s in stretches(x)])


def gaps_across(x, u):
    return np.diff(np.flatnonzero(observed(x) > u))


def corrected_for_missing(theta, x, fit):
    """Add the clusters that vanished, and the exceedances that are missing."""
    p = (len(stretches(x)) - 1) / len(observed(x))
    clusters = run_clusters(observed(x), fit.threshold, fit.run_length if theta < 1 else 0)
    vanished = sum((-1) ** (len(c) + 1) * (p / (1 - p)) ** len(c) for c in clusters)
    return min(theta * (1 - p) * (len(clusters) + vanished) / len(clusters), 1)


def run_clusters(x, u, run_length):
    """The times of the exceedances, as one list for each cluster."""
    clusters, quiet = [], np.inf
    for t, value in enumerate(x):
        if value > u:
            if quiet >= run_length:
                clusters.append([])
            clusters[-1].append(t)
            quiet = 0
        else:
            quiet = np.inf if np.isnan(value) else quiet + 1
    return clusters


def simulate(model, n, replications, fit):
    return [fit(model.sample(n, rng=seed)) for seed in range(replications)]


def error_ratio(fits):
    """The estimated standard error (root mean square) over the simulated one."""
    estimated = np.sqrt(np.mean([fit.standard_error**2 for fit in fits]))
    return estimated / np.std([fit.theta for fit in fits], ddof=1)


def coverage(fits, truth, **options):
    ends = np.array([fit.confidence_interval(rng=0, **options) for fit in fits])
    return np.mean((ends[:, 0] <= truth) & (truth <= ends[:, 1]))


def _on_cycles(estimator):
    """Cut the series at every fifth step, which is an atom for any kind of input."""

    def fit(x, **options):
        every_fifth = np.arange(len(x)) % 5 == 0
        return estimator(ex.cycles(x, atom=every_fifth), **options)

    return fit


def _within_the_record(level):
    """Daily values unless the dates say otherwise, and a period that the record can bear."""

    @wraps(level)
    def estimator(x, **options):
        record = as_record(x)
        per_year = record.dates.per_year(record.is_value) if record.dates else 365
        per_year = 365 if 359 < per_year < 366 else per_year
        period = float(np.clip(3 * record.n / per_year, 1.5, 20))
        with collected_warnings() as concerns:
            fit = level(x, **{"per_year": per_year, "period": period} | options)
        # The tail of `clustered` has the shape 1, and its breaks cut events. A level rightly warns.
        expected = "heavy tail", "far level", "event cut"
        warn(*(kept := [each for each in concerns if each.kind not in expected]))
        return replace(fit, concerns=tuple(kept))

    return estimator


@dataclass(frozen=True)
class Estimator:
    """One row of the table that the tests of the input rules run over.

    `options` suit `clustered(1000)`, and `scarce` ones leave it very few clusters or blocks.
    `choices` maps each option that takes a name or a switch to its values.
    """

    function: Callable
    options: dict
    scarce: dict | None = None
    choices: dict = field(default_factory=dict)
    uses_ranks_only: bool = True
    has_interval: bool = True

    def __call__(self, x, **changes):
        return self.function(x, **self.options | changes)


_SWITCH = (True, False)
_TAIL, _FAR_TAIL = {"k": 100}, {"k": 8}
_BLOCKS, _LONG_BLOCKS = {"block_size": 10}, {"block_size": 125}
_Y_OR_Z = {"transform": ("y", "z"), "sliding": _SWITCH}

ESTIMATORS = {
    "extremal_index": Estimator(ex.extremal_index, {}, choices={"lower_tail": _SWITCH}),
    "local_dependence": Estimator(ex.local_dependence, _TAIL, _FAR_TAIL),
    "runs": Estimator(ex.runs, _TAIL, _FAR_TAIL),
    "blocks": Estimator(ex.blocks, _TAIL | _BLOCKS, _FAR_TAIL),
    "intervals": Estimator(ex.intervals, _TAIL, _FAR_TAIL),
    "k_gaps": Estimator(ex.k_gaps, _TAIL, _FAR_TAIL, {"censored": _SWITCH}),
    "d_gaps": Estimator(ex.d_gaps, _TAIL, _FAR_TAIL, {"censored": _SWITCH}),
    "iwls": Estimator(ex.iwls, _TAIL, {"k": 9}),
    "ferro_sizes": Estimator(ex.ferro_sizes, _TAIL, _FAR_TAIL, has_interval=False),
    "maxima_likelihood": Estimator(
        ex.maxima_likelihood,
        _BLOCKS,
        _LONG_BLOCKS,
        {
            "variant": ("N2015", "BB2018", "BB2018b"),
            "bias_adjust": ("BB3", "BB1", "N", "none"),
            "sliding": _SWITCH,
        },
    ),
    "block_moments": Estimator(
        ex.block_moments,
        _BLOCKS,
        _LONG_BLOCKS,
        _Y_OR_Z | {"moment": ("root", "cfg", "madogram"), "bias_reduce": _SWITCH, "clip": _SWITCH},
    ),
    "sliding_blocks": Estimator(ex.sliding_blocks, _BLOCKS, _LONG_BLOCKS, {"bias_reduce": _SWITCH}),
    "compound_poisson": Estimator(ex.compound_poisson, _BLOCKS, _LONG_BLOCKS),
    "smoothed compound_poisson": Estimator(
        ex.compound_poisson, _BLOCKS | {"tau": (0.7, 1.3)}, _LONG_BLOCKS
    ),
    "block_pairs": Estimator(ex.block_pairs, _BLOCKS, _LONG_BLOCKS, _Y_OR_Z),
    "regenerative_blocks": Estimator(_on_cycles(ex.regenerative_blocks), _TAIL, _FAR_TAIL),
    "regenerative_runs": Estimator(_on_cycles(ex.regenerative_runs), _TAIL, {"k": 25}),
    "regenerative_hill": Estimator(
        _on_cycles(ex.regenerative_hill), {"k": 40}, _FAR_TAIL, uses_ranks_only=False
    ),
    "hill": Estimator(ex.hill, _TAIL, _FAR_TAIL, uses_ranks_only=False),
    "fit_gpd": Estimator(ex.fit_gpd, _TAIL, _FAR_TAIL, uses_ranks_only=False, has_interval=False),
    "heatwave_probability": Estimator(
        ex.heatwave_probability, _TAIL | {"level": 20.0}, _FAR_TAIL, uses_ranks_only=False
    ),
    "event_level": Estimator(
        _within_the_record(ex.event_level), _TAIL, _FAR_TAIL, {"lower_tail": _SWITCH}
    ),
    "return_level": Estimator(
        _within_the_record(ex.return_level),
        _TAIL,
        _FAR_TAIL,
        {"method": ("peaks", "excesses"), "lower_tail": _SWITCH},
        uses_ranks_only=False,
    ),
    "decluster": Estimator(
        ex.decluster,
        _TAIL,
        choices={"lower_tail": _SWITCH},
        uses_ranks_only=False,
        has_interval=False,
    ),
}


def warming(degrees, seed=0):
    days = pd.date_range("1900", "1999-12-31")
    return pd.Series(
        np.log(ex.processes.ARMAX(0.5).sample(days.size, rng=seed)) + degrees * (days.year >= 1950),
        days,
    )
