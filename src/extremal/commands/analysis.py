"""What every command finds for one series, and its numbers as they stand in a table or a grid."""

import math
from typing import NamedTuple

import pandas as pd

from extremal.commands.levels import ENDS, OF_THE_CHANGE, Levels
from extremal.commands.methods import Answer, answer
from extremal.commands.sample import Sample
from extremal.commands.settings import Settings
from extremal.concerns import any_serious, concern, warn
from extremal.series import as_record

_OF_THE_LEVEL = ("threshold", "run_length", "shape")


def level_name(period: float) -> str:
    return f"level_{period:.15g}"


class Analysis(NamedTuple):
    sample: Sample
    answer: Answer
    levels: Levels | None

    @classmethod
    def of(
        cls, method: str, settings: Settings, in_season: pd.Series, *, needs_levels: bool = True
    ) -> "Analysis":
        """It warns of every concern. Unless it `needs_levels`, their failure is one of these."""
        sample, levels = Sample.of(in_season, settings), None
        record = as_record(sample.series)
        warn(*(found := answer(method, record, settings)).concerns)
        if settings.periods:
            try:
                levels = Levels.of(record, settings, settings.periods)
                warn(*levels.fit.concerns)
            except ValueError as error:
                if needs_levels:
                    raise
                warn(concern("no return level", cause=str(error)))
        return cls(sample, found, levels)

    def doubts(self, settings: Settings) -> dict[str, float]:
        """Whether theta, and the levels, have a serious concern, also from the anomalies."""
        shared = self.sample.concerns
        found = {"theta_serious": any_serious([*shared, *self.answer.concerns])}
        if settings.periods:
            found["level_serious"] = bool(
                self.levels and any_serious([*shared, *self.levels.fit.concerns])
            )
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
        return row
