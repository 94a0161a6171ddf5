"""What `return_level` finds to doubt. Each check gives a concern, or None."""

import math

import numpy as np
import scipy

from extremal.concerns import FEW, Concern, concern
from extremal.estimators.automatic.stationarity import Uneven
from extremal.series import Exceedances, Floats, Integers, Record
from extremal.series.timeline import Timeline
from extremal.tails.covariates import FEWEST_YEARS, FOR_SLOPE, Climate, Line
from extremal.tails.level_tuning import is_rounded, midway
from extremal.tails.record_years import Highest
from extremal.tails.tail_average import skewness
from extremal.tails.tail_model import TailModel
from extremal.wording import option

_FAR_PERIOD = 4  # Times the length of the record: a common rule of thumb for extrapolation.
_FAR_LEVEL = 2  # Times the height of the record's extreme above the 2-year level.
_HEAVY = 0.7  # From 0.5 on the tail has no variance, and from 1 no mean.
_OFF_CENTRE = 0.02  # Of the mean excess. A threshold that is off by less hardly moves the fit.
_UNEVEN_COVER = 1.3  # A rate that is off by less moves a level by about a quarter of the scale.
_SKEWED = 0.65  # Wind speeds have about 0.5, and rivers 0.7 or more.
_ONE_READING = 0.75  # Of an exponential tail, if the readings lie 1.4 scales apart.
_TREND_CONFIDENCE, _BEND_CONFIDENCE = 0.95, 0.99


def beyond_the_record(period: float, years: float) -> Concern | None:
    is_far = period > _FAR_PERIOD * years
    return concern("far period", period=period, years=years) if is_far else None


def beyond_the_extreme(level: float, peaks: Floats, years: float, sign: int) -> Concern | None:
    """The 2-year level is passed log 2 times a year."""
    ascending = np.sort(peaks)
    usual = ascending[-min(max(round(math.log(2) * years), FEW), peaks.size)]
    if peaks.size < 2 * years:  # Annual maxima lack the second peak of a year.
        usual = max(usual, np.median(ascending))
    if level - usual <= _FAR_LEVEL * (ascending[-1] - usual):
        return None
    remedy = "do not build on it without a longer record, or those of similar sites"
    return concern("far level", remedy, level=sign * level, extreme=sign * ascending[-1])


def doubtful_shape(shape: float, remedy: str) -> Concern | None:
    if shape < -0.999:
        return concern("least shape", remedy)
    if shape < _HEAVY:
        return None
    remedy = "look for faulty values, and for two kinds of event among the extremes"
    return concern("heavy tail", remedy, shape=shape)


def on_a_tie(above: Exceedances) -> Concern | None:
    """For a threshold that was given as a number."""
    if not is_rounded(above):
        return None
    between, sign = midway(above), above.record.sign
    if abs(between - above.threshold) <= _OFF_CENTRE * (above.values.mean() - above.threshold):
        return None
    remedy = f"put it midway between two readings, at {above.record.shown(between)}"
    return concern("threshold on a tie", remedy, threshold=sign * above.threshold)


def coarse_rounding(peaks: Floats, sign: int) -> Concern | None:
    """Most peaks share the lowest reading, so the data hardly show the form of the tail."""
    if (share := np.mean(peaks == peaks.min())) <= _ONE_READING or peaks.size < FEW:
        return None
    return concern("coarse rounding", "use finer readings", share=share, value=sign * peaks.min())


def floor_at_zero(record: Record) -> Concern | None:
    """For a lower tail that was kept above 0. That is no news for amounts, as of a river."""
    if _are_amounts(record):
        return None
    return concern("floor at zero", "if it can, as degrees Celsius can, add a constant first")


def _are_amounts(record: Record) -> bool:
    """They are never negative, and their upper tail is far the longer."""
    values = record.sign * record.observed
    return bool(values.min() >= 0 and skewness(values) >= _SKEWED)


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


def _is_clear(x: Floats, means: Floats, confidence_level: float) -> bool:
    """A test on ranks, so that one great flood does not decide it."""
    ordered = np.sort(means)
    ranks = (ordered.searchsorted(means) + ordered.searchsorted(means, "right") + 1) / 2
    line = Line.of(x, scipy.special.ndtri(ranks / (means.size + 1)))
    return abs(line.slope) > line.margin(confidence_level)


def trend(highest: Highest, uneven: Uneven | None, sign: int, *remedies: str) -> Concern | None:
    """In each year's highest values, or in the times of the clusters. A season does no harm."""
    years, means = highest.years.astype(float), highest.values.mean(axis=1)
    remedies += ("analyse a recent period",)
    if years.size >= FEWEST_YEARS and _is_clear(years, means, _TREND_CONFIDENCE):
        slope = Line.of(years, means).slope
        finding = (
            f"a trend: they grow {'more' if slope > 0 else 'less'} extreme, by "
            f"{abs(10 * slope):.2g} a decade"
        )
        return concern("level under trend", *remedies, finding=finding, slope=sign * slope)
    if uneven is None or math.isfinite(uneven.period):
        return None
    return concern("level under trend", *remedies, finding=uneven.finding)


def trend_left(highest: Highest, climate: Climate) -> Concern | None:
    """Do the years still differ once they are moved to one climate, along a line or a parabola?"""
    distance = climate.at - climate.of_years(highest.years)
    means, time = (
        climate.moved(highest.values[:, -FOR_SLOPE:].mean(axis=1), distance),
        highest.years.astype(float),
    )
    if not any(_is_clear(x, means, _BEND_CONFIDENCE) for x in (time, (time - time.mean()) ** 2)):
        return None
    remedy = "give a covariate that follows the change, such as the global temperature"
    return concern("trend left", remedy, "analyse a recent period")


def shifted_amounts(climate: Climate, record: Record) -> Concern | None:
    if climate.scales or not _are_amounts(record):
        return None
    return concern("shifted amounts", f"give {option('effect', 'scale')}")


def far_climate(climate: Climate, *values: float) -> Concern | None:
    least, most = climate.covariate.min(), climate.covariate.max()
    farthest = max(values, key=lambda value: max(least - value, value - most))
    if max(least - farthest, farthest - most) <= (most - least) / 2:
        return None
    return concern("far climate", at=farthest, least=least, most=most)


def uneven_cover(dates: Timeline, record: Record, times: Integers) -> Concern | None:
    """Are the months of the extremes seen in more years, or in fewer, than the others?"""
    by_day = dates.day_counts(record.is_value).reshape(12, 31)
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
