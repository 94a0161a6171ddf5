"""The simulations of Bücher and Jennessen (2020)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import scipy

from extremal.estimators.bucher_jennessen_2020.block_moments import block_moments
from extremal.estimators.bucher_jennessen_2020.variances import relative_variance, sliding_gain
from extremal.estimators.bucher_jennessen_2020.variants import Variant, Variants
from extremal.estimators.classical.gap_likelihood import GapData
from extremal.estimators.classical.intervals import intervals_theta
from extremal.estimators.classical.k_gaps import k_gaps_theta
from extremal.estimators.classical.sliding_blocks import sliding_blocks_estimate
from extremal.estimators.robert_2009.block_counts import BlockCounts, TauSteps
from extremal.processes import ARCH, ARMAX, ClaytonMarkov, Process, SquaredARCH
from extremal.series import Floats, Record, as_record, find_exceedances
from extremal.series.blocks import (
    disjoint_blocks,
    each_sliding_maxima,
    sliding_maxima,
    tally_maxima,
)
from extremal.studies.designs import MARKS, Departure, designed
from extremal.studies.runner import mean_and_error, simulate
from extremal.studies.scorecard import NO_CAUSE, published, score, verdicts, worth_showing
from extremal.studies.stated import Stated, unstated
from extremal.studies.tidy import accuracy, coverage, stack, tidy

PAPER = "bucher_jennessen_2020"

# Each moment by its p, with NaN for the madogram.
MOMENTS = {"CFG": math.inf, "Madogram": math.nan, "Pseudo-likelihood": 1.0} | {
    f"Root p={p:g}": p for p in (0.5, 0.75, 1.25, 1.5, 2.0, 4.0, 8.0, 16.0)
}
SLIDING = [f"{name}, {transform}" for name in MOMENTS for transform in "ZY"]
RIVALS = ["Intervals", "K-gaps (Süveges)", "Compound Poisson (Robert)", "Sliding blocks (RSF)"]
DISJOINT = ["CFG, Z, disjoint", "Pseudo-likelihood, Z, disjoint"]
UNREDUCED = [f"{name}, unreduced" for name in SLIDING]
ESTIMATORS = [*SLIDING, *UNREDUCED, *DISJOINT, *RIVALS]
THETA_RANGES = {"(0, 0.3]": 0.3, "(0.3, 0.6]": 0.6, "(0.6, 0.8]": 0.8, "(0.8, 1]": 1.0}

_FAMILIES = {
    "ARMAX": [ARMAX(alpha) for alpha in (0, 0.25, 0.5, 0.75)],
    "ARCH": [
        Stated(ARCH(c), t) for c, t in [(0.1, 0.999), (0.5, 0.835), (0.7, 0.721), (0.99, 0.571)]
    ],
    "squared ARCH": [
        Stated(SquaredARCH(c), t)
        for c, t in [(0.1, 0.997), (0.5, 0.727), (0.9, 0.46), (0.99, 0.422)]
    ],
    "Markov": [
        Stated(ClaytonMarkov(c), t)
        for c, t in [(0.23, 0.95), (0.41, 0.8), (0.68, 0.6), (1.06, 0.4), (1.9, 0.2)]
    ],
}
_POWERS = {name: None if math.isnan(p) else p for name, p in MOMENTS.items()}
_VARIANTS = [
    Variant(p, t, reduce) for reduce in (True, False) for p in _POWERS.values() for t in "zy"
]
_SLIDING = Variants(_VARIANTS)
_DISJOINT = Variants([_VARIANTS[SLIDING.index(n.removesuffix(", disjoint"))] for n in DISJOINT])
_FIRST_RIVAL = _SLIDING.width + _DISJOINT.width
_ROOTS = {p: SLIDING.index(f"{name}, Z") for name, p in MOMENTS.items() if not math.isnan(p)}


def _rivals(record: Record, blocks: Record, block_size: int) -> list[float]:
    above = find_exceedances(record, k=record.n // block_size)
    steps = TauSteps.of((0.7, 1.3), record.n // block_size)
    counts = BlockCounts.of(blocks, block_size, steps, 0)
    return [
        intervals_theta(above.inter_times, cut_at=math.inf),
        k_gaps_theta(GapData.of(above, 1, censored=False, shorten=True).likelihood()),
        counts.theta()[0] if counts.usable[0] else math.nan,
        sliding_blocks_estimate(record, block_size)[0],
    ]


def _means_and_rivals(record: Record, block_sizes: Sequence[int]) -> Floats:
    """For each block size: the means behind the moments' estimates, and the `RIVALS`."""
    table = np.empty((len(block_sizes), _FIRST_RIVAL + len(RIVALS)))
    disjoint = [disjoint_blocks(record, size) for size in block_sizes]
    sliding, once = each_sliding_maxima(record.ranks, block_sizes), np.ones(record.n, np.int64)
    for row, size, blocks, maxima in zip(table, block_sizes, disjoint, sliding, strict=True):
        _SLIDING.fill_means(*tally_maxima(maxima, record.n), record.n, size, row[: _SLIDING.width])
        own = maxima if blocks is record else sliding_maxima(blocks.ranks, size)
        means = row[_SLIDING.width : _FIRST_RIVAL]
        _DISJOINT.fill_means(own[::size].astype(np.int64), once, blocks.n, size, means)
    table[:, _FIRST_RIVAL:] = list(map(partial(_rivals, record), disjoint, block_sizes))
    return table


