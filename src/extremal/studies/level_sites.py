"""Invented records with what real ones have: seasons, mixed storms, wet years and rounding.

No formula gives their return levels, so those come from a long simulation.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np
import pandas as pd
import scipy

from extremal.compiled import compiled
from extremal.processes.models import autoregression
from extremal.results import Seed, as_generator
from extremal.series import Floats, Integers

_YEAR = 365.2425
_WARM_UP = 730  # Days, for the rivers to fill.
LAST_YEAR = 2020


class Weather(Protocol):
    def __call__(self, days: Floats, rng: np.random.Generator) -> Floats:
        """The values at these times, in days since a New Year."""


@cache
def _wave(size: int, step: float, period: float, top: float) -> Floats:
    return np.cos(2 * np.pi * (np.arange(size) * step - top) / period)


def _cycle(days: Floats, top: float, period: float = _YEAR) -> Floats:
    """A cosine that is highest on the day `top`."""
    return _wave(days.size, days[1], period, top)


@cache
def _tide(hours: int) -> Floats:
    sizes = {12.4206: 1, 12.0: 0.33, 12.6583: 0.19, 11.9672: 0.09, 23.9345: 0.08}  # By period.
    times = np.arange(hours) - 80 * 24
    return np.sum([size * np.cos(2 * np.pi * times / each) for each, size in sizes.items()], axis=0)


@compiled
def _red_noise(size: int, coefficient: float, rng: np.random.Generator) -> Floats:
    path, gain, value = np.empty(size), math.sqrt(1 - coefficient**2), 0.0
    for t in range(size):
        path[t] = value = coefficient * value + gain * rng.standard_normal()
    return path


@cache
def _year_lengths(size: int, step: float) -> Integers:
    return np.bincount((np.arange(size) * step / _YEAR).astype(int))


def _by_year(days: Floats, rng: np.random.Generator) -> Floats:
    """A standard normal value that lasts a year."""
    lengths = _year_lengths(days.size, days[1])
    return rng.standard_normal(lengths.size).repeat(lengths)


def linear_store(inflow: Floats, days: float) -> Floats:
    """The outflow of a linear store that holds its water for about so many days."""
    return autoregression(1 - 1 / days, inflow * (1 / days))


@dataclass(frozen=True)
class Temperature:
    """A season and an autoregression, which may be skewed, and wider in winter.

    `slow` is the spread of a second one that lasts for weeks, as from a dry soil or a warm sea.
    """

    season: float
    spread: float
    persistence: float
    skew: float = 0.0
    wider_winter: float = 0.0
    year_effect: float = 0.0
    slow: float = 0.0

    def __call__(self, days: Floats, rng: np.random.Generator) -> Floats:
        weather, summer = _red_noise(days.size, self.persistence, rng), _cycle(days, 200)
        if self.skew:
            weather = np.expm1(self.skew * weather) / self.skew
        weather *= self.spread * (1 - self.wider_winter * summer)
        if self.slow:
            weather += self.slow * _red_noise(days.size, 0.97, rng)
        return 15 + self.season * summer + weather + self.year_effect * _by_year(days, rng)


@dataclass(frozen=True)
class Rain:
    """Spells of wet days with Weibull amounts, and so many `storms` a year of another kind.

    Wet days are rarer by `dry_summer`, and in some years by `dry_years`, both on the normal scale.
    """

    wet: float
    scale: float
    power: float = 1.0
    season: float = 0.0
    storms: float = 0.0
    storm_scale: float = 0.0
    storm_shape: float = 0.0
    year_effect: float = 0.0
    dry_summer: float = 0.0
    dry_years: float = 0.0

    def __call__(self, days: Floats, rng: np.random.Generator) -> Floats:
        dryness = _red_noise(days.size, 0.55, rng)
        if self.dry_summer or self.dry_years:
            dryness += self.dry_summer * _cycle(days, 200) + self.dry_years * _by_year(days, rng)
        wet, rain = np.flatnonzero(dryness < scipy.special.ndtri(self.wet)), np.zeros(days.size)
        rain[wet] = self.scale * rng.standard_exponential(wet.size) ** (1 / self.power)
        rain *= 1 + self.season * _cycle(days, 330)
        is_storm = rng.random(days.size) < self.storms / _YEAR * (1 + _cycle(days, 230))
        pareto = 1 / (1 - rng.random(np.count_nonzero(is_storm)))
        rain[is_storm] += self.storm_scale * scipy.special.boxcox(pareto, self.storm_shape)
        return rain * np.exp(self.year_effect * _by_year(days, rng))


@dataclass(frozen=True)
class River:
    """Rain runs off through a quick store and a slow one, and more of it from a wet soil.

    The snow of each year, with the mean `snow`, melts over some weeks of spring.
    """

    rain: Rain
    quick: float
    slow: float
    soil: float = 0.0
    snow: float = 0.0
    snow_spread: float = 0.3

    def __call__(self, days: Floats, rng: np.random.Generator) -> Floats:
        water = self.rain(days, rng)
        if self.soil:
            water = (
                water * (linear_store(water, 30) / (self.rain.wet * self.rain.scale)) ** self.soil
            )
        if self.snow:
            since = (days % _YEAR - 120 - 10 * _by_year(days, rng)) / 9
            pack = self.snow * np.exp(self.snow_spread * _by_year(days, rng))
            warmth = np.exp(0.25 * _red_noise(days.size, 0.7, rng) - since**2 / 2)
            water = water + pack * warmth / (9 * math.sqrt(2 * math.pi))
        return 10 * (
            0.65 * linear_store(linear_store(water, self.quick), 1.5)
            + 0.35 * linear_store(water, self.slow)
        )


@dataclass(frozen=True)
class Sea:
    """A tide with springs and neaps, and a skewed surge that is larger in winter, in cm."""

    tide: float
    surge: float
    skew: float

    def __call__(self, days: Floats, rng: np.random.Generator) -> Floats:
        surge = np.expm1(self.skew * _red_noise(days.size, 0.96, rng)) / self.skew
        return self.tide * _tide(days.size) + self.surge * (1 + 0.4 * _cycle(days, 10)) * surge


@cache
def _days(size: int, a_day: int) -> Floats:
    days = np.arange(size) / a_day
    days.setflags(write=False)
    return days


@cache
def _dates(years: int, is_hourly: bool) -> pd.DatetimeIndex:
    ends = str(LAST_YEAR + 1 - years), str(LAST_YEAR + 1)
    return pd.date_range(*ends, freq="h" if is_hourly else "D", inclusive="left")


@dataclass(frozen=True)
class Station:
    """So many `years` of some weather, read to the nearest `unit`.

    Over the record the values rise by `shift`, those above the 80% quantile are stretched by the
    share `stretch`, and all grow by the share `growth`. The weather is that of the last year.
    """

    weather: Weather
    years: int = 40
    unit: float = 0.0
    lower_tail: bool = False
    shift: float = 0.0
    stretch: float = 0.0
    growth: float = 0.0

    def steady(self, years: int, rng: np.random.Generator) -> pd.Series:
        """The weather alone, with no change and no rounding."""
        dates = _dates(years, is_hourly := isinstance(self.weather, Sea))
        a_day = 24 if is_hourly else 1
        days = _days(dates.size + _WARM_UP * a_day, a_day)
        return pd.Series(self.weather(days, rng)[-dates.size :], dates, copy=False)

    def earlier(self, x: pd.Series, years: float | Floats) -> pd.Series:
        """Steady weather as it would have been so many years before the last."""
        ago = years / self.years
        above = (x - float(x.quantile(0.8))).clip(0) if self.stretch else 0
        return (x - ago * (self.shift + self.stretch * above)) / (1 + self.growth) ** ago

    @property
    def changes(self) -> bool:
        return bool(self.shift or self.stretch or self.growth)

    def sample(self, *, rng: Seed = None) -> pd.Series:
        x = self.steady(self.years, as_generator(rng))
        if self.changes:
            x = self.earlier(x, np.linspace(self.years - 0.5, -0.5, x.size))
        return (x / self.unit).round() * self.unit if self.unit else x


_FRONTS = Rain(0.45, 5, 0.85, season=0.3)
_THUNDER = Rain(0.3, 5, 0.9, storms=4, storm_scale=16)
_MONSOON = Rain(0.3, 9, 0.75, season=0.9, year_effect=0.2)

# `return_level` was tuned on these.
DESIGN = {
    "heat": Station(Temperature(9, 3, 0.75)),
    "heat, skewed": Station(Temperature(8, 3.5, 0.7, skew=0.08), 60),
    "heat, dry soil": Station(Temperature(11, 3.5, 0.65, skew=-0.12, wider_winter=0.3), 30),
    "heat, whole degrees": Station(Temperature(7, 2.2, 0.7), unit=1),
    "heat, hot years": Station(Temperature(9, 3, 0.7, year_effect=1.2)),
    "heat, 15 years": Station(Temperature(6, 2.5, 0.8), 15),
    "frost": Station(Temperature(10, 3.5, 0.8, skew=-0.1, wider_winter=0.3), 50, lower_tail=True),
    "rain, fronts": Station(_FRONTS),
    "rain, 100 years": Station(Rain(0.35, 5, 0.7), 100, unit=1),
    "rain, thunder": Station(_THUNDER),
    "rain, heavy storms": Station(Rain(0.3, 5, storms=8, storm_scale=12, storm_shape=0.2), 25),
    "rain, cyclones": Station(Rain(0.35, 8, 0.9, storms=1 / 3, storm_scale=65)),
    "rain, desert": Station(Rain(0.5, 0.4, storms=3, storm_scale=30), 50),
    "rain, monsoon": Station(_MONSOON, 20),
    "river, rain-fed": Station(River(_FRONTS, 3, 60, soil=0.7)),
    "river, flashy": Station(River(_MONSOON, 1.5, 40, soil=1), 35),
    "river, slow": Station(River(_THUNDER, 12, 150), 70),
    "river, snowmelt": Station(River(_FRONTS, 4, 60, snow=450)),
    "river, rain and snow": Station(River(_THUNDER, 2, 50, 0.5, snow=250, snow_spread=0.2), 30),
    "low flow": Station(River(_FRONTS, 3, 60, soil=0.7), lower_tail=True),
    "low flow, monsoon": Station(River(_MONSOON, 4, 45), 25, lower_tail=True),
    "sea, large tide": Station(Sea(170, 13, 0.15), 30, unit=1),
    "sea, small tide": Station(Sea(25, 16, 0.2), 20),
}

# These were written at the same time, and first run when the rule was fixed.
_UPLAND = Rain(0.55, 7, 0.95, season=0.4, year_effect=0.1)
_TWO_KINDS = Rain(0.25, 6, 0.8, season=0.2, storms=2, storm_scale=24, storm_shape=0.05)
HELD_OUT = {
    "heat, coast": Station(Temperature(5, 2.6, 0.6, skew=0.1), 45),
    "heat, whole degrees": Station(Temperature(12, 3.2, 0.78, -0.06, 0.25), 80, unit=1),
    "heat, hot years": Station(Temperature(7, 2.4, 0.72, year_effect=0.8), 25),
    "frost": Station(Temperature(13, 4, 0.74, -0.05, 0.35, 0.6), 35, lower_tail=True),
    "rain, upland": Station(_UPLAND, 15, unit=1),
    "rain, two kinds of storm": Station(_TWO_KINDS, 50),
    "rain, cyclones": Station(Rain(0.4, 7, 0.8, 0.3, storms=0.5, storm_scale=55), 60),
    "rain, wet years": Station(Rain(0.2, 7, 0.72, season=0.6, year_effect=0.25), 100),
    "river, rain-fed": Station(River(_UPLAND, 2.5, 80, soil=0.5), 30),
    "river, flashy": Station(River(_TWO_KINDS, 1.3, 30, soil=0.8), 40, unit=1),
    "river, snowmelt": Station(River(_UPLAND, 5, 90, snow=800, snow_spread=0.25), 55),
    "low flow": Station(River(_TWO_KINDS, 3, 70, soil=0.4), 40, lower_tail=True),
    "sea, large tide": Station(Sea(140, 15, 0.12), 25, unit=1),
    "sea, small tide": Station(Sea(45, 12, 0.25), 18),
}

# Nor was the fit with a covariate tuned on these.
CHANGING = {
    "heat, 3° warmer": Station(Temperature(10, 3.2, 0.72), shift=3),
    "heat, hot years, 3° warmer": Station(Temperature(7, 2.4, 0.72, year_effect=0.8), shift=3),
    "heat, tail warms faster": Station(Temperature(8, 2.8, 0.7), 60, shift=1.5, stretch=0.25),
    "frost, whole degrees": Station(HELD_OUT["frost"].weather, 50, 1, lower_tail=True, shift=4),
    "rain, 25% more": Station(_TWO_KINDS, 60, growth=0.25),
    "river, 40% more": Station(HELD_OUT["river, rain-fed"].weather, growth=0.4),
}
