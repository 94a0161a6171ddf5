"""The simulations of Bertail, Clémençon and Tressou (2013)."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from extremal.estimators.bertail_2013.bootstrap import (
    hill_bootstrap,
    hill_subsamples,
    ratio_replicates,
    spacings_bootstrap,
)
from extremal.estimators.bertail_2013.cycles import Cycles, cycles
from extremal.estimators.bertail_2013.hill import hill, regenerative_hill
from extremal.estimators.bertail_2013.intervals import FIVE_INTERVALS
from extremal.estimators.bertail_2013.regenerative import cycle_ratio
from extremal.estimators.bertail_2013.splitting import approximate_cycles
from extremal.estimators.bertail_2013.variances import queue_variances
from extremal.estimators.classical.intervals import intervals
from extremal.processes import CauchyAR, MG1Queue, MM1Queue, Process
from extremal.resampling.confidence import interval
from extremal.series import Floats, as_record
from extremal.studies.designs import MARKS, Departure, designed
from extremal.studies.runner import mean_and_error, simulate
from extremal.studies.scorecard import NO_CAUSE, score
from extremal.studies.tidy import coverage, stack, tidy

PAPER = "bertail_2013"
CONFIDENCE_LEVEL = 0.95
NAMES = {"blocks": "Regenerative blocks", "runs": "Regenerative runs"}
HILL_INTERVALS = [*FIVE_INTERVALS, "ordinary Hill", "percentile, Algorithm 1"]
ONE_PATH = "It comes from a single random path."
_QUEUE, _CHAIN = MM1Queue(0.2, 0.8), CauchyAR(0.8, scale=1)
_QUEUE_DESIGN = {"n": 1000, "n_resamples": 199, "replications": 300}
_CHAIN_DESIGN = {"n": 10_000, "n_resamples": 199, "replications": 100}


def path_cycles(model: Process, n: int, rng: np.random.Generator) -> Cycles:
    """A path cut into cycles: at the empty queue if it is a queue, and else approximately."""
    path = model.sample(n, rng=rng)
    if isinstance(model, MM1Queue | MG1Queue):
        return cycles(path, atom=path == 0)
    return approximate_cycles(path, rng=rng)


def _five(estimate: Floats | float, error: Floats | float, drawn: tuple[Floats, Floats]) -> Floats:
    """The five intervals along axis 0, and their two ends along axis 1."""
    ends = partial(interval, standard_error=error, replicates=drawn[0], replicate_errors=drawn[1])
    return np.array([ends(method, estimate, CONFIDENCE_LEVEL) for method in FIVE_INTERVALS])


def _scan(
    pieces: Cycles,
    estimator: str,
    quantiles: Sequence[float],
    n_resamples: int,
    rng: np.random.Generator,
) -> Floats:
    """For each quantile and interval: the two ends, theta, its error, and the bootstrap mean."""
    ratio = cycle_ratio(pieces, np.quantile(pieces._record.observed, quantiles), estimator)
    theta, error = ratio.estimate()
    exists = ~np.isnan(theta)
    drawn = ratio_replicates(pieces, ratio, n_resamples, rng)
    table = np.full((len(quantiles), len(FIVE_INTERVALS), 5), np.nan)
    kept = drawn[0][:, exists], drawn[1][:, exists]
    table[exists, :, :2] = _five(theta[exists], error[exists], kept).transpose(2, 0, 1).clip(0, 1)
    table[:, :, 2:] = np.transpose([theta, error, mean_and_error(drawn[0])[0]])[:, None]
    return table


def one_path(
    pieces: Cycles, quantiles: Mapping[str, Sequence[float]], *, n_resamples: int, seed: int
) -> pd.DataFrame:
    """Figures 1 and 4: each estimator with its five intervals, over its own thresholds."""
    rng, tables = np.random.default_rng(seed), {}
    for estimator, own in quantiles.items():
        values = np.moveaxis(_scan(pieces, estimator, own, n_resamples, rng), -1, 0)
        columns = dict(
            zip(("low", "high", "theta", "error", "bootstrap_mean"), values, strict=True)
        )
        tables[NAMES[estimator]] = tidy({"quantile": own, "interval": FIVE_INTERVALS}, **columns)
    return stack(tables, "estimator")


def _scans(
    model: Process,
    n: int,
    quantiles: Mapping[str, Sequence[float]],
    n_resamples: int,
    rng: np.random.Generator,
) -> Floats:
    pieces = path_cycles(model, n, rng)
    return np.concatenate([_scan(pieces, e, q, n_resamples, rng) for e, q in quantiles.items()])


@designed(
    _QUEUE_DESIGN | {"model": _QUEUE, "quantiles": dict.fromkeys(NAMES, np.arange(76, 100) / 100)},
    _CHAIN_DESIGN
    | {
        "model": _CHAIN,
        "quantiles": {"blocks": np.arange(900, 996, 5) / 1000, "runs": np.arange(42, 58) / 100},
    },
)
def many_paths(
    model: Process,
    quantiles: Mapping[str, Sequence[float]],
    *,
    n: int,
    n_resamples: int,
    replications: int,
    seed: int,
) -> pd.DataFrame:
    """Figures 2 and 4: coverage, with the mean estimate and its simulated and estimated spread."""
    task = partial(_scans, model, n, quantiles, n_resamples)
    runs = simulate(task, replications, seed=seed, label=f"Coverage, {model}")
    splits = np.cumsum([len(own) for own in quantiles.values()])[:-1]
    tables = {}
    for (estimator, own), values in zip(
        quantiles.items(), np.split(runs, splits, axis=1), strict=True
    ):
        mean = mean_and_error(values[..., 2])[0]
        table = coverage(
            values[..., :2], model.theta, {"quantile": own, "interval": FIVE_INTERVALS}
        )
        tables[NAMES[estimator]] = table.assign(
            theta=mean.ravel(),
            simulated_error=np.sqrt(mean_and_error((values[..., 2] - mean) ** 2)[0]).ravel(),
            estimated_error=np.sqrt(mean_and_error(values[..., 3] ** 2)[0]).ravel(),
        )
    return stack(tables, "estimator")


def _two_bootstraps(
    model: Process, n: int, quantiles: Sequence[float], n_resamples: int, rng: np.random.Generator
) -> Floats:
    pieces = path_cycles(model, n, rng)
    fits = (intervals(pieces._record, quantile=quantile) for quantile in quantiles)
    theirs = [
        fit.confidence_interval(CONFIDENCE_LEVEL, rng=rng, n_resamples=n_resamples) for fit in fits
    ]
    return np.array([_scan(pieces, "blocks", quantiles, n_resamples, rng)[:, 0, :2], theirs])


def queue_with(theta: float) -> MM1Queue:
    """The M/M/1 queue with this extremal index, at the paper's service rate."""
    return MM1Queue(_QUEUE.service_rate * (1 - theta**0.5), _QUEUE.service_rate)


