"""A Gaussian kernel estimate of a chain's transition density, on a grid, in linear time."""

import math

import numpy as np
import scipy

from extremal.series import Floats, Integers

_PAIRS_AT_ONCE = 2**18
_ROWS_AT_ONCE = 32
_TRUNCATION = 4  # The kernel is cut off at this many bandwidths.


def robust_spread(values: Floats) -> float:
    """The smaller of the standard deviation and its estimate from the quartiles."""
    low, high = np.quantile(values, [0.25, 0.75])
    if low == high:
        return 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        return float((high - low) * np.fmin(np.std(values / (high - low)), 1 / 1.34))


def silverman_bandwidth(spread: float, n: int) -> float:
    return 0.9 * spread * n**-0.2


def _cells(values: Floats, first: float, step: float, size: int) -> tuple[Integers, Floats]:
    """The node below each value, and how far the value lies towards the next."""
    position = (values - first) / step
    cell = np.minimum(position.astype(int), size - 2)
    return cell, position - cell


def bin_pairs(now: Floats, following: Floats, first: float, step: float, size: int) -> Floats:
    """Share each pair, which must lie on the grid, linearly among its four nodes."""
    counts = np.zeros(size * size)
    for start in range(0, now.size, _PAIRS_AT_ONCE):
        row, down = _cells(now[start : start + _PAIRS_AT_ONCE], first, step, size)
        column, right = _cells(following[start : start + _PAIRS_AT_ONCE], first, step, size)
        corner = row * size + column
        for shift, row_share in ((0, 1 - down), (size, down)):
            np.add.at(counts, corner + shift, row_share * (1 - right))
            np.add.at(counts, corner + shift + 1, row_share * right)
    return counts.reshape(size, size)


def kernel_density(now: Floats, following: Floats, nodes: Floats, bandwidth: float) -> Floats:
    """p(x, y) at evenly spaced nodes, with x along axis 0.

    Pairs far from the grid are never binned, so a Cauchy outlier costs nothing.
    """
    step = nodes[1] - nodes[0]
    # A grid much finer than the kernel would need a vast margin, so bin on a coarser one.
    step *= max(math.floor(bandwidth / step / 8), 1)
    margin = math.ceil(_TRUNCATION * bandwidth / step)
    size = math.ceil((nodes[-1] - nodes[0]) / step) + 1 + 2 * margin
    first = nodes[0] - margin * step
    last = first + (size - 1) * step
    near = (now >= first) & (now <= last)
    now, following = now[near], following[near]
    both = (following >= first) & (following <= last)
    joint = bin_pairs(now[both], following[both], first, step, size)
    cell, onward = _cells(now, first, step, size)
    marginal = np.bincount(cell, 1 - onward, size) + np.bincount(cell + 1, onward, size)

    bands = []  # Some rows of the kernel's matrix each, without the columns that are 0.
    for part in np.split(nodes, range(_ROWS_AT_ONCE, nodes.size, _ROWS_AT_ONCE)):
        low, high = (int((node - first) / step) for node in (part[0], part[-1]))
        columns = slice(max(low - margin, 0), min(high + margin + 2, size))
        distances = (part[:, None] - (first + step * np.arange(size)[columns])) / bandwidth
        bands.append((np.exp(-(distances**2) / 2) * (np.abs(distances) <= _TRUNCATION), columns))

    def smoothed(binned: Floats) -> Floats:
        return np.concatenate([kernel @ binned[columns] for kernel, columns in bands])

    visits = np.maximum(smoothed(marginal.astype(float)), np.finfo(float).tiny)
    return smoothed(smoothed(joint.T).T) / visits[:, None] / (bandwidth * math.sqrt(2 * math.pi))


def interpolate(grid: Floats, nodes: Floats, now: Floats, following: Floats) -> Floats:
    """Bilinear interpolation, which never falls below the least of the four nodes around."""
    positions = (np.array([now, following]) - nodes[0]) / (nodes[1] - nodes[0])
    return scipy.ndimage.map_coordinates(grid, positions, order=1, mode="nearest")
