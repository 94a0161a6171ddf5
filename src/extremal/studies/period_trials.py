"""How often a comparison of two periods finds a change where there is none."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from extremal.studies.cai_2026_periods import as_in_the_paper
from extremal.studies.designs import designed
from extremal.studies.level_sites import LAST_YEAR, Station, Temperature, Weather
from extremal.studies.runner import simulate
from extremal.tails.two_periods import two_periods

_EARLY, _LATE = (LAST_YEAR - 69, LAST_YEAR - 35), (LAST_YEAR - 34, LAST_YEAR)
_METHODS = {"clusters and gaps": as_in_the_paper, "whole summers": two_periods}


@dataclass(frozen=True)
class Case:
    """Twice 35 years, read to the nearest `unit`. The late ones are all `warmer` by so much."""

    weather: Weather
    unit: float = 0.0
    warmer: float = 0.0

    def sample(self, rng: np.random.Generator) -> pd.Series:
        x = Station(self.weather, 70).sample(rng=rng)
        x.iloc[x.index.searchsorted(pd.Timestamp(_LATE[0], 1, 1)) :] += self.warmer
        return (x / self.unit + rng.random()).round() * self.unit if self.unit else x


CASES = {
    "autoregression": Case(Temperature(0, 3, 0.7)),
    "a season, and hot summers": Case(Temperature(10, 2.8, 0.75, skew=-0.06, year_effect=1)),
    "whole degrees": Case(Temperature(7, 2.2, 0.65, slow=1), unit=1),
    "whole degrees, warmer": Case(Temperature(7, 2.2, 0.65, slow=1), unit=1, warmer=2.4),
}


def _finds(case: Case, n_resamples: int, rng: np.random.Generator) -> list[np.ndarray]:
    x, found = case.sample(rng), []
    for compare in _METHODS.values():
        table = compare(x, _EARLY, _LATE, confidence_level=0.95, n_resamples=n_resamples, rng=rng)  # type: ignore[operator]
        low, high = (table[end].to_numpy()[2::3] for end in ("low", "high"))
        found.append((low > [0, 1]) | (high < [0, 1]))
    return found


@designed({"cases": CASES, "replications": 400, "n_resamples": 199})
def false_alarms(
    cases: Mapping[str, Case], *, replications: int, n_resamples: int = 199, seed: int
) -> pd.DataFrame:
    """The share of records whose 95% interval leaves out "no change", for `theta` and for the
    `ratio`. Where the late period is warmer, the ratio has changed, and is left out."""
    tables = []
    for name, case in cases.items():
        runs = simulate(partial(_finds, case, n_resamples), replications, seed=seed, label=name)
        theta, ratio = runs.mean(axis=0).T
        columns = {"theta": theta, "ratio": np.nan if case.warmer else ratio}
        tables.append(pd.DataFrame({"case": name, "resampled": list(_METHODS)} | columns))
    return pd.concat(tables, ignore_index=True)
