"""The simulations of Bücher and Jennessen (2022)."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy

from extremal.estimators.bucher_jennessen_2022.block_pairs import block_pairs, sizes_from_pairs
from extremal.estimators.bucher_jennessen_2022.pair_counts import disjoint_pairs, sliding_pairs
from extremal.estimators.bucher_jennessen_2022.variances import size_covariances
from extremal.estimators.robert_2009.block_counts import BlockCounts, TauSteps
from extremal.estimators.robert_2009.compound_poisson import compound_poisson
from extremal.processes import ARMAX, GaussianAR, Process
from extremal.results import IntervalRequest
from extremal.series import Floats, Record, as_record
from extremal.series.blocks import disjoint_blocks
from extremal.studies.cluster_size_rivals import MODELS, SHOWN, ferro, hsing, robert
from extremal.studies.designs import designed
from extremal.studies.runner import mean_and_error, simulate
from extremal.studies.scorecard import NO_CAUSE, score
from extremal.studies.stated import unstated
from extremal.studies.tidy import accuracy, covariances, coverage, stack

PAPER = "bucher_jennessen_2022"
OWN = [f"Block pairs, {kind} {transform}" for kind in ("sliding", "disjoint") for transform in "YZ"]
RIVALS = ["Compound Poisson (Robert)", "Hsing", "Ferro"]
SIZES = range(1, SHOWN + 1)
_LIMIT_DESIGN = {"n_blocks": 200, "block_size": 100, "replications": 2000}


def _pairs(record: Record, size: int, transforms: str, most: int = SHOWN) -> list[Floats]:
    """Sliding, then disjoint, without the standard errors."""
    return [
        sizes_from_pairs(count(record, size, most + 1, transform))
        for count in (sliding_pairs, disjoint_pairs)
        for transform in transforms
    ]


def _replicate(model: Process, n: int, sizes: Sequence[int], rng: np.random.Generator) -> Floats:
    record = as_record(model.sample(n, rng=rng))
    return np.array(
        [
            [
                *_pairs(record, size, "yz"),
                robert(disjoint_blocks(record, size), size, (0.7, 1.3), SHOWN)[:SHOWN],
                hsing(record, size, n // (2 * (size - 3)) if size > 3 else 0)[:SHOWN],
                ferro(record, 3 * (n // size)),
            ]
            for size in sizes
        ]
    )


@designed(
    {"models": MODELS, "n": 2000, "block_sizes": range(6, 39, 2), "replications": 500},
    models="model",
)
def run(
    models: Mapping[str, Process],
    *,
    n: int,
    block_sizes: Sequence[int],
    replications: int,
    seed: int,
) -> pd.DataFrame:
    """Section 5: the accuracy of seven estimators of the sizes 1 to 5, at the paper's tuning."""
    tables, axes = {}, {"block_size": block_sizes, "estimator": OWN + RIVALS, "size": SIZES}
    for name, model in models.items():
        task = partial(_replicate, model, n, list(block_sizes))
        estimates = simulate(task, replications, seed=seed, label=name)
        tables[name] = accuracy(estimates, model.cluster_sizes(SHOWN), axes)  # type: ignore[arg-type]
    return stack(tables)


def score_table_1(errors: pd.DataFrame) -> pd.DataFrame:
    """1000 times the least mean squared error over the block sizes."""
    errors = errors.dropna(subset="mse")
    best = errors.loc[errors.groupby(["model", "size", "estimator"], sort=False)["mse"].idxmin()]
    reason = "We reconstructed this estimator without its source, guided by these numbers."
    cells = best.assign(
        cell=best["model"] + ", m=" + best["size"].astype(str) + ", " + best["estimator"],
        reproduced=1000 * best["mse"],
        error=1000 * best["mse_error"],
        not_comparable=np.where(best["estimator"] == "Ferro", reason, ""),
    )
    return score(PAPER, "Table 1", cells)


def robert_variance(tau: Any) -> Any:
    """The limit of k Var for Robert's pi(1), before its truncation, for independent values.

    Example 4.5 prints this without the division by tau^2.
    """
    return np.exp(tau) * (tau + (1 - tau) ** 2 - np.exp(-tau)) / tau**2


def crossing(printed: bool = False) -> float:
    """The tau at which that variance, or the printed one, equals 20/27."""
    return scipy.optimize.brentq(
        lambda t: robert_variance(t) * (t**2 if printed else 1) - 20 / 27, 0.01, 2
    )


