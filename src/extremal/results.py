"""What the estimators return."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from extremal.concerns import ExtremalWarning as ExtremalWarning  # Filters may name it here.

Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None
_Floats: TypeAlias = NDArray[np.float64]

_FLOAT, _NUMBER = float | np.floating, int | float | np.integer
_READY_SEED = np.random.SeedSequence | np.random.Generator | None


def as_generator(rng: Seed | float) -> np.random.Generator:
    """The Generator for `rng=`. A seed of 1.0 passes, because R sends every number as a float."""
    if isinstance(rng, float):
        if not (rng.is_integer() and rng >= 0):
            raise ValueError(f"rng must be a whole number or a NumPy Generator; got {rng!r}.")
        return np.random.default_rng(int(rng))
    return np.random.default_rng(rng)


def checked_seed(rng: Seed) -> Seed:
    """Refuse a bad seed now, but make no Generator from a plainly good one: it may go unused."""
    is_good = isinstance(rng, _READY_SEED) or (type(rng) is int and rng >= 0)
    return rng if is_good else as_generator(rng)


class ConfidenceInterval(NamedTuple):
    """The two ends of an interval."""

    low: float
    high: float

    def __repr__(self) -> str:
        return f"ConfidenceInterval(low={self.low:.4g}, high={self.high:.4g})"


@dataclass(frozen=True)
class IntervalRequest:
    """What the caller of `confidence_interval` asked for, checked."""

    confidence_level: float
    seed: Seed
    n_resamples: int

    @cached_property
    def rng(self) -> np.random.Generator:
        """Made on demand, since that takes longer than many an interval."""
        return as_generator(self.seed)

    @classmethod
    def of(cls, confidence_level: float, rng: Seed, n_resamples: int) -> IntervalRequest:
        if not (isinstance(confidence_level, _FLOAT) and 0 < confidence_level < 1):
            raise ValueError(
                f"confidence_level must lie between 0 and 1, as 0.95; got {confidence_level!r}."
            )
        if not (isinstance(n_resamples, _NUMBER) and n_resamples >= 2) or n_resamples % 1:
            raise ValueError(f"n_resamples must be a whole number from 2; got {n_resamples!r}.")
        return cls(float(confidence_level), checked_seed(rng), int(n_resamples))


Ends: TypeAlias = tuple[float, float] | _Floats
IntervalMethods: TypeAlias = Mapping[str, Callable[[IntervalRequest], Ends]]


def _ends(methods: IntervalMethods, method: str | None, request: IntervalRequest) -> Any:
    method = next(iter(methods)) if method is None else method
    if method not in methods:
        raise ValueError(f"Unknown method {method!r}; choose from {', '.join(methods)}.")
    ends = methods[method](request)
    return ends.tolist() if isinstance(ends, np.ndarray) else map(float, ends)


def _cut(
    low: float, high: float, smallest: float = 0.0, largest: float = 1.0
) -> ConfidenceInterval:
    """Cut the ends to their range. An end that the method could not find rules nothing out."""
    return ConfidenceInterval(
        min(low, largest) if low > smallest else smallest,
        max(high, smallest) if high < largest else largest,
    )


def wrapped(*texts: str) -> list[str]:
    """The lines of some notes under a result's fields."""
    return [line for text in texts for line in textwrap.wrap(text, 76)]


