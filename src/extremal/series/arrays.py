"""The kinds of array, and their runs."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.signedinteger[Any]]
Booleans: TypeAlias = NDArray[np.bool_]


def edges_of_runs(labels: NDArray[Any]) -> Integers:
    """Where each run of equal labels starts, and then the number of labels."""
    is_edge = np.ones(labels.size + 1, bool)
    np.not_equal(labels[1:], labels[:-1], out=is_edge[1:-1])
    return is_edge.nonzero()[0]
