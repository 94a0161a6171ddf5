"""Stationary models whose extremal index is known.

Examples
--------
>>> model = ex.processes.ARMAX(0.5)
>>> model.theta, model.cluster_sizes(3), model.sample(1000, rng=1).shape
(0.5, array([0.5  , 0.25 , 0.125]), (1000,))
"""

from extremal.processes.models import (
    ARCH,
    ARMAX,
    CauchyAR,
    ClaytonMarkov,
    GaussianAR,
    MG1Queue,
    MM1Queue,
    MovingMaximum,
    Process,
    SquaredARCH,
    UniformAR,
)

__all__ = [
    "ARCH",
    "ARMAX",
    "CauchyAR",
    "ClaytonMarkov",
    "GaussianAR",
    "MG1Queue",
    "MM1Queue",
    "MovingMaximum",
    "Process",
    "SquaredARCH",
    "UniformAR",
]
