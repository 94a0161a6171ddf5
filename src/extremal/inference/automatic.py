"""An estimate of the extremal index that needs no tuning.

The constants come from a study of the book's models; "Choosing an estimator" tests them on others.
"""

import math
import textwrap
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from extremal import flaws
from extremal.estimators.block_moments import Root, exponential_scores
from extremal.estimators.quiet_runs import QuietRuns
from extremal.estimators.windows import block_maxima
from extremal.inference.confidence import interval
from extremal.inference.tuning import Tuning, choose_tuning
from extremal.results import (
    FEW,
    Estimate,
    IntervalMethods,
    IntervalRequest,
    Seed,
    checked_seed,
    interval_methods,
    warn_of_all,
)
from extremal.series import Floats, Record, SeriesLike, as_record, flag

_CLEAR_Z = 2.8  # The z-score at which a move between the thresholds is no chance.
_MATERIAL = 0.15  # A smaller share of the estimate is not worth a word.
_ALLOWANCE = 0.5
_CFG = Root(math.inf)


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
        That of the block maxima which check the estimate, or None if there is no check.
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
    _thresholds: tuple[tuple[float, int], ...] = field(repr=False)
    _moves: tuple[float, float] = field(repr=False)

    @property
    def by_threshold(self) -> pd.DataFrame:
        """The `threshold`, `n_exceedances`, `theta` and `standard_error` at each level, from the
        least extreme on."""
        return pd.DataFrame(self._rows_by_threshold())

    def _rows_by_threshold(self) -> list[dict[str, float]]:
        return [
            {"threshold": threshold, "n_exceedances": count}
            | {"theta": min(part.theta, 1.0), "standard_error": part.standard_error}
            for (threshold, count), part in zip(self._thresholds, self.parts, strict=True)
        ][::-1]

    def _notes(self) -> list[str]:
        return [line for text in (self.reason, *self.concerns) for line in textwrap.wrap(text, 76)]


def _parts(levels: list[QuietRuns], run_length: int) -> list[Part]:
    """Weak clustering fades as the threshold rises, so a high pilot favours the high threshold."""
    thetas = [level.theta(run_length) for level in levels]
    lean = min(sum(thetas) / len(levels), 1.0)
    weights = (
        [lean / 2, 0.5, (1 - lean) / 2] if len(levels) == 3 else [1 / len(levels)] * len(levels)
    )
    return [
        Part(f"runs, k = {level.above.count}", theta, level.standard_error(run_length), weight)
        for level, theta, weight in zip(levels, thetas, weights, strict=True)
    ]


def _error_of_sum(levels: list[QuietRuns], parts: list[Part], weights: list[float]) -> float:
    """Means of nested samples are correlated by the root of the ratio of their sizes."""
    variance, earlier = 0.0, 0.0
    for level, part, weight in zip(levels, parts, weights, strict=True):  # From the smallest up.
        term, root = weight * part.standard_error, math.sqrt(level.above.count)
        variance += term * (term + 2 * earlier / root)
        earlier += term * root
    return math.sqrt(max(variance, 0.0))


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _on_thresholds(levels: list[QuietRuns], parts: list[Part]) -> tuple[str, str]:
    """A sentence with the estimate at each threshold, and the concern if they clearly differ."""
    record = levels[0].above.record
    each = [
        f"{min(part.theta, 1):.{2 + (part.theta < 0.1)}f} {record.say('above', 'below')} "
        f"{record.sign * level.above.threshold:z.4g} ({level.above.count} values)"
        for level, part in zip(levels, parts, strict=True)
    ]
    found = f"{_listed(list(dict.fromkeys(each[::-1])))}"
    high, low = min(parts[0].theta, 1), min(parts[-1].theta, 1)
    error = _error_of_sum([levels[0], levels[-1]], [parts[0], parts[-1]], [1, -1])
    if abs(high - low) <= max(_MATERIAL * max(high, low), error):
        return f"Theta is {found}.", ""
    move = f"{'rises' if high > low else 'falls'} as the threshold {record.say('rises', 'falls')}"
    stretched = f"so the interval is stretched {'upward' if high > low else 'downward'}"
    if abs(high - low) <= _CLEAR_Z * error:
        return f"Theta is {found}. It {move}, perhaps by chance, {stretched}.", ""
    meaning = "The most extreme values cluster " + ("less" if high > low else "more")
    return f"Theta {move}, {stretched}.", (
        f"The estimate has no stable range: it {move}, and is {found}. {meaning} than the rest, "
        "so quote theta with its threshold."
    )


def _on_run_length(tuning: Tuning) -> str:
    steps = tuning.run_length
    if not tuning.searched:
        return f"The rate is uneven, so the run length stays at its start, {steps}."
    if steps > tuning.start:
        return f"Gaps of up to {steps} steps are too common for chance, so they join a cluster."
    return f"Gaps of more than {steps} steps look like chance, so they end a cluster."


