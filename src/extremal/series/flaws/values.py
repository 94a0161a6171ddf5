"""Values that are no measurements of a stationary series: caps, codes, stuck sensors, prices."""

import math

import numpy as np

from extremal.compiled import compiled_when_worthwhile
from extremal.concerns import Concern, concern
from extremal.series import Exceedances, Floats, Integers, Record
from extremal.series.selection import maxima_of_blocks

_SAMPLE = 1000
_SHORTEST_STUCK = 15
# m Var(differences) / Var(values) is below this for 99% of random walks, and 2m without memory.
_WANDERING = 45
_MATERIAL_TIES = 0.15


def _sample(record: Record) -> Floats:
    return record.observed[:: record.n // _SAMPLE + 1]


def highest(record: Record) -> Exceedances:
    """Roughly the top tenth, for an estimator that has no threshold."""
    sample = _sample(record).copy()
    sample.partition(place := int(0.9 * sample.size))
    threshold = sample.item(place)
    if threshold == sample.item(sample.argmax()):
        threshold = math.nextafter(threshold, -math.inf)
    return Exceedances(record, threshold)


@compiled_when_worthwhile(passes=2)
def _repeats(heights: Floats) -> tuple[int, int]:
    """How many heights equal the one before, and how many equal the greatest."""
    as_before = as_greatest = 0
    greatest = -math.inf
    for i in range(heights.size - 1):
        as_before += heights[i + 1] == heights[i]
    for i in range(heights.size):
        if heights[i] >= greatest:
            as_greatest, greatest = as_greatest + 1 if heights[i] == greatest else 1, heights[i]
    return as_before, as_greatest


def at_the_top(above: Exceedances) -> Concern | None:
    """A sensor that was stuck, or else values that pile up at the maximum."""
    as_before, as_greatest = _repeats(above.values)
    if as_before >= _SHORTEST_STUCK and (stuck := _stuck(above)):
        return stuck
    return _piled_up(above, as_greatest) if as_greatest >= 3 else None


def _plateaus(above: Exceedances) -> tuple[Integers, Integers, Floats]:
    """The start, the length and the height of each run of equal exceedances."""
    heights = above.values
    is_new = (heights[1:] != heights[:-1]) | ((above.steps > 1) & above.linked)
    firsts = np.flatnonzero(np.append(True, is_new))
    return above.times[firsts], np.diff(firsts, append=above.count), heights[firsts]


def _is_indicator(record: Record) -> bool:
    """A series of two values says only when the extremes were."""
    values = record.observed
    return bool(((values == values.min()) | (values == values.max())).all())


def _stuck(above: Exceedances) -> Concern | None:
    starts, lengths, heights = _plateaus(above)
    others = np.sort(lengths)[:-1]
    usual = np.minimum(others, others[int(0.9 * others.size)]).mean() if others.size else 1
    # Three times the longest that geometric lengths with that mean would reach.
    too_long = lengths > max(3 * usual * (math.log(lengths.size) + 2), _SHORTEST_STUCK)
    record, worst = above.record, lengths.argmax()
    if lengths[too_long].sum() < 0.02 * above.count or _is_indicator(record):
        return None
    start = (
        record.timeline.label(starts[worst])
        if record.timeline
        else f"position {record.labels(starts[[worst]])[0]}"
    )
    value = record.sign * heights[worst]
    return concern("stuck sensor", "mask stuck", value=value, steps=lengths[worst], start=start)


def _piled_up(above: Exceedances, count: int) -> Concern | None:
    """The top value is reached again and again: far more often than its neighbours, or far off."""
    record = above.record
    distinct, visits = np.unique(_plateaus(above)[2], return_counts=True)
    is_piled = visits[-1] >= 5 and visits[-1] > 3 * np.append(visits[-4:-1], 1).mean() + 1
    lower = distinct[-2] if distinct.size > 1 else above.threshold
    is_far = distinct.size > 3 and distinct[-1] - lower > 2 * (lower - above.threshold)
    is_repeated = visits[-1] >= 3 or count >= 4 * (above.count - count) / visits.sum()
    if not (is_piled or (is_far and is_repeated)) or _is_indicator(record):
        return None
    extreme, value = record.say("maximum", "minimum"), record.sign * distinct[-1]
    return concern("cap or code", "mask code", count=count, extreme=extreme, value=value)


@compiled_when_worthwhile(passes=3)
def _roughness(sample: Floats) -> float:
    """The sum of the squared differences over the variance; infinite for a constant sample."""
    scale = mean = rough = spread = 0.0
    for i in range(sample.size):
        scale = max(scale, abs(sample[i]))
        mean += sample[i] * (1 / sample.size)
    unit = 1 / max(scale, 1e-300)  # So that no square overflows or vanishes.
    before = sample[0] * unit
    for i in range(sample.size):
        value = sample[i] * unit
        step, distance, before = value - before, value - mean * unit, value
        rough, spread = rough + step * step, spread + distance * distance
    return rough * sample.size / spread if rough > 0 else math.inf


def wanders(record: Record) -> Concern | None:
    sample = _sample(record).copy()
    if sample.size < 200 or _roughness(sample) >= _WANDERING:
        return None
    return concern("random walk", "take its differences or log returns", "remove its trend, first")


def tied_maxima(record: Record, block_size: int) -> Concern | None:
    """Tied values share their highest rank, which makes a block's maximum look too high."""
    maxima = maxima_of_blocks(record.values, block_size)
    if record.has_breaks:
        blocks = record.values[: maxima.size * block_size].reshape(-1, block_size)
        maxima[np.isnan(blocks).any(axis=1)] = np.nan
    maxima = maxima[:: maxima.size // _SAMPLE + 1].copy()
    maxima.sort()
    if _repeats(maxima)[0] < 4:  # No five are alike.
        return None
    distinct, counts = np.unique(maxima[~np.isnan(maxima)], return_counts=True)
    if distinct.size == 0 or counts.max() < max(0.05 * counts.sum(), 5):
        return None
    at_most, below = map(record.count_up_to, (distinct, np.nextafter(distinct, -np.inf)))
    # In the mean of Z = b (1 - F), which is 1 / theta: what a tie hides, and what is left.
    hidden, left = counts @ (at_most - below - 1) / 2, counts @ (record.n + 1 - at_most)
    if hidden < _MATERIAL_TIES * left:
        return None
    common = distinct[np.argmax(counts * (at_most - below))]
    return concern(
        "tied maxima",
        "lengthen the blocks if they are often dry or empty",
        "threshold method",
        share=counts[distinct == common][0] / counts.sum(),
        value=record.sign * common,
    )
