"""A runs estimator that is corrected for clusters that meet by chance.

After r quiet values, a new cluster starts with some probability h. If clusters arrive at theta
times the rate q of the exceedances, then 1 - h = (1 - q)^theta. That holds exactly, at any
threshold, for independent values and for max-stable series whose clusters never pause for r steps.
"""

import math
from typing import NamedTuple

import numpy as np

from extremal.compiled import compiled_when_worthwhile
from extremal.estimators.cai_2026.drops import drop_counts
from extremal.resampling.cluster_sizes import error_from_sums
from extremal.series import Exceedances, Floats


@compiled_when_worthwhile()
def _fill_shares(drops: Floats, count: int, rate: float, ends: Floats, empty: Floats) -> None:
    dropped = summed = 0.0
    for r in range(ends.size):
        dropped += drops[r - 1] if r else 0.0
        ends[r] = 1 - dropped / count
        summed += ends[r]
        empty[r] = 1 - rate * (summed - ends[r])


class CorrectedRuns(NamedTuple):
    """Entry r of `ends` is the share of exceedances that r quiet values follow; of `empty`, the
    share of windows of r values that are quiet."""

    above: Exceedances
    rate: float
    ends: Floats
    empty: Floats

    @classmethod
    def of(cls, above: Exceedances, longest: int) -> "CorrectedRuns":
        rate = above.count / above.record.n
        ends, empty = np.empty(longest + 1), np.empty(longest + 1)
        _fill_shares(drop_counts(above, longest), above.count, rate, ends, empty)
        return cls(above, rate, ends, empty)

    def hazard(self, run_length: int) -> float:
        """The probability of an exceedance after so many quiet values; NaN if there are none."""
        starts, quiet = self.rate * self.ends.item(run_length), self.empty.item(run_length)
        return starts / quiet if 1e-9 * self.rate < starts < quiet else math.nan

    def theta(self, run_length: int) -> float:
        return math.log1p(-self.hazard(run_length)) / math.log1p(-self.rate)

    def standard_error(self, run_length: int) -> float:
        """That of the runs estimator, enlarged as the correction enlarges the estimate."""
        # Even if no two exceedances met, one pair might have.
        error = max(error_from_sums(*self.above.cluster_sums(run_length)), 1 / self.above.count)
        inflation = self.theta(run_length) / (
            self.ends.item(run_length) * self.empty.item(run_length)
        )
        return error * inflation

    def excess(self, run_length: int) -> tuple[float, float]:
        """How many inter-exceedance times in (r, 2r] chance does not explain, and their z-score.

        Both are NaN if the hazard at 2r is.
        """
        waiting = self.above.count * self.ends.item(run_length)
        left = self.above.count * self.ends.item(2 * run_length)
        expected = waiting * (1 - (1 - self.hazard(2 * run_length)) ** run_length)
        excess = waiting - left - expected
        return excess, excess / math.sqrt(expected + 1)
