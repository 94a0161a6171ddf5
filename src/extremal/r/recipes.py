"""For each job that R also does: the R expression, our call, and how closely they must agree.

An expression sees the series as `x` and each argument as a variable of the same name.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from extremal import diagnostics
from extremal.estimators.bucher_jennessen_2020.block_moments import block_moments
from extremal.estimators.classical.d_gaps import d_gaps
from extremal.estimators.classical.decluster import decluster
from extremal.estimators.classical.intervals import intervals
from extremal.estimators.classical.iwls import iwls
from extremal.estimators.classical.k_gaps import k_gaps
from extremal.estimators.classical.maxima_likelihood import VARIANTS, maxima_likelihood
from extremal.estimators.classical.runs import runs
from extremal.series import Record
from extremal.tails.gpd import fit_gpd
from extremal.tails.return_levels import return_level

CLOSED_FORM = 1e-8
ITERATED = 1e-4
# Two bootstraps of 2000 resamples differ by chance: about 4 standard errors at 50 clusters.
RESAMPLED = 0.04
# R reads the ends of a profile from a grid of levels. This is a share of the level.
GRIDDED = 1e-3

Values = Mapping[str, float]


@dataclass(frozen=True)
class Recipe:
    """`tolerance` is NaN for a maximum likelihood fit, where ours must reach R's likelihood.

    If it is `relative`, it is a share of R's value.
    """

    package: str
    expression: str
    ours: Callable[..., Values]
    tolerance: float = CLOSED_FORM
    allows_breaks: bool = False
    relative: bool = False


def _gap_estimate(estimator: Callable[..., Any], x: Record, **options: Any) -> Values:
    fit = estimator(x, **options)
    return {"theta": fit.theta, "se": fit.standard_error}


def _gap_test(estimator: Callable[..., Any], x: Record, **options: Any) -> Values:
    test = estimator(x, **options).misspecification_test()
    return {"statistic": test.statistic, "p": test.pvalue}


def _gap_interval(estimator: Callable[..., Any], x: Record, **options: Any) -> Values:
    return estimator(x, **options).confidence_interval()._asdict()


def _gap_recipes(name: str, estimator: Callable[..., Any], tolerance: float) -> dict[str, Recipe]:
    call = f"exdex::{name}(x, threshold, run_length"
    steps = {
        name: (f"f <- {call}, censored); c(theta = f$theta, se = f$se)", _gap_estimate, tolerance),
        f"{name}_imt": (
            f"f <- exdex::{name}_imt(x, threshold, run_length); "
            "c(statistic = f$imt[1], p = f$p[1])",
            _gap_test,
            tolerance,
        ),
        f"{name}_confint": (
            f'f <- confint({call}), interval_type = "lik")$cis; c(low = f[1], high = f[2])',
            _gap_interval,
            ITERATED,
        ),
    }
    return {
        key: Recipe("exdex", expression, partial(ours, estimator), allowed, allows_breaks=True)
        for key, (expression, ours, allowed) in steps.items()
    }


def _spm(x: Record, **options: Any) -> Values:
    values = {}
    for suffix, sliding in (("sl", True), ("dj", False)):
        for variant in VARIANTS:
            fit = maxima_likelihood(x, variant=variant, sliding=sliding, **options)
            values[f"theta_{suffix}.{variant}"] = fit.theta
            values[f"se_{suffix}.{variant}"] = fit.standard_error
    return values


def _choose_b(x: Record, block_size: int) -> Values:
    row = diagnostics.block_sizes(x, sizes=[block_size], method="normal").iloc[0]
    return {name: row[name] for name in ("theta", "low", "high")}


def _root_one(x: Record, block_size: int) -> Values:
    """p = 1 with F = rank / (n + 1), moved to exdex's F = rank / n by exact algebra."""
    options: dict[str, Any] = {"block_size": block_size, "bias_reduce": False, "clip": False}
    mean_y, mean_z = (1 / block_moments(x, p=1, transform=t, **options).theta for t in "yz")
    return {
        "N2015": 1 / (mean_y - block_size * np.log1p(1 / x.n)),
        "BB2018": 1 / (mean_z * (x.n + 1) / x.n - block_size / x.n),
    }