@designed(
    _QUEUE_DESIGN | {"model": _QUEUE, "quantiles": np.arange(76, 99, 2) / 100},
    *(
        _QUEUE_DESIGN | {"model": queue_with(theta), "quantiles": [0.92, 0.94, 0.96, 0.98]}
        for theta in (0.75, 0.81)
    ),
)
def against_ferro_segers(
    model: Process,
    quantiles: Sequence[float],
    *,
    n: int,
    n_resamples: int,
    replications: int,
    seed: int,
) -> pd.DataFrame:
    """Figure 3: both percentile intervals on the first path, and their record over all paths."""
    task = partial(_two_bootstraps, model, n, quantiles, n_resamples)
    ends = simulate(task, replications, seed=seed, label="Ferro and Segers")
    table = coverage(
        ends, model.theta, {"estimator": [NAMES["blocks"], "Intervals"], "quantile": quantiles}
    )
    first = {"low": ends[0, ..., 0].ravel(), "high": ends[0, ..., 1].ravel()}
    centre = mean_and_error(ends.mean(axis=-1))[0].ravel()
    return table.assign(**first, centre=centre, theta=model.theta)


def sharpness_claims(rivals: pd.DataFrame) -> pd.DataFrame:
    """Section 5.1 calls its interval "much sharper". We ask for a tenth, over the thresholds."""
    claims = []
    for theta, rows in rivals.groupby("theta"):
        length, covers = rows.groupby("estimator")[["length", "coverage"]].mean().T.to_numpy()
        evidence = (
            f"Mean length {length[1]:.2f} against {length[0]:.2f}; "
            f"coverage {covers[1]:.0%} against {covers[0]:.0%}."
        )
        claim = f"At θ = {theta:.4g} the interval is much sharper than Ferro and Segers'."
        claims.append((claim, evidence, bool(length[1] < 0.9 * length[0])))
    return pd.DataFrame(claims, columns=["claim", "evidence", "holds"])


