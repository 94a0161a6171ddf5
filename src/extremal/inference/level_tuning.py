"""What `return_level` chooses for itself, and what it finds to doubt."""

import math

import numpy as np

from extremal.estimators.quiet_runs import QuietRuns
from extremal.inference.stationarity import Uneven
from extremal.inference.tail_model import TailModel
from extremal.inference.tuning import Tuning
from extremal.series import Exceedances, Integers, Record, find_exceedances
from extremal.series.clock import Clock

# Clusters that a shorter run length splits may add this share to their number.
_SPLIT = 0.15
_FAR_BEYOND = 4
_UNEVEN_COVER = 1.3


def theta_at(above: Exceedances, run_length: int) -> float:
    """The corrected runs estimate; or the plain one, if the series is never quiet for so long."""
    steps = min(run_length, above.record.n)
    if math.isnan(theta := QuietRuns.of(above, steps).theta(steps)):
        return above.cluster_sizes(run_length).size / above.count
    return min(theta, 1.0)


def midway(above: Exceedances) -> float:
    """A threshold with the same exceedances, midway between two values. One at a rounded value
    would make each excess too large by half a step."""
    return (above.record.largest(above.count + 1) + above.record.largest(above.count)) / 2


def automatic_threshold(record: Record, tuning: Tuning) -> float:
    """It leaves about 3.6 sqrt(n / theta) exceedances."""
    theta = theta_at(tuning.levels[-1].above, tuning.run_length)
    count = max(min(round(3.6 * math.sqrt(record.n / theta)), record.n // 8), 3)
    return midway(find_exceedances(record, k=min(count, record.n - 1), at_least=3))


def shortest_run_length(above: Exceedances, ample: int) -> int:
    """The least run length that splits few clusters. A longer one joins more by chance, which
    hides low peaks and so makes the tail look too light."""
    quiet = QuietRuns.of(above, ample)
    enough = (1 + _SPLIT) * quiet.theta(ample)
    return next((r for r in range(1, ample) if quiet.theta(r) <= enough), ample)


def beyond_the_record(period: float, years: float) -> str | None:
    if period <= _FAR_BEYOND * years:
        return None
    return (
        f"A period of {period:g} years lies far beyond the record, of {years:.3g}. The level then "
        "rests on the form of the tail, and the interval does not allow for a wrong form."
    )


def moves_with_threshold(model: TailModel, period: float, record: Record) -> str | None:
    """Do the highest excesses reject the fit, and give a level that matters?"""
    periods, higher = np.array([period]), model.upper_part(1 / 3)
    if higher is None or higher.rarity(periods)[0] <= 0:
        return None
    level, other = model.levels(periods)[0], higher.levels(periods)[0]
    if abs(other - level) < model.standard_errors(periods)[0]:
        return None
    return (
        f"The level moves with the threshold: it is {record.sign * level:z.4g} from "
        f"{record.sign * model.threshold:z.4g}, and {record.sign * other:z.4g} from "
        f"{record.sign * higher.threshold:z.4g}. Look at diagnostics.return_levels, and choose a "
        "threshold beyond which it stays level."
    )


def trend(uneven: Uneven | None) -> str | None:
    """A season does no harm: the year's maximum is that of all its peaks, whenever they come."""
    if uneven is None or math.isfinite(uneven.period):
        return None
    return (
        f"The exceedances show {uneven.finding}. So the level is that of the record's average "
        "year, and not of a coming one. Analyse a recent period, or remove the trend with "
        "anomalies."
    )


def uneven_cover(clock: Clock, record: Record, times: Integers) -> str | None:
    """Are the months of the extremes seen in more years, or in fewer, than the others?"""
    by_day = np.bincount(clock.slots[~np.isnan(record.values)], minlength=372).reshape(12, 31)
    seen, days = by_day.sum(axis=1), (clock.day_weights * (by_day > 0)).sum(axis=1)
    months = clock.slots[times] // 31
    # Each extreme stands for more of them, the less its month was seen.
    ratio = np.mean(days[months] / seen[months]) * seen.sum() / days.sum()
    if 1 / _UNEVEN_COVER < ratio < _UNEVEN_COVER:
        return None
    return (
        f"The months of the extremes were observed {'less' if ratio > 1 else 'more'} often than "
        f"the others, so the level is too {'mild' if ratio > 1 else 'extreme'}. Keep only their "
        "season (mark_breaks)."
    )
