"""The regenerative bootstrap and subsampling: Algorithms 1 and 2 of Bertail et al. (2013).

Exact and approximate cycles are treated alike. A resample is the number of copies of each cycle
that matters; no path is put together.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from extremal.compiled import compiled
from extremal.estimators.bertail_2013.cycles import Cycles
from extremal.estimators.bertail_2013.hill_search import (
    LEAST_K,
    choose_k,
    descending_logs,
    scaled_spacings,
)
from extremal.resampling.batches import batches
from extremal.series import Floats, Integers

if TYPE_CHECKING:
    from extremal.estimators.bertail_2013.hill import Hill
    from extremal.estimators.bertail_2013.regenerative import CycleRatio


Replicates = tuple[Floats, Floats]  # The estimates and their standard errors.


@compiled
def _draw_cycles(lengths: Integers, n: int, rng: np.random.Generator, copies: Floats) -> None:
    """Fill in how often each of the first cycles is drawn."""
    counts = np.zeros(lengths.size, np.int32)
    for row in range(len(copies)):
        filled = 0
        while True:
            cycle = np.uint64(int(rng.random() * lengths.size))
            filled += lengths[cycle]
            if filled > n:
                break
            counts[cycle] += 1
        for column in range(copies.shape[1]):
            copies[row, column], counts[column] = counts[column], 0


def draw_cycles(
    cycles: Cycles, active: Integers, n_resamples: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """Algorithm 1: draw until the path would outgrow the series; count the active cycles drawn."""
    lengths = cycles.lengths
    lengths = np.concatenate((lengths[active], np.delete(lengths, active)))
    for rows in batches(n_resamples, active.size):
        copies = np.empty((rows, active.size))
        _draw_cycles(lengths, cycles._record.n, rng, copies)
        yield copies


def ratio_replicates(
    cycles: Cycles, ratio: CycleRatio, n_resamples: int, rng: np.random.Generator
) -> Replicates:
    fits = [ratio.estimate(c) for c in draw_cycles(cycles, ratio.active, n_resamples, rng)]
    theta, errors = zip(*fits, strict=True)
    return np.concatenate(theta), np.concatenate(errors)


def _hill_of(maxima: Floats, k: int | None) -> Replicates:
    used, gamma, _ = choose_k(descending_logs(maxima), k)
    return gamma, gamma / np.sqrt(used)


def hill_bootstrap(
    fit: Hill, cycles: Cycles, n_resamples: int, rng: np.random.Generator
) -> Replicates:
    """Algorithm 1. A k that was chosen from the data is chosen again in each resample."""
    active = np.flatnonzero(cycles.maxima > 0)
    maxima, k = cycles.maxima[active], fit.k if fit._k_was_given else None
    descending, fits = np.argsort(-maxima), []
    # Two NaNs keep a resample of fewer than two maxima from being an empty search.
    logs = np.append(np.log(maxima[descending]), np.nan)
    for copies in draw_cycles(cycles, active, n_resamples, rng):
        repeats = np.full((len(copies), logs.size), 2)
        repeats[:, :-1] = copies.take(descending, axis=1)
        fits += [choose_k(logs.repeat(row), k)[:2] for row in repeats]
    used, gamma = np.array(fits).T
    return gamma, gamma / np.sqrt(used)


def hill_subsamples(
    fit: Hill,
    cycles: Cycles,
    n_resamples: int,
    rng: np.random.Generator,
    share: float | None = None,
) -> Replicates:
    """Algorithm 2: draw a `share` of the cycles without replacement; by default 1 / log n."""
    n = cycles._record.n
    share = math.floor(n / math.log(n)) / n if share is None else share
    size = math.floor(len(cycles) * share)
    if size <= LEAST_K:
        raise ValueError(
            f"Too few cycles to subsample: {len(cycles)} give subsamples of {size}. "
            "Use a longer series or another method."
        )
    k = max(round(fit.k * share), 1) if fit._k_was_given else None
    fits = [
        _hill_of(np.array([rng.choice(cycles.maxima, size, False) for _ in range(rows)]), k)
        for rows in batches(n_resamples, size)
    ]
    gamma, errors = np.concatenate(fits, axis=1)
    return gamma, errors


def spacings_bootstrap(fit: Hill, n_resamples: int, rng: np.random.Generator) -> Replicates:
    """The bootstrap for independent values: the scaled log spacings are nearly exponential."""
    spacings = scaled_spacings(fit._logs[: fit.k + 1])
    shapes = ((rows, fit.k) for rows in batches(n_resamples, fit.k))
    gamma = np.concatenate([rng.choice(spacings, shape).mean(axis=1) for shape in shapes])
    return gamma, gamma / math.sqrt(fit.k)