def _both_estimates(model: Process, n: int, thresholds: Floats, rng: np.random.Generator) -> Floats:
    pieces = path_cycles(model, n, rng)
    blocks, runs = (cycle_ratio(pieces, thresholds, name) for name in NAMES)
    return np.array([blocks.estimate()[0], runs.estimate()[0], blocks.counts.sum(axis=0)])


@designed(
    {"model": _QUEUE, "quantiles": [0.76, 0.9, 0.99, 0.999], "n": 200_000, "replications": 500}
)
def variances(
    model: Process, quantiles: Sequence[float], *, n: int, replications: int, seed: int
) -> pd.DataFrame:
    """The number of clusters times the variance: as in (15) and (21), as we derive it, and seen."""
    thresholds = np.quantile(model.sample(4_000_000, rng=seed), quantiles)
    task = partial(_both_estimates, model, n, thresholds)
    runs = simulate(task, replications, seed=seed, label="Variances")
    estimates, clusters = runs[:, :2], runs[:, 2].mean(axis=0)
    simulated, error = mean_and_error(clusters * (estimates - mean_and_error(estimates)[0]) ** 2)
    derived = queue_variances(model, np.array(quantiles)) if isinstance(model, MM1Queue) else np.nan
    return tidy(
        {"estimator": NAMES.values(), "quantile": quantiles},
        printed=model.theta**2 * np.array([[1], [1 - model.theta]]),
        derived=derived,
        simulated=simulated,
        error=error,
    )


def _hill_run(model: Process, n: int, n_resamples: int, rng: np.random.Generator) -> Floats:
    """For each interval: its two ends, gamma, k, and the variance of the resamples."""
    pieces = path_cycles(model, n, rng)
    fit, plain = regenerative_hill(pieces), hill(as_record(pieces._record))
    subsamples = hill_subsamples(fit, pieces, n_resamples, rng)
    others = (
        spacings_bootstrap(plain, n_resamples, rng)[0],
        hill_bootstrap(fit, pieces, n_resamples, rng)[0],
    )
    ends = [
        *_five(fit.gamma, fit.standard_error, subsamples),
        *(
            interval("percentile", 0.0, CONFIDENCE_LEVEL, replicates=replicates)
            for replicates in others
        ),
    ]
    fits = [fit] * len(FIVE_INTERVALS) + [plain, fit]
    spread = np.where(np.equal(HILL_INTERVALS, "bootstrap-normal"), np.nanvar(subsamples[0]), 0)
    return np.column_stack([ends, [(f.gamma, f.k) for f in fits], spread])