def _solved(table: Floats, n: int, block_sizes: Sequence[int]) -> Floats:
    estimates = np.empty((*table.shape[:-1], len(ESTIMATORS)))
    for row, size in enumerate(block_sizes):
        sliding, disjoint, rivals = np.split(table[..., row, :], [_SLIDING.width, _FIRST_RIVAL], -1)
        moments = _SLIDING.solve(sliding, n, size), _DISJOINT.solve(disjoint, n - n % size, size)
        estimates[..., row, :] = np.concatenate((*moments, rivals), axis=-1)
    return estimates


def all_estimates(record: Record, block_sizes: Sequence[int]) -> Floats:
    """The `ESTIMATORS` (axis 1) at each block size. No estimate is cut at 1."""
    return _solved(_means_and_rivals(record, block_sizes), record.n, block_sizes)


def _replicate(model: Process, n: int, sizes: Sequence[int], rng: np.random.Generator) -> Floats:
    return _means_and_rivals(as_record(model.sample(n, rng=rng), copy=False), sizes)


def _root_contest(squared_errors: Floats, block_sizes: Sequence[int]) -> pd.DataFrame:
    """How far each p falls behind the best one. All saw the same samples, so errors are paired."""
    errors = squared_errors[:, :, list(_ROOTS.values())]
    at_best_size = errors[:, errors.mean(axis=0).argmin(axis=0), np.arange(len(_ROOTS))]
    errors = np.concatenate((errors, at_best_size[:, None]), axis=1)
    winners = errors.mean(axis=0).argmin(axis=1)
    excess, error = mean_and_error(errors - errors[:, np.arange(winners.size), winners, None])
    axes = {"row": [*(f"b={size}" for size in block_sizes), "best b"], "p": _ROOTS}
    least = errors.mean(axis=0).min(axis=1, keepdims=True)
    return tidy(axes, excess=excess, error=error, least=least, replications=len(errors))


