"""The threshold and the run length that `return_level` chooses for itself."""

import math

from extremal.estimators.automatic.corrected_runs import CorrectedRuns
from extremal.estimators.automatic.tuning import Tuning
from extremal.series import Exceedances, Record, find_exceedances

# The lowest threshold leaves 3.6 sqrt(n / theta) exceedances, and at most one value in 8. The
# factor was tuned for the error of the 100-year level from 40 years of days, on five models of
# clusters with five margins each.
_COUNT_FACTOR, _ONE_IN = 3.6, 8
_LEAST_A_YEAR = 2  # For monthly values and lists of peaks, of which an eighth is too few.
# Clusters that a shorter run length splits may add this share to their number.
_SPLIT = 0.15


def theta_at(above: Exceedances, run_length: int) -> float:
    """The corrected runs estimate; or the plain one, if the series is never quiet for so long."""
    if run_length == 0:
        return 1.0
    steps = min(run_length, above.record.n)
    is_all = above.count == above.record.n
    if is_all or math.isnan(theta := CorrectedRuns.of(above, steps).theta(steps)):
        return above.cluster_sizes(run_length).size / above.count
    return min(theta, 1.0)


def midway(above: Exceedances) -> float:
    """A threshold with the same exceedances, midway between two values. One at a rounded value
    would make each excess too large by half a step."""
    return (above.record.largest(above.count + 1) + above.record.largest(above.count)) / 2


def is_rounded(above: Exceedances) -> bool:
    """Whether the readings next to the threshold are shared by several values."""
    record, count = above.record, above.count
    if count + 2 > record.n:
        return False
    higher, lowest, highest, lower = (record.largest(count + i) for i in (-1, 0, 1, 2))
    # Dry days are all alike too, but are not rounded.
    return (higher == lowest or highest == lower) and highest > record.observed.min().item()


def automatic_threshold(record: Record, tuning: Tuning | None, years: float) -> float:
    theta = theta_at(tuning.runs[-1].above, tuning.run_length) if tuning else 1
    count = min(round(_COUNT_FACTOR * math.sqrt(record.n / theta)), record.n // _ONE_IN)
    count = max(count, min(round(_LEAST_A_YEAR * years), record.n // 2), 3)
    return midway(find_exceedances(record, k=min(count, record.n - 1), at_least=3))


def shortest_run_length(above: Exceedances, ample: int) -> int:
    """The least run length that splits few clusters. A longer one joins more by chance, which
    hides low peaks and so makes the tail look too light."""
    quiet = CorrectedRuns.of(above, ample)
    enough = (1 + _SPLIT) * quiet.theta(ample)
    return next((r for r in range(1, ample) if quiet.theta(r) <= enough), ample)
