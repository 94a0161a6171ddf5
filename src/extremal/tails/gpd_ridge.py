"""Searches along the ridge of the generalised Pareto likelihood.

Fix the ratio of shape to scale. Then log(1 + ratio × excess) / ratio is exponential, and its mean
is the scale. So the likelihood has a ridge in one dimension, the ratio, and falls away from it by
s + exp(-s) - 1 for each excess if the scale is off by the factor exp(s).

Here the excesses are in units of the largest, and a point on the ridge is named by its position,
log(1 + ratio).
"""

import math

import numpy as np

from extremal.compiled import compiled_when_worthwhile, subroutine
from extremal.series import Floats

# Positions, dense where real tails put them.
SEARCH_GRID = np.sinh(np.linspace(-3.7, 5.5, 24))
_GOLDEN = (3 - math.sqrt(5)) / 2
_CLOSE = 3e-8  # Nearer to its summit, rounding hides the likelihood's fall.
_MOST_STEPS = 60
_ZOOM = 8  # Each round of the search for a bound looks so many times closer.
_ROUNDS = 3
_LARGEST_EXPONENT = 709.0


@subroutine
def _ridge(excesses: Floats, count: float, position: float) -> tuple[float, float, float]:
    """The best shape and scale at a position, and their mean log-likelihood."""
    ratio, total = math.expm1(position + 1e-100), 0.0
    if abs(position) < 0.02:  # 1 + ratio × excess would lose the digits that matter.
        for i in range(excesses.size):
            total += math.log1p(ratio * excesses[i])
    else:
        # One logarithm serves as many factors as cannot overflow. Four products run side by side.
        group = 4 * max(int(150 / abs(position)), 1)
        for first in range(0, excesses.size, group):
            part = excesses[first : first + group]
            a = b = c = d = 1.0
            for i in range(part.size // 4):
                a *= 1 + ratio * part[4 * i]
                b *= 1 + ratio * part[4 * i + 1]
                c *= 1 + ratio * part[4 * i + 2]
                d *= 1 + ratio * part[4 * i + 3]
            for i in range(part.size // 4 * 4, part.size):
                a *= 1 + ratio * part[i]
            total += math.log(a * b * c * d)
    shape = total / count
    return shape, shape / ratio, -1 - math.log(shape / ratio) - shape


@subroutine
def _to_summit(a: float, rise_a: float, b: float, rise_b: float) -> float:
    """From 0 to the summit of a parabola that has risen so far at a and b; infinite if none."""
    bend = rise_a * b - rise_b * a
    if not (math.isfinite(bend) and bend * a * b * (a - b) < 0):
        return math.inf
    return (rise_a * b * b - rise_b * a * a) / (2 * bend)


@subroutine
def _height(excesses: Floats, count: float, position: float) -> float:
    shape, _, log_likelihood = _ridge(excesses, count, position)
    return log_likelihood if shape >= -1 else -math.inf


@subroutine
def _climb(
    excesses: Floats,
    count: float,
    low: float,
    best: float,
    high: float,
    at_low: float,
    at_best: float,
    at_high: float,
) -> float:
    """The summit within a bracket, by Brent's method: a parabola's step, or a golden section."""
    second, third, at_second, at_third = low, high, at_low, at_high
    last_move = earlier_move = high - low
    for _ in range(_MOST_STEPS):
        close = _CLOSE * max(abs(best), 1.0)
        wider = (high if high - best > best - low else low) - best
        if abs(wider) <= 2 * close:
            break
        move = _to_summit(second - best, at_second - at_best, third - best, at_third - at_best)
        if not (abs(move) < abs(earlier_move) / 2 and low < best + move < high):
            last_move, move = wider, _GOLDEN * wider
        elif min(abs(move), best + move - low, high - best - move) < close:
            move = math.copysign(close, wider)
        earlier_move, last_move, trial = last_move, move, best + move
        height = _height(excesses, count, trial)
        if height > at_best:
            low, high = (best, high) if move > 0 else (low, best)
            best, second, third = trial, best, second
            at_best, at_second, at_third = height, at_best, at_second
            continue
        low, high = (low, trial) if move > 0 else (trial, high)
        if height >= at_second:
            second, third, at_second, at_third = trial, second, height, at_second
        elif height >= at_third:
            third, at_third = trial, height
    return best


@compiled_when_worthwhile(passes=SEARCH_GRID.size + 16)
def summits(samples: Floats, grid: Floats, found: Floats) -> None:
    """For each row, fill a column with the best shape, scale, mean log-likelihood and position.

    Zeros only pad a row. Shapes below -1 are barred: the likelihood is unbounded there.
    """
    for row in range(len(samples)):
        excesses, count = samples[row], 0.0
        for i in range(excesses.size):
            count += excesses[i] > 0
        heights, top = np.empty(grid.size), 0
        for step in range(grid.size):
            heights[step] = _height(excesses, count, grid[step])
            top = step if heights[step] > heights[top] else top
        low, high = max(top - 1, 0), min(top + 1, grid.size - 1)
        best = _climb(
            excesses, count, grid[low], grid[top], grid[high],
            heights[low], heights[top], heights[high],
        )  # fmt: skip
        shape, scale, log_likelihood = _ridge(excesses, count, best)
        if log_likelihood < 0:  # The uniform law, of shape -1, has a mean log-likelihood of 0.
            shape, scale, log_likelihood, best = -1.0, 1.0, 0.0, grid[0]
        found[0, row], found[1, row], found[2, row], found[3, row] = (
            shape,
            scale,
            log_likelihood,
            best,
        )


@subroutine
def _shift(root: float) -> float:
    """The s of the same sign with s + exp(-s) - 1 = root² / 2, by Newton's method."""
    target = root * root / 2
    s = -math.log1p(target - root) if root < -1 else root + target / 3
    for _ in range(3):
        fall = math.expm1(-s)
        s += (s + fall - target) / (fall if fall else 1.0)
    return s


@compiled_when_worthwhile(passes=100)
def farthest_quantile(
    excesses: Floats, grid: Floats, floor: float, variate: float, side: float, spread: float
) -> float:
    """The least (`side` -1) or greatest (1) quantile whose mean log-likelihood reaches `floor`.

    The `variate` is itself estimated. Its error, `spread` times that of log scale, shares the fall.
    """
    # The best way to share the fall, to first order. The second order hardly moves the ends.
    angle = math.atan2(spread, variate)
    to_scale, to_rate = side * math.cos(angle), side * math.sin(angle) * spread
    low = centre = high = grid[0]
    farthest = -math.inf
    for zoom in range(_ROUNDS + 1):
        size = 2 * _ZOOM + 1 if zoom else grid.size
        positions = np.empty(size)
        for i in range(size):
            edge = low if i < _ZOOM else high
            positions[i] = centre + (edge - centre) * (abs(i - _ZOOM) / _ZOOM) if zoom else grid[i]
        best, farthest = 0, -math.inf
        for i in range(size):
            shape, scale, log_likelihood = _ridge(excesses, float(excesses.size), positions[i])
            # Shapes below -1 are barred, as in the fit.
            most = -math.log(max(-shape, 1e-300))
            if log_likelihood - floor < (most + math.expm1(-most) if most < 0 else 0.0):
                continue
            root = math.sqrt(2 * (log_likelihood - floor))
            factor = math.exp(min(_shift(root * to_scale), most))
            change = root * to_rate  # A count's likelihood is skewed, hence the second term.
            exponent = shape * factor * (variate + change - change * change / 6)
            growth = math.expm1(exponent) if exponent < _LARGEST_EXPONENT else math.inf
            if side * scale * growth / shape > farthest:
                best, farthest = i, side * scale * growth / shape
        low, high = positions[max(best - 1, 0)], positions[min(best + 1, size - 1)]
        centre = positions[best]
    return math.inf if side > 0 and centre == grid[-1] else side * farthest


@compiled_when_worthwhile(passes=40)
def scales_along(excesses: Floats, positions: Floats) -> Floats:
    """The best scale at each position."""
    scales = np.empty(positions.size)
    for i in range(positions.size):
        scales[i] = _ridge(excesses, float(excesses.size), positions[i])[1]
    return scales
