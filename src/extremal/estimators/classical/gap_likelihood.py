"""The likelihood that the K-gaps and D-gaps estimators share, and its information matrix test.

A short gap has probability 1 - theta exp(-theta d), where d = 0 for K-gaps. A long gap of scaled
length s has the density theta^m exp(-theta s), where m is 2, or 1 if an end of a stretch cut it.
"""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import scipy

from extremal.compiled import compiled_when_worthwhile
from extremal.concerns import warn_if_few
from extremal.estimators.classical.intervals import checked_gaps
from extremal.resampling.cluster_sizes import score_interval
from extremal.resampling.confidence import interval
from extremal.results import Estimate, IntervalMethods
from extremal.series import Exceedances, Floats, Integers, flaws

_EDGE = 1e-12  # The log-likelihood may be infinite at 0 and 1 themselves.


class MisspecificationTest(NamedTuple):
    """The statistic, chi-squared with one degree of freedom if the model fits, and its p-value."""

    statistic: float
    pvalue: float


def _short_gap_derivatives(theta: float, d: Any) -> tuple[Any, Any, Any]:
    """The first three derivatives of log(1 - theta exp(-theta d))."""
    decay = np.exp(-theta * d)
    rest = 1 - theta * decay
    first = -decay * (1 - theta * d) / rest
    second = decay * d * (2 - theta * d) / rest
    third = -decay * d**2 * (3 - theta * d) / rest
    return first, second - first**2, third - 3 * first * second + 2 * first**3


@dataclass(frozen=True)
class GapLikelihood:
    """The three sums that the likelihood depends on, and d."""

    n_short: int
    power: int
    exposure: float
    d: float

    def log(self, theta: Any) -> Any:
        short = scipy.special.xlog1py(self.n_short, -theta * np.exp(-theta * self.d))
        return short + scipy.special.xlogy(self.power, theta) - self.exposure * theta

    def score(self, theta: float) -> float:
        short = self.n_short * _short_gap_derivatives(theta, self.d)[0]
        return short + self.power / theta - self.exposure

    def standard_error(self, theta: float) -> float:
        """From the observed information; NaN where that is not positive."""
        if self.power == 0 and self.d > 0:
            return math.nan
        short = -self.n_short * _short_gap_derivatives(theta, self.d)[1] if self.n_short else 0.0
        information = short + (self.power / theta**2 if self.power else 0.0)
        return 1 / math.sqrt(information) if information > 0 else math.nan

    def interval(self, theta: float, confidence_level: float) -> tuple[float, float]:
        """The values that a likelihood ratio test does not reject."""
        cutoff = self.log(theta) - scipy.special.chdtri(1, 1 - confidence_level) / 2

        def end(edge: float) -> float:
            if self.log(edge) >= cutoff:
                return round(edge)
            return scipy.optimize.brentq(lambda value: self.log(value) - cutoff, edge, theta)

        return end(_EDGE), end(1 - _EDGE)


_NO_GAPS = np.empty(0, int)


@compiled_when_worthwhile()
def _long_gaps(gaps: Integers, run_length: int) -> tuple[int, int]:
    """Their number and their sum."""
    count = total = 0
    for i in range(gaps.size):
        is_long = gaps[i] > run_length
        count, total = count + is_long, total + is_long * gaps[i]
    return count, total


