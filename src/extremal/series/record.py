"""A checked series, with its breaks and its one ranking."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from extremal.series.ordering import Booleans as Booleans
from extremal.series.ordering import Floats as Floats
from extremal.series.ordering import Integers as Integers
from extremal.series.ordering import Top, argsort, count_below, rank_in_order, select
from extremal.series.shared_dates import once

_DATES = ("date", "datetime")


def _starts_and_stops(edges: Integers) -> tuple[Integers, Integers]:
    both = edges.reshape(-1, 2).T.copy()
    both.setflags(write=False)
    return both[0], both[1]


@lru_cache(maxsize=256)
def _one_stretch(size: int) -> tuple[Integers, Integers]:
    return _starts_and_stops(np.array([0, size]))


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """A checked series. Estimators that are given the same record share its one sort.

    The breaks (NaN) cut it into stretches `values[starts[i]:stops[i]]`, with `n` values in all.
    `sign` is -1 if the values are the caller's negated, to study their lower tail.
    """

    values: Floats
    starts: Integers
    stops: Integers
    n: int
    index: pd.Index | None = None
    sign: int = 1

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
    def has_breaks(self) -> bool:
        return self.n < self.values.size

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
        observed = self.values[~np.isnan(self.values)]
        observed.flags.writeable = False
        return observed

    @cached_property
    def order(self) -> Integers:
        """The positions of the observed values, smallest value first."""
        if not self.has_breaks:
            return argsort(self.values)
        return np.flatnonzero(~np.isnan(self.values))[argsort(self.observed)]

    def _ranked(self, order: Integers) -> tuple[Integers, int]:
        ranks = np.empty(self.values.size, np.int32 if self.n < 2**31 - 2 else np.int64)
        return ranks, rank_in_order(self.values, order, self.n, ranks)

    @cached_property
    def _ranking(self) -> tuple[Integers, int]:
        return self._ranked(self.order)

    def top_ranks(self, count: int) -> Integers:
        """`ranks`, of which all but the `count` highest may be 0.

        A record that is asked again is being shared, and then ranks all its values once.
        """
        if 2 * count > self.n or not {"order", "_was_asked"}.isdisjoint(vars(self)):
            return self.ranks
        vars(self)["_was_asked"] = True
        top = self.top(count)
        return self._ranked(top.times.take(argsort(top.values)))[0]

    @property
    def ranks(self) -> Integers:
        """How many values lie at or below each value. A break has rank n + 1."""
        return self._ranking[0]

    @property
    def may_have_ties(self) -> bool:
        """False only if a ranking has been made, and has shown none."""
        return "_ranking" not in vars(self) or self._ranking[1] < self.n

    @cached_property
    def ascending(self) -> Floats:
        """The observed values, sorted."""
        return np.sort(self.observed)

    def top(self, count: int) -> Top:
        """At least the `count` largest values. They are kept, and serve every higher threshold."""
        top: Top | None = vars(self).get("_top")
        if top is None or top.times.size < count:
            count = count if top is None else min(max(count, 2 * top.times.size), self.n)
            top = vars(self)["_top"] = Top.of(self.values, self.observed, count)
        return top

    def largest(self, place: int) -> float:
        """The value in the given place from the top; place 1 is the maximum."""
        if "order" in vars(self):
            return self.values.item(self.order.item(-place))
        return self.top(place).ascending.item(-place)

    def quantile(self, probability: float) -> float:
        """R's type 7, with the very digits of `np.quantile`."""
        below, share = divmod((self.n - 1) * probability, 1)
        low = self.largest(self.n - int(below))
        high = self.largest(max(self.n - int(below) - 1, 1))
        return low + (high - low) * share if share < 0.5 else high - (high - low) * (1 - share)

    def _top_from(self, height: float) -> Top | None:
        top: Top | None = vars(self).get("_top")
        return top if top and top.height <= height else None

    def above(self, threshold: float) -> tuple[Integers, Floats, Integers]:
        """The times of the values above a threshold, those values, and the steps between."""
        if top := self._top_from(threshold):
            return top.above(float(threshold))
        return select(self.values, float(threshold))

    def count_up_to(self, heights: Floats, *, inclusive: bool = True) -> Integers:
        """How many values lie at or below each of some heights, or strictly below."""
        lowest = heights.item(heights.argmin())
        top = self._top_from(lowest) or Top(self.values, lowest)
        return count_below(heights, top.ascending, inclusive, self.n - top.times.size)

    def labels(self, positions: Integers) -> pd.Index:
        """The caller's own names for positions: dates, say."""
        return pd.Index(positions) if self.index is None else self.index[positions]

    def negated(self) -> Record:
        return Record.of(-self.values, self.index, -self.sign)

    @cached_property
    def ticks(self) -> Integers | None:
        """The times in microseconds, if the index holds dates of any calendar, or durations."""
        return once(self.index, "ticks", self._ticks)

    def _ticks(self) -> Integers | None:
        index: Any = self.index
        if isinstance(index, pd.PeriodIndex):
            index = index.to_timestamp()
        elif index is not None and index.dtype == object and index.inferred_type in _DATES:
            index = pd.to_datetime(index, utc=True, errors="coerce")
        if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
            return None if index.hasnans else index.as_unit("us").asi8  # type: ignore[union-attr]
        return getattr(index, "asi8", None)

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