def _intervals(x: Record, threshold: float) -> Values:
    fit = intervals(x, threshold=threshold)
    return {"theta": fit.theta, "clusters": fit.n_clusters, "run_length": fit.run_length}


def _intervals_bootstrap(x: Record, threshold: float) -> Values:
    return intervals(x, threshold=threshold).confidence_interval(rng=1, n_resamples=2000)._asdict()


def _runs(x: Record, **options: Any) -> Values:
    fit = runs(x, **options)
    return {"theta": fit.theta, "clusters": fit.n_clusters}


def _clusters(x: Record, **options: Any) -> Values:
    table = decluster(x, **options)
    shares = {f"share{size}": float(np.mean(table["size"] == size)) for size in (1, 2, 3, 4, 5)}
    return {
        "clusters": len(table),
        "longest": table["size"].max(),
        "peak": table["peak"].mean(),
        **shares,
    }


def _events(x: Record, **options: Any) -> Values:
    table, values = decluster(x, **options), dict[str, Any]()
    for name in ("duration", "total_excess"):
        sizes = table[name].to_numpy()
        in_order = sizes @ np.arange(1, sizes.size + 1) / sizes.size**2
        values |= {f"{name}.mean": sizes.mean(), f"{name}.max": sizes.max()}
        values[f"{name}.in_order"] = in_order
    return values


def _gpd(x: Record, threshold: float) -> Values:
    fit = fit_gpd(x, threshold=threshold)
    return {"scale": fit.scale, "shape": fit.shape, "nllh": -fit.log_likelihood}


def _return_level(x: Record, **options: Any) -> Values:
    fit = return_level(x, **options)
    low, high = fit.confidence_interval(method="plain-profile")
    return {"level": fit.level, "low": low, "high": high, "se": fit.standard_error}


def _gev(x: Record, **options: Any) -> Values:
    fit = return_level(x, method="maxima", **options)
    found = {"location": fit.threshold, "scale": fit.scale, "shape": fit.shape, "level": fit.level}
    return found | {"se": fit.standard_error} | fit.confidence_interval()._asdict()


def _in_last_year(x: Record, height: float, **options: Any) -> Values:
    fit: Any = return_level(x, covariate="time", **options)
    ratio, margin = fit.probability_ratio(height, 1, fit.at), fit.slope.high - fit.slope
    return {"level": fit.level, "slope": fit.slope, "margin": margin, "ratio": ratio}


def _tail_dependence(x: Record, quantile: float) -> Values:
    table = diagnostics.tail_dependence(x, quantile=quantile, max_lag=3).set_index("lag")
    names = {"rho": "chi", "rhobar": "chi_bar"}
    return {f"{r}{lag}": table[ours][lag] for r, ours in names.items() for lag in (1, 2, 3)}


_SUMMARY = (
    "c(clusters = length(g), longest = max(lengths(g)), peak = mean(sapply(g, max)), "
    "share = tabulate(lengths(g), 5) / length(g))"
)

# extRemes 2.2-1 returns a value of the series whatever `clusterfun` gives, so we note that down as
# it is called. It sees the exceedances alone, so a series of their times gives the durations.
_EVENTS = """measured <- function(y, u, measure) {
  sizes <- c()
  noting <- function(v) { sizes <<- c(sizes, measure(v)); max(v) }
  extRemes::decluster(y, u, method = "runs", r = run_length, clusterfun = noting)
  c(mean = mean(sizes), max = max(sizes),
    in_order = sum(sizes * seq_along(sizes)) / length(sizes)^2)
}
c(duration = measured(seq_along(x) * (x > threshold), 0, function(t) max(t) - min(t) + 1),
  total_excess = measured(x, threshold, function(v) sum(v - threshold)))"""