def _brief(value: object) -> str:
    if isinstance(value, np.ndarray | tuple):
        return " ".join(_brief(item) for item in value[:8]) + (" ..." if len(value) > 8 else "")
    return f"{value:.4g}" if isinstance(value, float | np.floating) else str(value)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """A frozen record that prints as a short summary of its public fields."""

    title: ClassVar[str]

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def _notes(self) -> list[str]:
        return []

    def __repr__(self) -> str:
        names = [field.name for field in fields(self) if field.repr and field.name[0] != "_"]
        width = max(map(len, names))
        rows = [f"{name:<{width}}  {_brief(getattr(self, name))}" for name in names]
        return "\n  ".join([self.title, *rows, *self._notes()])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ResultWithInterval(Result):
    """A result whose headline number has confidence intervals."""

    _smallest: ClassVar[float] = 0.0
    _largest: ClassVar[float] = 1.0

    def _interval_methods(self) -> IntervalMethods:
        """Each estimator's result names its own, the default first."""
        raise NotImplementedError(f"{type(self).__name__} has no interval.")

    @property
    def interval_methods(self) -> tuple[str, ...]:
        """The names that `confidence_interval` accepts as `method`, the default first."""
        return tuple(self._interval_methods())

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        method: str | None = None,
        rng: Seed = None,
        *,
        n_resamples: int = 999,
    ) -> ConfidenceInterval:
        """A two-sided interval, cut to the values that the quantity can take.

        It is that whole range if the data leave the method with no standard error or resample.

        Parameters
        ----------
        confidence_level
            The nominal coverage.
        method
            One of `interval_methods`. The default is the first of them.
        rng, n_resamples
            The seed or Generator, and the number of resamples, of a bootstrap method.
        """
        request = IntervalRequest.of(confidence_level, rng, n_resamples)
        low, high = _ends(self._interval_methods(), method, request)
        return _cut(low, high, self._smallest, self._largest)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Estimate(ResultWithInterval):
    """An estimate of the extremal index.

    Attributes
    ----------
    theta
        The estimate.
    standard_error
        Its standard error, or NaN where the method has none.
    """

    theta: float
    standard_error: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SizeEstimate(Estimate):
    """An estimate of the extremal index and of the cluster size distribution.

    Attributes
    ----------
    probabilities
        The probabilities of sizes 1, 2, ..., as the method defines them.
    """

    probabilities: _Floats

    def _probability_methods(self) -> IntervalMethods:
        """The intervals of the probabilities, with the lower ends in row 0."""
        raise NotImplementedError(f"{type(self).__name__} has no intervals for its probabilities.")

    @property
    def is_proper(self) -> bool:
        """Whether no probability is negative and their sum is at most 1."""
        rounding = 1e-12
        return bool(
            self.probabilities.min() >= -rounding and self.probabilities.sum() <= 1 + rounding
        )

    def nearest_distribution(self) -> _Floats:
        """The proper probabilities at the least Euclidean distance from `probabilities`.

        They may sum to less than 1: the rest belongs to the sizes beyond the last.
        """
        descending = np.sort(self.probabilities)[::-1]
        shifts = (np.cumsum(descending) - 1) / np.arange(1, descending.size + 1)
        return np.maximum(self.probabilities - max(shifts.max(), 0.0), 0.0)

    def probability_intervals(
        self,
        confidence_level: float = 0.95,
        rng: Seed = None,
        *,
        n_resamples: int = 999,
        method: str | None = None,
    ) -> pd.DataFrame:
        """A table of `size`, `probability`, `low` and `high`, with the ends cut to [0, 1].

        For the block estimators the default `method` is "guarded", which allows for sizes that the
        sample lacks. It widens "student" for `block_pairs`, and "percentile" for
        `compound_poisson`. Clusters from declustering have "score".
        """
        request = IntervalRequest.of(confidence_level, rng, n_resamples)
        low, high = self._probability_ends(method, request).T
        sizes = np.arange(1, self.probabilities.size + 1)
        return pd.DataFrame(
            {"size": sizes, "probability": self.probabilities, "low": low, "high": high}
        )

    def _probability_ends(self, method: str | None, request: IntervalRequest) -> _Floats:
        return np.array([*map(_cut, *_ends(self._probability_methods(), method, request))])

    def _notes(self) -> list[str]:
        if self.is_proper:
            return []
        return ["Some probabilities are negative or sum past 1; see nearest_distribution()."]
