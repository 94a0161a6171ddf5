"""Against R and the authors' code: the same data, the same run, and the answers must agree."""

import ast
import os
from pathlib import Path

import numpy as np
import scipy.stats
from numpy.testing import assert_allclose

import extremal as ex
from extremal.studies.cai_2026_cities import Design
from extremal.studies.cai_2026_periods import as_in_the_paper
from tests.benchmarks.measure import Row, speed_up, timed

MODEL = ex.processes.ARMAX(0.5)


def in_r(package, expression, x, repeats=3, **objects):
    """R's own clock, so that neither the transfer nor the loading of the package counts."""
    code = f"""loadNamespace("{package}")
    seconds <- Inf
    for (i in seq_len(repeats)) {{
      started <- Sys.time()
      value <- {expression}
      seconds <- min(seconds, as.numeric(Sys.time() - started, units = "secs"))
    }}
    list(seconds, as.numeric(value))"""
    return ex.r.evaluate(code, x, repeats=repeats, **objects)


def against(job, goal, ours, package, expression, x, tolerance=1e-8, **options):
    if ex.r.version(package) is None:
        return Row(job, f"{package} is not installed", f"{goal}×", None)
    (our_time, our_value), (r_time, r_value) = timed(ours), in_r(package, expression, x, **options)
    assert_allclose(our_value, r_value, rtol=0, atol=tolerance, err_msg=job)
    return speed_up(job, our_time, r_time, goal)


def maxima():
    for n, goal in ((10_000, 50), (100_000, 500)):
        x = MODEL.sample(n, rng=1)

        def ours(x=x):
            fit = ex.maxima_likelihood(x, block_size=100)
            return fit.theta, fit.standard_error

        job = f"`maxima_likelihood`, b = 100, n = {n:,}; `exdex::spm`"
        code = "with(exdex::spm(x, 100), c(theta_sl[1], se_sl[1]))"
        yield against(job, goal, ours, "exdex", code, x, repeats=1 if n > 10_000 else 3)

    x, sizes = MODEL.sample(10_000, rng=1), np.arange(40, 140, 10)
    yield against(
        "10 block sizes from 40 to 130, n = 10,000; `exdex::choose_b`",
        50,
        lambda: ex.diagnostics.block_sizes(x, sizes=sizes, method="normal")["low"],
        "exdex",
        "exdex::choose_b(x, sizes)$lower_sl[, 1]",
        x,
        sizes=sizes,
        repeats=1,
    )


def bootstrap():
    x = MODEL.sample(100_000, rng=1)
    u = np.quantile(x, 0.95)
    yield against(
        "Ferro–Segers bootstrap, 502 resamples, n = 100,000; extRemes",
        20,
        lambda: ex.intervals(x, threshold=u).confidence_interval(rng=1, n_resamples=502),
        "extRemes",
        "distillery::ci(extRemes::extremalindex(x, u), R = 502)[1, c(1, 3)]",
        x,
        tolerance=0.01,  # The two use different random numbers.
        u=u,
    )


THRESHOLD_PEERS = {
    ex.runs: {"extRemes": 'extRemes::extremalindex(x, u, "runs")[1]', "evd": "evd::exi(x, u, 1)"},
    ex.intervals: {"extRemes": "extRemes::extremalindex(x, u)[1]", "evd": "evd::exi(x, u, 0)"},
    ex.k_gaps: {"exdex": "exdex::kgaps(x, u)$theta"},
    ex.d_gaps: {"exdex": "exdex::dgaps(x, u)$theta"},
    ex.iwls: {"exdex": "exdex::iwls(x, u)$theta"},
}


def thresholds():
    x = MODEL.sample(1_000_000, rng=1)
    u = np.quantile(x, 0.95)
    for estimator, peers in THRESHOLD_PEERS.items():
        for package, code in peers.items():
            job = f"`{estimator.__name__}`, n = 1,000,000; {package}"
            yield against(
                job,
                3 if (estimator, package) == (ex.intervals, "evd") else 1,
                lambda f=estimator: f(x, threshold=u).theta,
                package,
                code,
                x,
                1e-6,
                u=u,
                repeats=5,
            )


def _authors_functions(folder):
    """Their script draws its figures on import, so take the function definitions alone."""
    names = {"np": np, "genpareto": scipy.stats.genpareto}
    for file in ("block_bootstrap.py", "2_empirics.py"):
        tree = ast.parse((Path(folder) / "code" / file).read_text(encoding="utf-8"))
        tree.body = [
            n for n in tree.body if isinstance(n, ast.FunctionDef) and n.name != "fAdf_test"
        ]
        exec(compile(tree, file, "exec"), names)
    return names


def temperatures():
    job, folder = (
        "one resample of the temperature study; the authors' code",
        "EXTREMAL_AUTHORS_CODE",
    )
    if folder not in os.environ:
        yield Row(job, f"{folder} does not name a copy of their repository", "100×", None)
        return
    theirs, design = _authors_functions(os.environ[folder]), Design()
    series, rng = ex.data.nine_cities()["London"], np.random.default_rng(1)
    parts = np.split(series.to_numpy(), [3220, len(series) - 3220])
    ks = [len(part) // 20 for part in parts]
    windows = [theirs["estimate_theta"](p, k)[1][0] for p, k in zip(parts, ks, strict=True)]

    def probabilities(paths):
        level = np.percentile(np.concatenate(paths), 97)
        return [
            theirs["getmarginal"](path, level, ks[0])["p_T"]
            * (1 - theirs["estimate_theta"](path, ks[0])[0][0])
            for path in paths[::2]
        ]

    def resamples():
        for _ in range(10):
            probabilities(
                [theirs["getSample"](*a, rng) for a in zip(parts, ks, windows, strict=True)]
            )

    ours, table = timed(lambda: as_in_the_paper(series, design.early, design.late, rng=1))
    estimates = table.query("quantity == 'probability'")["estimate"][:2]
    assert_allclose(estimates, probabilities(parts), rtol=0.02)  # They count k - 1 exceedances.
    yield speed_up(job, ours / 999, timed(resamples, 3)[0] / 10, 100)


def run():
    for job in (maxima, bootstrap, thresholds, temperatures):
        yield from job()
