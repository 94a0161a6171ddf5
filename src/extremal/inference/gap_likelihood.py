"""Intervals for the K-gaps and D-gaps estimators."""

from functools import partial

import scipy

from extremal.estimators.gap_likelihood import GapLikelihoodEstimate
from extremal.inference.cluster_sizes import score_interval
from extremal.inference.confidence import interval
from extremal.results import IntervalMethods, IntervalRequest, interval_methods

_EDGE = 1e-12  # The log-likelihood may be infinite at 0 and 1 themselves.


def _likelihood_interval(
    fit: GapLikelihoodEstimate, request: IntervalRequest
) -> tuple[float, float]:
    likelihood = fit._data.likelihood()
    cutoff = likelihood.log(fit.theta) - scipy.special.chdtri(1, 1 - request.level) / 2

    def end(edge: float) -> float:
        if likelihood.log(edge) >= cutoff:
            return round(edge)
        return scipy.optimize.brentq(lambda theta: likelihood.log(theta) - cutoff, edge, fit.theta)

    return end(_EDGE), end(1 - _EDGE)


@interval_methods.register
def _methods(fit: GapLikelihoodEstimate) -> IntervalMethods:
    sizes = fit._data.above.cluster_sizes(fit.run_length)
    return {
        "likelihood": partial(_likelihood_interval, fit),
        "score": lambda r: score_interval(fit.theta, sizes, r.level),
        "normal": lambda r: interval(
            "normal", fit.theta, r.level, standard_error=fit.standard_error
        ),
    }
