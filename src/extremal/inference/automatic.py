"""An estimate of the extremal index that needs no tuning.

The constants come from a study of the book's models; "Choosing an estimator" tests them on others.
"""

import math
import textwrap
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from extremal import flaws
from extremal.estimators.block_moments import moment_estimate
from extremal.estimators.long_run import long_run_variance
from extremal.estimators.quiet_runs import QuietRuns
from extremal.inference.confidence import interval
from extremal.inference.stationarity import uneven_rate
from extremal.results import (
    FEW,
    Estimate,
    IntervalMethods,
    IntervalRequest,
    Seed,
    as_generator,
    interval_methods,
    warn,
)
from extremal.series import Floats, Record, SeriesLike, as_record, find_exceedances, flag

_BLOCK_WEIGHT = 0.25
_CLEAR_Z = 3.5  # The z-score at which a range of gaps is too common for chance.
_MATERIAL = 0.1  # Smaller differences between estimates are not worth a warning.
_DRIFT_ALLOWANCE = 1.5


class Part(NamedTuple):
    """One of the estimates that `extremal_index` averages."""

    name: str
    theta: float
    standard_error: float
    weight: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Automatic(Estimate):
    """The result of `extremal_index`.

    Attributes
    ----------
    method, reason
        What was chosen, and why.
    concerns
        A sentence for each reason to doubt the estimate.
    threshold, run_length
        The middle threshold, and the run length; `decluster` takes both.
    block_size
        That of the block estimate, or None if there is none.
    parts
        The `name`, `theta`, `standard_error` and `weight` of each estimate in the average.
    """

    title = "Automatic estimate of the extremal index"

    method: str
    threshold: float
    run_length: int
    block_size: int | None
    n_clusters: int
    lower_tail: bool
    reason: str = field(repr=False)
    concerns: tuple[str, ...] = field(repr=False)
    parts: tuple[Part, ...] = field(repr=False)
    _drift: float = field(repr=False)

    def _notes(self) -> list[str]:
        return [line for text in (self.reason, *self.concerns) for line in textwrap.wrap(text, 76)]


def _three_levels(record: Record, longest: int) -> list[QuietRuns]:
    """The high, middle and low threshold. One that ties or a short series rule out is skipped."""
    middle = min(math.sqrt(5 * record.n), record.n / 10)
    levels, failure = [], ValueError()
    for share in (0.5, 1, 2):
        try:
            above = find_exceedances(record, k=min(max(round(share * middle), 2), record.n - 1))
            levels.append(QuietRuns.of(above, longest))
        except ValueError as error:
            failure = error
    if not levels:
        raise failure
    return levels


