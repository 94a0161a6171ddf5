"""Every estimator on the same series: the studies of the chapter "Choosing an estimator"."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

import extremal as ex
from extremal.concerns import collected_warnings
from extremal.estimators.bertail_2013.cycles import Cycles
from extremal.processes import Process
from extremal.results import Estimate
from extremal.series import Floats, Record, SeriesLike, as_record
from extremal.studies import trial_models
from extremal.studies.designs import designed
from extremal.studies.runner import simulate
from extremal.studies.tidy import accuracy, coverage, stack

Rule = Callable[[Record], Estimate]
AUTOMATIC = "Automatic"
CONCERNS = {
    "no stable range": {"moves with threshold", "moves with run length"},
    "methods disagree": {"methods disagree"},
    "season or trend": {"season", "cycle", "trend"},
}


def _root(x: Record) -> int:
    return math.isqrt(x.n)


# Each estimator at the tuning that a newcomer would try first.
RULES: dict[str, Rule] = {
    AUTOMATIC: ex.extremal_index,
    "Local dependence": lambda x: ex.local_dependence(x, k=round(x.n ** (2 / 3) / 2)),
    "Runs": lambda x: ex.runs(x, quantile=0.95, run_length=2),
    "Blocks": lambda x: ex.blocks(x, quantile=0.98, block_size=15),
    "Intervals": lambda x: ex.intervals(x, quantile=0.95),
    "IWLS": lambda x: ex.iwls(x, quantile=0.95),
    "K-gaps": lambda x: ex.k_gaps(x, quantile=0.95),
    "D-gaps": lambda x: ex.d_gaps(x, quantile=0.95, run_length=3),
    "Maxima likelihood": lambda x: ex.maxima_likelihood(x, block_size=_root(x)),
    "Block moments": lambda x: ex.block_moments(x, block_size=_root(x)),
    "Sliding blocks": lambda x: ex.sliding_blocks(x, block_size=_root(x)),
    "Compound Poisson": lambda x: ex.compound_poisson(x, block_size=_root(x), tau=(0.7, 1.3)),
    "Block pairs": lambda x: ex.block_pairs(x, block_size=_root(x) // 2, max_size=8),
    "Regenerative blocks": lambda x: ex.regenerative_blocks(_cycles(x), quantile=0.98),
}
IN_R = ["Intervals", "K-gaps", "IWLS", "Maxima likelihood"]


def _cycles(x: Record) -> Cycles:
    """At the least value if the series often returns to it, as a queue does; else approximately."""
    atom = x.values == x.observed.min()
    return ex.cycles(x, atom=atom) if atom.mean() > 0.05 else ex.approximate_cycles(x, rng=0)


def _try(rule: Rule, record: Record) -> Estimate | None:
    try:
        with collected_warnings():
            return rule(record)
    except ValueError:
        return None


def on_series(x: SeriesLike, seed: int) -> pd.DataFrame:
    """Each rule with its default interval; a rule that fails on this series is left out."""
    record = as_record(x)
    fits = {name: fit for name, rule in RULES.items() if (fit := _try(rule, record))}
    rows = [(name, fit.theta, *fit.confidence_interval(rng=seed)) for name, fit in fits.items()]
    return pd.DataFrame(rows, columns=["estimator", "theta", "low", "high"])


def _every_interval(
    model: Process, n: int, methods: Sequence[tuple[str, str]], rng: np.random.Generator
) -> Floats:
    record = as_record(model.sample(n, rng=rng))
    fits = {name: _try(rule, record) for name, rule in RULES.items()}
    rows = np.full((len(methods), 3), np.nan)
    for row, (name, method) in zip(rows, methods, strict=True):
        if fit := fits[name]:
            row[:] = (
                min(max(fit.theta, 0), 1),
                *fit.confidence_interval(0.95, method, rng, n_resamples=99),
            )
    return rows


@designed(
    {
        "models": {
            "independent": ex.processes.ARMAX(0),
            "ARMAX": ex.processes.ARMAX(0.5),
            "Cauchy AR": ex.processes.CauchyAR(-0.5),
            "ARCH": ex.processes.ARCH(0.7),
            "Markov": ex.processes.ClaytonMarkov(1.06),
            "queue": ex.processes.MM1Queue(0.2, 0.8),
        },
        "n": 4000,
        "replications": 200,
    }
)
def contest(models: Mapping[str, Process], *, n: int, replications: int, seed: int) -> pd.DataFrame:
    """The error of each rule, cut to [0, 1], and the coverage of each of its interval methods."""
    example = as_record(ex.processes.CauchyAR(0.5).sample(5000, rng=0))
    methods = [(name, m) for name, rule in RULES.items() for m in rule(example).interval_methods]
    labels, tables = pd.DataFrame(methods, columns=["estimator", "method"]), {}
    labels["default"] = ~labels["estimator"].duplicated()
    for name, model in models.items():
        runs = simulate(
            partial(_every_interval, model, n, methods), replications, seed=seed, label=name
        )
        axes = {"row": labels.index}
        errors, covered = (
            accuracy(runs[..., 0], model.theta, axes),
            coverage(runs[..., 1:], model.theta, axes),
        )
        tables[name] = labels.join(errors[["bias", "mse", "failed"]]).join(
            covered[["coverage", "length"]]
        )
    return stack(tables)


def _against_r(model: Process, n: int, rng: np.random.Generator) -> list[float]:
    record = as_record(model.sample(n, rng=rng))
    fit = ex.extremal_index(record)
    raised = [any(each.kind in kinds for each in fit.concerns) for kinds in CONCERNS.values()]
    others = [rival.theta if (rival := _try(RULES[name], record)) else np.nan for name in IN_R]
    return [fit.theta, *others, *fit.confidence_interval(rng=rng), *raised]


@designed(
    {"models": trial_models.HELD_OUT, "sizes": [2000, 8000], "replications": 200},
    {"models": trial_models.DESIGN, "sizes": [2000, 8000], "replications": 60},
    {"models": trial_models.LONG_HELD_OUT, "sizes": [40_000], "replications": 200},
    {"models": trial_models.RIVERS, "sizes": [14_600], "replications": 200},
)
def trial(
    models: Mapping[str, Process], *, sizes: Sequence[int], replications: int, seed: int
) -> pd.DataFrame:
    """A row for each n and model: 1000 times the MSE of `extremal_index` and of R's four fixed
    rules; and its bias, coverage, interval length and how often it raises each concern. The
    columns that start with "log" hold the same errors for the logarithm of theta. A rival is
    judged on the samples for which it gives an estimate."""
    rows = []
    for n in sizes:
        for name, model in models.items():
            runs = simulate(
                partial(_against_r, model, n), replications, seed=seed, label=f"{name}, n = {n}"
            )
            estimates, ends, raised = np.split(runs, [1 + len(IN_R), 3 + len(IN_R)], axis=1)
            low, high = ends.T
            mse = 1000 * np.nanmean((estimates - model.theta) ** 2, axis=0)
            relative = 1000 * np.nanmean(np.log(estimates / model.theta) ** 2, axis=0)
            rows.append(
                {"n": n, "model": name, "theta": model.theta}
                | dict(zip([AUTOMATIC, *IN_R], mse, strict=True))
                | {"bias": estimates[:, 0].mean() - model.theta, "length": np.mean(high - low)}
                | {"coverage": np.mean((low <= model.theta) & (model.theta <= high))}
                | dict(zip(CONCERNS, raised.mean(axis=0), strict=True))
                | {f"log {rule}": e for rule, e in zip([AUTOMATIC, *IN_R], relative, strict=True)}
            )
    return pd.DataFrame(rows)
