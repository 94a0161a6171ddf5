"""The simulations of Cai, Lin, Schaumburg and Wang (2026)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from extremal import processes
from extremal.concerns import collected_warnings
from extremal.estimators.cai_2026.drops import delta_at, drop_counts, select_window
from extremal.estimators.cai_2026.intervals import theta_replicates
from extremal.estimators.cai_2026.local_dependence import fit_local_dependence, local_dependence
from extremal.estimators.classical.intervals import intervals_theta
from extremal.processes import CauchyAR, Process
from extremal.resampling.cluster_sizes import size_sums
from extremal.resampling.confidence import interval
from extremal.series import Floats, Record, as_record, find_exceedances
from extremal.series.blocks import each_sliding_maxima
from extremal.studies.cai_convention import AuthorsFit
from extremal.studies.designs import Departure, designed
from extremal.studies.runner import mean_and_error, simulate
from extremal.studies.scorecard import score
from extremal.studies.stated import unstated
from extremal.studies.tidy import accuracy, coverage, stack, tidy

PAPER = "cai_2026"
ESTIMATORS = ("Local dependence", "Intervals", "Pseudo-likelihood")
CONVENTIONS = ("equation", "authors")
INTERVALS = ("Bootstrap, r = window", "Bootstrap, r = 1/θ", "Normal", "Score")


@dataclass(frozen=True)
class TransformedCauchyAR(CauchyAR):
    """The Cauchy autoregression, moved to a generalised Pareto margin on (20, 50)."""

    def _path(self, n: int, rng: np.random.Generator) -> Floats:
        survival = np.arctan2(1, super()._path(n, rng)) / np.pi
        return 50 - 30 * survival**0.3


_MODELS = {
    "IID": processes.GaussianAR(0.0),
    "AR-N": processes.GaussianAR(0.5),
    "Moving maximum": processes.MovingMaximum(3),
    "Max-AR": processes.ARMAX(0.5),
    "AR-C": CauchyAR(-0.5),
    "Transformed AR-C": TransformedCauchyAR(-0.5),
    "ARCH": processes.ARCH(0.7),
}
_SIX_MODELS = {name: model for name, model in _MODELS.items() if name != "Transformed AR-C"}
_DESIGN = {"n": 5000, "max_window": 10, "replications": 1000}
_INTERVAL_DESIGN = {
    "model": CauchyAR(0.8),
    "sizes": [5000, 15000],
    "fractions": np.arange(10, 101) / 1000,
    "confidence_level": 0.95,
    "n_resamples": 199,
    "replications": 1000,
}


def true_window(model: Process) -> str:
    """The least d with D(d), "none" if there is none, or "unknown" for a model of the reader's."""
    model = unstated(model)
    kind = type(model)  # Not `isinstance`: a subclass may have other clusters.
    # Their tail chains are random walks, which can return after a pause of any length.
    walks = (processes.ARCH, processes.SquaredARCH, processes.ClaytonMarkov, processes.MM1Queue)
    runs = (processes.GaussianAR, processes.MovingMaximum, processes.ARMAX, processes.UniformAR)
    if kind in walks:
        return "none"
    if kind not in (*runs, CauchyAR, TransformedCauchyAR):
        return "unknown"
    if model.theta == 1:
        return "1"
    return "3" if isinstance(model, CauchyAR) and model.coefficient < 0 else "2"


@designed({"models": _MODELS})
def model_table(models: Mapping[str, Process], *, seed: int) -> pd.DataFrame:
    """Table 1: theta and the window, in theory and from the 2000 largest of two million values."""
    rows = {}
    for name, model in models.items():
        with collected_warnings():
            fit = local_dependence(model.sample(2_000_000, rng=seed), k=2000)
        rows[name] = model.theta, true_window(model), fit.theta, fit.window or "none found"
    columns = ["θ", "window", "θ, estimated", "window, estimated"]
    return pd.DataFrame(rows.values(), pd.Index(list(rows), name="model"), columns)


