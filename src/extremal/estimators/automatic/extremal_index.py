"""An estimate of the extremal index that needs no tuning.

Its constants were tuned together with those in `tuning`, and on the same models.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from extremal.concerns import FEW, Concern, concern, too_few, warn
from extremal.estimators.automatic.corrected_runs import CorrectedRuns
from extremal.estimators.automatic.stationarity import daily_cycle
from extremal.estimators.automatic.tuning import Tuning, choose_tuning
from extremal.estimators.bucher_jennessen_2020.moments import Root, exponential_scores
from extremal.resampling.confidence import interval
from extremal.results import Estimate, IntervalMethods, IntervalRequest, Seed, checked_seed, wrapped
from extremal.series import (
    Floats,
    Record,
    SeriesLike,
    Span,
    as_record,
    find_exceedances,
    flag,
    flaws,
    in_steps,
    tail_threshold,
)
from extremal.series.blocks import block_maxima
from extremal.series.flaws.breaks import are_scattered

_CLEAR_Z = 2.8  # The z-score at which a move between the thresholds is no chance.
_MATERIAL = 0.15  # A smaller share of the estimate is not worth a word.
# The interval reaches half as far again as the estimate moves within the tuning that we see.
_ALLOWANCE = 0.5
# Weak clustering, as of ARCH with a small coefficient, may vanish beyond any threshold at hand. So
# theta^6 (1 - theta) is added above: at most 0.06, near theta = 0.86, and under 0.01 below 0.5.
_FADING_POWER = 6
_MANY_TIES = 0.1  # So many values again at the threshold bias the ranks of the block maxima.
_RUNS_IN_A_BLOCK = 4  # Shorter blocks cut too many clusters in two.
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
    concerns: tuple[Concern, ...] = field(repr=False)
    parts: tuple[Part, ...] = field(repr=False)
    _thresholds: tuple[tuple[float, int], ...] = field(repr=False)
    _moves: tuple[float, float] = field(repr=False)

    @property
    def by_threshold(self) -> pd.DataFrame:
        """The `threshold`, `n_exceedances`, `theta` and `standard_error` at each threshold, from
        the least extreme on."""
        return pd.DataFrame(self._rows_by_threshold())

    def _rows_by_threshold(self) -> list[dict[str, float]]:
        return [
            {"threshold": threshold, "n_exceedances": count}
            | {"theta": min(part.theta, 1.0), "standard_error": part.standard_error}
            for (threshold, count), part in zip(self._thresholds, self.parts, strict=True)
        ][::-1]

    def _notes(self) -> list[str]:
        return wrapped(self.reason, *self.concerns)

    def _interval_methods(self) -> IntervalMethods:
        def normal(request: IntervalRequest) -> Floats:
            error, degrees = self.standard_error, self.n_clusters
            return interval(
                "normal",
                self.theta,
                request.confidence_level,
                standard_error=error,
                degrees=degrees,
            )

        def drift(request: IntervalRequest) -> tuple[float, float]:
            """What moves the estimate within the tuning that we see is likely to move it on."""
            (low, high), (down, up) = normal(request).tolist(), self._moves
            fading = self.theta**_FADING_POWER * (1 - self.theta)
            return low + _ALLOWANCE * down, high + (_ALLOWANCE * up + fading)

        return {"drift": drift, "normal": normal}


def _parts(runs: list[CorrectedRuns], run_length: int) -> list[Part]:
    """Weak clustering fades as the threshold rises, so a high pilot favours the high threshold."""
    thetas = [each.theta(run_length) for each in runs]
    lean = min(sum(thetas) / len(runs), 1.0)
    weights = [lean / 2, 0.5, (1 - lean) / 2] if len(runs) == 3 else [1 / len(runs)] * len(runs)
    return [
        Part(f"runs, k = {each.above.count}", theta, each.standard_error(run_length), weight)
        for each, theta, weight in zip(runs, thetas, weights, strict=True)
    ]


def _error_of_sum(runs: list[CorrectedRuns], parts: list[Part], weights: list[float]) -> float:
    """Means of nested samples are correlated by the root of the ratio of their sizes."""
    variance, earlier = 0.0, 0.0
    for each, part, weight in zip(runs, parts, weights, strict=True):  # From the smallest up.
        term, root = weight * part.standard_error, math.sqrt(each.above.count)
        variance += term * (term + 2 * earlier / root)
        earlier += term * root
    return math.sqrt(max(variance, 0.0))


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _on_thresholds(runs: list[CorrectedRuns], parts: list[Part]) -> tuple[str, Concern | None]:
    """A sentence with the estimate at each threshold, and the concern if they clearly differ."""
    record = runs[0].above.record
    texts = [
        f"{min(part.theta, 1):.{3 if part.theta < 0.1 else 2}f} {record.say('above', 'below')} "
        f"{record.sign * each.above.threshold:z.4g} ({each.above.count} values)"
        for each, part in zip(runs, parts, strict=True)
    ]
    found = _listed(list(dict.fromkeys(texts[::-1])))
    high, low = min(parts[0].theta, 1), min(parts[-1].theta, 1)
    error = _error_of_sum([runs[0], runs[-1]], [parts[0], parts[-1]], [1, -1])
    if abs(high - low) <= max(_MATERIAL * max(high, low), error):
        return f"Theta is {found}.", None
    move = f"{'rises' if high > low else 'falls'} as the threshold {record.say('rises', 'falls')}"
    extended = f"so the interval is extended {'upward' if high > low else 'downward'}"
    if abs(high - low) <= _CLEAR_Z * error:
        return f"Theta is {found}. It {move}, perhaps by chance, {extended}.", None
    words = {"move": move, "found": found, "side": "less" if high > low else "more"}
    moves = concern(
        "moves with threshold", "quote theta with its threshold", high=high, low=low, **words
    )
    return f"Theta {move}, {extended}.", moves


def _on_run_length(tuning: Tuning) -> str:
    steps = tuning.run_length
    if tuning.is_cut:
        return f"The stretches between breaks allow no run length above {steps}."
    if not tuning.searched:
        return f"The rate is uneven, so the run length stays at its start, {steps}."
    if steps > tuning.start:
        return f"Pauses of up to {steps} steps are too common for chance, so they join a cluster."
    return f"Pauses of more than {steps} steps look like chance, so they end a cluster."


def _block_size(middle: CorrectedRuns, tuning: Tuning) -> tuple[int | None, str]:
    """The size of the blocks that check the estimate; or None, and the reason."""
    record, count = middle.above.record, middle.above.count
    place = count + int(1 + _MANY_TIES * count) + 1
    if place <= record.n and record.largest(place) == middle.above.threshold:
        return None, "Block maxima cannot check it, because of the many ties."
    longest = min(record.typical_stretch // 4, record.n // FEW)
    size = min(
        max(
            math.isqrt(round(record.n * tuning.time_scale)) // 2,
            _RUNS_IN_A_BLOCK * tuning.run_length,
        ),
        longest,
    )
    if size < _RUNS_IN_A_BLOCK * tuning.run_length:
        return None, "Block maxima cannot check it, because the stretches are too short for them."
    return size, ""


def _from_blocks(record: Record, block_size: int) -> tuple[float, float]:
    """The CFG estimate from disjoint blocks, and its error if the margin were known."""
    maxima = block_maxima(record.values, record, block_size)
    scores, _ = exponential_scores(record.count_up_to(maxima), record.n, block_size, "y", True)
    theta = _CFG.estimate(scores)
    return theta, theta * math.pi / math.sqrt(6 * scores.size)


def extremal_index(
    x: SeriesLike,
    *,
    lower_tail: bool = False,
    rng: Seed = None,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int | None = None,
    run_length: Span | None = None,
) -> Automatic:
    r"""Estimate the extremal index with no tuning, and say what was chosen and why.

    The method is ours. Its core is a runs estimator that allows for clusters that meet by chance:

    .. math:: \hat\theta = \frac{\log \hat P(X_t \le u \mid X_{t-1}, \dots, X_{t-r} \le u)}
        {\log \hat P(X_t \le u)}

    It is averaged over thresholds with about :math:`1.1`, :math:`2.2` and :math:`4.5 \sqrt{ns}`
    exceedances. The time scale s is 1 for short clusters, and else :math:`1/(2\theta)` by a pilot
    estimate. The run length r starts at :math:`2.7 (n/2000)^{1/4} \sqrt s`, or at up to four times
    that if the clusters often pause. It doubles past any range of inter-exceedance times that
    chance does not explain. Unless ties or breaks stand in the way, block maxima check the result.

    One warning names every concern: a flaw in the series, an estimate that moves with its tuning,
    methods that disagree, a season or a trend in the exceedances, or very few clusters.
    The default interval, "drift", extends the normal one by half of each move that the estimate
    makes with its threshold and its run length, and upward by :math:`\theta^6 (1 - \theta)`,
    since weak clustering may vanish at higher thresholds.

    Parameters
    ----------
    x : array_like
        The series, in time order. A NaN is a break.
    lower_tail : bool, default False
        Study the lowest values.
    rng : int or numpy.random.Generator, optional
        Has no effect at present: the estimate and its intervals draw no random numbers.
    threshold : float, optional
        Fix the middle threshold, so that many series can be compared at one tuning. Give at most
        one of `threshold`, `quantile` and `k`.
    quantile : float, optional
        Set it at this quantile. For the lower tail, 0.05 and 0.95 both mean the lowest 5%.
    k : int, optional
        Set it at the (k + 1)-th largest value.
    run_length : int, str or timedelta, optional
        Fix the run length likewise. With dates it may be a duration, as "48h".

    Returns
    -------
    Automatic
        With these fields and methods:

        theta, standard_error : float
            The estimate of the extremal index, and its standard error.
        method, reason : str
            What was chosen, and why.
        concerns : tuple of Concern
            Each reason to doubt the result. It is a string with a `kind`, as "season", `numbers`, a
            `remedy`, and a `weight`, which is "note" or "serious".
        threshold : float
            The middle one of the thresholds.
        run_length, n_clusters : int
            The run length, and the number of clusters at that threshold.
        block_size : int or None
            That of the block maxima which check the estimate, if they do.
        parts : tuple
            The `name`, `theta`, `standard_error` and `weight` of each estimate in the average.
        by_threshold : DataFrame
            The estimate at each of several thresholds.
        lower_tail : bool
            As given.
        confidence_interval(confidence_level=0.95, method=None, rng=None)
            The `low` and `high` end for theta. `interval_methods` has "drift", the default, and
            "normal".

    Warns
    -----
    ExtremalWarning
        Once, if there is any concern.

    See Also
    --------
    extremal.return_level : The level of a return period.
    extremal.anomalies : Take out the season and the trend first.
    extremal.for_each : One estimator on many series.
    extremal.diagnostics.scan : Any estimator against its tuning.

    References
    ----------
    Leadbetter, M. R. (1983). Extremes and local dependence in stationary sequences. Zeitschrift für
    Wahrscheinlichkeitstheorie und verwandte Gebiete 65, 291–306.

    Smith, R. L. and Weissman, I. (1994). Estimating the extremal index. Journal of the Royal
    Statistical Society B 56, 515–528.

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
    fixed = None
    if not (threshold is None and quantile is None and k is None):
        fixed = find_exceedances(record, tail_threshold(record, lower_tail, threshold, quantile, k))
    given = (
        None if run_length is None else min(in_steps("run_length", run_length, record), record.n)
    )
    tuning = choose_tuning(record, given, fixed)
    run_length, lowest = tuning.run_length, tuning.runs[-1].above
    concerns = flaws.check(lowest, quietly=True)
    runs = [each for each in tuning.runs if not math.isnan(each.hazard(run_length))]
    if not runs:
        raise ValueError(
            f"Too few exceedances of the threshold {record.shown(lowest.threshold)} are followed "
            f"by quiet values; {record.extreme_text}. "
            + " ".join(concerns or ["Use a longer series, without trend."])
        )
    middle, parts = runs[len(runs) // 2], _parts(runs, run_length)
    theta = min(sum(part.weight * part.theta for part in parts), 1.0)
    error = _error_of_sum(runs, parts, [part.weight for part in parts])

    if not tuning.settled:
        concerns.append(concern("moves with run length", run_length=run_length))
    if tuning.is_cut and are_scattered(record):
        remedy = "compare it with the estimate at a longer run length"
        concerns.append(concern("run length cut", remedy, run_length=run_length))
    on_thresholds, unstable = _on_thresholds(runs, parts)
    if unstable:
        concerns.append(unstable)
    block_size, on_blocks = _block_size(middle, tuning)
    if block_size is not None:
        other, other_error = _from_blocks(record, block_size)
        other = min(other, 1.0)
        # The two are correlated, so the larger error bounds that of their difference.
        if abs(theta - other) > max(_MATERIAL * theta, 3 * max(error, other_error)):
            remedy = "look at the stability plots of both"
            concerns.append(concern("methods disagree", remedy, runs=theta, maxima=other))
        else:
            on_blocks = f"The maxima of blocks of {block_size} do not contradict it."
    n_clusters = middle.above.cluster_sums(run_length)[0]
    uneven = tuning.uneven and tuning.uneven.concern(record), daily_cycle(middle.above, n_clusters)
    concerns += dict.fromkeys(filter(None, uneven))
    if n_clusters < FEW:
        concerns.append(too_few(n_clusters, "clusters"))
    warn(*concerns)

    drift = min(parts[0].theta, 1) - min(parts[-1].theta, 1)
    # A pause that the search has found is explained, and points to no longer ones.
    shorter = max(run_length // 4, 1) if run_length == tuning.start else run_length
    fall = min(runs[-1].theta(shorter), 1) - min(parts[-1].theta, 1)
    sign = -1 if lower_tail else 1
    return Automatic(
        theta=theta,
        standard_error=error,
        method="corrected runs",
        threshold=sign * middle.above.threshold,
        run_length=run_length,
        block_size=block_size,
        n_clusters=n_clusters,
        lower_tail=lower_tail,
        reason=f"{'' if given else _on_run_length(tuning)} {on_thresholds} {on_blocks}".strip(),
        concerns=tuple(concerns),
        parts=tuple(parts),
        _thresholds=tuple((sign * each.above.threshold, each.above.count) for each in runs),
        _moves=(min(drift, -fall, 0.0), max(drift, 0.0)),
    )
