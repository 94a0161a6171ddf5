"""Panjer's recursion between cluster sizes and the compound Poisson counts of a block."""

import numpy as np

from extremal.series import Floats


def compound(rate: float, sizes: Floats) -> Floats:
    """p(0), ..., p(m) for Poisson(rate) clusters whose sizes have the probabilities pi(1..m)."""
    weighted = np.arange(1, len(sizes) + 1) * np.asarray(sizes)
    counts = np.empty(weighted.size + 1)
    counts[0] = np.exp(-rate)
    for m in range(1, counts.size):
        counts[m] = rate / m * (weighted[:m] @ counts[m - 1 :: -1])
    return counts


def decompound(counts: Floats) -> Floats:
    """pi(1), ..., pi(m) from p(0), ..., p(m) along the last axis: (1.5) in Robert (2009).

    As in his Section 2, each is cut to lie between 0 and what the smaller sizes have left.
    """
    empty = counts[..., 0]
    rate = -np.log(empty)
    weighted = np.zeros_like(counts[..., 1:])
    left = np.ones_like(empty)
    for m in range(1, counts.shape[-1]):
        smaller = np.einsum("...j,...j", weighted[..., : m - 1], counts[..., m - 1 : 0 : -1])
        size = np.maximum(np.minimum((counts[..., m] / rate - smaller / m) / empty, left), 0)
        weighted[..., m - 1] = m * size
        left = left - size
    return weighted / np.arange(1, counts.shape[-1])