def _choose_run_length(level: QuietRuns, least: int) -> tuple[int, bool]:
    """Double the run length past each range of gaps that is too common; say if that ends."""
    chosen, settled, trial = least, True, least
    longest = min(level.ends.size - 1, level.above.record.typical_stretch // 4)
    while 2 * trial <= longest and level.empty[2 * trial] > 0.25:
        if math.isnan(level.hazard(2 * trial)):
            break
        excess, z = level.excess(trial)
        settled = not (z > _CLEAR_Z and excess > 0.02 * level.above.count)
        chosen, trial = chosen if settled else 2 * trial, 2 * trial
    return chosen, settled


def _runs_parts(levels: list[QuietRuns], run_length: int) -> list[Part]:
    """Weak clustering fades as the threshold rises, so a high pilot favours the high threshold."""
    thetas = np.array([level.theta(run_length) for level in levels])
    lean = min(thetas.mean(), 1.0) ** 1.5
    weights = (
        [lean / 2, 0.5, (1 - lean) / 2] if len(levels) == 3 else [1 / len(levels)] * len(levels)
    )
    return [
        Part(
            f"runs, k = {level.above.count}", float(theta), level.standard_error(run_length), weight
        )
        for level, theta, weight in zip(levels, thetas, weights, strict=True)
    ]


def _choose_block_size(middle: QuietRuns, run_length: int) -> tuple[int | None, str]:
    """Half the square root of n, or None; and the sentence that says so."""
    record = middle.above.record
    if np.count_nonzero(record.values == middle.above.threshold) > 1 + 0.1 * middle.above.count:
        return None, "Block maxima are not used, because the many ties would raise their estimate."
    longest = min(record.typical_stretch // 4, record.n // FEW)
    size = min(max(math.isqrt(record.n) // 2, 4 * run_length), longest)
    if size < 4 * run_length:
        return None, "Block maxima are not used, because the stretches are too short for them."
    return size, f"A quarter of the weight goes to the CFG estimate from blocks of {size}."


def _clearly_differ(first: Part, second: Part) -> bool:
    # Estimates from one series are correlated, so the larger error bounds that of the difference.
    error = max(first.standard_error, second.standard_error)
    gap = abs(min(first.theta, 1) - min(second.theta, 1))
    return gap > max(_MATERIAL, 3 * error)


def _average(name: str, parts: list[Part]) -> Part:
    """The error is that of perfectly correlated parts, which is an upper bound."""
    theta, error = np.average([p[1:3] for p in parts], axis=0, weights=[p.weight for p in parts])
    return Part(name, float(theta), float(error), 1.0)


def extremal_index(x: SeriesLike, *, lower_tail: bool = False, rng: Seed = None) -> Automatic:
    r"""Estimate the extremal index with no tuning, and say what was chosen and why.

    The method is ours. Its core is a runs estimator that allows for clusters that meet by chance:

    .. math:: \hat\theta = \frac{\log \hat P(X_t \le u \mid X_{t-1}, \dots, X_{t-r} \le u)}
        {\log \hat P(X_t \le u)}

    It is averaged over thresholds with about :math:`1.1`, :math:`2.2` and :math:`4.5 \sqrt n`
    exceedances. The run length r starts at :math:`3 (n/2000)^{1/4}`, and doubles past any range of
    gaps that chance does not explain. Unless ties or breaks stand in the way, the CFG estimator of
    `block_moments` gets a quarter of the weight.

    One warning names every concern: a flaw in the series, an estimate that moves with its tuning,
    methods that disagree, a season or a trend in the exceedances, or very few clusters.
    The default interval, "drift", is the normal one, extended by 1.5 times the move from the low
    threshold to the high.

    Parameters
    ----------
    x
        The series.
    lower_tail
        Study the lowest values.
    rng
        Has no effect at present: the estimate and its intervals draw no random numbers.

    Examples
    --------
    >>> x = ex.processes.ARMAX(0.5).sample(5000, rng=1)
    >>> fit = ex.extremal_index(x)
    >>> round(fit.theta, 2), fit.method, fit.concerns
    (0.5, 'corrected runs and block maxima', ())
    """
    as_generator(rng)
    record = as_record(x).negated() if flag("lower_tail", lower_tail) else as_record(x)
    least = max(round(3 * (record.n / 2000) ** 0.25), 1)
    levels = _three_levels(record, max(4 * math.isqrt(record.n), least))
    flawed, uneven = flaws.find(levels[-1].above), uneven_rate(levels[-1].above, least)
    # Under a season or a trend all short gaps are too common, and the search would swallow seasons.
    run_length, settled = (
        (least, True) if uneven else _choose_run_length(levels[len(levels) // 2], least)
    )
    usable = [level for level in levels if not math.isnan(level.hazard(run_length))]
    if not usable:
        above = levels[-1].above
        raise ValueError(
            f"Too few exceedances of the threshold {record.shown(above.threshold)} are followed by "
            f"quiet values; {record.extreme_text}. "
            + " ".join(flawed.values() or ["Use a longer series, without trend."])
        )
    middle, parts = usable[len(usable) // 2], _runs_parts(usable, run_length)
    runs, drift = _average("runs", parts), min(parts[0].theta, 1) - min(parts[-1].theta, 1)

    concerns = list(flawed.values())
    if not settled:
        concerns.append(
            f"The estimate has no stable range: it is still falling at run length {run_length}, "
            "so the clusters may be too long for a series of this length."
        )
    elif _clearly_differ(parts[0], parts[-1]):
        concerns.append(
            f"The estimate has no stable range: it moves from {min(parts[-1].theta, 1):.2f} to "
            f"{min(parts[0].theta, 1):.2f} as the threshold {record.say('rises', 'falls')}. "
            "Quote it with its threshold."
        )
    block_size, on_blocks = _choose_block_size(middle, run_length)
    if block_size is not None:
        theta, errors = moment_estimate(record, block_size, math.inf)
        error = math.sqrt(long_run_variance(errors, block_size))
        parts = [part._replace(weight=part.weight * (1 - _BLOCK_WEIGHT)) for part in parts]
        parts.append(Part(f"CFG, b = {block_size}", theta, error, _BLOCK_WEIGHT))
        if _clearly_differ(runs, parts[-1]):
            concerns.append(
                f"The methods disagree: runs give {min(runs.theta, 1):.2f} and block maxima "
                f"{min(theta, 1):.2f}. Look at the stability plots of both."
            )
    if uneven:
        concerns.append(uneven)
    n_clusters = middle.above.cluster_sizes(run_length).size
    if n_clusters < FEW:
        concerns.append(f"The estimate rests on very few clusters ({n_clusters}). Use more data.")
    if concerns:
        warn(" ".join(concerns))

    if uneven:
        on_runs = f"The rate is uneven, so the run length stays at its start, {run_length}."
    elif run_length > least:
        on_runs = (
            f"Gaps of up to {run_length} steps are too common for chance, so they join a cluster."
        )
    else:
        on_runs = f"Gaps of more than {run_length} steps look like chance, so they end a cluster."
    counts = ", ".join(str(level.above.count) for level in usable)
    whole = _average("", parts)
    return Automatic(
        theta=min(whole.theta, 1.0),
        standard_error=whole.standard_error,
        method="corrected runs" + " and block maxima" * (block_size is not None),
        threshold=middle.above.threshold * (-1 if lower_tail else 1),
        run_length=run_length,
        block_size=block_size,
        n_clusters=n_clusters,
        lower_tail=bool(lower_tail),
        reason=f"{on_runs} The thresholds leave {counts} exceedances. {on_blocks}",
        concerns=tuple(concerns),
        parts=tuple(parts),
        _drift=drift,
    )


@interval_methods.register
def _methods(fit: Automatic) -> IntervalMethods:
    def normal(request: IntervalRequest) -> Floats:
        error, degrees = fit.standard_error, fit.n_clusters
        return interval("normal", fit.theta, request.level, standard_error=error, degrees=degrees)

    def drift(request: IntervalRequest) -> Floats:
        """What moves the estimate between the thresholds is likely to move it on beyond them."""
        return normal(request) + _DRIFT_ALLOWANCE * np.sort([fit._drift, 0])

    return {"drift": drift, "normal": normal}
