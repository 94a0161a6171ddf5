"""The one runner: each series is cut to its season and handed to a function, as a caller would."""

from __future__ import annotations

import pickle
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from extremal.concerns import Concern, collected_warnings
from extremal.many.status import Status
from extremal.series import Integers, as_floats
from extremal.series.breaks import mark_breaks
from extremal.series.conversion import one_column
from extremal.series.timeline import Months
from extremal.wording import Wording, current_wording, worded


class NotAResultError(TypeError):
    """The function gives nothing that fits in a row, so no series can fare better."""


class Outcome(NamedTuple):
    """What became of a series of `n` values. After an error, the `result` is None."""

    result: Any
    n: int
    concerns: list[Concern]
    status: Status


@dataclass(frozen=True)
class Dates:
    """The index of a block of series. The block may hold only its `rows` in the season."""

    index: pd.Index
    rows: Integers | None = None

    def series(self, values: NDArray[Any], name: Any = None) -> pd.Series:
        if self.rows is None:
            return pd.Series(values.astype(float), self.index, name=name, copy=False)
        whole = np.full(len(self.index), np.nan)
        whole[self.rows] = values
        return pd.Series(whole, self.index, name=name, copy=False)

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps((self.index, self.rows))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._pickled,)


@lru_cache(maxsize=1)
def _unpickled(content: bytes) -> Dates:
    """A worker keeps the dates from one part to the next, and with them their timeline."""
    return Dates(*pickle.loads(content))


@dataclass(frozen=True)
class Job:
    """It may `prepare` each series first. The `wording` of its messages goes to the workers."""

    function: Callable[[Any], Any]
    months: Months | None = None
    prepare: Callable[[Any], Any] | None = None
    wording: Wording = field(default_factory=current_wording)

    def in_season(self, series: Any) -> Any:
        series = self.prepare(series) if self.prepare else series
        return series if self.months is None else mark_breaks(series, self.months)

    def on(self, series: Any) -> Outcome:
        """An error stops only this series."""
        n = 0
        with worded(self.wording), collected_warnings() as concerns:
            try:
                series = self.in_season(series)
                n = int(np.count_nonzero(~np.isnan(as_floats(one_column(series), copy=False))))
                result = self.function(series)
            except (NotAResultError, MemoryError):
                raise
            except Exception as error:
                *_, (frame, line) = traceback.walk_tb(error.__traceback__)
                origin = f"{frame.f_code.co_filename}:{line}"
                return Outcome(None, n, concerns, Status.of_error(error, origin, is_empty=not n))
        concerns = list(dict.fromkeys(concerns))
        return Outcome(result, n, concerns, Status.of(concerns))

    def on_each(self, many: Sequence[Any]) -> list[Outcome]:
        return list(map(self.on, many))

    def on_block(
        self, block: NDArray[Any], dates: Dates, names: Sequence[Any] = ()
    ) -> list[Outcome]:
        """Each row of the block is a series."""
        return [self.on(dates.series(*each)) for each in zip_longest(block, names)]

    def check(self, dates: Dates) -> None:
        """Dates that have no season are a fault of the call, and of no series."""
        with collected_warnings():
            self.in_season(pd.Series(0.0, dates.index))


def run_each(job: Job, many: Sequence[Any]) -> list[Outcome]:
    from extremal.many.spreading import spread  # A single series should not wait for joblib.

    length = max((len(series) for series in many if hasattr(series, "__len__")), default=1)
    return spread(job.on_each, len(many), lambda part: (many[part],), length)


def run_block(
    job: Job, block: NDArray[Any], dates: Dates, names: Sequence[Any] = ()
) -> list[Outcome]:
    from extremal.many.spreading import spread

    def arguments(part: slice) -> tuple[Any, ...]:
        return np.ascontiguousarray(block[part]), dates, names[part]

    job.check(dates)
    return spread(job.on_block, len(block), arguments, block.shape[1])
