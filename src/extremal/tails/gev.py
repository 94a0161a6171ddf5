"""The generalised extreme value distribution of annual maxima, and the profile of its levels.

It is the law of a year's maximum if peaks pass the least maximum at a Poisson `rate`, with
generalised Pareto excesses. The best rate has a closed form, which leaves a search in the logarithm
of the scale and in the position on the ridge of `gpd_ridge`. Excesses are in units of the largest.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy

from extremal.series import Floats
from extremal.tails.tail_likelihood import excess_at
from extremal.tails.tail_posterior import ShapePrior, exponential_scale

# The likelihood has no bound below the shape -1, nor as the shape grows.
_LEAST_SHAPE, _MOST_SHAPE = -1.0, 2.0
_POSITIONS = np.sinh(np.linspace(-3.2, 3.4, 45))
_FALL = 9  # The grid holds each point whose log-likelihood lies less far below the top.
_STEP = 1e-4


class _Points(NamedTuple):
    log_likelihood: Floats
    shape: Floats
    scale: Floats
    log_rate: Floats

    def excess(self, variate: Any) -> Floats:
        return excess_at(self.log_rate + variate, self.shape, self.scale)


def _points(excesses: Floats, prior: ShapePrior | None, position: Any, log_scale: Any) -> _Points:
    position = np.minimum(np.maximum(position, _POSITIONS[0]), _POSITIONS[-1])
    ratio, scale, n = np.expm1(position + 1e-100), np.exp(log_scale), excesses.size
    y = np.log1p(ratio[..., None] * excesses) / ratio[..., None]
    log_rate = -np.log(np.exp(-y / scale[..., None]).mean(axis=-1))
    shape = ratio * scale
    total = n * (log_rate - 1 - log_scale) - y.sum(axis=-1) * (1 / scale + ratio)
    if prior:
        total = total + np.log(prior.density(shape))
    is_allowed = (shape >= _LEAST_SHAPE) & (shape <= _MOST_SHAPE)
    return _Points(np.where(is_allowed, total, -np.inf), shape, scale, log_rate)


def _best_log_scales(excesses: Floats, positions: Floats) -> Floats:
    """Given the position, y has a Gumbel law. Newton's method finds its scale."""
    ratio = np.expm1(positions + 1e-100)
    y = exponential_scale(excesses, ratio[:, None])
    scale = y.std(axis=1)
    for _ in range(6):
        weights = np.exp(-y / scale[:, None])
        mean, square = ((weights * y**p).sum(axis=1) / weights.sum(axis=1) for p in (1, 2))
        scale -= (scale - y.mean(axis=1) + mean) / (1 + (square - mean**2) / scale**2)
    most = 0.999 * np.where(ratio < 0, _LEAST_SHAPE, _MOST_SHAPE) / ratio
    return np.log(np.minimum(scale, most))


def _least(loss: Any, position: float, log_scale: float, tolerance: float) -> Any:
    start = np.array([position, log_scale])
    options: Any = {"xatol": tolerance, "fatol": math.inf}
    options["initial_simplex"] = start - 0.05 * np.eye(3, 2, -1)
    return scipy.optimize.minimize(loss, start, method="Nelder-Mead", options=options)


def _variate(periods: Floats) -> Floats:
    return -np.log(-np.log1p(-1 / periods))


