"""Approximate regeneration cycles by Nummelin's splitting, reconstructed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from extremal.concerns import FEW
from extremal.estimators.bertail_2013.cycles import Cycles, cycle_fields
from extremal.estimators.bertail_2013.transition_density import (
    bin_pairs,
    interpolate,
    kernel_density,
    robust_spread,
    silverman_bandwidth,
)
from extremal.results import Seed, as_generator
from extremal.series import Floats, Integers, SeriesLike, as_record, finite_number
from extremal.wording import advice

_HALF_GRID = 128
_WIDEST = 2.0  # The search for a small set stops this many robust spreads from the median.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ApproximateCycles(Cycles):
    """The result of `approximate_cycles`.

    Attributes
    ----------
    small_set, least_density
        The interval S, and the minimum of the transition density on S x S.
    bandwidth
        That of the kernel estimate; NaN if the density was given.
    """

    title = "Approximate regeneration cycles"

    small_set: tuple[float, float]
    least_density: float
    bandwidth: float


@cache
def _rings() -> Integers:
    """How many nodes each point of the grid lies from its centre, along the farther axis."""
    distance = np.abs(np.arange(-_HALF_GRID, _HALF_GRID + 1))
    return np.maximum.outer(distance, distance).ravel()


def _best_half_width(grid: Floats, pairs: Floats) -> int:
    """How many nodes on each side of the centre give the most regenerations, on average."""
    grid = grid / (grid.max() or 1.0)  # The floor below must not depend on the unit of the data.
    ring = _rings()
    least = np.full(_HALF_GRID + 1, np.inf)
    np.minimum.at(least, ring, grid.ravel())
    probabilities = np.bincount(ring, (pairs / np.maximum(grid, 1e-200)).ravel())
    # Half of what was binned on the outermost ring lies outside it.
    expected = np.minimum.accumulate(least) * (np.cumsum(probabilities) - probabilities / 2)
    return 1 + int(np.argmax(expected[1:]))


def _checked_small_set(small_set: tuple[float, float]) -> tuple[float, float]:
    ends = [finite_number("small_set", end) for end in np.ravel(small_set).tolist()]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ValueError(f"small_set must be a rising pair, as (-2, 2); got {small_set!r}.")
    return ends[0], ends[1]


def approximate_cycles(
    x: SeriesLike,
    *,
    rng: Seed = None,
    density: Callable[[Floats, Floats], Floats] | None = None,
    small_set: tuple[float, float] | None = None,
) -> ApproximateCycles:
    r"""Cut the path of a Markov chain that has no atom into nearly independent cycles.

    If :math:`X_i` and :math:`X_{i+1}` both lie in a small set :math:`S`, a cycle ends at
    :math:`i` with probability

    .. math:: \min_{S \times S} p \,\big/\, p(X_i, X_{i+1}),

    where :math:`p` is the transition density: equation (4) of Bertail, Clémençon and Tressou
    (2013) with a uniform law on :math:`S`. The choices of :math:`p` and :math:`S` are
    reconstructed, since the paper refers elsewhere for them.

    Parameters
    ----------
    x : array_like
        The series, taken to be a first-order Markov chain.
    rng : int or numpy.random.Generator, optional
        The seed or Generator for the coin tosses.
    density : callable, optional
        A function p(x, y) of two arrays. By default, a Gaussian kernel estimate with a robust
        Silverman bandwidth. Its minimum is taken over a grid of 257 x 257 points.
    small_set : (float, float), optional
        The ends of S. By default, the interval around the median with the most expected cycles.

    Returns
    -------
    ApproximateCycles
        It can be indexed and iterated like a list of arrays, and has these fields:

        n_cycles : int
            The number of complete cycles.
        mean_length : float
            Their mean length.
        starts, stops : ndarray
            Cycle j is ``x[starts[j]:stops[j]]``.
        lengths, maxima : ndarray
            Those of each cycle.
        small_set, least_density
            The ends of S, and the minimum of the transition density on S x S.
        bandwidth : float
            That of the kernel estimate; NaN if the density was given.

    See Also
    --------
    extremal.cycles : The cycles of a chain with an atom.
    extremal.regenerative_blocks : The extremal index from cycles.
    extremal.regenerative_hill : The tail index from the cycle maxima.

    References
    ----------
    Bertail, P., Clémençon, S. and Tressou, J. (2013). Regenerative block-bootstrap confidence
    intervals for tail and extremal indexes. Electronic Journal of Statistics 7, 1224–1248.

    Examples
    --------
    >>> x = ex.processes.CauchyAR(0.8).sample(20_000, rng=1)
    >>> pieces = ex.approximate_cycles(x, rng=2)
    >>> round(ex.regenerative_blocks(pieces, quantile=0.98).theta, 1)
    0.2
    """
    record = as_record(x)
    spread, bandwidth = robust_spread(record.observed), np.nan
    if spread == 0 and (small_set is None or density is None):
        raise ValueError(
            "Half of the values or more are equal, so the chain has no transition density. "
            + advice("use another method", "use atom")
        )
    if small_set is None:
        centre = float(np.median(record.observed))
        low, high = centre - _WIDEST * spread, centre + _WIDEST * spread
    else:
        low, high = _checked_small_set(small_set)
    nodes = np.linspace(low, high, 2 * _HALF_GRID + 1)
    if not np.all(np.diff(nodes) > np.finfo(float).tiny):
        raise ValueError(
            f"The small set around {low:g} is too narrow for a grid of floats. "
            "Centre and scale the series, or give a wider small_set."
        )
    now, following = record.values[:-1], record.values[1:]

    def pairs_within(low: float, high: float) -> Integers:
        inside = (record.values >= low) & (record.values <= high)
        return np.flatnonzero(inside[:-1] & inside[1:])

    if density is None:
        bandwidth = silverman_bandwidth(spread, record.n)
        followed = ~np.isnan(following)
        grid = kernel_density(now[followed], following[followed], nodes, bandwidth)
    else:
        grid = np.asarray(density(*np.meshgrid(nodes, nodes, indexing="ij")), dtype=float)
        if grid.shape != (nodes.size,) * 2 or not np.all(grid >= 0):
            raise ValueError("density(x, y) must return one non-negative number for each pair.")

    if small_set is None:
        times = pairs_within(low, high)
        pairs = bin_pairs(now[times], following[times], low, nodes[1] - low, nodes.size)
        half = _best_half_width(grid, pairs)
        kept = slice(_HALF_GRID - half, _HALF_GRID + half + 1)
        grid, nodes = grid[kept, kept], nodes[kept]
    times = pairs_within(nodes[0], nodes[-1])
    if density is None:
        heights = interpolate(grid, nodes, now[times], following[times])
    else:
        heights = density(now[times], following[times])
    regenerates = np.zeros(record.values.size, dtype=bool)
    regenerates[times] = as_generator(rng).random(times.size) * heights < grid.min()
    return ApproximateCycles(
        **cycle_fields(
            record, regenerates, FEW, "use a longer series", "other small set", "use atom"
        ),
        small_set=(float(nodes[0]), float(nodes[-1])),
        least_density=float(grid.min()),
        bandwidth=float(bandwidth),
    )
