"""The input rules: what counts as a series, a break, a rank and an exceedance."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.signedinteger[Any]]
Booleans: TypeAlias = NDArray[np.bool_]

_Choice = TypeVar("_Choice")
_R_MISSING_INTEGER = -(2**31)
_LONG = 2**16


def _argsort(values: Floats) -> Integers:
    """`np.argsort`, which spends most of its time on cache misses once the array is long.

    So write each position into the last bits of its value, and sort these numbers in place.
    """
    if values.size < _LONG:
        return np.argsort(values)
    low_bits = 2 ** (values.size - 1).bit_length() - 1
    keys = values.view(np.int64) >> 63
    keys &= 2**63 - 1
    keys ^= values.view(np.int64)  # As integers, negative floats would sort backwards.
    keys &= ~low_bits
    keys |= np.arange(values.size)
    keys.sort()
    same_start = (keys[1:] ^ keys[:-1]).view(np.uint64) <= low_bits
    keys &= low_bits
    # Neighbours that differed only in the bits that were overwritten need a second look.
    unsure = np.append(same_start, False) | np.append(False, same_start)
    positions = keys[unsure]
    keys[unsure] = positions[np.argsort(values[positions])]
    return keys


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """A checked series. Estimators that are given the same record share its one sort.

    The breaks (NaN) cut it into stretches `values[starts[i]:stops[i]]`, with `n` values in all.
    """

    values: Floats
    starts: Integers
    stops: Integers
    n: int
    index: pd.Index | None = None

    @classmethod
    def of(cls, values: Floats, index: pd.Index | None = None) -> Record:
        """Wrap, and freeze, an array that is ours and is known to be valid."""
        values.flags.writeable = False
        missing = np.isnan(values)
        if missing.any():
            edges = np.flatnonzero(np.diff(missing, prepend=True, append=True))
        else:
            edges = np.array([0, values.size])
        starts, stops = edges[::2], edges[1::2]
        return cls(values, starts, stops, int((stops - starts).sum()), index)

    @property
    def has_breaks(self) -> bool:
        return self.n < self.values.size

    @property
    def typical_stretch(self) -> int:
        """Half of the values lie in stretches at least this long."""
        lengths = np.sort(self.stops - self.starts)
        return int(lengths[np.cumsum(lengths).searchsorted(self.n / 2)])

    @cached_property
    def observed(self) -> Floats:
        """The values without the breaks, for marginal quantities only."""
        return self.values[~np.isnan(self.values)] if self.has_breaks else self.values

    @cached_property
    def order(self) -> Integers:
        """The positions of the observed values, smallest value first."""
        if not self.has_breaks:
            return _argsort(self.values)
        # NumPy's vectorised sort steps aside for an array that holds NaN.
        return np.flatnonzero(~np.isnan(self.values))[_argsort(self.observed)]

    @cached_property
    def ranks(self) -> Integers:
        """How many values lie at or below each value. A break has rank n + 1."""
        kind = np.int32 if self.n < 2**31 - 2 else np.int64
        ascending = self.values.take(self.order)
        places = np.arange(1, self.n + 1, dtype=kind)
        tied = ascending[:-1] == ascending[1:]
        if tied.any():
            places[:-1][tied] = self.n
            places = np.minimum.accumulate(places[::-1])[::-1]
        ranks: Integers = np.full(self.values.size, self.n + 1, dtype=kind)
        ranks[self.order] = places
        return ranks

    def largest(self, place: int) -> float:
        """The value in the given place from the top; place 1 is the maximum."""
        if "order" in vars(self):
            return float(self.values[self.order[-place]])
        return float(np.partition(self.observed, -place)[-place])

    def labels(self, positions: Integers) -> pd.Index:
        """The caller's own names for positions: dates, say."""
        return pd.Index(positions) if self.index is None else self.index[positions]

    def negated(self) -> Record:
        return Record.of(-self.values, self.index)


SeriesLike: TypeAlias = "ArrayLike | pd.Series[Any] | Record"


def as_record(x: SeriesLike) -> Record:
    """Check a series and take a copy of it, or raise a ValueError that names the cause."""
    if isinstance(x, Record):
        return x
    record = Record.of(as_floats(x), x.index if isinstance(x, pd.Series) else None)
    if record.values.size == 0:
        raise ValueError("The series is empty. Pass at least a few hundred values in time order.")
    if record.n == 0:
        raise ValueError("The series is empty but for NaN: every value is missing. Check the data.")
    lowest, highest = record.observed.min(), record.observed.max()
    if math.isinf(lowest) or math.isinf(highest):
        position = int(np.argmax(np.isinf(record.values)))
        raise ValueError(
            f"The series has an infinite value at position {position}. "
            "Correct it, or replace it by NaN to mark a break."
        )
    if lowest == highest:
        raise ValueError(
            f"The series is constant (every value is {lowest:g}), so it has no extremes. "
            "Check that this is the right column."
        )
    return record


