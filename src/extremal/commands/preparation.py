"""What the flags do to a series before it is cut to its season."""

from argparse import Namespace
from dataclasses import dataclass

import numpy as np
import pandas as pd

from extremal.concerns import Concern, warn
from extremal.files.cf_values import outside_range
from extremal.series.days import daily, in_years


@dataclass(frozen=True)
class Preparation:
    """A grid's value outside its valid range is infinite. The `concerns` hold for every cell."""

    years: tuple[int, int] | None
    statistic: str | None
    sign: int
    concerns: tuple[Concern, ...] = ()

    @classmethod
    def of(cls, options: Namespace, *concerns: Concern) -> "Preparation":
        return cls(options.years, options.daily, options.settings.sign, concerns)

    def __call__(self, series: pd.Series) -> pd.Series:
        warn(*self.concerns)
        values = series.to_numpy()
        if (is_outside := np.isinf(values)).any():
            cuts = bool((self.sign * values[is_outside] > 0).any())
            warn(outside_range(int(np.count_nonzero(is_outside)), cuts_the_tail=cuts))
            series = series.mask(is_outside)
        if self.years:
            series = in_years(series, *self.years)
        return daily(series, self.statistic) if self.statistic else series