def _accepts(
    model: Process,
    n: int,
    ks: Sequence[int],
    ds: Sequence[int],
    most: int,
    rng: np.random.Generator,
) -> Floats:
    record = as_record(model.sample(n, rng=rng))
    record.top(max(ks) + 1)  # One selection then serves every threshold.
    accepted = np.empty((len(ks), len(ds), len(CONVENTIONS)))
    for row, k in enumerate(ks):
        window = select_window(drop_counts(find_exceedances(record, k=k), most), k)
        authors = AuthorsFit.of(record, k, most)
        accepted[row] = [(window <= d, authors.holds(d)) for d in ds]
    return accepted


@designed(
    _DESIGN | {"models": _MODELS, "ks": [50, 100], "windows": [1, 2, 3]},
    _DESIGN
    | {"models": {name: _MODELS[name] for name in ("ARCH", "IID")}, "n": 50_000}
    | {"ks": [500, 5000], "windows": range(1, 10)},
    models="model",
    ks="k",
    windows="d",
)
def acceptance_rates(
    models: Mapping[str, Process],
    *,
    n: int,
    ks: Sequence[int],
    windows: Sequence[int],
    max_window: int,
    replications: int,
    seed: int,
) -> pd.DataFrame:
    """Table 2: the percentage of samples in which the check (2.22) accepts D(d)."""
    if max(windows) >= max_window:
        raise ValueError(f"To check D({max(windows)}), raise max_window above {max(windows)}.")
    tables = {}
    for name, model in models.items():
        task = partial(_accepts, model, n, ks, windows, max_window)
        rate, error = mean_and_error(100 * simulate(task, replications, seed=seed, label=name))
        axes = {"k": ks, "d": windows, "convention": CONVENTIONS}
        tables[name] = tidy(axes, rate=rate, error=error, replications=replications)
    return stack(tables)


def score_table_2(rates: pd.DataFrame) -> pd.DataFrame:
    ours = rates[rates["convention"] == "authors"]
    cell = ours["model"] + ", k=" + ours["k"].astype(str) + ", d=" + ours["d"].astype(str)
    equation = rates.loc[rates["convention"] == "equation", "rate"].to_numpy()
    remark = [f"The authors' convention; the equation gives {rate:.1f}." for rate in equation]
    cells = ours.assign(cell=cell, reproduced=ours["rate"], equation=equation, remark=remark)
    return score(PAPER, "Table 2", cells.assign(out_of=100))


def score_long_arch(rates: pd.DataFrame) -> pd.DataFrame:
    """Section 3 says that at n = 50,000 and k = 5000 no window up to 9 is accepted for ARCH."""
    ours = rates[rates["convention"] == "authors"]
    most = ours.loc[ours.groupby(["model", "k"], sort=False)["rate"].idxmax()]
    cell = most["model"] + ", k=" + most["k"].astype(str) + ", largest rate"
    return score(PAPER, "Section 3", most.assign(cell=cell, reproduced=most["rate"], out_of=100))


def score_table_1(models: Mapping[str, Process]) -> pd.DataFrame:
    """The one theta that Table 1 prints as a number."""
    reason = "The paper quotes a simulated value without its error; ours solves the tail chain."
    thetas = {"cell": list(models), "reproduced": [model.theta for model in models.values()]}
    cells = pd.DataFrame(thetas).assign(not_comparable=reason)
    departure = Departure.between({"models": models}, {"models": _MODELS})
    off_design = [_MODELS.get(name) != model for name, model in models.items()]
    return score(PAPER, "Table 1", departure.mark(cells, off_design))


def pseudo_likelihoods(record: Record, block_sizes: Iterable[int]) -> dict[int, float]:
    """`block_moments(p=1, transform="z", bias_reduce=False, clip=False)` at each block size."""
    sizes = sorted(set(block_sizes))
    return {
        size: 1 / (size * (1 - size_sums(maxima)[1] / maxima.size / (record.n + 1)))
        for size, maxima in zip(sizes, each_sliding_maxima(record.ranks, sizes), strict=True)
    }


