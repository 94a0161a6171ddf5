"""Return levels as the commands show them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from extremal.commands.settings import Settings
from extremal.concerns import collected_warnings
from extremal.series import SeriesLike
from extremal.tails.return_levels import ReturnLevel, return_level
from extremal.tails.tail_average import TailAverage

_FIT = ("threshold", "run_length", "n_clusters", "theta", "shape", "scale", "per_year", "years")
ENDS = ("", "_low", "_high")
OF_THE_CHANGE = [name + end for name in ("slope", "probability_ratio") for end in ENDS]


def options(settings: Settings, period: float) -> dict[str, Any]:
    """The keywords of `return_level`. What no flag sets, it chooses."""
    return settings.threshold_option(None) | {
        "period": period,
        "per_year": settings.per_year,
        "run_length": settings.run_length,
        "lower_tail": settings.lower_tail,
        "years": settings.record_years,
        "covariate": settings.covariate,
        "at": settings.at,
        "effect": settings.effect,
    }


@dataclass(frozen=True)
class Levels:
    """The fit for the longest period, and the `table` of its curve at each."""

    fit: ReturnLevel
    table: pd.DataFrame
    settings: Settings

    @classmethod
    def of(
        cls, series: SeriesLike, settings: Settings, periods: Sequence[float], **changes: Any
    ) -> Levels:
        with collected_warnings():  # The fit keeps its concerns.
            fit = return_level(series, **options(settings, max(periods)) | changes)
        return cls(fit, fit.curve(periods, confidence_level=settings.confidence_level), settings)

    def rows(self) -> list[tuple[str, str, str]]:
        """The period, the level and its interval in words, to about a tenth of the tail's scale."""
        digits = max(1 - math.floor(math.log10(self.fit.scale)), 0)
        form = f"z.{digits}f" if digits < 7 and abs(self.fit.level) < 1e9 else "z.4g"

        def ends(low: float, high: float) -> str:
            if math.isinf(low) and math.isinf(high):
                return "no bounds"
            if math.isinf(low) or math.isinf(high):
                return f"at most {high:{form}}" if math.isinf(low) else f"at least {low:{form}}"
            return f"{low:{form}} to {high:{form}}"

        return [
            (f"{period:g}", f"{level:{form}}", ends(low, high))
            for period, level, low, high in self.table.to_numpy()
        ]

    @cached_property
    def change(self) -> dict[str, float]:
        """With a covariate: its value `at` and `before`, in the first year; the slope; and how much
        likelier the level of the longest period has become since."""
        fit, confidence = self.fit, self.settings.confidence_level
        if (climate := fit._reading.climate) is None or (slope := fit.slope) is None:
            return {}
        before, old = climate.covariate[0].item(), fit._reading.at_first(np.array(fit.level)).item()
        try:
            with collected_warnings():
                ratio = fit.probability_ratio(old, before, climate.at)
            of_ratio = ratio, *ratio.confidence_interval(confidence)
        except ValueError:  # It has come to lie outside the fitted tail.
            of_ratio = math.nan, math.nan, math.nan  # type: ignore[assignment]
        found = map(float, (slope, *slope.confidence_interval(confidence), *of_ratio))
        named = {"at": climate.at, "before": before, "level_before": old}
        return named | dict(zip(OF_THE_CHANGE, found, strict=True))

    @property
    def fields(self) -> dict[str, float]:
        return {name: getattr(self.fit, name) for name in _FIT} | self.change

    @property
    def tuning_text(self) -> str:
        fit = self.fit
        if fit.method == "maxima":
            return f"{fit.n_clusters:,} annual extremes, as a GEV; shape {fit.shape:z.2f}"
        model, thresholds = fit._reading.model, f"threshold {fit.threshold:zg}"
        if isinstance(model, TailAverage) and model.counts.size > 1:
            thresholds = (
                f"an average over {model.counts.size} thresholds, led by {fit.threshold:zg}"
            )
        return (
            f"{fit._reading.peaks.size:,} peaks in {fit.years:.1f} years of {fit.per_year:.5g} "
            f"values; {thresholds}, run length {fit.run_length}, shape {fit.shape:z.2f}"
        )

    @property
    def change_text(self) -> str:
        """Empty without a covariate."""
        if not (change := self.change):
            return ""
        is_time, ends = isinstance(self.settings.covariate, str), ("slope" + end for end in ENDS)
        slope, low, high = (
            f"{math.expm1(change[name]):z.2%}"
            if self.settings.effect == "scale"
            else f"{change[name]:z.3g}"
            for name in ends
        )
        climate = "{:z.6g}" if is_time else "the covariate at {:z.4g}"
        text = (
            f"The levels are for {climate.format(change['at'])}. They change by {slope} ({low} to "
            f"{high}) for each {'year' if is_time else 'unit of it'}."
        )
        if math.isnan(change["probability_ratio"]):
            return text
        ratio, low, high = (f"{change['probability_ratio' + end]:.3g}" for end in ENDS)
        return (
            f"{text} For {climate.format(change['before'])} the {self.fit.period:g}-year level was "
            f"{change['level_before']:z.4g}. Its probability ratio is {ratio} ({low} to {high})."
        )
