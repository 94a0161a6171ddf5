"""From arrays of replications to tidy tables."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from extremal.series import Floats
from extremal.studies.runner import mean_and_error

Axes = Mapping[str, Iterable[Any]]


def tidy(axes: Axes, **columns: Any) -> pd.DataFrame:
    """A row for each point of the named axes, from arrays whose axes come in the same order."""
    labels = [list(values) for values in axes.values()]
    table = pd.MultiIndex.from_product(labels, names=list(axes)).to_frame(index=False)
    shape = tuple(map(len, labels))
    return table.assign(**{n: np.broadcast_to(v, shape).ravel() for n, v in columns.items()})


def accuracy(estimates: Floats, truth: Any, axes: Axes) -> pd.DataFrame:
    """The bias, variance and mean squared error over axis 0, with the simulation's own error.

    `failed` is the share of replications in which the estimate did not exist; they are left out.
    """
    bias, bias_error = mean_and_error(estimates - truth)
    mse, mse_error = mean_and_error((estimates - truth) ** 2)
    return tidy(
        axes,
        truth=truth,
        bias=bias,
        bias_error=bias_error,
        variance=mse - bias**2,
        mse=mse,
        mse_error=mse_error,
        failed=np.isnan(estimates).mean(axis=0),
        replications=len(estimates),
    )


def coverage(ends: Floats, truth: Any, axes: Axes) -> pd.DataFrame:
    """How often intervals cover, and their mean length. The last axis holds their two ends.

    A replication without an interval counts as a miss.
    """
    low, high = ends[..., 0], ends[..., 1]
    covered, covered_error = mean_and_error(((low <= truth) & (truth <= high)).astype(float))
    length, length_error = mean_and_error(high - low)
    return tidy(
        axes,
        coverage=covered,
        coverage_error=covered_error,
        length=length,
        length_error=length_error,
        replications=len(ends),
    )


def covariances(values: Floats, limit: Floats, names: Iterable[Any]) -> pd.DataFrame:
    """Each entry of a covariance matrix once: its `limit`, and `simulated` with its `error`."""
    centred, labels = values - values.mean(axis=0), list(names)
    simulated, error = mean_and_error(centred[:, :, None] * centred[:, None])
    table = tidy({"first": labels, "second": labels}, limit=limit, simulated=simulated, error=error)
    return table[np.triu(np.ones_like(limit, dtype=bool)).ravel()].reset_index(drop=True)


def stack(tables: Mapping[Any, pd.DataFrame], name: str = "model") -> pd.DataFrame:
    """One table, with the keys in a new first column."""
    stacked = pd.concat(tables.values(), ignore_index=True)
    stacked.insert(0, name, [key for key, table in tables.items() for _ in range(len(table))])
    return stacked
