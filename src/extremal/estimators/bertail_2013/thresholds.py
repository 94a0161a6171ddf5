"""The two ways to choose a threshold in Section 5.1 of Bertail et al. (2013)."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from extremal.concerns import FEW
from extremal.estimators.bertail_2013.bootstrap import ratio_replicates
from extremal.estimators.bertail_2013.cycles import Cycles, checked_cycles
from extremal.estimators.bertail_2013.regenerative import cycle_ratio
from extremal.resampling.confidence import interval
from extremal.results import IntervalRequest, Seed
from extremal.series import one_of, probability

_QUANTILES = np.arange(80, 100) / 100


def regenerative_thresholds(
    cycles: Cycles,
    *,
    quantiles: ArrayLike | None = None,
    estimator: str = "blocks",
    confidence_level: float = 0.95,
    rng: Seed = None,
    n_resamples: int = 199,
) -> pd.DataFrame:
    r"""Tabulate a regenerative estimator over thresholds, with the two criteria for choosing one.

    .. math::

        \text{mse} = \widehat{\text{se}}^2 + (\hat\theta - \bar\theta^*)^2

        \text{variance ratio} = \Big(\frac{\widehat{\text{se}}_{\text{runs}}^2}
        {\widehat{\text{se}}_{\text{blocks}}^2} - 1 + \hat\theta_{\text{blocks}}\Big)^2

    Here :math:`\bar\theta^*` is the bootstrap mean. Section 5.1 of Bertail, Clémençon and Tressou
    (2013) takes the threshold at which one of them is least; the second is its equation (28).
    The first cannot see the bias of a threshold that is too low, so start the grid high enough.

    **Do not choose a threshold by the variance ratio.** The rule expects the ratio to tend to
    1 - theta, and it does not. For the paper's own queue it starts above 1 and grows without bound
    as the threshold rises, so the rule has no target. It is here to reproduce the paper.

    Parameters
    ----------
    cycles : Cycles
        From `cycles` or `approximate_cycles`.
    quantiles : array_like, optional
        The thresholds to try; by default 0.80, 0.81, ..., 0.99.
    estimator : {"blocks", "runs"}, default "blocks"
        Which of the two.
    confidence_level : float, default 0.95
        That of the percentile interval.
    rng : int or numpy.random.Generator, optional
        The seed of the bootstrap, the paper's Algorithm 1.
    n_resamples : int, default 199
        The number of its resamples.

    Returns
    -------
    DataFrame
        `quantile`, `threshold`, `theta`, `standard_error`, `low`, `high`, `bootstrap_mean`, `mse`
        and `variance_ratio`. The criteria are NaN where there are fewer than 10 clusters.

    See Also
    --------
    extremal.regenerative_blocks : The extremal index from cycles.
    extremal.regenerative_runs : The same from cycles that open with an exceedance.

    References
    ----------
    Bertail, P., Clémençon, S. and Tressou, J. (2013). Regenerative block-bootstrap confidence
    intervals for tail and extremal indexes. Electronic Journal of Statistics 7, 1224–1248.

    Examples
    --------
    >>> waits = ex.processes.MM1Queue(0.2, 0.8).sample(5000, rng=1)
    >>> table = ex.diagnostics.regenerative_thresholds(ex.cycles(waits, atom=waits == 0), rng=2)
    >>> float(table.loc[table["mse"].idxmin(), "quantile"])
    0.8
    """
    one_of("estimator", estimator, ("blocks", "runs"))
    request = IntervalRequest.of(confidence_level, rng, n_resamples)
    probabilities = np.ravel(_QUANTILES if quantiles is None else quantiles).tolist()
    probabilities = [probability("quantiles", each) for each in probabilities]
    thresholds = np.quantile(checked_cycles(cycles)._record.observed, probabilities)
    ratios = {name: cycle_ratio(cycles, thresholds, name) for name in ("blocks", "runs")}
    (blocks, blocks_error), (_, runs_error) = (ratio.estimate() for ratio in ratios.values())
    theta, error = ratios[estimator].estimate()
    replicates, _ = ratio_replicates(cycles, ratios[estimator], request.n_resamples, request.rng)
    low, high = interval("percentile", theta, request.confidence_level, replicates=replicates)
    mean = pd.DataFrame(replicates).mean().to_numpy()
    enough = np.count_nonzero(ratios[estimator].totals, axis=0) >= FEW
    with np.errstate(divide="ignore", invalid="ignore"):
        mismatch = (runs_error**2 / blocks_error**2 - (1 - blocks)) ** 2
    return pd.DataFrame(
        {
            "quantile": probabilities,
            "threshold": thresholds,
            "theta": theta,
            "standard_error": error,
            "low": low,
            "high": high,
            "bootstrap_mean": mean,
            "mse": np.where(enough, error**2 + (theta - mean) ** 2, np.nan),
            "variance_ratio": np.where(enough, mismatch, np.nan),
        }
    )
