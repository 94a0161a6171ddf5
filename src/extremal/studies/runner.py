"""The one Monte Carlo runner."""

import math
import os
import warnings
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from extremal.concerns import ExtremalWarning
from extremal.parallel import finished_parts
from extremal.progress import progress
from extremal.series import Floats, one_of, whole_number
from extremal.studies.checkpoints import Checkpoints

Task = Callable[[np.random.Generator], ArrayLike]

_PARTS = 40
_LARGEST_PART = 500


def scale() -> str:
    """The setting `EXTREMAL_SCALE`: "full" (the papers' replication counts) or "quick"."""
    return one_of("EXTREMAL_SCALE", os.environ.get("EXTREMAL_SCALE") or "full", ("full", "quick"))


def scaled(replications: int) -> int:
    """The given count, or a twentieth of it (at least 20) at the quick scale."""
    return replications if scale() == "full" else min(max(replications // 20, 20), replications)


def _run_part(task: Task, entropy: tuple[int, int], numbers: range) -> Floats:
    # Some of many samples are bound to have few clusters, and that is part of what is measured.
    with warnings.catch_warnings(action="ignore", category=ExtremalWarning):
        seeds = (np.random.SeedSequence(entropy, spawn_key=(number,)) for number in numbers)
        generators = list(map(np.random.default_rng, seeds))  # Quicker in one go than between runs.
        # Each result is copied at once, in case the task fills the same array again.
        results = [np.array(task(rng), dtype=float) for rng in generators]
        return np.array(results)


def simulate(
    task: Task,
    replications: int,
    *,
    seed: int,
    label: str = "",
    checkpoints: str | Path | None = None,
) -> Floats:
    """Run `task(rng)` many times, in parallel, and stack what it returns along a new first axis.

    Replication i draws from a stream that depends on `seed`, `label` and i alone. So the result
    is the same for any number of workers, and more replications extend it. Only the returned
    numbers are kept, never the samples. All cores are used, unless `joblib.parallel_config`
    chooses another number or another back end, such as Dask.

    Parameters
    ----------
    task : callable
        Takes a Generator and returns a number, or an array of a fixed shape.
    replications : int
        How many runs.
    seed : int
        The seed of the study.
    label : str, optional
        Names the progress bar, and gives each model of a study its own random numbers.
    checkpoints : str or path-like, optional
        A folder in which to keep finished parts, so that an interrupted study resumes. The default
        is the setting `EXTREMAL_CHECKPOINTS`, or none.

    Returns
    -------
    ndarray
        A row for each run.

    Examples
    --------
    >>> from extremal.studies.runner import simulate
    >>> def task(rng):
    ...     return ex.runs(ex.processes.ARMAX(0.5).sample(2000, rng=rng), quantile=0.95).theta
    >>> round(float(simulate(task, 100, seed=1).mean()), 1)
    0.5
    """
    count = whole_number("replications", replications)
    entropy = (whole_number("seed", seed, 0), zlib.crc32(label.encode()))
    size = min(math.ceil(count / _PARTS), _LARGEST_PART)
    parts = [range(first, min(first + size, count)) for first in range(0, count, size)]
    folder = checkpoints or os.environ.get("EXTREMAL_CHECKPOINTS")
    store = Checkpoints(Path(folder), task, entropy) if folder else None
    done = {p: values for p in parts if store and (values := store.load(p)) is not None}

    with progress(label, count, sum(map(len, done))) as bar:
        left = [part for part in parts if part not in done]
        for part, values in finished_parts(_run_part, left, lambda part: (task, entropy, part)):
            done[part] = values
            if store:
                store.save(part, values)
            bar.update(len(part))
    return np.concatenate([done[part] for part in parts])


def mean_and_error(values: Floats) -> tuple[Floats, Floats]:
    """The mean over the replications (axis 0) and its standard error. NaN is left out."""
    counts = np.count_nonzero(~np.isnan(values), axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.nansum(values, axis=0) / counts
        return mean, np.sqrt(np.nansum((values - mean) ** 2, axis=0) / (counts - 1) / counts)
