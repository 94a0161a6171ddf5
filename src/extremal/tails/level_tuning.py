"""What `return_level` chooses for itself, and what it finds to doubt."""

import math

import numpy as np

from extremal.concerns import Concern, concern
from extremal.estimators.automatic.corrected_runs import CorrectedRuns
from extremal.estimators.automatic.stationarity import Uneven, detrending
from extremal.estimators.automatic.tuning import Tuning
from extremal.series import Exceedances, Integers, Record, find_exceedances
from extremal.series.timeline import Timeline
from extremal.tails.tail_model import TailModel

# The threshold leaves 3.6 sqrt(n / theta) exceedances, and at most one value in 8. The factor was
# tuned for the error of the 100-year level from 40 years of days, on five models of clusters with
# five margins each. "Return levels" tests it on others.
_COUNT_FACTOR, _ONE_IN = 3.6, 8
# Clusters that a shorter run length splits may add this share to their number.
_SPLIT = 0.15
_FAR_BEYOND = 4  # Times the length of the record: a common rule of thumb for extrapolation.
_UNEVEN_COVER = 1.3  # A rate that is off by less moves a level by about a quarter of the scale.


def theta_at(above: Exceedances, run_length: int) -> float:
    """The corrected runs estimate; or the plain one, if the series is never quiet for so long."""
    steps = min(run_length, above.record.n)
    if math.isnan(theta := CorrectedRuns.of(above, steps).theta(steps)):
        return above.cluster_sizes(run_length).size / above.count
    return min(theta, 1.0)


def midway(above: Exceedances) -> float:
    """A threshold with the same exceedances, midway between two values. One at a rounded value
    would make each excess too large by half a step."""
    return (above.record.largest(above.count + 1) + above.record.largest(above.count)) / 2


def automatic_threshold(record: Record, tuning: Tuning) -> float:
    theta = theta_at(tuning.runs[-1].above, tuning.run_length)
    count = max(min(round(_COUNT_FACTOR * math.sqrt(record.n / theta)), record.n // _ONE_IN), 3)
    return midway(find_exceedances(record, k=min(count, record.n - 1), at_least=3))


def shortest_run_length(above: Exceedances, ample: int) -> int:
    """The least run length that splits few clusters. A longer one joins more by chance, which
    hides low peaks and so makes the tail look too light."""
    quiet = CorrectedRuns.of(above, ample)
    enough = (1 + _SPLIT) * quiet.theta(ample)
    return next((r for r in range(1, ample) if quiet.theta(r) <= enough), ample)


def beyond_the_record(period: float, years: float) -> Concern | None:
    is_far = period > _FAR_BEYOND * years
    return concern("far period", period=period, years=years) if is_far else None


def moves_with_threshold(model: TailModel, period: float, record: Record) -> Concern | None:
    """Do the highest excesses reject the fit, and give a level that matters?"""
    periods, higher = np.array([period]), model.upper_part(1 / 3)
    if higher is None or higher.variate(periods)[0] <= 0:
        return None
    level, other = model.levels(periods)[0], higher.levels(periods)[0]
    if abs(other - level) < model.standard_errors(periods)[0]:
        return None
    values = {
        "level": level,
        "threshold": model.threshold,
        "other": other,
        "higher": higher.threshold,
    }
    return concern(
        "level moves", "look at levels", **{n: record.sign * v for n, v in values.items()}
    )


def trend(uneven: Uneven | None, record: Record) -> Concern | None:
    """A season does no harm: the year's maximum is that of all its peaks, whenever they come."""
    if uneven is None or math.isfinite(uneven.period):
        return None
    remedies = "analyse a recent period", detrending(record)
    return concern("level under trend", *remedies, finding=uneven.finding)


def uneven_cover(dates: Timeline, record: Record, times: Integers) -> Concern | None:
    """Are the months of the extremes seen in more years, or in fewer, than the others?"""
    by_day = np.bincount(dates.slots[record.is_value], minlength=372).reshape(12, 31)
    seen, days = by_day.sum(axis=1), (dates.day_weights * (by_day > 0)).sum(axis=1)
    months = dates.slots[times] // 31
    # Each extreme stands for more of them, the less its month was seen.
    ratio = np.mean(days[months] / seen[months]) * seen.sum() / days.sum()
    if 1 / _UNEVEN_COVER < ratio < _UNEVEN_COVER:
        return None
    side, effect = ("less", "mild") if ratio > 1 else ("more", "extreme")
    remedy = (
        "keep their season" if dates.is_whole_year(record.is_value) else "keep a shorter season"
    )
    return concern("uneven cover", remedy, side=side, effect=effect, ratio=ratio)