def as_floats(x: Any) -> Floats:
    """A new one-dimensional float array, with NaN for every kind of missing value."""
    if type(x).__module__.startswith("rpy2.") and "factor" in getattr(x, "rclass", ()):
        raise _text_error("an R factor")
    try:
        array = np.asarray(x)
    except ValueError:
        raise ValueError(
            "The series must be one-dimensional, but it holds nested lists. Pass one flat list."
        ) from None
    if array.dtype.kind in "US":
        raise _text_error(array.flat[0].item() if array.size else "")
    if array.ndim != 1:
        found = f"has shape {array.shape}" if array.ndim else f"is a single {type(x).__name__}"
        raise ValueError(
            f"The series must be one-dimensional, but it {found}. "
            "Pass one column as a list, an array or a pandas Series."
        )
    if array.dtype.kind == "O":
        values = np.array([_as_float(item) for item in array], dtype=np.float64)
    elif array.dtype.kind in "fiub":
        values = array.astype(np.float64)
    else:
        raise ValueError(
            f"The series must hold real numbers, not {array.dtype}. Pass the measured values."
        )
    if array.dtype.kind == "i":  # R's integer NA arrives as a number, by rpy2 or reticulate.
        values[values == _R_MISSING_INTEGER] = np.nan
    if isinstance(x, np.ma.MaskedArray):
        values[np.ma.getmaskarray(x)] = np.nan
    return values


def _as_float(item: Any) -> float:
    if item is None or item is pd.NA or item is np.ma.masked:
        return math.nan
    if isinstance(item, str | bytes):
        raise _text_error(item)
    try:
        return float(item)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            f"The series must hold real numbers, but it holds {item!r}. Pass the measured values."
        ) from None


def _text_error(example: object) -> ValueError:
    return ValueError(
        f"The series holds text ({example!r}), not numbers. "
        "Convert it with pandas.to_numeric, or read the file with extremal.read_series."
    )


def _real(value: object) -> float:
    """An option as a float, or NaN if it is no number that a float can hold."""
    try:
        return float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    except OverflowError:
        return math.nan


def whole_number(name: str, value: object, minimum: int = 1) -> int:
    """Check a counting option. 20.0 passes, because R sends every number as a float."""
    number = _real(value)
    if not (number.is_integer() and minimum <= number < 2**63):
        raise ValueError(f"{name} must be a whole number, at least {minimum}; got {value!r}.")
    return int(number)


def finite_number(name: str, value: object) -> float:
    if not math.isfinite(number := _real(value)):
        raise ValueError(f"{name} must be a finite number; got {value!r}.")
    return number


def probability(name: str, value: object) -> float:
    number = finite_number(name, value)
    if not 0 < number < 1:
        raise ValueError(f"{name} must lie between 0 and 1, as 0.95; got {value!r}.")
    return number


def one_of(name: str, value: _Choice, choices: Sequence[_Choice]) -> _Choice:
    if value not in choices:
        raise ValueError(f"Unknown {name} {value!r}; choose from {', '.join(map(repr, choices))}.")
    return value


def flag(name: str, value: bool) -> bool:
    """Check a switch, so that the text "False" does not switch it on."""
    return bool(one_of(name, value, (True, False)))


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

    @cached_property
    def gaps(self) -> Integers:
        """The inter-exceedance times that span no break."""
        return self.steps[self.linked] if self.record.has_breaks else self.steps

    def cluster_edges(self, run_length: int) -> Integers:
        """Cluster j is `times[edges[j]:edges[j + 1]]`: a quiet run or a break ends it."""
        ends = (self.steps > run_length) | ~self.linked
        return np.concatenate(([0], np.flatnonzero(ends) + 1, [self.count]))

    def cluster_sizes(self, run_length: int) -> Integers:
        """The number of exceedances in each of those clusters."""
        return np.diff(self.cluster_edges(run_length))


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
        return float(np.quantile(record.observed, probability("quantile", quantile)))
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
    times = np.flatnonzero(record.values > level)
    if times.size < at_least:
        found = f"Too few exceedances ({times.size})" if times.size else "No exceedances"
        raise ValueError(
            f"{found} of the threshold {level:g}; the maximum of the series is "
            f"{record.observed.max():g}. Lower the threshold until {at_least} or more lie above it."
        )
    return Exceedances(record, level, times)