@designed(
    _QUEUE_DESIGN
    | {"models": {"rate 0.2": MG1Queue(0.2), "rate 0.5": MG1Queue(0.5)}}
    | {"gamma": 1 / 3, "n": 10_000},
    _CHAIN_DESIGN | {"models": {"Cauchy AR": _CHAIN}, "gamma": 1},
    models="model",
)
def hill_intervals(
    models: Mapping[str, Process],
    gamma: float,
    *,
    n: int,
    n_resamples: int,
    replications: int,
    seed: int,
) -> pd.DataFrame:
    """Table 1 and Section 5.2. `low`, `high`, `gamma` and `k` are those of the first path.

    The five intervals are by subsampling (Algorithm 2). The paper prints a larger MSE in the row
    that uses the variance of the subsamples, without a formula. Adding that variance is our guess.
    """
    tables = {}
    for name, model in models.items():
        runs = simulate(
            partial(_hill_run, model, n, n_resamples), replications, seed=seed, label=name
        )
        first = dict(zip(("low", "high", "gamma", "k"), runs[0].T, strict=False))
        mse, mse_error = mean_and_error((runs[..., 2] - gamma) ** 2 + runs[..., 4])
        tables[name] = coverage(runs[..., :2], gamma, {"interval": HILL_INTERVALS}).assign(
            mse=mse,
            mse_error=mse_error,
            centre=np.nanmean(runs[..., :2], axis=(0, 2)),
            mean_gamma=runs[..., 2].mean(axis=0),
            mean_k=runs[..., 3].mean(axis=0),
            **first,
        )
    return stack(tables)


def score_thresholds(model: Process, choices: Mapping[str, pd.Series]) -> pd.DataFrame:
    """Section 5.1: the queue's theta, and the estimates at the two chosen thresholds."""
    rows = [{"cell": "theta of the M/M/1 queue", "reproduced": model.theta, "not_comparable": ""}]
    rows += [
        {"cell": f"{rule}, {name}", "reproduced": row[name], "not_comparable": ONE_PATH}
        for rule, row in choices.items()
        for name in ("theta", "low", "high")
    ]
    departure = Departure.between({"model": model}, {"model": _QUEUE})
    return score(PAPER, "Section 5.1", departure.mark(pd.DataFrame(rows)))


_ADDED_TERM = (
    "We add the variance of the subsamples, which the paper's larger number suggests; without it "
    "this is the MSE of the rows above."
)


def _cells(table: pd.DataFrame, single: Sequence[str], simulated: Sequence[str]) -> pd.DataFrame:
    """A row for each quantity of each interval: those of one path first, then those of all."""
    table = table.assign(coverage=100 * table["coverage"])
    labels = table.filter(["interval", "replications", *MARKS])
    parts = [
        labels.assign(quantity=q, reproduced=table[q], not_comparable=ONE_PATH) for q in single
    ]
    for name in simulated:
        part = labels.assign(quantity=name, reproduced=table[name], error=table[f"{name}_error"])
        parts.append(part.assign(out_of=100) if name == "coverage" else part)
    return pd.concat(parts, ignore_index=True)


def score_table_1(table: pd.DataFrame) -> pd.DataFrame:
    """Against one model's rows of `hill_intervals`."""
    cells = _cells(table, ["low", "high"], ["coverage", "length", "mse"])
    cell = cells["interval"] + ", " + cells["quantity"]
    added = np.where(cell == "bootstrap-normal, mse", _ADDED_TERM, "")
    causes = [f"{NO_CAUSE} We reconstructed the choice of k. {text}".strip() for text in added]
    return score(PAPER, "Table 1", cells.assign(cell=cell, remark=added, cause=causes))


def score_section_5_2(table: pd.DataFrame) -> pd.DataFrame:
    row = table[table["interval"] == "percentile"].head(1)
    row = row.assign(**{"standard error": row["gamma"] / np.sqrt(row["k"])})
    cells = _cells(row, ["gamma", "k", "low", "high", "standard error"], ["coverage", "length"])
    cause = f"{NO_CAUSE} We reconstructed both the approximate cycles and the choice of k."
    return score(PAPER, "Section 5.2", cells.assign(cell=cells["quantity"], cause=cause))
