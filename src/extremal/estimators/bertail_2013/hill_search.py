"""The Hill estimator and its corrected version at every k, and the choice among them."""

import numpy as np

from extremal.compiled import compiled
from extremal.series import Floats, Integers

LEAST_K = 10  # Where the search of Bertail et al. starts.


def descending_logs(values: Floats) -> Floats:
    """The logarithms along the last axis, largest first; NaN for a value that is not positive."""
    return -np.sort(-np.log(np.where(values > 0, values, np.nan)), axis=-1)


def scaled_spacings(logs: Floats) -> Floats:
    return np.arange(1, logs.shape[-1]) * (logs[..., :-1] - logs[..., 1:])


@compiled
def _search(samples: Floats, take_last: bool) -> tuple[Integers, Floats, Floats]:
    """For each row the best k, the Hill estimate there, and its corrected version.

    The scaled log spacings Z_1, ..., Z_k have mean gamma + b j / (k + 1) when the second-order
    parameter is -1. Hill takes their mean, the correction the intercept of their line over j.
    """
    best_k = np.ones(len(samples), np.int64)
    best_plain, best_corrected = np.full(len(samples), np.nan), np.full(len(samples), np.nan)
    for row in range(len(samples)):
        total, weighted, least_loss = 0.0, 0.0, np.inf
        for k in range(1, samples.shape[1]):
            spacing = k * (samples[row, k - 1] - samples[row, k])
            if not spacing > 0:  # Tied with the threshold, or past the last positive value.
                continue
            total, weighted = total + spacing, weighted + k * spacing
            plain = total / k
            corrected = plain - 6 * (weighted / k - plain * (k + 1) / 2) / max(k - 1, 1)
            loss = corrected**2 / k + (plain - corrected) ** 2
            if take_last or (k >= LEAST_K and loss < least_loss):
                least_loss = loss
                best_k[row], best_plain[row], best_corrected[row] = k, plain, corrected
    return best_k, best_plain, best_corrected


def choose_k(logs: Floats, k: int | None) -> tuple[Integers, Floats, Floats]:
    """k and both estimates there, along the last axis; NaN where no k will do.

    A given k shrinks to the number of values really above the threshold. Otherwise k minimises the
    estimated mean squared error of Section 5.1.
    """
    logs = logs if k is None else logs[..., : k + 1]
    used, plain, corrected = _search(np.ascontiguousarray(np.atleast_2d(logs)), k is not None)
    shape = logs.shape[:-1]
    return used.reshape(shape), plain.reshape(shape), corrected.reshape(shape)
