"""Everything that a report shows, computed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import extremal as ex
from extremal.commands import events, levels
from extremal.commands.event_levels import EventLevels
from extremal.commands.levels import Levels
from extremal.commands.methods import AUTOMATIC, METHODS, Answer, answer, default_block_size
from extremal.commands.sample import Sample
from extremal.commands.settings import Settings
from extremal.concerns import Concern, collected_warnings
from extremal.series import Record, as_record

_QUANTILES = [0.8, 0.85, 0.88, 0.9, 0.92, 0.94, 0.95, 0.96, 0.97, 0.98, 0.99]
_FEWEST_BLOCKS = 10
_PERIODS = (10, 20, 50, 100)
_MAXIMA = {"method": "maxima", "threshold": None, "quantile": None, "run_length": None}


@dataclass(frozen=True, kw_only=True)
class Findings:
    """Where a part cannot be computed, the error that says why stands in its place."""

    sample: Sample
    on_anomalies: list[Concern]
    settings: Settings
    events: pd.DataFrame
    on_events: list[Concern]
    event_levels: EventLevels | ValueError | None
    answers: dict[str, Answer | ValueError]
    by_threshold: dict[str, pd.DataFrame | ValueError]
    by_block_size: dict[str, pd.DataFrame | ValueError]
    levels: Levels | ValueError
    by_maxima: Levels | ValueError
    levels_by_threshold: pd.DataFrame | ValueError

    @classmethod
    def of(cls, in_season: pd.Series, settings: Settings) -> Findings:
        with collected_warnings() as on_anomalies:
            sample = Sample.of(in_season, settings)
        record = as_record(sample.series)
        with collected_warnings() as on_events:
            listed, periods = events.find(record, settings), settings.periods or _PERIODS
        of_events = _attempt(EventLevels.of, record, settings) if settings.event_measure else None
        if isinstance(of_events, EventLevels):
            on_events += of_events.fit.concerns
        upward, confidence = settings.upward(record), settings.confidence_level

        def scan(name: str, **grid: Any) -> dict[str, pd.DataFrame | ValueError]:
            method = METHODS[name]
            table = _attempt(
                ex.diagnostics.scan, method.estimator, upward, confidence_level=confidence, **grid
            )
            return {method.label: table}

        run_length = 1 if settings.run_length is None else settings.run_length
        return cls(
            sample=sample,
            on_anomalies=on_anomalies,
            settings=settings,
            events=listed,
            on_events=on_events,
            event_levels=of_events,
            answers={name: _attempt(answer, name, record, settings) for name in METHODS},
            by_threshold=scan("local-dependence", quantile=_QUANTILES)
            | scan("k-gaps", quantile=_QUANTILES, run_length=run_length),
            by_block_size=scan("maxima-likelihood", block_size=_block_sizes(record)),
            levels=_attempt(Levels.of, record, settings, periods),
            by_maxima=_attempt(Levels.of, record, settings, periods, **_MAXIMA),
            levels_by_threshold=_attempt(
                ex.diagnostics.return_levels,
                record,
                confidence_level=confidence,
                **levels.options(settings, max(periods)),
            ),
        )

    @property
    def warnings(self) -> list[str]:
        """Those that head the page."""
        headline, before = self.answers[AUTOMATIC], [*self.sample.cautions, *self.on_anomalies]
        if isinstance(headline, ValueError):
            return [*before, f"There is no automatic estimate. {headline}"]
        return list(dict.fromkeys([*before, *headline.concerns]))

    @property
    def on_levels(self) -> list[str]:
        """The further warnings of the section on return levels."""
        if isinstance(self.levels, ValueError):
            return [f"There are no return levels. {self.levels}"]
        return [text for text in self.levels.fit.concerns if text not in self.warnings]

    @property
    def most_extreme_first(self) -> pd.DataFrame:
        return self.events.sort_values("peak", ascending=self.settings.lower_tail, kind="stable")


def _attempt(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    try:
        return function(*arguments, **keywords)
    except ValueError as error:
        return error


def _block_sizes(record: Record) -> list[int]:
    largest = min(4 * default_block_size(record), record.n // _FEWEST_BLOCKS)
    return np.unique(np.geomspace(2, max(largest, 2), 12).round().astype(int)).tolist()
