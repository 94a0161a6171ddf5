"""Bootstraps and intervals. Importing these modules gives the results their interval methods."""

from extremal.inference import (
    block_bootstrap,
    block_maxima,
    block_moments,
    cluster_sizes,
    gap_bootstrap,
    gap_likelihood,
    heatwave,
    local_dependence,
    regenerative_bootstrap,
)

__all__ = [
    "block_bootstrap",
    "block_maxima",
    "block_moments",
    "cluster_sizes",
    "gap_bootstrap",
    "gap_likelihood",
    "heatwave",
    "local_dependence",
    "regenerative_bootstrap",
]