def _three_estimates(
    model: Process, n: int, ks: Sequence[int], max_window: int, rng: np.random.Generator
) -> Floats:
    record = as_record(model.sample(n, rng=rng))
    by_block = pseudo_likelihoods(record, (n // k for k in ks))
    record.top(max(ks) + 1)  # One selection then serves every threshold.
    above = [find_exceedances(record, k=k) for k in ks]
    counts, k = (
        np.array([drop_counts(a, max_window) for a in above]),
        np.array([a.count for a in above]),
    )
    return np.array(
        [
            delta_at(counts, k, select_window(counts, k)),
            [intervals_theta(a.inter_times) for a in above],
            [by_block[n // k] for k in ks],
        ]
    )


@designed(_DESIGN | {"models": _SIX_MODELS, "ks": range(30, 301, 4)})
def mean_squared_errors(
    models: Mapping[str, Process],
    *,
    n: int,
    ks: Sequence[int],
    max_window: int,
    replications: int,
    seed: int,
) -> pd.DataFrame:
    """Figure 1: the three estimators at each k, with blocks of n // k."""
    tables = {}
    for name, model in models.items():
        task = partial(_three_estimates, model, n, ks, max_window)
        estimates = simulate(task, replications, seed=seed, label=f"Errors, {name}")
        tables[name] = accuracy(estimates, model.theta, {"estimator": ESTIMATORS, "k": ks})
    return stack(tables)


def _four_intervals(
    model: Process,
    n: int,
    fractions: Sequence[float],
    n_resamples: int,
    confidence_level: float,
    rng: np.random.Generator,
) -> Floats:
    record = as_record(model.sample(n, rng=rng))
    ends = np.empty((len(fractions), len(INTERVALS), 2))
    for row, fraction in enumerate(fractions):
        fit = fit_local_dependence(find_exceedances(record, k=round(n * fraction)), 20)
        separations = (None, math.floor(1 / max(fit.theta, 1 / n)))
        replicates = np.transpose([theta_replicates(fit, n_resamples, rng, r) for r in separations])
        ends[row, :2] = interval(
            "basic", [fit.theta] * 2, confidence_level, replicates=replicates
        ).T
        ends[row, 2:] = [
            fit.confidence_interval(confidence_level, name, rng) for name in ("normal", "score")
        ]
    return ends


@designed(
    _INTERVAL_DESIGN,
    _INTERVAL_DESIGN | {"fractions": np.arange(10, 101, 10) / 1000},
    sizes="n",
    fractions="fraction",
)
def interval_coverage(
    model: Process,
    *,
    sizes: Sequence[int],
    fractions: Sequence[float],
    n_resamples: int,
    replications: int,
    seed: int,
    confidence_level: float = 0.95,
) -> pd.DataFrame:
    """Figure S.1: the paper's two bootstrap intervals, and two that need no resampling."""
    tables = {}
    for n in sizes:
        task = partial(_four_intervals, model, n, list(fractions), n_resamples, confidence_level)
        ends = simulate(task, replications, seed=seed, label=f"Coverage, n = {n}")
        tables[n] = coverage(ends, model.theta, {"fraction": fractions, "interval": INTERVALS})
    return stack(tables, "n")


def score_figure_s1(table: pd.DataFrame) -> pd.DataFrame:
    """Against the results that the authors store with their code."""
    ours = table[table["interval"] == INTERVALS[0]]
    where = ", n=" + ours["n"].astype(str) + ours["fraction"].map(", k/n={:.3f}".format)
    cells = [
        ours.assign(
            cell=name + where, reproduced=ours[name], error=ours[f"{name}_error"], quantity=name
        )
        for name in ("coverage", "length")
    ]
    return score(PAPER, "Figure S.1", pd.concat([cells[0].assign(out_of=1), cells[1]]))
