"""What every command finds for one series, and its numbers as they stand in a table or a grid."""

import math
from typing import NamedTuple

import pandas as pd

from extremal.commands.event_levels import FIELDS, EventLevels
from extremal.commands.levels import ENDS, OF_THE_CHANGE, Levels
from extremal.commands.methods import Answer, answer
from extremal.commands.sample import Sample
from extremal.commands.settings import Settings
from extremal.concerns import any_serious, concern, warn
from extremal.series import as_record

_OF_THE_LEVEL = ("threshold", "run_length", "shape")


def level_name(period: float, kind: str = "level") -> str:
    return f"{kind}_{period:.15g}"


class Analysis(NamedTuple):
    sample: Sample
    answer: Answer
    levels: Levels | None
    event_levels: EventLevels | None

    @classmethod
    def of(
        cls, method: str, settings: Settings, in_season: pd.Series, *, needs_levels: bool = True
    ) -> "Analysis":
        """It warns of every concern. Unless it `needs_levels`, their failure is one of these.

        Where events are asked for, it needs only their levels.
        """
        sample, levels, of_events = Sample.of(in_season, settings), None, None
        record = as_record(sample.series)
        if settings.event_measure:
            try:
                of_events = EventLevels.of(record, settings)
            except ValueError as error:
                if needs_levels:
                    raise
                warn(concern("no event level", cause=str(error)))
        try:
            found = answer(method, record, settings)
        except ValueError as error:
            if not of_events:
                raise
            found = Answer.absent(method, error)
        warn(*found.concerns, *(of_events.fit.concerns if of_events else ()))
        if settings.periods:
            try:
                levels = Levels.of(record, settings, settings.periods)
                warn(*levels.fit.concerns)
            except ValueError as error:
                if needs_levels and not of_events:
                    raise
                warn(concern("no return level", cause=str(error)))
        return cls(sample, found, levels, of_events)

    def doubts(self, settings: Settings) -> dict[str, float]:
        """Whether theta, and the levels, have a serious concern, also from the anomalies."""
        shared = self.sample.concerns
        found = {"theta_serious": any_serious([*shared, *self.answer.concerns])}
        for name, is_asked, levels in (
            ("level_serious", settings.periods, self.levels),
            ("event_serious", settings.event_measure, self.event_levels),
        ):
            if is_asked:
                found[name] = bool(levels and any_serious([*shared, *levels.fit.concerns]))
        return {name: float(value) for name, value in found.items()}

    def numbers(self, settings: Settings) -> dict[str, float]:
        """Every series gets the same names, with NaN for what it lacks."""
        row = {n: getattr(self.answer, n) for n in ("theta", "low", "high", "standard_error")}
        row |= dict.fromkeys(self.answer.tunable, math.nan) | self.answer.tuning
        if periods := settings.periods:
            fields = [*_OF_THE_LEVEL, *(() if settings.covariate is None else OF_THE_CHANGE)]
            names = [level_name(period) + end for period in periods for end in ENDS]
            names += [f"level_{name}" for name in fields]
            row |= dict.fromkeys(names, math.nan)
            if levels := self.levels:
                found = (
                    *levels.table.to_numpy()[:, 1:].ravel(),
                    *map(levels.fields.get, fields),
                )
                row |= dict(zip(names, found, strict=True))
        if settings.event_measure:
            names = [level_name(p, "event_level") + e for p in settings.event_periods for e in ENDS]
            names += [f"event_{name}" for name in FIELDS]
            row |= dict.fromkeys(names, math.nan)
            if events := self.event_levels:
                found = (*events.table.to_numpy()[:, 1:].ravel(), *map(events.fields.get, FIELDS))
                row |= dict(zip(names, found, strict=True))
        return row
