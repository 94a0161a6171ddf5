"""Theta and the probability of a hot spell in one period, with errors from resampling its seasons.

A hot summer holds several hot spells, so the spells are not independent, and the summers are. A
resample is never written out: it gives each season a weight, and each count is a weighted sum.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from extremal.series import Exceedances, Floats, Integers, Record, find_exceedances
from extremal.tails.gpd import gpd_survival, ridge_summits
from extremal.tails.level_tuning import is_rounded, midway
from extremal.tails.tail_posterior import exponential_scale
from extremal.wording import option

_DEPTH = 4  # No resample that matters has its threshold below so many times k values.
_AROUND = np.linspace(-1.5, 1.5, 61)  # The part of the likelihood's ridge in which resamples fall.


class Measured(NamedTuple):
    """An estimate with its `variance`, which has so many `degrees` of freedom."""

    estimate: float
    variance: float
    degrees: float


def between_readings(record: Record, value: float) -> float:
    """For rounded values, the same exceedances from midway between two readings."""
    above = Exceedances(record, value)
    return midway(above) if above.count > 1 and is_rounded(above) else value


@dataclass(frozen=True, eq=False)
class Period:
    """A `record`, the number of each row's `season`, and the `weights` of the seasons (columns).

    The first row of weights is the record itself, and the others are its resamples. But for ties,
    `k` values lie above the threshold.
    """

    record: Record
    season: Integers
    weights: Floats
    k: int

    @classmethod
    def of(
        cls, record: Record, labels: Integers, k: int, count: int, rng: np.random.Generator
    ) -> "Period":
        seen = np.unique(labels[record.is_value])
        drawn = rng.integers(seen.size, size=(count, seen.size)) + seen.size * np.c_[:count]
        copies = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)
        weights = np.vstack((np.ones(seen.size), copies))
        return cls(record, seen.searchsorted(labels).clip(0, seen.size - 1), weights, k)

    @property
    def n_seasons(self) -> int:
        return self.weights.shape[1]

    def _counts(self, rows: Integers) -> Floats:
        """How often each resample holds some rows."""
        return self.weights @ np.bincount(self.season[rows], minlength=self.n_seasons)

    @cached_property
    def above(self) -> Exceedances:
        return find_exceedances(self.record, k=self.k, at_least=3)

    def deltas(self, window: int) -> Floats:
        """Delta(1) to Delta(window) of `local_dependence` (rows), in each resample (columns).

        Each has its own threshold. Where ties leave it fewer than k exceedances, the counts are
        interpolated towards the next reading, since theta depends on the share of exceedances.
        """
        record, k = self.record, self.k
        rows = np.flatnonzero(record.values >= record.largest(min(_DEPTH * k, record.n)))
        readings = np.unique(record.values[rows])
        size = readings.size + 2

        def tallies(ceilings: Floats) -> Floats:
            """By season, the exceedances with a ceiling that is none, as the threshold falls."""
            is_counted = ceilings < record.values[rows]
            starts = self.season[rows[is_counted]] * size + readings.size
            passed = (
                np.bincount(
                    starts + 1 - readings.searchsorted(v, "right"), None, self.n_seasons * size
                )
                for v in (record.values[rows[is_counted]], ceilings[is_counted])
            )
            return np.subtract(*passed).reshape(-1, size)[:, :-1].cumsum(axis=1, dtype=float)

        highest = np.full(rows.size, -np.inf)
        counts = self.weights @ tallies(highest)
        wanted = k * self._counts(np.flatnonzero(record.is_value)) / record.n
        place = np.minimum(np.count_nonzero(counts <= wanted[:, None], axis=1), readings.size)
        fewer, more = (counts[np.arange(place.size), each] for each in (place - 1, place))
        share = np.minimum((wanted - fewer) / np.maximum(more - fewer, 1), 1)[:, None]
        towards_more = self.weights * share
        towards_fewer = self.weights - towards_more

        def count(ceilings: Floats) -> Floats:
            table = tallies(ceilings).T
            return (towards_fewer * table[place - 1] + towards_more * table[place]).sum(axis=1)

        values = np.append(record.values, np.full(window, np.nan))
        if record.starts.size == 1:  # As in `drop_counts`, an exceedance follows the last value.
            values[record.stops[0]] = np.inf
        deltas = np.ones((window, place.size))
        for lag in range(1, window):
            followed = count(np.where(np.isnan(values[rows + lag]), np.nan, highest))
            highest = np.maximum(highest, values[rows + lag])
            quiet = np.divide(count(highest), followed, np.ones(place.size), where=followed > 0)
            deltas[lag] = deltas[lag - 1] * quiet
        return deltas

    def spells(self, level: float, spell: int) -> Floats:
        """The share of the runs of so many values that exceed the level throughout."""
        values = self.record.values
        if spell > (longest := (self.record.stops - self.record.starts).max()):
            raise ValueError(
                f"{option('spell', spell)} is longer than any unbroken part of a period, "
                f"{longest} values. Choose a shorter spell, or a longer season."
            )
        lowest = np.lib.stride_tricks.sliding_window_view(values, spell).min(axis=1)
        hot, seen = (self._counts(np.flatnonzero(lowest > each)) for each in (level, -np.inf))
        return hot / np.maximum(seen, 1)

    def frequencies(self, level: float) -> Floats:
        """P(X > level): counted up to the threshold, and beyond it from a fitted tail.

        The resamples keep the threshold, and no tail ends short of the record's maximum.
        """
        if level <= (threshold := between_readings(self.record, self.above.threshold)):
            return self.spells(level, 1)
        above, counts = self.above, self._counts(self.above.times)
        excesses = above.values - threshold
        shape, scale, _, position = ridge_summits(excesses[None])[:, 0]
        ratios = np.expm1(np.sinh(np.arcsinh(position) + _AROUND) + 1e-100) / excesses.max()
        by_season = np.zeros((self.n_seasons, ratios.size))
        np.add.at(by_season, self.season[above.times], exponential_scale(excesses[:, None], ratios))
        scales = np.maximum(self.weights @ by_season, 1e-300) / np.maximum(counts, 1)[:, None]
        best = np.where(ratios * scales < -1, np.inf, np.log(scales) + ratios * scales).argmin(
            axis=1
        )
        scales = scales[np.arange(best.size), best]
        shapes = ratios[best] * scales
        shapes[0], scales[0] = shape, scale
        return self.spells(threshold, 1) * gpd_survival(level - threshold, shapes, scales)

    def measured(self, values: Floats, least: float = 0.0) -> Measured:
        """From the record's own value and those of the resamples, with a `least` variance."""
        if (seasons := self.n_seasons) < 2:
            return Measured(values.item(0), math.inf, 1)
        variance = values[1:].var(ddof=1) * seasons / (seasons - 1)
        # If few seasons hold the exceedances, these few decide the variance.
        counts = np.bincount(self.season[self.above.times])
        degrees = max(counts.sum() ** 2 / (counts @ counts) - 1, 1)
        return Measured(values.item(0), max(float(variance), least), float(degrees))
