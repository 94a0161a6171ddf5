"""The simulations of Robert (2009), and the claims that his Section 5 makes about them."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from extremal.estimators.classical.intervals import intervals_theta
from extremal.estimators.robert_2009.block_counts import BlockCounts, TauSteps
from extremal.estimators.robert_2009.compound_poisson import compound_poisson
from extremal.estimators.robert_2009.variances import asymptotic_variance, share_covariances
from extremal.processes import ARMAX, Process
from extremal.series import Floats, as_record, find_exceedances
from extremal.series.blocks import disjoint_blocks
from extremal.studies.cluster_size_rivals import MODELS, SHOWN, STATED_ARCH, ferro, hsing, robert
from extremal.studies.designs import Departure, designed
from extremal.studies.runner import mean_and_error, simulate
from extremal.studies.scorecard import score
from extremal.studies.stated import unstated
from extremal.studies.tidy import accuracy, covariances, stack, tidy

PAPER = "robert_2009"
SIZES = [f"π({size})" for size in range(1, SHOWN + 1)]
THETAS = ["θ₁", "θ₂", "θ₃"]
PLAIN, SMOOTHED = "Compound Poisson", "Compound Poisson, smoothed"
ESTIMATORS = [SMOOTHED, PLAIN, "Hsing", "Ferro / intervals", "Runs"]
SMALL = 0.1  # Our reading of a "small" relative bias, and of "the same" error.
_MODELS = {name.replace("ARMAX", "max-AR"): model for name, model in MODELS.items()}
_DESIGN = {"n": 2000, "block_sizes": range(40, 7, -1), "replications": 500}


def _own(
    model: Process, n: int, sizes: Sequence[int], most: int, rng: np.random.Generator
) -> Floats:
    record = as_record(model.sample(n, rng=rng))
    return np.array([robert(disjoint_blocks(record, size), size, 1.0, most) for size in sizes])


def _rivals(model: Process, n: int, sizes: Sequence[int], rng: np.random.Generator) -> Floats:
    record = as_record(model.sample(n, rng=rng))
    record.order  # noqa: B018 - One sort then serves every threshold.
    estimates = np.full((len(sizes), len(ESTIMATORS), SHOWN + 1), np.nan)
    for row, size in zip(estimates, sizes, strict=True):
        k, blocks = n // size, disjoint_blocks(record, size)
        row[:2] = [robert(blocks, size, tau, SHOWN)[: SHOWN + 1] for tau in ((0.7, 1.3), 1.0)]
        row[2] = hsing(record, size, k // 2)
        row[3] = *ferro(record, k), intervals_theta(find_exceedances(record, k=k - 1).inter_times)
        above = find_exceedances(record, k=k // 2)
        row[4, -1] = above.cluster_sizes(max(size // 6, 1)).size / above.count
    return estimates


def _ratios(estimates: Floats, truth: Floats, axes: dict[str, Sequence[object]]) -> pd.DataFrame:
    # A size that the model never has gives no ratio.
    table = accuracy(estimates / np.where(truth > 0, truth, np.nan), 1.0, axes)
    return table.assign(mean=1 + table["bias"], rmse=np.sqrt(table["mse"])).dropna(subset="mean")


@designed(_DESIGN | {"models": _MODELS, "max_size": 8})
def own_accuracy(
    models: Mapping[str, Process],
    *,
    n: int,
    block_sizes: Sequence[int],
    max_size: int,
    replications: int,
    seed: int,
) -> pd.DataFrame:
    """Figures 1 and 2: the mean and the RMSE of estimate / truth, at tau = 1."""
    tables = {}
    for name, model in models.items():
        task = partial(_own, model, n, list(block_sizes), max_size)
        truth = np.append(model.cluster_sizes(SHOWN), [model.theta] * 3)
        axes: dict[str, Sequence[object]] = {
            "n_blocks": [n // b for b in block_sizes],
            "quantity": SIZES + THETAS,
        }
        tables[name] = _ratios(simulate(task, replications, seed=seed, label=name), truth, axes)
    return stack(tables)


@designed(_DESIGN | {"model": STATED_ARCH})
def comparison(
    model: Process, *, n: int, block_sizes: Sequence[int], replications: int, seed: int
) -> pd.DataFrame:
    """Figure 3: the RMSE of estimate / truth, against the rivals at the paper's tuning."""
    estimates = simulate(
        partial(_rivals, model, n, list(block_sizes)), replications, seed=seed, label="Rivals"
    )
    axes: dict[str, Sequence[object]] = {
        "n_blocks": [n // size for size in block_sizes],
        "estimator": ESTIMATORS,
        "quantity": [*SIZES, "θ"],
    }
    return _ratios(estimates, np.append(model.cluster_sizes(SHOWN), model.theta), axes)


def _listed(values: pd.Series, spec: str = ".0%") -> str:
    return ", ".join(f"{name} {value:{spec}}" for name, value in values.items())


def own_claims(own: pd.DataFrame) -> pd.DataFrame:
    """The claims about Figures 1 and 2, for the paper's models. Figures are means over m."""
    own = pd.concat([own[own["model"] != "AR"], own[own["model"] == "AR"]])
    table = own.assign(size=own["bias"].abs(), share=own["bias"] ** 2 / own["mse"])
    bias, rmse, share = (
        table.pivot_table(name, "model", "quantity", sort=False)
        for name in ("size", "rmse", "share")
    )
    others, ar = bias.iloc[:-1], bias.iloc[-1]
    first = table[table["quantity"] == SIZES[0]].groupby("model", sort=False)["size"].max()
    lowest = own.loc[own.groupby(["model", "quantity"])["rmse"].idxmin(), "n_blocks"]
    at_edge = lowest.isin([own["n_blocks"].min(), own["n_blocks"].max()])
    alike = rmse[THETAS[1]] / rmse[THETAS[0]]
    behind = rmse[THETAS[2]] / rmse[THETAS[:2]].max(axis=1)
    claims = [
        (
            "The bias of π(1) is small at every m, for all three models.",
            f"Largest bias: {_listed(first)}.",
            first.max() <= SMALL,
        ),
        (
            "The biases of π(2) and π(3) are small for the first two models.",
            f"π(2): {_listed(others[SIZES[1]])}; π(3): {_listed(others[SIZES[2]])}.",
            others[SIZES[1:3]].to_numpy().max() <= SMALL,
        ),
        (
            "They are large for the AR(1).",
            f"{_listed(ar[SIZES[1:3]])}.",
            ar[SIZES[1:3]].min() > SMALL,
        ),
        (
            "From π(4) on, the bias can be large.",
            f"Largest: {_listed(bias[SIZES[3:]].max())}.",
            bias[SIZES[3:]].max().min() > SMALL,
        ),
        (
            "The RMSE grows steeply with the size.",
            f"Mean of the models: {_listed(rmse[SIZES].mean())}.",
            rmse[SIZES].mean().is_monotonic_increasing,
        ),
        (
            "That growth is due to the bias.",
            f"Share of the squared bias in the MSE: {_listed(share[SIZES[3:]].mean())}.",
            share[SIZES[3:]].mean().min() > 0.5,
        ),
        (
            "The RMSE does not always have a minimum in m.",
            f"The least is at an end of the range for {at_edge.sum()} of {at_edge.size} curves.",
            at_edge.any(),
        ),
        (
            "θ₁ has the least bias for the first two models.",
            "; ".join(f"{name}: {_listed(row, '.1%')}" for name, row in others[THETAS].iterrows())
            + ".",
            (others[THETAS].idxmin(axis=1) == THETAS[0]).all(),
        ),
        (
            "θ₃ has the least bias for the AR(1).",
            f"{_listed(ar[THETAS], '.1%')}.",
            ar[THETAS].idxmin() == THETAS[2],
        ),
        (
            "θ₁ and θ₂ have about the same RMSE.",
            f"θ₂ over θ₁: {_listed(alike, '.2f')}.",
            (alike - 1).abs().max() <= SMALL,
        ),
        (
            "Both have a smaller RMSE than θ₃.",
            f"θ₃ over the worse of them: {_listed(behind, '.2f')}.",
            (rmse[THETAS].idxmax(axis=1) == THETAS[2]).all(),
        ),
    ]
    return pd.DataFrame(claims, columns=["claim", "evidence", "holds"]).astype({"holds": bool})


def comparison_claims(compared: pd.DataFrame) -> pd.DataFrame:
    """The claims about Figure 3. "Uniformly" is read as at every m."""
    rmse = compared.pivot_table("rmse", ["quantity", "n_blocks"], "estimator", sort=False)

    def claim(text: str, better: str, worse: str, quantities: list[str]) -> tuple[str, str, bool]:
        wins = (rmse[better] < rmse[worse]).groupby("quantity").mean()[quantities]
        return text, f"Share of m at which it wins: {_listed(wins)}.", bool(wins.min() == 1)

    every = [*SIZES, "θ"]
    but_two = [name for name in every if name != SIZES[1]]
    claims = [
        claim("Smoothing is uniformly better.", SMOOTHED, PLAIN, every),
        claim("Unsmoothed is uniformly better than Hsing, but for π(2).", PLAIN, "Hsing", but_two),
        claim("For π(2), Hsing is better than unsmoothed.", "Hsing", PLAIN, SIZES[1:2]),
        claim(
            "Unsmoothed is uniformly better than Ferro and intervals.", PLAIN, ESTIMATORS[3], every
        ),
        claim("Unsmoothed is uniformly better than runs.", PLAIN, "Runs", ["θ"]),
    ]
    return pd.DataFrame(claims, columns=["claim", "evidence", "holds"])


def _variance_run(
    model: Process, n: int, size: int, taus: Sequence[float], rng: np.random.Generator
) -> Floats:
    record = as_record(model.sample(n, rng=rng))
    fits = [compound_poisson(record, block_size=size, tau=tau, max_size=12) for tau in taus]
    return np.array([(fit.theta, fit.standard_error) for fit in fits])


@designed(
    {"model": ARMAX(0.5), "n_blocks": 200, "block_size": 50, "replications": 500}
    | {"taus": [0.25, 0.5, 1, 2, 3, 4]}
)
def variances(
    model: Process,
    *,
    n_blocks: int,
    block_size: int,
    taus: Sequence[float],
    replications: int,
    seed: int,
) -> pd.DataFrame:
    """k times the variance of the first estimator: in the limit, simulated, and as estimated."""
    task = partial(_variance_run, model, n_blocks * block_size, block_size, list(taus))
    theta, error = simulate(task, replications, seed=seed, label="Variances").transpose(2, 0, 1)
    second_moment = float(model.cluster_sizes(100) @ np.arange(1, 101) ** 2)
    simulated, simulation_error = mean_and_error(n_blocks * (theta - theta.mean(axis=0)) ** 2)
    return tidy(
        {"tau": taus},
        limit=[asymptotic_variance(model.theta, tau, second_moment) for tau in taus],
        simulated=simulated,
        simulation_error=simulation_error,
        estimated=n_blocks * np.mean(error**2, axis=0),
    )


def _shares(
    alpha: float, n: int, size: int, taus: Sequence[float], most: int, rng: np.random.Generator
) -> Floats:
    """At each tau: the shares and the mean count at the true threshold, then at the estimated."""
    path, rows = ARMAX(alpha).sample(n, rng=rng), []
    record = as_record(path)
    for tau in taus:
        counts = np.sum(path.reshape(-1, size) > -1 / np.log1p(-tau / size), axis=1)
        known = np.bincount(counts, minlength=most + 1)[: most + 1] / counts.size
        estimated = BlockCounts.of(record, size, TauSteps.of(tau, counts.size), most).shares[0, 0]
        rows.append([*known, counts.mean(), *estimated])
    return np.array(rows)


@designed(
    {"alpha": 0.5, "taus": [0.7, 1.3], "max_count": 2}
    | {"n_blocks": 200, "block_size": 100, "replications": 2000}
)
def count_covariances(
    alpha: float,
    *,
    taus: Sequence[float],
    max_count: int,
    n_blocks: int,
    block_size: int,
    replications: int,
    seed: int,
) -> pd.DataFrame:
    """Theorems 4.1 and 4.2 for ARMAX: k Cov of the shares, at known and at estimated thresholds."""
    task = partial(_shares, alpha, n_blocks * block_size, block_size, list(taus), max_count)
    runs = np.sqrt(n_blocks) * simulate(task, replications, seed=seed, label="Covariances")
    shares, tables = [f"p({count})" for count in range(max_count + 1)], {}
    for name, values, quantities in (
        ("known", runs[..., : max_count + 2], [*shares, "mean"]),
        ("estimated", runs[..., max_count + 2 :], shares),
    ):
        limit = share_covariances(alpha, np.array(taus), max_count, estimated=name == "estimated")
        labels = [f"{quantity}, τ = {tau:g}" for tau in taus for quantity in quantities]
        tables[name] = covariances(values.reshape(len(runs), -1), limit, labels)
    return stack(tables, "threshold")


def score_models(models: Mapping[str, Process]) -> pd.DataFrame:
    """The only numbers that the paper prints: the true values of its three models."""
    quoted = "The paper quotes a simulated value without its error; ours solves the tail chain."
    rows = [
        {"cell": f"{name}, {quantity}", "model": name, "quantity": quantity, "reproduced": value}
        | {"not_comparable": quoted if "ARCH" in name else ""}
        for name, model in models.items()
        for quantity, value in zip(
            [*SIZES, "θ"], [*model.cluster_sizes(SHOWN), model.theta], strict=True
        )
    ]
    original = {name: unstated(model) for name, model in _MODELS.items()}
    departure = Departure.between({"models": models}, {"models": original})
    off_design = [original.get(row["model"]) != models[row["model"]] for row in rows]
    return score(PAPER, "Section 5", departure.mark(pd.DataFrame(rows), off_design))