@designed(
    {"families": _FAMILIES, "n": 8192, "block_sizes": 2 ** np.arange(2, 10), "replications": 3000},
    families="family",
)
def run(
    families: Mapping[str, Sequence[Process]],
    *,
    n: int,
    block_sizes: Sequence[int],
    replications: int,
    seed: int,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Section 6: the accuracy of every estimator, and the contest between roots for Table 1."""
    errors: dict[str, pd.DataFrame] = {}
    contests = {}
    for family, models in families.items():
        for place, model in enumerate(models, 1):
            name = f"{family} {model.theta:.3g}"
            if name in errors:  # Two models of a family may share their theta.
                name = f"{family} no. {place}, {model.theta:.3g}"
            task = partial(_replicate, model, n, list(block_sizes))
            estimates = _solved(simulate(task, replications, seed=seed, label=name), n, block_sizes)
            axes = {"block_size": block_sizes, "estimator": ESTIMATORS}
            errors[name] = accuracy(estimates, model.theta, axes).assign(family=family)
            squares = (estimates - model.theta) ** 2
            both = {True: squares, False: squares[:, :, len(SLIDING) :]}
            contests[name] = stack(
                {r: _root_contest(s, block_sizes) for r, s in both.items()}, "reduced"
            ).assign(family=family)
    return stack(errors), stack(contests)


def _compare_roots(contests: pd.DataFrame) -> pd.DataFrame:
    theirs = published(PAPER, "Table 1")
    table = contests.assign(cell=contests["model"] + ", " + contests["row"])
    ours = table.loc[table.groupby("cell", sort=False)["excess"].idxmin()].set_index("cell")["p"]
    judged = table["cell"].map(theirs["value"]).fillna(table["cell"].map(ours))
    cells = worth_showing(table[table["p"] == judged], theirs)
    ratio = cells["replications"] / cells["cell"].map(theirs["replications"])
    allowed = 3 * cells["error"] * np.sqrt(1 + ratio)
    remark = [
        f"The published p has an MSE x 1000 that is {1e3 * e:.4f} above our least; {1e3 * a:.4f} "
        "is allowed."
        for e, a in zip(cells["excess"], allowed, strict=True)
    ]
    names = cells["cell"]
    cells = cells.assign(
        published=names.map(theirs["value"]), reproduced=names.map(ours), remark=remark
    )
    cells = cells.assign(
        tolerance=math.nan,
        distance=cells["excess"] / cells["least"],
        cause=cells["remark"] + f" {NO_CAUSE}",
    )
    return verdicts(PAPER, "Table 1", cells, cells["excess"] <= allowed)


def score_table_1(contests: pd.DataFrame) -> pd.DataFrame:
    """A cell matches if the published p is within simulation error of our best.

    The verdict is for the method as the paper states it, with the reduction of Remark 4.5. The
    columns `unreduced` and `unreduced_verdict` repeat the comparison without it.
    """
    rows, other = (_compare_roots(contests[contests["reduced"] == kept]) for kept in (True, False))
    explained = (rows["verdict"] == "differs") & (other["verdict"] == "match")
    cause = rows["remark"] + " It matches without the reduction of Remark 4.5."
    return rows.assign(
        note=rows["note"].mask(explained, cause),
        unreduced=other["reproduced"],
        unreduced_verdict=other["verdict"],
    )


def least_errors(errors: pd.DataFrame) -> pd.DataFrame:
    """Table 2: 1000 times the least MSE over block sizes, summed by family and by theta."""
    table = errors[errors["estimator"].isin(SLIDING + RIVALS)]
    best = table.loc[table.groupby(["model", "estimator"], sort=False)["mse"].idxmin()]
    ranges = pd.cut(best["truth"], [0, *THETA_RANGES.values()], labels=list(THETA_RANGES))
    by_range = (
        best.assign(column=ranges).dropna(subset="column").sort_values("column", kind="stable")
    )
    # A range of theta draws on every family, so any change affects it.
    by_range = Departure.of(errors).mark(by_range)
    groups = pd.concat([best.assign(column=best["family"]), by_range.astype({"column": str})])
    sums = groups.groupby(["estimator", "column"], sort=False).agg(
        reproduced=("mse", lambda mse: 1000 * mse.sum()),
        error=("mse_error", lambda errors: 1000 * np.linalg.norm(errors)),
        replications=("replications", "first"),
        **{name: (name, "first") for name in MARKS if name in groups},
    )
    return sums.reset_index()


def score_table_2(sums: pd.DataFrame) -> pd.DataFrame:
    reason = "We reconstructed this estimator without its paper, guided by these numbers."
    cause = f"The moments' errors for ARCH are all a little below the paper's. {NO_CAUSE}"
    cells = sums.assign(
        cell=sums["estimator"] + ", " + sums["column"],
        not_comparable=np.where(sums["estimator"] == RIVALS[-1], reason, ""),
        cause=np.where((sums["column"] == "ARCH") & sums["estimator"].isin(SLIDING), cause, ""),
    )
    return score(PAPER, "Table 2", cells)


def arch_guesses(errors: pd.DataFrame, models: Sequence[Process]) -> pd.DataFrame:
    """Our errors over the paper's in the ARCH column of Table 2, under each guess at its cause.

    The ratios are means over the moments, and over the three rivals that are not reconstructed.
    """
    rows = errors[errors["family"] == "ARCH"]
    names, theirs = list(rows["model"].unique()), published(PAPER, "Table 2")["value"]

    def unreduced(changed: Sequence[str]) -> pd.DataFrame:
        swapped = dict(zip(SLIDING + UNREDUCED, UNREDUCED + SLIDING, strict=True))
        estimator = rows["estimator"]
        return rows.assign(
            estimator=estimator.mask(rows["model"].isin(changed), estimator.replace(swapped))
        )

    computed = dict(zip(names, (unstated(model).theta for model in models), strict=True))
    bias = rows["bias"] + rows["truth"] - rows["model"].map(computed)
    guesses = {
        "as the paper states it": rows,
        "θ from the tail chain": rows.assign(mse=rows["variance"] + bias**2),
        **{f"no reduction for {name}": unreduced([name]) for name in names},
        "no reduction for all four": unreduced(names),
    }
    ratios = {}
    for guess, table in guesses.items():
        sums = 1000 * table.groupby(["estimator", "model"])["mse"].min().groupby("estimator").sum()
        ratios[guess] = [
            np.mean([sums[name] / theirs[f"{name}, ARCH"] for name in group])
            for group in (SLIDING, RIVALS[:-1])
        ]
    return pd.DataFrame(ratios, ["moments", "rivals"]).T.rename_axis("guess")


def _options(name: str) -> dict[str, Any]:
    return {"moment": "madogram"} if name == "Madogram" else {"p": MOMENTS[name]}


def _variance_run(
    model: Process, n: int, size: int, variants: Variants, rng: np.random.Generator
) -> Floats:
    """The means of disjoint blocks, and of sliding ones."""
    maxima = sliding_maxima(as_record(model.sample(n, rng=rng)).ranks, size)
    means = np.empty((2, variants.width))
    for row, kept in zip(means, (maxima[::size].copy(), maxima), strict=True):
        variants.fill_means(*tally_maxima(kept, n), n, size, row)
    return means


@designed(
    {"alphas": [0.0, 0.5], "n_blocks": 200, "block_size": 100, "replications": 2000}
    | {"moments": ["CFG", "Madogram", "Pseudo-likelihood", "Root p=2"]}
)
def variances(
    alphas: Sequence[float],
    moments: Sequence[str],
    *,
    n_blocks: int,
    block_size: int,
    replications: int,
    seed: int,
) -> pd.DataFrame:
    """k Var(estimate) / theta^2 for ARMAX: the theorems' limit, and simulated with its error."""
    tables, kinds = {}, {"disjoint": False, "sliding": True}
    n, variants = n_blocks * block_size, Variants([Variant(_POWERS[m], "y", True) for m in moments])
    for alpha in alphas:
        task = partial(_variance_run, ARMAX(alpha), n, block_size, variants)
        means = simulate(task, replications, seed=seed, label=f"Variances, alpha = {alpha}")
        estimates = variants.solve(means, n, block_size).swapaxes(1, 2)
        simulated, error = mean_and_error(n_blocks * (estimates / estimates.mean(axis=0) - 1) ** 2)
        limits = [
            [relative_variance(MOMENTS[m], alpha, s) for s in kinds.values()] for m in moments
        ]
        axes = {"moment": moments, "blocks": kinds}
        tables[alpha] = tidy(axes, limit=limits, simulated=simulated, simulation_error=error)
    return stack(tables, "alpha")


def score_constants() -> pd.DataFrame:
    """The constants of Section 4, Example 4.4 and Section 5.1, from the general formulas."""
    kinds = {"disjoint": False, "sliding": True}
    causes = {
        "Madogram, sliding": "Theorem 4.2 omits a factor (1 + θ)^4 from the sliding gain.",
        "Root p=2, sliding": "The fifth decimal differs; the paper may have used quadrature.",
    }
    example = [
        {"cell": f"{name}, {kind}", "reproduced": relative_variance(p, 0, sliding)}
        for (name, p), (kind, sliding) in product(MOMENTS.items(), kinds.items())
    ]

    def lead(alpha: float, sliding: bool) -> float:
        return relative_variance(1, alpha, sliding) - relative_variance(math.inf, alpha, sliding)

    crossings = [
        {
            "cell": f"CFG beats pseudo-likelihood up to alpha, {kind}",
            "reproduced": scipy.optimize.brentq(lead, 0.01, 0.5, args=(sliding,), xtol=1e-7),
        }
        for kind, sliding in kinds.items()
    ]
    gains = [
        ("gain of CFG", sliding_gain(math.inf), "A slip: the paper's own formula gives ours."),
        ("gain of the pseudo-likelihood", sliding_gain(1), ""),
        ("gain of the madogram, θ near 0", sliding_gain(math.nan, 1e-4), ""),
        ("gain of the madogram, θ = 1", sliding_gain(math.nan), causes["Madogram, sliding"]),
    ]
    items = {
        "Section 4": pd.DataFrame(gains, columns=["cell", "reproduced", "cause"]),
        "Example 4.4": pd.DataFrame(example).assign(cause=lambda table: table["cell"].map(causes)),
        "Section 5.1": pd.DataFrame(crossings),
    }
    rows = pd.concat([score(PAPER, item, cells) for item, cells in items.items()])
    # 0.15888 printed as 0.1588 was cut off, not rounded.
    difference = rows["reproduced"] - rows["published"]
    cut_off = (
        (rows["verdict"] == "differs") & (difference > 0) & (difference < 2 * rows["tolerance"])
    )
    return rows.assign(
        note=rows["note"].mask(cut_off, "The paper cuts the digits off without rounding.")
    )


def _intervals(
    model: Process, n: int, size: int, choices: Sequence[Sequence[Any]], rng: np.random.Generator
) -> Floats:
    """For each choice and method: the two ends, the uncut estimate and its standard error."""
    record, rows = as_record(model.sample(n, rng=rng)), []
    for name, transform, blocks, reduced in product(*choices[:-1]):
        options = {"transform": transform.lower(), "sliding": blocks == "sliding", "clip": False}
        raw = block_moments(
            record, block_size=size, bias_reduce=reduced, **options, **_options(name)
        )
        fit = replace(raw, theta=1.0) if raw.theta > 1 else raw
        rows += [
            (*fit.confidence_interval(method=method, rng=rng), raw.theta, raw.standard_error)
            for method in choices[-1]
        ]
    return np.reshape(rows, (*map(len, choices), 4))


_COVERAGE_DESIGN = {
    "models": {
        "independent": ARMAX(0),
        "ARMAX": ARMAX(0.5),
        "ARCH": ARCH(0.5),
        "Markov": ClaytonMarkov(0.68),
    },
    "n": 8192,
    "block_size": 128,
    "replications": 800,
}


@designed(
    _COVERAGE_DESIGN
    | {
        "moments": ["Root p=0.5", "Pseudo-likelihood", "Root p=1.25", "Root p=4", "CFG", "Madogram"]
    },
    _COVERAGE_DESIGN
    | {"moments": ["CFG", "Madogram", "Pseudo-likelihood", "Root p=1.25"], "replications": 400},
)
def interval_coverage(
    models: Mapping[str, Process],
    moments: Sequence[str],
    *,
    n: int,
    block_size: int,
    replications: int,
    seed: int,
    reductions: Sequence[bool] = (True,),
    methods: Sequence[str] = ("guarded",),
) -> pd.DataFrame:
    """The coverage of the 95% intervals of `block_moments`, with the two causes of a shortfall.

    These are the `bias`, and the `error_ratio` of the estimated standard error to the true one.
    `centred` is the coverage that the intervals would have without the bias.
    """
    axes: dict[str, Sequence[Any]] = {"moment": moments, "transform": "ZY"}
    axes |= {"blocks": ("disjoint", "sliding"), "reduced": reductions, "method": methods}
    tables = {}
    for name, model in models.items():
        task = partial(_intervals, model, n, block_size, list(axes.values()))
        runs = simulate(task, replications, seed=seed, label=f"Coverage, {name}")
        theta, error = runs[..., 2], runs[..., 3]
        bias = theta.mean(axis=0) - model.theta
        tables[name] = coverage(runs[..., :2], model.theta, axes).assign(
            bias=bias.ravel(),
            error_ratio=(np.sqrt(np.mean(error**2, axis=0)) / theta.std(axis=0)).ravel(),
            centred=coverage(runs[..., :2], model.theta + bias, axes)["coverage"],
        )
    return stack(tables)
