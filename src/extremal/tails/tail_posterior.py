"""The posterior of a generalised Pareto tail, along the ridge of its likelihood.

Fix the ratio of shape to scale. Then y = log(1 + ratio × excess) / ratio is exponential, so its
`decay`, 1 / scale, has a gamma posterior, which the prior of the shape only tilts. That leaves a
sum over the ratio. The logarithm of the scale has a flat prior.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy

from extremal.series import Floats
from extremal.tails.gpd_ridge import SEARCH_GRID, scales_along

_NODES = 40
_FALL = 12  # Where the log-density lies so far below its top, it is left out.
_NORMAL, _NORMAL_WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_DEGREES = 8


class ShapePrior(NamedTuple):
    """Student's t, so that data which insist on a far shape get it. Shapes below -1 are barred."""

    centre: float
    spread: float

    def firmness(self, shape: Floats) -> Floats:
        """Minus the slope of the log-density, over the distance from the centre."""
        return (_DEGREES + 1) / (_DEGREES * self.spread**2 + (shape - self.centre) ** 2)

    def density(self, shape: Any) -> Floats:
        """Up to a factor."""
        distance = (shape - self.centre) / self.spread
        return (shape > -1) * (1 + distance * distance / _DEGREES) ** (-(_DEGREES + 1) / 2) + 1e-300


FLAT = ShapePrior(0.0, 100.0)


def gamma_quantile(order: Any, z: Any) -> Floats:
    """That of the gamma law with mean 1 at the normal quantile z, after Wilson and Hilferty."""
    return np.maximum(1 - 1 / (9 * order) + z / (3 * np.sqrt(order)), 0.05) ** 3


def exponential_scale(excess: Any, ratio: Any) -> Floats:
    """The y of an excess. It is huge beyond the end of the tail."""
    with np.errstate(divide="ignore"):
        return np.maximum(np.log1p(np.maximum(ratio * excess, -1.0)), -700.0) / ratio


def _modes(nodes: Floats, scale: Floats, counts: Floats, prior: ShapePrior) -> Floats:
    """The most probable shape and scale of each row, from the best `scale` along its ridge."""
    shape, shift = np.expm1(np.sinh(nodes) + 1e-100) * scale, np.zeros(nodes.shape)
    most = -np.log(np.maximum(-shape, 1e-9)) - 1e-9
    for _ in range(5):  # Newton's method finds how far the prior pulls the scale's logarithm.
        moved = shape * np.exp(shift)
        pull = moved * prior.firmness(moved)
        slope = counts * np.expm1(-shift) - pull * (moved - prior.centre)
        shift = np.minimum(shift + slope / (counts * np.exp(-shift) + pull * moved), most)
    log_scale = np.log(scale) + shift
    height = np.log(prior.density(shape * np.exp(shift)))
    height -= counts * (log_scale + np.exp(-shift) + shape)
    # The summit of the parabola through the best three nodes.
    rows, best = np.arange(len(nodes)), height.argmax(axis=1).clip(1, _NODES - 2)
    both = np.array([height, nodes, log_scale])
    left, middle, right = (both[:, rows, best + side] for side in (-1, 0, 1))
    slope, bend = (right - left) / 2, left - 2 * middle + right
    step = np.clip(slope[0] / np.maximum(-bend[0], 1e-300), -1, 1)
    _, node, log_scale = middle + step * slope + step * step * bend / 2
    scale = np.exp(log_scale)
    return np.array([np.maximum(np.expm1(np.sinh(node) + 1e-100) * scale, -1), scale])


class Posterior(NamedTuple):
    """A row for each threshold, and a column for each `ratio`, whose `weight` sums to 1.

    Given the ratio, the decay has the gamma law with the mean `decay` and this `order`. The
    `shape` and the `scale` of a threshold are its most probable ones.
    """

    weight: Floats
    ratio: Floats
    decay: Floats
    order: Floats
    shape: Floats
    scale: Floats

    @classmethod
    def of(cls, excesses: list[Floats], prior: ShapePrior) -> "Posterior":
        """Each round spreads the nodes over the part of the ridge that the last one left."""
        largest = np.array([[each.max()] for each in excesses])
        counts = np.array([[float(each.size)] for each in excesses])
        units = [each / each.max() for each in excesses]
        spread = gamma_quantile(counts - 1, _NORMAL)[:, None, :]
        low, high = np.arcsinh(SEARCH_GRID[[0, -1]])[:, None, None] * np.ones_like(counts)
        for _ in range(8):
            nodes = low + (high - low) * (np.arange(_NODES) / (_NODES - 1))
            positions = np.sinh(nodes) + 1e-100
            scale = np.array(list(map(scales_along, units, positions)))
            ratio = np.expm1(positions)
            decays = ((counts - 1) / (counts * scale))[..., None] * spread
            tilt = prior.density(ratio[..., None] / decays) * _NORMAL_WEIGHTS
            mass = tilt.sum(axis=2)
            log_weight = np.log(mass * np.cosh(nodes)) + positions
            log_weight -= (counts - 1) * np.log(scale) + counts * ratio * scale
            log_weight -= log_weight.max(axis=1, keepdims=True)
            kept = log_weight > -_FALL
            if kept.sum(axis=1).min() >= _NODES // 2:
                break
            step = (high - low) / (_NODES - 1)
            low = np.maximum(np.where(kept, nodes, np.inf).min(axis=1, keepdims=True) - step, low)
            high = np.minimum(
                np.where(kept, nodes, -np.inf).max(axis=1, keepdims=True) + step, high
            )
        weight = np.exp(log_weight) * kept
        decay = (tilt * decays).sum(axis=2) / mass
        variance = (tilt * (decays / decay[..., None] - 1) ** 2).sum(axis=2) / mass
        # The bar at -1 may leave one node, which would pass for a known decay.
        order = 1 / np.maximum(variance, 0.25 / counts)
        weight /= weight.sum(axis=1, keepdims=True)
        shape, scale = _modes(nodes, scale, counts, prior)
        return cls(weight, ratio / largest, decay / largest, order, shape, scale * largest[:, 0])

    def left_out_scores(self, excesses: Floats, floors: Floats) -> Floats:
        """How well each threshold predicts some of its `excesses`, each from all the others.

        It is the sum of their log-densities, given that they pass the `floors`. Leaving one out
        divides the posterior by its density, so the prediction is the density's harmonic mean.
        """
        ratio, decay, order = (each[..., None] for each in self[1:4])
        excesses = excesses[:, None, :]
        y = exponential_scale(excesses, ratio) - exponential_scale(floors[:, None, None], ratio)
        growth = (1 - order) * np.log(np.maximum(1 - y * decay / order, 1e-3))
        inverse = (1 + ratio * excesses) * order / np.maximum(order - 1, 0.1) / decay
        inverse *= np.exp(np.minimum(growth, 300))
        return -np.log(np.einsum("jr,jri->ji", self.weight, inverse)).sum(axis=1)

    def decays(self, count: int) -> Floats:
        """Equally likely decays, along a new last axis."""
        z = scipy.special.ndtri((np.arange(count) + 0.5) / count)
        return self.decay[..., None] * gamma_quantile(self.order[..., None], z)
