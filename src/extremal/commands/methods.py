"""The estimators by name, each with a default tuning, and their results in one form."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import extremal as ex
from extremal.commands.settings import Settings
from extremal.concerns import Concern, collected_warnings, concern
from extremal.estimators.automatic.extremal_index import Automatic
from extremal.results import Estimate
from extremal.series import Record, find_exceedances

AUTOMATIC = "auto"

_THRESHOLD = ("quantile", "threshold")
_REPORTED = ("threshold", "run_length", "window", "block_size")


@dataclass(frozen=True)
class Method:
    """An estimator, the label that gives it its colour, and the tuning flags that it takes."""

    label: str
    estimator: Callable[..., Estimate]
    takes: tuple[str, ...]
    caveat: str = ""
    draws: bool = False  # Whether the estimator takes `rng`, and not only its interval.


def _regenerative_blocks(record: Record, *, rng: int, **threshold: Any) -> Estimate:
    return ex.regenerative_blocks(ex.approximate_cycles(record, rng=rng), **threshold)


METHODS = {
    AUTOMATIC: Method("Automatic", ex.extremal_index, (), draws=True),
    "local-dependence": Method("Local dependence", ex.local_dependence, _THRESHOLD),
    "intervals": Method("Intervals", ex.intervals, (*_THRESHOLD, "seed")),
    "iwls": Method("IWLS", ex.iwls, (*_THRESHOLD, "seed")),
    "runs": Method("Runs", ex.runs, (*_THRESHOLD, "run_length")),
    "k-gaps": Method("K-gaps", ex.k_gaps, (*_THRESHOLD, "run_length")),
    "d-gaps": Method("D-gaps", ex.d_gaps, (*_THRESHOLD, "run_length")),
    "blocks": Method(
        "Blocks",
        ex.blocks,
        (*_THRESHOLD, "block_size"),
        "Too low with long blocks, and too high with short ones.",
    ),
    "sliding-blocks": Method("Sliding blocks", ex.sliding_blocks, ("block_size",)),
    "maxima-likelihood": Method("Maxima likelihood", ex.maxima_likelihood, ("block_size",)),
    "block-moments": Method("Root moment", ex.block_moments, ("block_size",)),
    "compound-poisson": Method("Compound Poisson", ex.compound_poisson, ("block_size",)),
    "block-pairs": Method(
        "Block pairs",
        ex.block_pairs,
        ("block_size",),
        "Too high if clusters of more than five are common.",
    ),
    "regenerative-blocks": Method(
        "Regenerative blocks",
        _regenerative_blocks,
        (*_THRESHOLD, "seed"),
        "Takes the series to be a first-order Markov chain.",
        draws=True,
    ),
}


@dataclass(frozen=True, kw_only=True)
class Answer:
    """An estimate as the commands show it. `tuning` holds the values that were really used."""

    method: str
    description: str
    reason: str
    theta: float
    low: float
    high: float
    standard_error: float
    tuning: dict[str, float]
    tunable: tuple[str, ...]
    by_threshold: list[dict[Any, Any]] | None
    concerns: tuple[Concern, ...]

    @classmethod
    def absent(cls, method: str, cause: ValueError) -> Answer:
        """For a series that has events but no theta, as dry days are all alike."""
        return cls(
            method=method,
            description="",
            reason="",
            theta=math.nan,
            low=math.nan,
            high=math.nan,
            standard_error=math.nan,
            tuning={},
            tunable=(),
            by_threshold=None,
            concerns=(concern("no theta", cause=str(cause)),),
        )

    @property
    def mean_cluster_size(self) -> float:
        return math.inf if self.theta == 0 else 1 / self.theta

    @property
    def cluster_size_text(self) -> str:
        """The mean cluster size with its interval, which has no upper end if theta may be 0."""
        if self.high == 0:
            return "unbounded"
        shortest = f"{1 / self.high:.2f}"
        ends = f"{shortest} to {1 / self.low:.2f}" if self.low > 0 else f"at least {shortest}"
        size = f"{self.mean_cluster_size:.2f}" if self.theta > 0 else "unbounded"
        return f"{size} ({ends})"

    @property
    def tuning_text(self) -> str:
        return ", ".join(f"{n.replace('_', ' ')} {value:zg}" for n, value in self.tuning.items())


def default_block_size(record: Record) -> int:
    """The square root of n, cut so that breaks leave most values inside some block."""
    return max(min(math.isqrt(record.n), record.typical_stretch // 4), 2)


def _block_size(method: Method, record: Record, settings: Settings) -> int:
    if settings.block_size is not None:
        return settings.block_size
    if "quantile" not in method.takes:
        return default_block_size(record)
    # Counting the blocks that hold an exceedance says little once most of them do.
    above = find_exceedances(settings.upward(record), **settings.upward_threshold())
    return max(min(default_block_size(record), record.n // (2 * above.count)), 2)


def answer(name: str, record: Record, settings: Settings) -> Answer:
    """Run one method, or raise a ValueError that says why it cannot run."""
    method = METHODS[name]
    with collected_warnings() as concerns:
        fit = method.estimator(settings.upward(record), **_keywords(method, record, settings))
        low, high = fit.confidence_interval(settings.confidence_level, rng=settings.seed)
    if not math.isfinite(fit.theta):
        raise ValueError(f"The method {name} gives no estimate for this series. Try another.")
    theta = min(max(float(fit.theta), 0.0), 1.0)
    if theta != fit.theta:
        concerns.append(concern("outside range", theta=fit.theta, shown=theta))
    used = {n: value for n in _REPORTED if (value := getattr(fit, n, None)) is not None}
    if "threshold" in used:
        used["threshold"] = settings.sign * used["threshold"]
    return Answer(
        method=name,
        description=getattr(fit, "method", method.label),
        reason=getattr(fit, "reason", method.caveat),
        theta=theta,
        low=low,
        high=high,
        standard_error=float(fit.standard_error),
        tuning={option: np.asarray(value).item() for option, value in used.items()},
        tunable=tuple(name for name in _REPORTED if hasattr(fit, name)),
        by_threshold=_by_threshold(fit, settings),
        concerns=tuple(dict.fromkeys(concerns)),
    )


def _by_threshold(fit: Estimate, settings: Settings) -> list[dict[Any, Any]] | None:
    if not isinstance(fit, Automatic):
        return None
    return [
        row | {"threshold": settings.sign * row["threshold"]} for row in fit._rows_by_threshold()
    ]


def _keywords(method: Method, record: Record, settings: Settings) -> dict[str, Any]:
    keywords = settings.upward_threshold() if "quantile" in method.takes else {}
    if "run_length" in method.takes and settings.run_length is not None:
        keywords["run_length"] = settings.run_length
    if "block_size" in method.takes:
        keywords["block_size"] = _block_size(method, record, settings)
    if method.estimator is ex.extremal_index:
        keywords |= settings.one_tuning or {}
    if method.draws:
        keywords["rng"] = settings.seed
    return keywords