@dataclass(frozen=True)
class GapData:
    """The gaps of a series, sorted into short and long ones."""

    above: Exceedances
    run_length: int
    shorten: bool  # K-gaps take the run length off each long gap; D-gaps do not.
    end_gaps: Integers
    end_stretch: Integers

    @classmethod
    def of(cls, above: Exceedances, run_length: int, censored: bool, shorten: bool) -> "GapData":
        checked_gaps(above)
        if not censored:
            return cls(above, run_length, shorten, _NO_GAPS, _NO_GAPS)
        changes = np.flatnonzero(~above.linked)
        firsts, lasts = np.append(0, changes + 1), np.append(changes, above.count - 1)
        stretch, record = above.stretch[firsts], above.record
        leading = above.times[firsts] - record.starts[stretch]
        gaps = np.concatenate((leading, record.stops[stretch] - 1 - above.times[lasts]))
        long = gaps > run_length
        return cls(above, run_length, shorten, gaps[long], np.concatenate((stretch, stretch))[long])

    @property
    def _taken_off(self) -> int:
        return self.run_length if self.shorten else 0

    def likelihood(self) -> GapLikelihood:
        gaps, rate = self.above.inter_times, self.above.count / self.above.record.n
        n_long, total = map(int, _long_gaps(gaps, self.run_length))
        total -= self._taken_off * n_long
        if self.end_gaps.size:
            total += int(self.end_gaps.sum()) - self._taken_off * self.end_gaps.size
        return GapLikelihood(
            n_short=gaps.size - n_long,
            power=2 * n_long + self.end_gaps.size,
            exposure=float(rate * total),
            d=rate * (self.run_length - self._taken_off),
        )

    def misspecification(self, theta: float) -> float:
        """White's statistic: does the mean squared score equal the mean information?"""
        if theta == 0:
            return math.nan
        above, record = self.above, self.above.record
        gaps = np.concatenate((above.inter_times, self.end_gaps))
        # exdex takes the exceedance rate of each gap's own stretch here, though not in the fit.
        rates = np.bincount(above.stretch, minlength=record.starts.size)
        rate = (rates / (record.stops - record.starts))[
            np.concatenate((above.stretch[1:][above.linked], self.end_stretch))
        ]
        long = gaps > self.run_length
        power = np.repeat([2, 1], [above.inter_times.size, self.end_gaps.size])[long]
        derivatives: Floats = np.empty((3, gaps.size))
        scaled = rate[long] * (gaps[long] - self._taken_off)
        derivatives[:, long] = power / theta - scaled, -power / theta**2, 2 * power / theta**3
        d = rate[~long] * (self.run_length - self._taken_off)
        derivatives[:, ~long] = _short_gap_derivatives(theta, d)
        score, curvature, third = derivatives
        mismatch = score**2 + curvature
        slope = np.mean(2 * score * curvature + third)
        variance = np.mean((mismatch + slope * score / curvature.mean()) ** 2)
        return float(gaps.size * mismatch.mean() ** 2 / variance) if variance > 0 else math.nan


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GapLikelihoodEstimate(Estimate):
    """What the results of `k_gaps` and `d_gaps` share."""

    threshold: float
    n_exceedances: int
    n_clusters: int
    run_length: int
    censored: bool
    _data: GapData = field(repr=False)

    def misspecification_test(self) -> MisspecificationTest:
        """The information matrix test of Süveges and Davison (2010).

        A small p-value speaks against this pair of threshold and run length. Both numbers are
        NaN when the estimate has no standard error or is 0.

        The model ignores that only gaps shorter than their stretch can be seen. So the test, like
        that of exdex, rejects nearly always when a stretch holds only a few clusters.
        """
        usable = not math.isnan(self.standard_error)
        statistic = self._data.misspecification(self.theta) if usable else math.nan
        return MisspecificationTest(statistic, float(scipy.special.chdtrc(1, statistic)))

    def _interval_methods(self) -> IntervalMethods:
        theta, error, data = self.theta, self.standard_error, self._data
        return {
            "likelihood": lambda r: data.likelihood().interval(theta, r.confidence_level),
            "score": lambda r: score_interval(
                theta, data.above.cluster_sizes(self.run_length), r.confidence_level
            ),
            "normal": lambda r: interval("normal", theta, r.confidence_level, standard_error=error),
        }


def estimate_fields(
    data: GapData, likelihood: GapLikelihood, theta: float, censored: bool
) -> dict[str, Any]:
    """The fields of a `GapLikelihoodEstimate`. Warns of flaws, and of very few clusters."""
    n_clusters = data.above.count - likelihood.n_short
    flaws.check(data.above, cut_at_breaks=theta, drops_times=not censored)
    warn_if_few(n_clusters, "clusters", data.above.record.looser)
    return {
        "theta": theta,
        "standard_error": likelihood.standard_error(theta),
        "threshold": data.above.threshold,
        "n_exceedances": data.above.count,
        "n_clusters": n_clusters,
        "run_length": data.run_length,
        "censored": censored,
        "_data": data,
    }
