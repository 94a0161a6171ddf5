"""The one threshold rule, and the exceedances that it leaves."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from extremal.compiled import compiled_when_worthwhile
from extremal.series.arrays import Booleans, Floats, Integers
from extremal.series.conversion import SeriesLike, as_record
from extremal.series.options import finite_number, flag, probability, whole_number
from extremal.series.record import Record

_ALL_LINKED = np.empty(0, np.bool_)


@compiled_when_worthwhile()
def _clusters(
    steps: Integers, linked: Booleans, count: int, run_length: int
) -> tuple[Integers, Integers]:
    """The edges of the clusters, and their sizes."""
    edges, n_clusters = np.empty(count + 1, np.int64), min(count, 1)
    edges[0] = 0
    for i in range(steps.size):
        edges[n_clusters] = i + 1
        n_clusters += steps[i] > run_length or (linked.size > 0 and not linked[i])
    edges[n_clusters] = count
    sizes = np.empty(n_clusters, np.int64)
    for j in range(n_clusters):
        sizes[j] = edges[j + 1] - edges[j]
    return edges[: n_clusters + 1], sizes


@compiled_when_worthwhile()
def _cluster_sums(steps: Integers, linked: Booleans, run_length: int) -> tuple[int, int]:
    n_clusters = size = squares = 1
    for i in range(steps.size):
        is_new = steps[i] > run_length or (linked.size > 0 and not linked[i])
        size = 1 if is_new else size + 1
        n_clusters, squares = n_clusters + is_new, squares + 2 * size - 1
    return n_clusters, squares


class Exceedances:
    """The `times` at which a record lies strictly above a threshold, and its `values` there.

    `count` is their number, and `steps` are the times from each to the next, whether or not a break
    lies between. `record.values` is the whole series, with NaN at each break.
    """

    def __init__(self, record: Record, threshold: float, times: Integers | None = None) -> None:
        self.record, self.threshold = record, threshold
        if times is None:
            self.times, self.values, self.steps = record.above(threshold)
        else:
            self.times, self.values, self.steps = times, record.values[times], np.diff(times)
        self.count: int = self.times.size

    @cached_property
    def stretch(self) -> Integers:
        """The number of the stretch that holds each exceedance."""
        return self.record.stops.searchsorted(self.times, side="right")

    @cached_property
    def linked(self) -> Booleans:
        """Whether each exceedance shares a stretch with the next."""
        return self.stretch[1:] == self.stretch[:-1]

    @property
    def inter_times(self) -> Integers:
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
        joined = Record.unbroken(record.observed, sign=record.sign)
        return Exceedances(joined, self.threshold, record.count_before(self.times))

    def too_few(self, which: str) -> ValueError:
        """The error if too few of them do what the words `which` say."""
        record = self.record
        return ValueError(
            f"Too few exceedances of the threshold {record.shown(self.threshold)} {which}; "
            f"{record.extreme_text}. {record.looser}."
        )

    @property
    def _links(self) -> Booleans:
        return self.linked if self.record.has_breaks else _ALL_LINKED

    def cluster_edges(self, run_length: int) -> Integers:
        """Cluster j is `times[edges[j]:edges[j + 1]]`: a quiet run or a break ends it."""
        return _clusters(self.steps, self._links, self.count, run_length)[0]

    def cluster_sizes(self, run_length: int) -> Integers:
        """The number of exceedances in each of those clusters."""
        return _clusters(self.steps, self._links, self.count, run_length)[1]

    def cluster_sums(self, run_length: int) -> tuple[int, int, int]:
        """The number of those sizes, their sum, and the sum of their squares."""
        n_clusters, squares = _cluster_sums(self.steps, self._links, run_length)
        return int(n_clusters), self.count, int(squares)

    def peaks(self, run_length: int) -> Floats:
        """The largest value of each of those clusters."""
        firsts = self.cluster_edges(run_length)[:-1]
        return np.maximum.reduceat(self.values, firsts)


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
    chosen = choose_threshold(record, threshold, quantile, k)
    above = Exceedances(record, chosen)
    if above.count < at_least:
        found = f"Too few exceedances ({above.count})" if above.count else "No exceedances"
        top, ties = record.observed.max(), np.count_nonzero(record.observed == chosen)
        is_cap = chosen == top and ties > 1
        cause = f" It is shared by {ties} values, as at a cap or a code." if is_cap else ""
        raise ValueError(
            f"{found} of the threshold {record.shown(chosen)}; {record.extreme_text}.{cause} "
            f"{record.looser} until {at_least} or more lie {record.say('above', 'below')} it."
        )
    return above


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
    chosen = choose_threshold(upward, threshold, quantile, k) * (1 if threshold is None else -1)
    if upward.observed.max() <= chosen:
        raise ValueError(
            f"No values lie below the threshold {-chosen:g}; the minimum of the series is "
            f"{-upward.observed.max():g}. Raise the threshold."
        )
    return chosen
