"""A checked series, with its breaks and its one ranking."""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from extremal.concerns import Concern
from extremal.series.arrays import Booleans, Floats, Integers
from extremal.series.ranking import argsort, rank_in_order
from extremal.series.selection import Top, narrow, select
from extremal.series.timeline import Timeline


def _starts_and_stops(edges: Integers) -> tuple[Integers, Integers]:
    both = edges.reshape(-1, 2).T.copy()
    both.setflags(write=False)
    return both[0], both[1]


@lru_cache(maxsize=256)
def _one_stretch(size: int) -> tuple[Integers, Integers]:
    return _starts_and_stops(np.array([0, size]))


class Record:
    """A checked series. Estimators that are given the same record share its one sort.

    The breaks (NaN) cut it into stretches `values[starts[i]:stops[i]]`, with `n` values in all.
    `sign` is -1 if the values are the caller's negated, to study their lower tail.
    """

    is_anomalies = False  # If so, no remedy should ask for them.

    def __init__(
        self,
        values: Floats,
        starts: Integers,
        stops: Integers,
        n: int,
        index: pd.Index | None = None,
        sign: int = 1,
    ) -> None:
        self.values, self.starts, self.stops, self.n = values, starts, stops, n
        self.index, self.sign, self.has_breaks = index, sign, n < values.size
        self.flaws: dict[
            object, Concern | None
        ] = {}  # A scan asks about one record again and again.
        self._top: Top | None = None
        self._order: Integers | None = None
        self._ranks: Integers | None = None
        self._was_ranked = False
        self.may_have_ties = True  # Until a ranking has shown none.

    @classmethod
    def of(cls, values: Floats, index: pd.Index | None = None, sign: int = 1) -> Record:
        """Wrap, and freeze, an array that is ours and is known to be valid."""
        missing = np.isnan(values)
        if not np.count_nonzero(missing):
            return cls.unbroken(values, index, sign)
        values.flags.writeable = False
        edges = np.flatnonzero(np.diff(missing, prepend=True, append=True))
        starts, stops = _starts_and_stops(edges)
        return cls(values, starts, stops, int((stops - starts).sum()), index, sign)

    @classmethod
    def unbroken(cls, values: Floats, index: pd.Index | None = None, sign: int = 1) -> Record:
        """The same for an array that is known to hold no NaN."""
        values.setflags(write=False)
        return cls(values, *_one_stretch(values.size), values.size, index, sign)

    @property
    def typical_stretch(self) -> int:
        """Half of the values lie in stretches at least this long."""
        if self.starts.size == 1:
            return self.n
        lengths = np.sort(self.stops - self.starts)
        return int(lengths[np.cumsum(lengths).searchsorted(self.n / 2)])

    @property
    def observed(self) -> Floats:
        """The values without the breaks, for marginal quantities only."""
        return self._without_breaks if self.has_breaks else self.values

    @cached_property
    def _without_breaks(self) -> Floats:
        observed = self.values[self.is_value]
        observed.flags.writeable = False
        return observed

    @property
    def order(self) -> Integers:
        """The positions of the observed values, smallest value first."""
        if self._order is None:
            order = argsort(self.observed)
            self._order = np.flatnonzero(self.is_value)[order] if self.has_breaks else order
        return self._order

    def _ranked(self, order: Integers) -> tuple[Integers, int]:
        kind = np.int32 if self.n < 2**31 - 2 else np.int64
        ranks: Integers = np.empty(self.values.size, kind)
        return ranks, rank_in_order(self.values, order, self.n, ranks)

    @property
    def ranks(self) -> Integers:
        """How many values lie at or below each value. A break has rank n + 1."""
        if self._ranks is None:
            self._ranks, distinct = self._ranked(self.order)
            self.may_have_ties = distinct < self.n
        return self._ranks

    def top_ranks(self, count: int) -> Integers:
        """`ranks`, of which all but the `count` highest may be 0.

        A record that is asked again is being shared, and then ranks all its values once.
        """
        if 2 * count > self.n or self._was_ranked or self._order is not None:
            return self.ranks
        top, self._was_ranked = self.top(count), True
        return self._ranked(top.times.take(argsort(top.values)))[0]

    @cached_property
    def ascending(self) -> Floats:
        """The observed values, sorted."""
        return np.sort(self.observed)

    def top(self, count: int) -> Top:
        """At least the `count` largest values. They are kept, and serve every higher threshold."""
        top = self._top
        if top is None or top.times.size < count:
            count = count if top is None else min(max(count, 2 * top.times.size), self.n)
            top = self._top = Top.of(self.values, self.observed, count)
        return top

    def largest(self, place: int) -> float:
        """The value in the given place from the top; place 1 is the maximum."""
        if self._order is not None:
            return self.values.item(self._order.item(-place))
        return self.top(place).ascending.item(-place)

    def quantile(self, probability: float) -> float:
        """R's type 7, with the very digits of `np.quantile`."""
        below, share = divmod((self.n - 1) * probability, 1)
        low = self.largest(self.n - int(below))
        high = self.largest(max(self.n - int(below) - 1, 1))
        return low + (high - low) * share if share < 0.5 else high - (high - low) * (1 - share)

    def above(self, threshold: float) -> tuple[Integers, Floats, Integers]:
        """The times of the values above a threshold, those values, and the steps between."""
        if self._top and self._top.height <= threshold:
            return narrow(self._top.values, self._top.times, float(threshold))
        return select(self.values, float(threshold))

    def count_up_to(self, heights: Floats) -> Integers:
        """How many values lie at or below each of some heights."""
        return self.top(1).count_up_to(heights, self.values, self.n)

    def count_before(self, positions: Integers) -> Integers:
        """The values before each position: its time on a clock that stops at each break."""
        if not self.has_breaks:
            return positions
        lengths, stretch = self.stops - self.starts, self.stops[:-1].searchsorted(positions)
        inside = (positions - self.starts[stretch]).clip(0, lengths[stretch])
        return (lengths.cumsum() - lengths)[stretch] + inside

    def labels(self, positions: Integers) -> pd.Index:
        """The caller's own names for positions: dates, say."""
        return pd.Index(positions) if self.index is None else self.index[positions]

    def negated(self) -> Record:
        negated = Record.of(-self.values, self.index, -self.sign)
        negated.is_anomalies = self.is_anomalies
        return negated

    def by_date(self) -> Record:
        """From the oldest value on."""
        if (timeline := self.timeline) is None or timeline.order is None:
            return self
        return Record.of(self.values[timeline.order], timeline.index[timeline.order], self.sign)

    @property
    def timeline(self) -> Timeline | None:
        """That of its dates or durations, if it has any."""
        return Timeline.of(self.index)

    @property
    def dates(self) -> Timeline | None:
        """The same for dates alone."""
        timeline = self.timeline
        return timeline if timeline and timeline.has_dates else None

    @cached_property
    def is_value(self) -> Booleans:
        is_value = ~np.isnan(self.values) if self.has_breaks else np.ones(self.n, bool)
        is_value.setflags(write=False)
        return is_value

    def shown(self, value: float) -> str:
        """A value for a message, in the caller's units."""
        return f"{self.sign * value:zg}"

    def say(self, upper: str, lower: str) -> str:
        """The words that suit the tail."""
        return upper if self.sign > 0 else lower

    @property
    def extreme_text(self) -> str:
        return f"the {self.say('maximum', 'minimum')} is {self.shown(self.observed.max())}"

    @property
    def looser(self) -> str:
        """The advice that gives more exceedances."""
        return f"{self.say('Lower', 'Raise')} the threshold"
