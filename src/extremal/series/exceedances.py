"""The one threshold rule, and the exceedances that it leaves."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from extremal.series.conversion import SeriesLike, as_record
from extremal.series.options import finite_number, flag, probability, whole_number
from extremal.series.record import Booleans, Floats, Integers, Record


@dataclass(frozen=True, eq=False, repr=False)
class Exceedances:
    """The positions at which a record lies strictly above a threshold."""

    record: Record
    threshold: float
    times: Integers

    @property
    def count(self) -> int:
        return self.times.size

    @cached_property
    def heights(self) -> Floats:
        return self.record.values.take(self.times)

    @cached_property
    def stretch(self) -> Integers:
        """The number of the stretch that holds each exceedance."""
        return self.record.stops.searchsorted(self.times, side="right")

    @cached_property
    def steps(self) -> Integers:
        """The time from each exceedance to the next, whether or not a break lies between."""
        return self.times[1:] - self.times[:-1]

    @cached_property
    def linked(self) -> Booleans:
        """Whether each exceedance shares a stretch with the next."""
        return self.stretch[1:] == self.stretch[:-1]

    @property
    def gaps(self) -> Integers:
        """The inter-exceedance times that span no break."""
        return self._linked_steps if self.record.has_breaks else self.steps

    @cached_property
    def _linked_steps(self) -> Integers:
        return self.steps[self.linked]

    def closed_up(self) -> Exceedances:
        """The same exceedances on a clock that stops at each break."""
        record = self.record
        if not record.has_breaks:
            return self
        lengths = record.stops - record.starts
        skipped = record.starts - (np.cumsum(lengths) - lengths)
        joined = Record.unbroken(record.observed, sign=record.sign)
        return Exceedances(joined, self.threshold, self.times - skipped[self.stretch])

    def too_few(self, which: str) -> ValueError:
        record = self.record
        return ValueError(
            f"Too few exceedances of the threshold {record.shown(self.threshold)} {which}; "
            f"{record.extreme_text}. {record.looser}."
        )

    def cluster_edges(self, run_length: int) -> Integers:
        """Cluster j is `times[edges[j]:edges[j + 1]]`: a quiet run or a break ends it."""
        is_edge = np.empty(self.count + 1, dtype=bool)
        is_edge[0] = is_edge[-1] = True
        np.greater(self.steps, run_length, out=is_edge[1:-1])
        if self.record.has_breaks:
            is_edge[1:-1] |= ~self.linked
        return is_edge.nonzero()[0]

    def cluster_sizes(self, run_length: int) -> Integers:
        """The number of exceedances in each of those clusters."""
        edges = self.cluster_edges(run_length)
        return edges[1:] - edges[:-1]

    def peaks(self, run_length: int) -> Floats:
        """The largest value of each of those clusters."""
        firsts = self.cluster_edges(run_length)[:-1]
        return np.maximum.reduceat(self.heights, firsts)


def choose_threshold(
    record: Record, threshold: float | None, quantile: float | None, k: int | None
) -> float:
    """The one threshold rule: a value, a quantile (R's type 7) or the (k + 1)-th largest value."""
    given = 3 - (threshold is None) - (quantile is None) - (k is None)
    if given != 1:
        raise ValueError(
            f"Give exactly one of threshold=, quantile= and k= ({given} given); "
            "quantile=0.95 is a common start."
        )
    if threshold is not None:
        return finite_number("threshold", threshold)
    if quantile is not None:
        return record.quantile(probability("quantile", quantile))
    k = whole_number("k", k)
    if k >= record.n:
        raise ValueError(f"k must be less than the number of values, {record.n}; got {k}.")
    return record.largest(k + 1)


def find_exceedances(
    x: SeriesLike,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int | None = None,
    *,
    at_least: int = 2,
) -> Exceedances:
    """Apply the input rules and the threshold rule to a series."""
    record = as_record(x)
    level = choose_threshold(record, threshold, quantile, k)
    times = record.times_above(level)
    if times.size < at_least:
        found = f"Too few exceedances ({times.size})" if times.size else "No exceedances"
        top, ties = record.observed.max(), np.count_nonzero(record.observed == level)
        cause = f" It is shared by {ties} values, as at a cap or a code." * bool(
            level == top and ties > 1
        )
        raise ValueError(
            f"{found} of the threshold {record.shown(level)}; {record.extreme_text}.{cause} "
            f"{record.looser} until {at_least} or more lie {record.say('above', 'below')} it."
        )
    return Exceedances(record, level, times)


def tail_threshold(
    upward: Record, lower_tail: bool, threshold: float | None, quantile: float | None, k: int | None
) -> float:
    """The threshold rule for a record that was negated if `lower_tail`, from the caller's terms.

    There, the quantiles 0.05 and 0.95 both mean the lowest 5%.
    """
    if not flag("lower_tail", lower_tail):
        return choose_threshold(upward, threshold, quantile, k)
    if quantile is not None:
        quantile = max(probability("quantile", quantile), 1 - quantile)
    level = choose_threshold(upward, threshold, quantile, k) * (1 if threshold is None else -1)
    if upward.observed.max() <= level:
        raise ValueError(
            f"No values lie below the threshold {-level:g}; the minimum of the series is "
            f"{-upward.observed.max():g}. Raise the threshold."
        )
    return level