# R's period is the mean time between clusters above the level. This is the one that ours implies.
_BETWEEN = "between <- 1 / (per_year * (1 - (1 - 1 / period)^(1 / per_year))); "
_CLOSELY = "reltol = 1e-14, maxit = 1000"
# extRemes 2.2-1 has the wrong sign of the shape in the slope of the level in the rate. So that one
# term of the standard error is ours. Its profile is read twice, the second time more closely.
_FEVD = f"""{_BETWEEN}
peaks <- c(extRemes::decluster(x, threshold, method = "runs", r = run_length))
f <- extRemes::fevd(peaks, threshold = threshold, type = "GP",
  time.units = paste0(per_year, "/year"),
  optim.args = list(method = "BFGS", control = list({_CLOSELY}, ndeps = c(1e-5, 1e-5))))
level <- distillery::ci(f, return.period = between)[[2]]
slopes <- extRemes::rlgrad.fevd(f, between)[2:3]
by_rate <- sum(f$results$par * c(1, level - threshold))^2 / sum(peaks > threshold)
se <- sqrt(c(slopes %*% solve(f$results$hessian) %*% slopes) + by_rate)
ends <- function(around) unname(distillery::ci(
  f, return.period = between, method = "proflik", xrange = around, nint = 30)[c(1, 3)])
rough <- ends(level + c(-2.5, 7) * se)
c(level = level, se = se, low = ends(rough[1] + c(-0.1, 0.1) * se)[1],
  high = ends(rough[2] + c(-0.1, 0.1) * se)[2])"""

# Blocks of `per_year` values stand for years.
_BY_YEAR = "k <- length(x) %/% per_year; days <- matrix(x[1:(k * per_year)], per_year); "
_FGEV = f"""{_BY_YEAR}maxima <- apply(days, 2, max)
closely <- list({_CLOSELY}, ndeps = rep(1e-5, 3))
f <- evd::fgev(maxima, control = closely)$estimate
g <- evd::fgev(maxima, prob = 1 / period, control = c(closely, list(parscale = c(f[1:2], 1) * 10)),
  start = list(quantile = evd::qgev(1 - 1 / period, f[1], f[2], f[3])[[1]], scale = f[[2]],
    shape = f[[3]]))
capture.output(p <- profile(g, "quantile", conf = 0.96, mesh = g$std.err[[1]] / 20))
c(location = f[[1]], scale = f[[2]], shape = f[[3]], level = g$estimate[[1]],
  se = g$std.err[[1]], low = confint(p)[1], high = confint(p)[2])"""
_GEV_TREND = f"""{_BY_YEAR}years <- data.frame(maxima = apply(days, 2, max), ago = 1:k - k)
f <- extRemes::fevd(maxima, years, location.fun = ~ago,
  optim.args = list(method = "BFGS", control = list({_CLOSELY}, ndeps = rep(1e-5, 4))))
at <- function(ago) extRemes::make.qcov(f, vals = list(mu1 = ago))
passes <- function(ago) extRemes::pextRemes(f, height, lower.tail = FALSE, qcov = at(ago))
last <- ceiling(length(x) / per_year) - k
c(level = c(extRemes::return.level(f, period, qcov = at(last))), slope = f$results$par[["mu1"]],
  margin = qnorm(0.975) * sqrt(solve(f$results$hessian)[2, 2]),
  ratio = unname(passes(last) / passes(1 - k)))"""
# extRemes fits the excesses over a threshold that follows the slope of each year's two highest.
_GPD_TREND = f"""{_BY_YEAR}{_BETWEEN}year <- (seq_along(x) - 1) %/% per_year + 1
slope <- coef(lm(apply(days, 2, function(v) mean(sort(v, TRUE)[1:2])) ~ seq_len(k)))[[2]]
f <- extRemes::fevd(x, threshold = threshold + slope * (year - max(year)), type = "GP",
  optim.args = list(method = "BFGS", control = list({_CLOSELY}, ndeps = c(1e-5, 1e-5))))
fitted <- f$results$par
tail <- function(what, ...) what(..., scale = fitted[[1]], shape = fitted[[2]], type = "GP")
passes <- function(z) 1 - (1 - f$rate * (1 - tail(extRemes::pevd, z - threshold)))^per_year
c(level = threshold + tail(extRemes::qevd, 1 - 1 / (between * per_year * f$rate)), slope = slope,
  ratio = passes(height) / passes(height + slope * (max(year) - 1)))"""