def _first_size(n: int, size: int, taus: Sequence[float], rng: np.random.Generator) -> Floats:
    record = as_record(GaussianAR(0.0).sample(n, rng=rng))
    steps = (TauSteps.of(tau, n // size) for tau in taus)
    empty, single = np.array([BlockCounts.of(record, size, s, 1).shares[0, 0] for s in steps]).T
    return np.concatenate([*_pairs(record, size, "z", 1), single / (-empty * np.log(empty))])


@designed(_LIMIT_DESIGN | {"taus": [0.15, 0.3, 0.45, 0.6, 0.75, 0.9]})
def independent_variances(
    *, n_blocks: int, block_size: int, taus: Sequence[float], replications: int, seed: int
) -> pd.DataFrame:
    """Example 4.5: k times the variance of the estimate of pi(1), for independent values.

    Robert's `variance` is that before his cut at 1, and `cut_variance` that after it.
    """
    task = partial(_first_size, n_blocks * block_size, block_size, list(taus))
    estimates = simulate(task, replications, seed=seed, label="Example 4.5")
    variance, error = mean_and_error(n_blocks * (estimates - estimates.mean(axis=0)) ** 2)
    return pd.DataFrame(
        {
            "estimator": ["sliding", "disjoint", *["Robert"] * len(taus)],
            "tau": [np.nan, np.nan, *taus],
            "variance": variance,
            "error": error,
            "cut_variance": n_blocks * np.minimum(estimates, 1).var(axis=0),
            "replications": replications,
        }
    )


def score_example(variances: pd.DataFrame) -> pd.DataFrame:
    """The two variances come from (4.2) and (4.3), and the simulation stands in their notes."""
    pairs = variances[variances["estimator"] != "Robert"]
    limits = [size_covariances(0, 1, sliding=k == "sliding").item() for k in pairs["estimator"]]
    seen = [f"The simulation gives {p.variance:.3f} ± {p.error:.3f}." for p in pairs.itertuples()]
    cause = (
        f"The printed variance, which does cross at {crossing(printed=True):.4f}, lacks a factor "
        "1/τ²; the simulation follows the formula with it."
    )
    pairs = pairs.assign(
        cause=[f"Integrating (4.2) and (4.3) gives ours. {NO_CAUSE} {s}" for s in seen]
    )
    cells = [
        pairs.drop(columns="error").assign(
            cell="variance, " + pairs["estimator"], reproduced=limits, remark=seen
        ),
        pd.DataFrame({"cell": ["crossing"], "reproduced": crossing(), "cause": cause}),
    ]
    return score(PAPER, "Example 4.5", pd.concat(cells))


def _both_kinds(model: Process, n: int, size: int, rng: np.random.Generator) -> list[Floats]:
    return _pairs(as_record(model.sample(n, rng=rng)), size, "z")


@designed(_LIMIT_DESIGN | {"model": ARMAX(0.5)})
def variance_ratios(
    model: Process, *, n_blocks: int, block_size: int, replications: int, seed: int
) -> Floats:
    """Theorem 4.4: the eigenvalues of the sliding covariance matrix relative to the disjoint one.

    They bound the ratio of the two variances for every linear combination of the probabilities.
    """
    task = partial(_both_kinds, model, n_blocks * block_size, block_size)
    estimates = simulate(task, replications, seed=seed, label="Theorem 4.4")
    sliding, disjoint = (np.cov(estimates[:, kind].T) for kind in (0, 1))
    return np.asarray(scipy.linalg.eigvalsh(sliding, disjoint), dtype=float)


@designed({"alpha": 0.5, "n_blocks": 400, "block_size": 400, "replications": 800})
def size_limits(
    alpha: float, *, n_blocks: int, block_size: int, replications: int, seed: int
) -> pd.DataFrame:
    """(4.2), (4.3) and Corollary 4.3 for ARMAX: k Cov of the estimates, computed and simulated."""
    task = partial(_both_kinds, ARMAX(alpha), n_blocks * block_size, block_size)
    runs = np.sqrt(n_blocks) * simulate(task, replications, seed=seed, label="Covariances")
    names, tables = [f"π({size})" for size in SIZES], {}
    for place, kind in enumerate(("sliding", "disjoint")):
        limit = size_covariances(alpha, SHOWN, sliding=kind == "sliding")
        tables[kind] = covariances(runs[:, place], limit, names)
    return stack(tables, "blocks")


def _intervals(
    model: Process, n: int, size: int, kinds: Sequence[str], rng: np.random.Generator
) -> Floats:
    record, seed = as_record(model.sample(n, rng=rng)), int(rng.integers(2**32))
    fits = [
        (block_pairs(record, block_size=size), "student"),
        (block_pairs(record, block_size=size, sliding=False), "student"),
        (compound_poisson(record, block_size=size, tau=(0.7, 1.3), max_size=SHOWN), "percentile"),
    ]
    request = partial(IntervalRequest.of, 0.95, seed, 199)
    return np.array(
        [
            [fit._probability_ends({"plain": plain}.get(k, k), request()) for fit, plain in fits]
            for k in kinds
        ]
    )


@designed(
    {"models": {name: unstated(model) for name, model in MODELS.items()}}
    | {"n": 4000, "block_size": 40, "replications": 600}
)
def interval_coverage(
    models: Mapping[str, Process],
    *,
    n: int,
    block_size: int,
    replications: int,
    seed: int,
    intervals: Sequence[str] = ("guarded",),
) -> pd.DataFrame:
    """The coverage of the "guarded" or the "plain" 95% intervals, and how often they are [0, 0]."""
    tables = {}
    axes = {"interval": intervals, "estimator": [OWN[0], OWN[2], RIVALS[0]], "size": SIZES}
    for name, model in models.items():
        task = partial(_intervals, model, n, block_size, intervals)
        ends = simulate(task, replications, seed=seed, label=f"Coverage, {name}")
        table = coverage(ends, model.cluster_sizes(SHOWN), axes)  # type: ignore[arg-type]
        tables[name] = table.assign(empty=np.mean(ends[..., 1] == 0, axis=0).ravel())
    return stack(tables)