def _block_size(middle: QuietRuns, tuning: Tuning) -> tuple[int | None, str]:
    """The size of the blocks that check the estimate; or None, and the reason."""
    record, count = middle.above.record, middle.above.count
    # Are more than a tenth as many values again tied with the threshold?
    place = count + int(1 + 0.1 * count) + 1
    if place <= record.n and record.largest(place) == middle.above.threshold:
        return None, "Block maxima cannot check it, because of the many ties."
    longest = min(record.typical_stretch // 4, record.n // FEW)
    size = min(
        max(math.isqrt(round(record.n * tuning.stretch)) // 2, 4 * tuning.run_length), longest
    )
    if size < 4 * tuning.run_length:
        return None, "Block maxima cannot check it, because the stretches are too short for them."
    return size, ""


def _from_blocks(record: Record, block_size: int) -> tuple[float, float]:
    """The CFG estimate from disjoint blocks, and its error if the margin were known."""
    maxima = block_maxima(record.values, record, block_size)
    scores, _ = exponential_scores(record.count_up_to(maxima), record.n, block_size, "y", True)
    theta = _CFG.estimate(scores)
    return theta, theta * math.pi / math.sqrt(6 * scores.size)


def extremal_index(x: SeriesLike, *, lower_tail: bool = False, rng: Seed = None) -> Automatic:
    r"""Estimate the extremal index with no tuning, and say what was chosen and why.

    The method is ours. Its core is a runs estimator that allows for clusters that meet by chance:

    .. math:: \hat\theta = \frac{\log \hat P(X_t \le u \mid X_{t-1}, \dots, X_{t-r} \le u)}
        {\log \hat P(X_t \le u)}

    It is averaged over thresholds with about :math:`1.1`, :math:`2.2` and :math:`4.5 \sqrt{ns}`
    exceedances. The stretch s is 1 for short clusters, and else :math:`1/(2\theta)` by a pilot
    estimate. The run length r starts at :math:`2.7 (n/2000)^{1/4} \sqrt s`, or at up to four times
    that if the clusters often pause. It doubles past any range of gaps that chance does not
    explain. Unless ties or breaks stand in the way, block maxima check the result.

    One warning names every concern: a flaw in the series, an estimate that moves with its tuning,
    methods that disagree, a season or a trend in the exceedances, or very few clusters.
    The default interval, "drift", extends the normal one by half of each move that the estimate
    makes with its threshold and its run length, and upward by :math:`\theta^6 (1 - \theta)`,
    since weak clustering may vanish at higher levels.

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
    (0.51, 'corrected runs', ())
    """
    checked_seed(rng)
    lower_tail, record = flag("lower_tail", lower_tail), as_record(x, copy=False)
    record = record.negated() if lower_tail else record
    tuning = choose_tuning(record)
    run_length, lowest = tuning.run_length, tuning.levels[-1].above
    concerns = list(flaws.find(lowest).values())
    levels = [level for level in tuning.levels if not math.isnan(level.hazard(run_length))]
    if not levels:
        raise ValueError(
            f"Too few exceedances of the threshold {record.shown(lowest.threshold)} are followed "
            f"by quiet values; {record.extreme_text}. "
            + " ".join(concerns or ["Use a longer series, without trend."])
        )
    middle, parts = levels[len(levels) // 2], _parts(levels, run_length)
    theta = min(sum(part.weight * part.theta for part in parts), 1.0)
    error = _error_of_sum(levels, parts, [part.weight for part in parts])

    if not tuning.settled:
        concerns.append(
            f"The estimate has no stable range: it is still falling at run length {run_length}, "
            "so the clusters may be too long for a series of this length."
        )
    on_thresholds, unstable = _on_thresholds(levels, parts)
    concerns += [unstable] * bool(unstable)
    block_size, on_blocks = _block_size(middle, tuning)
    if block_size is not None:
        other, other_error = _from_blocks(record, block_size)
        other = min(other, 1.0)
        # Estimates from one series are correlated, so the larger error bounds that of the gap.
        if abs(theta - other) > max(_MATERIAL * theta, 3 * max(error, other_error)):
            concerns.append(
                f"The methods disagree: runs give {theta:.2g} and block maxima {other:.2g}. "
                "Look at the stability plots of both."
            )
        else:
            on_blocks = f"The maxima of blocks of {block_size} do not contradict it."
    if tuning.uneven:
        concerns.append(tuning.uneven.sentence)
    n_clusters = middle.above.cluster_sums(run_length)[0]
    if n_clusters < FEW:
        concerns.append(f"The estimate rests on very few clusters ({n_clusters}). Use more data.")
    warn_of_all(concerns)

    drift = min(parts[0].theta, 1) - min(parts[-1].theta, 1)
    # A pause that the search has found is explained, and points to no longer ones.
    shorter = max(run_length // 4, 1) if run_length == tuning.start else run_length
    fall = min(levels[-1].theta(shorter), 1) - min(parts[-1].theta, 1)
    return Automatic(
        theta=theta,
        standard_error=error,
        method="corrected runs",
        threshold=middle.above.threshold * (-1 if lower_tail else 1),
        run_length=run_length,
        block_size=block_size,
        n_clusters=n_clusters,
        lower_tail=lower_tail,
        reason=f"{_on_run_length(tuning)} {on_thresholds} {on_blocks}".rstrip(),
        concerns=tuple(concerns),
        parts=tuple(parts),
        _thresholds=tuple(
            ((-1 if lower_tail else 1) * level.above.threshold, level.above.count)
            for level in levels
        ),
        _moves=(min(drift, -fall, 0.0), max(drift, 0.0)),
    )


@interval_methods.register
def _methods(fit: Automatic) -> IntervalMethods:
    def normal(request: IntervalRequest) -> Floats:
        error, degrees = fit.standard_error, fit.n_clusters
        return interval("normal", fit.theta, request.level, standard_error=error, degrees=degrees)

    def drift(request: IntervalRequest) -> tuple[float, float]:
        """What moves the estimate within the tuning that we see is likely to move it on."""
        (low, high), (down, up) = normal(request).tolist(), fit._moves
        fading = fit.theta**6 * (1 - fit.theta)
        return low + _ALLOWANCE * down, high + (_ALLOWANCE * up + fading)

    return {"drift": drift, "normal": normal}
