"""Heatwaves, cold spells, floods, droughts and dry spells at invented sites, 40 years each."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from extremal.processes import ARMAX
from extremal.series import Floats
from extremal.series.breaks import mark_breaks
from extremal.series.timeline import Months
from extremal.studies.level_sites import Rain, River, Station, Temperature, Weather
from extremal.tails.two_periods import SUMMER


@dataclass(frozen=True)
class EventSite:
    """Weather that is read to the nearest `unit`, in some `months`, and what defines its events."""

    weather: Weather
    threshold: float
    lower_tail: bool = False
    run_length: int = 1
    unit: float = 0.0
    months: Months | None = None
    years: int = 40

    @property
    def definition(self) -> dict[str, Any]:
        """As keywords of `decluster` and `event_level`."""
        return {name: getattr(self, name) for name in ("threshold", "lower_tail", "run_length")}

    def sample(self, years: int | None = None, *, rng: np.random.Generator) -> pd.Series:
        x = Station(self.weather, years or self.years, self.unit).sample(rng=rng)
        return mark_breaks(x, self.months) if self.months else x


@dataclass(frozen=True)
class Fading:
    """The logarithm of an ARMAX process, whose durations are geometric."""

    coefficient: float

    def __call__(self, days: Floats, rng: np.random.Generator) -> Floats:
        return np.log(ARMAX(self.coefficient).sample(days.size, rng=rng))


_FRONTS = Rain(0.45, 5, 0.85, season=0.3)
_THUNDER = Rain(0.3, 5, 0.9, storms=4, storm_scale=16, year_effect=0.15)

# `event_level` was tuned on these.
DESIGN = {
    "heat": EventSite(Temperature(9, 3, 0.75), 28),
    "heat, summers": EventSite(Temperature(8, 3.5, 0.7, skew=0.08), 27, months=SUMMER),
    "heat, hot years": EventSite(Temperature(9, 3, 0.7, year_effect=1.2), 28),
    "heat, slow swings": EventSite(Temperature(7, 2, 0.65, slow=1.5), 25, unit=1),
    "heat, rare": EventSite(Temperature(11, 3.5, 0.65, skew=-0.12), 31),
    "heat, with pauses": EventSite(Temperature(6, 2.5, 0.8), 23, run_length=3),
    "cold": EventSite(Temperature(10, 3.5, 0.8, -0.1, 0.3), 0, lower_tail=True),
    "cold, cold years": EventSite(Temperature(14, 3, 0.7, year_effect=1), 0, lower_tail=True),
    "flood, rain-fed": EventSite(River(_FRONTS, 3, 60, soil=0.7), 70),
    "flood, flashy": EventSite(River(_THUNDER, 1.5, 40, soil=1), 120, run_length=2),
    "flood, snowmelt": EventSite(River(_FRONTS, 4, 60, snow=450), 70),
    "drought": EventSite(River(_FRONTS, 3, 60, soil=0.7), 10, lower_tail=True),
    "drought, slow river": EventSite(River(_THUNDER, 12, 150), 12, lower_tail=True),
    "wet spell": EventSite(_FRONTS, 1),
    "dry spell": EventSite(_FRONTS, 1, lower_tail=True),
    "dry spell, dry years": EventSite(Rain(0.3, 6, dry_years=0.15), 1, lower_tail=True),
    "dry spell, dry summers": EventSite(Rain(0.22, 7, dry_summer=0.8), 1, lower_tail=True),
}

# These were written at the same time, and first run when the rule was fixed.
_UPLAND = Rain(0.55, 7, 0.95, season=0.4, year_effect=0.1)
_TWO_KINDS = Rain(0.25, 6, 0.8, 0.2, storms=2, storm_scale=24, storm_shape=0.05, dry_summer=0.2)
HELD_OUT = {
    "heat, coast": EventSite(Temperature(5, 2.6, 0.6, skew=0.1, slow=0.8), 24),
    "heat, whole degrees": EventSite(Temperature(12, 3.2, 0.78, -0.06, 0.25), 29, unit=1),
    "heat, hot years": EventSite(
        Temperature(7, 2.4, 0.72, year_effect=0.8), 25, run_length=2, months=SUMMER
    ),
    "cold": EventSite(Temperature(13, 4, 0.74, -0.05, 0.35, 0.6), -5, lower_tail=True),
    "cold, slow swings": EventSite(Temperature(9, 2.5, 0.7, slow=2), 2, lower_tail=True),
    "flood, rain-fed": EventSite(River(_UPLAND, 2.5, 80, soil=0.5), 90),
    "flood, two kinds of storm": EventSite(River(_TWO_KINDS, 1.3, 30, soil=0.8), 100, unit=1),
    "flood, snowmelt": EventSite(River(_UPLAND, 5, 90, snow=800, snow_spread=0.25), 120),
    "drought": EventSite(River(_TWO_KINDS, 3, 70, soil=0.4), 6, lower_tail=True),
    "drought, with pauses": EventSite(River(_UPLAND, 4, 45), 20, lower_tail=True, run_length=5),
    "dry spell, upland": EventSite(_UPLAND, 1, lower_tail=True, unit=1),
    "dry spell, dry summers": EventSite(
        Rain(0.28, 8, 0.8, dry_summer=0.55, dry_years=0.1), 1, lower_tail=True
    ),
}

# About 5% of their days are hot.
SUMMERS = {
    "ARMAX": EventSite(Fading(0.6), 2.97, months=SUMMER),
    "autoregression": EventSite(Temperature(8, 3, 0.75), 27.3, months=SUMMER),
    "hot summers": EventSite(Temperature(8, 2.2, 0.7, year_effect=1.5), 26.7, months=SUMMER),
}