RECIPES = {
    **_gap_recipes("kgaps", k_gaps, CLOSED_FORM),
    **_gap_recipes("dgaps", d_gaps, ITERATED),
    "iwls": Recipe(
        "exdex",
        "c(theta = exdex::iwls(x, threshold)$theta)",
        lambda x, threshold: {"theta": iwls(x, threshold=threshold).theta},
        ITERATED,
    ),
    "spm": Recipe(
        "exdex",
        "f <- exdex::spm(x, block_size, bias_adjust); "
        "c(theta_sl = f$theta_sl, se_sl = f$se_sl, theta_dj = f$theta_dj, se_dj = f$se_dj)",
        _spm,
    ),
    "spm_root": Recipe("exdex", 'exdex::spm(x, block_size, "none")$raw_theta_sl', _root_one),
    "choose_b": Recipe(
        "exdex",
        "f <- exdex::choose_b(x, block_size); "
        "c(theta = f$theta_sl[1], low = f$lower_sl[1], high = f$upper_sl[1])",
        _choose_b,
    ),
    "intervals": Recipe(
        "extRemes",
        "f <- extRemes::extremalindex(x, threshold); "
        "c(theta = f[[1]], clusters = f[[2]], run_length = f[[3]])",
        _intervals,
    ),
    "intervals_bootstrap": Recipe(
        "extRemes",
        "set.seed(1); f <- distillery::ci(extRemes::extremalindex(x, threshold), R = 2000); "
        "c(low = f[1, 1], high = f[1, 3])",
        _intervals_bootstrap,
        RESAMPLED,
    ),
    "runs": Recipe(
        "extRemes",
        'f <- extRemes::extremalindex(x, threshold, "runs", run.length = run_length); '
        "c(theta = f[[1]], clusters = f[[2]])",
        _runs,
    ),
    "decluster": Recipe(
        "extRemes",
        'f <- extRemes::decluster(x, threshold, method = "runs", r = run_length); '
        f'g <- split(x[x > threshold], attr(f, "clusters")); {_SUMMARY}',
        _clusters,
    ),
    "clusterfun": Recipe("extRemes", _EVENTS, _events),
    "gpd": Recipe(
        "extRemes",
        'f <- extRemes::fevd(x, threshold = threshold, type = "GP")$results; '
        "c(f$par, nllh = f$value)",
        _gpd,
        np.nan,
    ),
    "atdf": Recipe(
        "extRemes",
        "f <- extRemes::atdf(x, quantile, 3, plot = FALSE)$atdf; "
        "c(rho = f[-1, 1], rhobar = f[-1, 2])",
        _tail_dependence,
    ),
    "evd_intervals": Recipe(
        "evd",
        "c(theta = evd::exi(x, threshold, r = 0))",
        lambda x, threshold: {"theta": intervals(x, threshold=threshold).theta},
    ),
    "evd_runs": Recipe(
        "evd",
        "c(theta = evd::exi(x, threshold, r = run_length))",
        lambda x, **options: {"theta": runs(x, **options).theta},
    ),
    "evd_clusters": Recipe(
        "evd",
        "g <- evd::clusters(x, threshold, r = run_length); "
        f"g <- lapply(g, function(v) v[v > threshold]); {_SUMMARY}",
        _clusters,
    ),
    "evd_return_level": Recipe(
        "evd",
        f"{_BETWEEN}f <- evd::fpot(x, threshold, npp = per_year, cmax = TRUE, r = run_length, "
        f"mper = between, control = list({_CLOSELY})); "
        'capture.output(p <- profile(f, "rlevel", conf = 0.96, mesh = f$std.err[[1]] / 20, '
        "xmin = threshold)); "
        "c(level = f$estimate[[1]], low = confint(p)[1], high = confint(p)[2])",
        _return_level,
        GRIDDED,
        relative=True,
    ),
    "return_level": Recipe("extRemes", _FEVD, _return_level, GRIDDED, relative=True),
    "evd_fgev": Recipe("evd", _FGEV, _gev, GRIDDED, relative=True),
    "gev_trend": Recipe(
        "extRemes", _GEV_TREND, partial(_in_last_year, method="maxima"), GRIDDED, relative=True
    ),
    "gpd_trend": Recipe(
        "extRemes", _GPD_TREND, partial(_in_last_year, run_length=0), GRIDDED, relative=True
    ),
    "evd_fpot": Recipe(
        "evd",
        "f <- evd::fpot(x, threshold, std.err = FALSE); c(f$estimate, nllh = f$deviance / 2)",
        _gpd,
        np.nan,
    ),
}
