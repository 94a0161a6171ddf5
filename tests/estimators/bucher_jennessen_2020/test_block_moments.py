import math

import numpy as np
import pytest

import extremal as ex
from extremal.series import as_record
from tests.support import (
    allow_few,
    assert_close,
    clustered,
    coverage,
    disjoint,
    each_series,
    error_ratio,
    observed,
    simulate,
    windows,
)


def exponential_sample(x, b, transform, sliding, bias_reduce):
    """Sections 2.1 and 2.2, and Remark 4.5."""
    blocks = [window for _, window in windows(x, b)] if sliding else disjoint(x, b)
    sample = observed(x) if sliding else np.concatenate(blocks)
    own = b if bias_reduce else 0
    below = np.array([np.sum(sample <= block.max()) - own for block in blocks])
    if transform == "z":
        return b * (1 - below / (len(sample) - own + 1))
    return -b * np.log(np.where(below == 0, 0.5, below) / (len(sample) - own + 1))


@allow_few
@each_series()
@pytest.mark.parametrize("block_size", [1, 7, 12])
@pytest.mark.parametrize("transform", ["y", "z"])
@pytest.mark.parametrize("sliding", [True, False])
def test_equals_the_formulas_of_section_2_4(x, block_size, transform, sliding):
    for bias_reduce in (True, False):
        options = {"transform": transform, "sliding": sliding, "bias_reduce": bias_reduce}
        xi = exponential_sample(x, block_size, **options)
        expected = {
            ("cfg", 1): math.exp(-np.euler_gamma - np.log(xi).mean()),
            ("madogram", 1): np.exp(-xi).mean() / (1 - np.exp(-xi).mean()),
        }
        for p in (0.3, 1, 1.25, 16):
            expected["root", p] = math.gamma(1 + 1 / p) ** p * np.mean(xi ** (1 / p)) ** -p
        for (moment, p), theta in expected.items():
            fit = ex.block_moments(
                x, block_size=block_size, moment=moment, p=p, clip=False, **options
            )
            assert_close(fit.theta, theta)


@pytest.mark.parametrize("p", [1e3, 9.9e4, 1.1e5, 1e9, 1e16, 1e300, math.inf])
def test_the_root_tends_to_cfg(p):
    x = clustered(1000)
    root, cfg = (ex.block_moments(x, block_size=10, moment=m, p=p) for m in ("root", "cfg"))
    assert_close(root.theta, cfg.theta, 1 / p + 1e-10)
    assert_close(root.standard_error, cfg.standard_error, 1 / p + 1e-10)


@pytest.mark.parametrize("p", [1e-2, 1e-4, 1e-8, 1e-100])
def test_a_tiny_root_is_ruled_by_the_lowest_maximum(p):
    x = clustered(1000)
    xi = exponential_sample(x, 10, "y", True, True)
    log_moment = np.logaddexp.reduce(np.log(xi) / p) - math.log(xi.size)
    fit = ex.block_moments(x, block_size=10, p=p, clip=False)
    assert_close(fit.theta, math.exp(p * (math.lgamma(1 + 1 / p) - log_moment)))
    assert math.isfinite(fit.standard_error)


def test_clip_cuts_at_one():
    x = np.sin(np.arange(1000))
    assert ex.block_moments(x, block_size=10, clip=False).theta > 1
    assert ex.block_moments(x, block_size=10).theta == 1


@pytest.mark.parametrize("p", [0, -1, math.nan, "2", None, True])
def test_an_impossible_root_is_refused(p):
    with pytest.raises(ValueError, match="p must be"):
        ex.block_moments(clustered(200), block_size=10, p=p)


def simulated_fits(model, **options):
    return simulate(model, 8000, 300, lambda x: ex.block_moments(x, block_size=80, **options))


both_layouts = pytest.mark.parametrize(("sliding", "transform"), [(True, "y"), (False, "z")])


@both_layouts
@pytest.mark.parametrize(("moment", "coefficient"), [("root", 0.5), ("root", 0), ("madogram", 0.5)])
def test_the_standard_error_holds_in_simulation(moment, coefficient, sliding, transform):
    model = ex.processes.ARMAX(coefficient)
    fits = simulated_fits(model, moment=moment, sliding=sliding, transform=transform, clip=False)
    assert error_ratio(fits) == pytest.approx(1, abs=0.13)


@both_layouts
def test_the_interval_of_the_default_moment_holds_in_simulation(sliding, transform):
    fits = simulated_fits(ex.processes.ARMAX(0.5), sliding=sliding, transform=transform)
    assert coverage(fits, 0.5) > 0.91


@pytest.mark.parametrize(
    ("coefficient", "sliding", "transform"), [(0.5, True, "y"), (0.5, False, "z"), (0, False, "z")]
)
def test_the_standard_error_of_cfg_holds_with_many_blocks(coefficient, sliding, transform):
    options = {"moment": "cfg", "sliding": sliding, "transform": transform, "clip": False}
    model = ex.processes.ARMAX(coefficient)
    fits = simulate(model, 30_000, 300, lambda x: ex.block_moments(x, block_size=20, **options))
    assert error_ratio(fits) == pytest.approx(1, abs=0.13)


def test_sliding_cfg_overstates_its_error_as_documented_when_values_are_independent():
    fits = simulated_fits(ex.processes.GaussianAR(0), moment="cfg", clip=False)
    assert error_ratio(fits) == pytest.approx(1.1, abs=0.13)


def test_cfg_understates_its_error_as_documented_when_extremes_cluster():
    fits = simulated_fits(ex.processes.ARMAX(0.5), moment="cfg")
    assert error_ratio(fits) == pytest.approx(7 / 8, abs=0.07)
    assert coverage(fits, 0.5, method="student") == pytest.approx(0.89, abs=0.04)


@allow_few
@pytest.mark.parametrize("sliding", [True, False])
@pytest.mark.parametrize("spoil", [np.asarray, np.round, np.sort], ids=["plain", "tied", "trend"])
def test_ranking_only_the_highest_values_changes_nothing(sliding, spoil):
    x = spoil(np.log(ex.processes.ARMAX(0.5).sample(3000, rng=1)))
    x[[700, 1901]] = np.nan
    for values in (x, x[2000:]):
        ranked = as_record(values)
        assert ranked.ranks.min() > 0
        fits = [ex.block_moments(y, block_size=100, sliding=sliding) for y in (values, ranked)]
        assert fits[0].theta == fits[1].theta
        assert fits[0].standard_error == fits[1].standard_error
