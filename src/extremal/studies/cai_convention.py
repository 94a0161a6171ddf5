"""The local dependence estimator as the tables of Cai et al. (2026) compute it.

It differs from the paper's equations in three small ways: the k - 1 largest values count as
exceedances while the divisor stays k; the drops are compared with 1 / sqrt(k) in floating point;
and the last drop examined is the one before `max_window`.
"""

from dataclasses import dataclass

import numpy as np

from extremal.estimators.cai_2026.drops import drop_counts
from extremal.series import Exceedances, Floats, Record


@dataclass(frozen=True)
class AuthorsFit:
    """Delta(1), ..., Delta(max_window), and the k-th largest value, which Table 3 prints."""

    deltas: Floats
    k: int
    threshold: float

    @classmethod
    def of(cls, record: Record, k: int, max_window: int) -> "AuthorsFit":
        threshold = record.largest(k)
        top = record.top(k)
        candidates = top.times[top.values >= threshold]
        # Of values tied at the threshold, the authors' ranking takes the later ones.
        by_value = candidates[record.values[candidates].argsort(kind="stable")]
        above = Exceedances(record, threshold, np.sort(by_value[1 - k :]))
        deltas = (k - 1 - np.cumsum(drop_counts(above, max_window - 1))) / k
        return cls(np.append(1.0, deltas), k, threshold)

    def holds(self, d: int) -> bool:
        drops = self.deltas[d - 1 : -1] - self.deltas[d:]
        return bool(drops.max() < 1 / np.sqrt(self.k))

    @property
    def window(self) -> int:
        last = self.deltas.size
        return next((d for d in range(1, last - 1) if self.holds(d)), last)

    @property
    def theta(self) -> float:
        return float(self.deltas[self.window - 1])
