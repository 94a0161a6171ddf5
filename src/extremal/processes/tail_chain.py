"""The extremal index and the cluster sizes of a Markov chain whose tail is a random walk.

On the scale where exceedances overshoot by Exp(1), an extreme of such a chain moves on as a random
walk. If theta_j is the probability that the walk has j further exceedances, then theta = theta_0
and pi(m) = (theta_(m-1) - theta_m) / theta (Robert 2009, Example 3.1).
"""

from collections.abc import Callable

import numpy as np
import scipy

from extremal.series import Floats

# A walk that starts, or falls, this far from the threshold does so with probability about e^-14.
_REACH = 14.0
_CELLS = 1120


def further_exceedances(
    step_cdf: Callable[[Floats], Floats], most: int, counted: float = 1.0
) -> Floats:
    """theta_0, ..., theta_most, by solving the walk's equations on a grid.

    A visit above the threshold counts as an exceedance with probability `counted`.
    """
    edges = np.linspace(-_REACH, _REACH, _CELLS + 1)
    centres = (edges[:-1] + edges[1:]) / 2
    width = edges[1] - edges[0]
    cdf = step_cdf(width * (np.arange(-_CELLS, _CELLS) + 0.5))
    shift = np.diff(cdf)
    moves = scipy.linalg.toeplitz(shift[_CELLS - 1 :: -1], shift[_CELLS - 1 :])
    moves[:, -1] += 1 - cdf[:_CELLS - 1 : -1]  # fmt: skip
    counts = np.where(centres > 0, counted, 0.0)
    start = -np.diff(np.exp(-np.maximum(edges, 0)))
    solver = scipy.linalg.lu_factor(np.eye(_CELLS) - moves * (1 - counts))

    source = cdf[_CELLS - 1 :: -1]  # The walk leaves the grid at the bottom, for good.
    thetas = []
    for _ in range(most + 1):
        from_cell = scipy.linalg.lu_solve(solver, source)
        thetas.append(start @ from_cell / start.sum())
        source = moves @ (counts * from_cell)
    return np.array(thetas)