@dataclass(frozen=True, eq=False)
class GEV:
    """The fit to some `maxima`: by maximum likelihood, times the density of any `prior`."""

    maxima: Floats
    prior: ShapePrior | None
    summit: Floats  # The position, and the logarithm of the scale.

    threshold = -math.inf

    @classmethod
    def fit(cls, maxima: Floats, prior: ShapePrior | None = None) -> "GEV":
        if np.unique(maxima).size < 3:
            raise ValueError(
                "The annual maxima take fewer than three values, as at a cap or a code, and no "
                "tail can be fitted to them. Check the data."
            )
        excesses = (maxima - maxima.min()) / np.ptp(maxima)
        log_scales = _best_log_scales(excesses, _POSITIONS)
        best = _points(excesses, prior, _POSITIONS, log_scales).log_likelihood.argmax()

        def loss(at: Floats) -> float:
            return -float(_points(excesses, prior, *at).log_likelihood)

        return cls(maxima, prior, _least(loss, _POSITIONS[best], log_scales[best], 1e-7).x)

    @cached_property
    def _excesses(self) -> Floats:
        return (self.maxima - self.maxima.min()) / np.ptp(self.maxima)

    def _at(self, position: Any, log_scale: Any) -> _Points:
        return _points(self._excesses, self.prior, position, log_scale)

    def _value(self, excess: Floats) -> Floats:
        return self.maxima.min() + np.ptp(self.maxima) * excess

    @cached_property
    def _best(self) -> _Points:
        return self._at(*self.summit)

    @property
    def log_likelihood(self) -> float:
        return float(self._best.log_likelihood - self.maxima.size * np.log(np.ptp(self.maxima)))

    @property
    def shape(self) -> float:
        return float(self._best.shape)

    @property
    def location(self) -> float:
        return float(self._value(self._best.excess(0.0)))

    @property
    def scale(self) -> float:
        best = self._best
        return float(np.ptp(self.maxima) * best.scale * np.exp(best.shape * best.log_rate))

    def levels(self, periods: Floats) -> Floats:
        return self._value(self._best.excess(_variate(periods)))

    def _probabilities(self, points: _Points, levels: Floats) -> Floats:
        shape, scale, log_rate = (np.asarray(each)[..., None] for each in points[1:])
        y = exponential_scale((levels - self.maxima.min()) / np.ptp(self.maxima), shape / scale)
        return -np.expm1(-np.exp(np.minimum(log_rate - y / scale, 10)))

    def periods(self, levels: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / self._probabilities(self._best, levels)

    def standard_errors(self, periods: Floats) -> Floats:
        """By the delta method. They are NaN if the likelihood has no summit."""
        steps = _STEP * np.mgrid[-1:2, -1:2]
        near = self._at(*(self.summit[:, None, None] + steps))
        if np.isinf(near.log_likelihood).any():
            return np.full(periods.size, np.nan)
        (a, b, c), (d, e, f), (g, h, i) = near.log_likelihood
        mixed = (c + g - a - i) / 4
        information = np.array([[2 * e - b - h, mixed], [mixed, 2 * e - d - f]])
        if np.linalg.eigvalsh(information).min() <= 0:
            return np.full(periods.size, np.nan)
        variate, best = _variate(periods), self._best
        excess = near.excess(variate[:, None, None])
        slopes = (
            np.array([excess[:, 2, 1] - excess[:, 0, 1], excess[:, 1, 2] - excess[:, 1, 0]]) / 2
        )
        by_rate = best.scale * np.exp(best.shape * (best.log_rate + variate))
        variances = (slopes * np.linalg.solve(information, slopes)).sum(axis=0)
        return np.ptp(self.maxima) * np.sqrt(variances + by_rate**2 / self.maxima.size)

    @cached_property
    def _grid(self) -> _Points:
        """The points of a fine grid around the summit, with the summit itself."""
        positions, floor = _POSITIONS, self._best.log_likelihood - _FALL
        for _ in range(2):
            positions = np.sort(np.append(positions, self.summit[0]))
            ridge = self._at(positions, _best_log_scales(self._excesses, positions))
            kept = np.flatnonzero((ridge.log_likelihood > floor) | (positions == self.summit[0]))
            first, last = positions.take([kept[0] - (kept[0] > 0), kept[-1] + 1], mode="clip")
            positions = np.linspace(first, last, 61)
        offsets = np.linspace(-4, 4, 31) / math.sqrt(self.maxima.size)
        log_scales = _best_log_scales(self._excesses, positions)[:, None] + offsets
        rows = [self._at(*row) for row in zip(positions, log_scales, strict=True)]
        grid = _Points(*map(np.hstack, zip(*rows, self._best, strict=True)))
        return _Points(*(each[grid.log_likelihood > floor] for each in grid))

    def _reach(self, points: _Points, floor: float, variate: float, side: int) -> Floats:
        """`side` times the farthest level of each point. What it leaves of the fall to the `floor`
        goes to the rate: a factor r on that costs n (r - 1 - log r)."""
        left = (points.log_likelihood - floor) / self.maxima.size
        branch = scipy.special.lambertw(-np.exp(-1 - np.maximum(left, 1e-12)), -(side > 0)).real
        return np.where(left > 0, side * points.excess(np.log(-branch) + variate), -np.inf)

    def _end(self, floor: float, variate: float, side: int) -> float:
        best = self._reach(self._grid, floor, variate, side).argmax()
        shape, scale = self._grid.shape[best], self._grid.scale[best]
        if side > 0 and shape > 0.9 * _MOST_SHAPE:
            return math.inf

        def loss(at: Floats) -> float:
            return -float(self._reach(self._at(*at), floor, variate, side))

        return -side * float(_least(loss, math.log1p(shape / scale), math.log(scale), 3e-3).fun)

    def ends(self, periods: Floats, confidence_level: float, method: str = "") -> Floats:
        """Those of the profile likelihood."""
        z = scipy.special.ndtri((1 + confidence_level) / 2)
        floor = float(self._best.log_likelihood - z * z / 2)
        ends = [[self._end(floor, each, side) for each in _variate(periods)] for side in (-1, 1)]
        return self._value(np.array(ends))

    def plausible(self, levels: Floats) -> tuple[Floats, Floats]:
        """As for `TailAverage`, with a flat prior on the shape and the scale's logarithm."""
        grid = self._grid
        weights = np.exp(grid.log_likelihood - self._best.log_likelihood) * (
            grid.scale + grid.shape
        )
        return weights, self._probabilities(grid, levels)
