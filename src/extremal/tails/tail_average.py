"""The level of a year's maximum from an average over thresholds.

The weights follow Northrop, Attalides and Jonathan (2017). The constants were tuned on
`studies.level_sites.DESIGN`, and "Return levels" tests them on other sites.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import scipy

from extremal.compiled import compiled_when_worthwhile
from extremal.series import Floats, Integers
from extremal.series.ranking import argsort
from extremal.tails.tail_posterior import Posterior, ShapePrior, exponential_scale

_THRESHOLDS = 5
_LEAST_A_YEAR, _FEWEST = 0.4, 10  # The peaks that the highest threshold leaves.
_NEGLIGIBLE = 1e-8
_DECAYS = 25
_RAREST = 30.0  # A variate, beyond which a period counts as infinite.
# The brackets of a search, as the arcsinh of an excess in units of the largest.
_PLACES = (-4.0, 0.6, 1.2, 2.4, 6.0, 100.0, math.inf)
# The prior of the shape, at three values of the skewness.
_SKEWS, _CENTRES, _SPREADS = (-0.2, 0.0, 1.0), (-0.33, -0.12, 0.15), (0.15, 0.1, 0.21)


def skewness(values: Floats) -> float:
    """By how much the upper tail is the longer, from -1 up. For rain it is 1."""
    places = np.round((values.size - 1) * np.array([0.01, 0.5, 0.99, 0.999])).astype(int)
    low, median, high, highest = values[argsort(values)[places]].tolist()
    if high == median:
        return 1.0
    # Two tails that are both heavy, as those of returns are, show in how far the upper one goes on.
    onward = 2 * (highest - high) / (high - median) - 1
    return float(max((low + high - 2 * median) / (high - low), onward))


def shape_prior(values: Floats, bound: float | None = None) -> ShapePrior:
    """A short tail, as of temperatures, tends to end. A long one, as of rain, tends to be heavy."""
    skew = skewness(_fitted(values, bound))
    return ShapePrior(*(np.interp(skew, _SKEWS, each).item() for each in (_CENTRES, _SPREADS)))


def _unrounded(peaks: Floats, readings: Floats, edges: Floats) -> Floats:
    """Sorted peaks, with equal ones spread evenly between the edges of their reading."""
    first, last = peaks.searchsorted(peaks), peaks.searchsorted(peaks, "right")
    below = readings - edges
    reach = np.minimum(below, np.append(below[1:], np.inf))[readings.searchsorted(peaks)]
    return peaks + reach * ((2 * (np.arange(peaks.size) - first) + 1) / (last - first) - 1)


@compiled_when_worthwhile(passes=4)
def _at_most(cells: Floats, height: float, variate: float, seen: float) -> float:
    """The probability that the level, which one peak in exp(`variate`) records passes, is at most
    `height`. Below a cell's threshold, the number of peaks `seen` above the height decides.

    The event is decay × y - log(number of peaks) > variate. Both terms are skewed, so their sum is
    taken for a shifted gamma variable with the same three moments.
    """
    total = 0.0
    for i in range(len(cells)):
        weight, threshold, count, ratio, decay, order = cells[i]
        if ratio * (height - threshold) <= -1 and height > threshold:
            total += weight
            continue
        mean = 0.0
        if height > threshold:
            mean = decay * math.log1p(ratio * (height - threshold)) / ratio
        else:
            count = max(seen, count)
        error = math.sqrt(mean * mean / order + 1 / count)
        skew = (2 * mean * mean * mean / (order * order) + 1 / (count * count)) / (
            error * error * error
        )
        cube = 1 - skew * (mean - math.log(count) + 0.5 / count - variate) / (2 * error)
        z = 6 / skew * (1 - math.copysign(abs(cube) ** (1 / 3), cube)) - skew / 6
        total += weight * math.erfc(-z / math.sqrt(2)) / 2
    return total


@dataclass(frozen=True, eq=False)
class TailAverage:
    """A `posterior` at each of the `thresholds`, which leave `counts` peaks and have `weights`.

    A year holds so many independent `trials`. Values that cannot pass a `bound` are fitted as minus
    the logarithm of their distance from it, and so are the sorted `heights` of the peaks.
    """

    thresholds: Floats
    counts: Integers
    weights: Floats
    posterior: Posterior
    heights: Floats
    years: float
    trials: float
    bound: float | None

    @classmethod
    def of(
        cls,
        peaks: Floats,
        thresholds: Floats,
        prior: ShapePrior,
        years: float,
        trials: float,
        bound: float | None = None,
    ) -> "TailAverage":
        heights, floors = np.sort(_fitted(peaks, bound)), _fitted(thresholds, bound)
        excesses = [heights[heights > floor] - floor for floor in floors]
        counts = np.array([each.size for each in excesses])
        posterior = Posterior.of(excesses, prior)
        scores = posterior.left_out_scores(
            heights[-counts[-1] :] - floors[:, None], floors[-1] - floors
        )
        # So few peaks show little of a lower threshold's bias, so it starts with less weight.
        weights = np.exp(scores - scores.max()) / counts
        weights /= weights.sum()
        return cls(thresholds, counts, weights, posterior, heights, years, trials, bound)

    @classmethod
    def chosen(
        cls,
        peaks: Floats,
        exceedances: Floats,
        lowest: float,
        prior: ShapePrior,
        years: float,
        trials: float,
        bound: float | None = None,
    ) -> "TailAverage":
        """From the threshold `lowest` up, each midway between two readings."""
        peaks, readings = np.sort(peaks), np.unique(exceedances)
        edges = np.append(lowest, (readings[1:] + readings[:-1]) / 2)
        fewest = min(max(_LEAST_A_YEAR * years, _FEWEST), peaks.size)
        counts = np.round(peaks.size * (fewest / peaks.size) ** np.linspace(0, 1, _THRESHOLDS))
        places = readings.searchsorted(peaks[-counts.astype(int)])
        higher, peaks = (
            np.unique(edges[places[places > places[0]]]),
            _unrounded(peaks, readings, edges),
        )
        # Readings that differ in their last digit have nothing between them.
        is_below = _fitted(higher, bound) < _fitted(peaks[-3], bound)
        thresholds = np.append(lowest, higher[is_below])
        return cls.of(peaks, thresholds, prior, years, trials, bound)

    @property
    def threshold(self) -> float:
        return float(self.thresholds[0])

    @cached_property
    def _floors(self) -> Floats:
        return _fitted(self.thresholds, self.bound)

    @cached_property
    def _tails(self) -> list[list[float]]:
        columns = (
            self.weights,
            self._floors,
            self.counts,
            self.posterior.shape,
            self.posterior.scale,
        )
        return np.transpose(columns).tolist()

    @cached_property
    def _cells(self) -> Floats:
        weight = self.weights[:, None] * self.posterior.weight
        rows, _ = kept = np.nonzero(weight > _NEGLIGIBLE)
        rest = (each[kept] for each in self.posterior[1:4])
        return np.column_stack((weight[kept], self._floors[rows], self.counts[rows], *rest))

    @cached_property
    def _staircase(self) -> tuple[Floats, Floats]:
        """The logarithm of the number of peaks above a height, carried on below the lowest."""
        lowest, count = self._floors[0], self.heights.size
        far = lowest - 10 * (self.heights.mean() - lowest)
        heights = np.concatenate(([far], self._floors, self.heights))
        counts = np.concatenate(
            ([count * math.exp(10)], self.counts, np.arange(count, 0, -1) - 0.5)
        )
        order = heights.argsort(kind="stable")
        return heights[order], np.log(counts[order])

    def _seen(self, heights: Any) -> Floats:
        return np.exp(np.interp(heights, *self._staircase))

    def _seen_below_the_top(self, height: float) -> float:
        """Above the highest threshold no tail needs it."""
        return float(self._seen(height)) if height <= self._floors.item(-1) else 0.0

    def _variate(self, period: float) -> float:
        each_trial = -math.expm1(math.log1p(-1 / period) / self.trials)
        return -math.log(each_trial * self.trials * self.years)

    def probability(self, count: Any) -> Floats:
        """That a year's maximum passes a height which so many peaks of a record pass."""
        with np.errstate(divide="ignore"):
            each_trial = np.minimum(count / (self.years * self.trials), 1)
            return np.abs(np.expm1(self.trials * np.log1p(-each_trial)))

    def _expected(self, height: float) -> float:
        """The number of peaks above a height, on average over the most probable tails."""
        seen, total = self._seen_below_the_top(height), 0.0
        for weight, floor, count, shape, scale in self._tails:
            if height <= floor:
                total += weight * seen
            elif (growth := shape * (height - floor) / scale) > -1:
                total += weight * count * math.exp(-math.log1p(growth) / shape)
        return total

    def _solve(self, rising: Callable[[float, float], float], periods: Floats) -> Floats:
        """Where a function of a height and a period's variate passes 0; infinite if it does not."""
        lowest, places = self._floors.item(0), []
        unit = self.heights.item(-1) - lowest

        @cache  # The search asks again for the ends of its bracket.
        def at(place: float, variate: float) -> float:
            return rising(lowest + unit * math.sinh(place), variate)

        def is_past(place: float, variate: float) -> bool:
            return math.isinf(place) or at(place, variate) >= 0

        for variate in map(self._variate, periods.tolist()):
            low, high = next(pair for pair in pairwise(_PLACES) if is_past(pair[1], variate))
            if math.isinf(high) or (low == _PLACES[0] and is_past(low, variate)):
                places.append(high if math.isinf(high) else -math.inf)
            else:
                places.append(scipy.optimize.brentq(at, low, high, (variate,), 1e-9))
        return _given(lowest + unit * np.sinh(places), self.bound)

    def levels(self, periods: Floats) -> Floats:
        return self._solve(lambda at, variate: math.exp(-variate) - self._expected(at), periods)

    def quantiles(self, periods: Floats, probability: float) -> Floats:
        """Those of the posterior of each period's level."""
        wanted = scipy.special.ndtri(probability)

        def surplus(height: float, variate: float) -> float:
            seen = self._seen_below_the_top(height)
            below = min(max(_at_most(self._cells, height, variate, seen), 1e-15), 1 - 1e-15)
            return float(scipy.special.ndtri(below) - wanted)  # Nearly a straight line.

        return self._solve(surplus, periods)

    def ends(self, periods: Floats, confidence_level: float, method: str = "") -> Floats:
        shares = (1 - confidence_level) / 2, (1 + confidence_level) / 2
        return np.array([self.quantiles(periods, share) for share in shares])

    def standard_errors(self, periods: Floats) -> Floats:
        """Half the width of the central 68%, since the posterior need have no variance."""
        low, high = self.ends(periods, math.erf(math.sqrt(0.5)))
        return np.where(np.isinf(high), np.inf, np.nan_to_num(high) - low) / 2

    def periods(self, levels: Floats) -> Floats:
        counts = np.array([self._expected(each) for each in _fitted(levels, self.bound).tolist()])
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / self.probability(counts)

    def period_ends(self, level: float, confidence_level: float) -> Floats:
        """The periods at which the level is an end of the interval. It must pass the threshold."""
        height = float(_fitted(level, self.bound))
        seen = self._seen_below_the_top(height)

        def variate_at(share: float) -> float:
            def surplus(variate: float) -> float:
                return _at_most(self._cells, height, variate, seen) - share

            if surplus(_RAREST) > 0:
                return math.inf
            return float(scipy.optimize.brentq(surplus, -_RAREST, _RAREST, xtol=1e-9))

        shares = (1 + confidence_level) / 2, (1 - confidence_level) / 2
        with np.errstate(divide="ignore"):
            return 1 / self.probability(np.exp([-variate_at(share) for share in shares]))

    def plausible(self, levels: Floats) -> tuple[Floats, Floats]:
        """The weights of many tails (rows), and the probability in each that a year passes each
        level."""
        heights = _fitted(levels, self.bound)
        weight = self.weights[:, None] * self.posterior.weight
        rows, _ = kept = np.nonzero(weight > 1e-5)
        excess = heights - self._floors[rows, None, None]
        y = exponential_scale(np.maximum(excess, 0), self.posterior.ratio[kept][:, None, None])
        survival = np.exp(-self.posterior.decays(_DECAYS)[kept][..., None] * y)
        counts = np.where(excess > 0, self.counts[rows, None, None] * survival, self._seen(heights))
        return weight[kept].repeat(_DECAYS), self.probability(counts).reshape(-1, levels.size)

    def parts(self) -> list["TailAverage"]:
        """Each threshold alone."""
        return [replace(self, weights=weights) for weights in np.eye(self.weights.size)]

    def parameters(self) -> tuple[Floats, Floats]:
        """The shape and the scale at each threshold, in the units of the series."""
        shape, scale = self.posterior.shape, self.posterior.scale
        if self.bound is None:
            return shape, scale
        return shape - scale, scale * (self.bound - self.thresholds)


def _fitted(values: Any, bound: float | None) -> Floats:
    with np.errstate(divide="ignore"):
        return values if bound is None else -np.log(np.maximum(bound - values, 0))


def _given(heights: Floats, bound: float | None) -> Floats:
    return heights if bound is None else bound - np.exp(-heights)
