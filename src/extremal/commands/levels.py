"""Return levels as the commands show them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from extremal.commands.settings import Settings
from extremal.concerns import collected_warnings
from extremal.series import SeriesLike
from extremal.tails.return_levels import ReturnLevel, return_level

_FIT = ("threshold", "run_length", "n_clusters", "theta", "shape", "scale", "per_year", "years")


def options(settings: Settings, period: float) -> dict[str, Any]:
    """The keywords of `return_level`. What no flag sets, it chooses."""
    return settings.threshold_option(None) | {
        "period": period,
        "per_year": settings.per_year,
        "run_length": settings.run_length,
        "lower_tail": settings.lower_tail,
    }


@dataclass(frozen=True)
class Levels:
    """The fit for the longest period, and the `table` of its curve at each."""

    fit: ReturnLevel
    table: pd.DataFrame

    @classmethod
    def of(cls, series: SeriesLike, settings: Settings, periods: Sequence[float]) -> Levels:
        with collected_warnings():  # The fit keeps its concerns.
            fit = return_level(series, **options(settings, max(periods)))
        return cls(fit, fit.curve(periods, confidence_level=settings.confidence_level))

    def rows(self) -> list[tuple[str, str, str]]:
        """The period, the level and its interval in words, to about a tenth of the tail's scale."""
        digits = max(1 - math.floor(math.log10(self.fit.scale)), 0)
        form = f"z.{digits}f" if digits < 7 and abs(self.fit.level) < 1e9 else "z.4g"

        def ends(low: float, high: float) -> str:
            if math.isinf(low) or math.isinf(high):
                return f"at most {high:{form}}" if math.isinf(low) else f"at least {low:{form}}"
            return f"{low:{form}} to {high:{form}}"

        return [
            (f"{period:g}", f"{level:{form}}", ends(low, high))
            for period, level, low, high in self.table.to_numpy()
        ]

    @property
    def fields(self) -> dict[str, float]:
        return {name: getattr(self.fit, name) for name in _FIT}

    @property
    def tuning_text(self) -> str:
        fit = self.fit
        return (
            f"{fit.n_clusters:,} peaks in {fit.years:.1f} years of {fit.per_year:.5g} values; "
            f"threshold {fit.threshold:zg}, run length {fit.run_length}, shape {fit.shape:z.2f}"
        )
