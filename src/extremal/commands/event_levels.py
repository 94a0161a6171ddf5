"""The levels of events as the commands show them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from extremal.commands.settings import DEFAULT_QUANTILE, Settings
from extremal.concerns import collected_warnings
from extremal.series import SeriesLike
from extremal.tails.event_levels import event_level
from extremal.tails.event_result import EventLevel, time_unit

FIELDS = ("threshold", "run_length", "n_events", "n_cut")


@dataclass(frozen=True)
class EventLevels:
    """The fit for the longest period, and the `table` of its curve at each."""

    fit: EventLevel
    table: pd.DataFrame

    @classmethod
    def of(cls, series: SeriesLike, settings: Settings) -> EventLevels:
        with collected_warnings():  # The fit keeps its concerns.
            fit = event_level(
                series,
                measure=settings.event_measure or "duration",
                period=max(settings.event_periods),
                run_length=settings.run_length or 1,
                per_year=settings.per_year,
                lower_tail=settings.lower_tail,
                **settings.threshold_option(DEFAULT_QUANTILE),
            )
        confidence = settings.confidence_level
        return cls(fit, fit.curve(settings.event_periods, confidence_level=confidence))

    @property
    def measure(self) -> str:
        return self.fit.measure.replace("_", " ")

    def rows(self) -> list[tuple[str, str, str]]:
        """The period, the level with its unit, and its interval, in words."""
        unit, each = self.fit._unit

        def text(value: float) -> str:
            return f"{value * each:,.0f}" if value * each >= 100 else f"{value * each:.3g}"

        return [
            (
                f"{period:g}",
                f"{text(level)} {unit}".rstrip(),
                f"at least {text(low)}" if math.isinf(high) else f"{text(low)} to {text(high)}",
            )
            for period, level, low, high in self.table.to_numpy()
        ]

    @property
    def fields(self) -> dict[str, Any]:
        unit, each = self.fit._unit
        names = ("measure", *FIELDS, "shape", "per_year", "years")
        return {name: getattr(self.fit, name) for name in names} | {
            "unit": unit or None,
            "step": each if unit else None,
        }

    @property
    def definition_text(self) -> str:
        fit = self.fit
        unit, each = time_unit(fit._events.above.record.timeline)
        step = unit if each == 1 else f"steps of {each:g} {unit}"
        summed = f"; their excesses are summed over {step}" * (fit.measure == "total_excess")
        return (
            f"{fit.n_events:,} {'below' if fit.lower_tail else 'above'} {fit.threshold:zg} in "
            f"{fit.years:.1f} years, at run length {fit.run_length}; {fit.n_cut:,} may be cut short"
        ) + summed
