import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import extremal as ex
from extremal.tails.gpd import fit_excesses, gpd_survival, ridge_summits
from tests.support import assert_close


def sample(shape, n, seed=1):
    return stats.genpareto.rvs(shape, scale=2, size=n, random_state=seed)


@pytest.mark.parametrize("shape", [-0.7, -0.3, 0, 0.3, 1, 4])
@pytest.mark.parametrize("n", [60, 2000])
def test_the_likelihood_is_at_least_that_of_scipy(shape, n):
    x = sample(shape, n)
    fit = ex.fit_gpd(x, threshold=0)
    ours = stats.genpareto.logpdf(x, fit.shape, scale=fit.scale).sum()
    assert_close(fit.log_likelihood, ours)
    assert ours >= stats.genpareto.logpdf(x, *stats.genpareto.fit(x, floc=0)).sum() - 1e-9
    assert fit.shape == pytest.approx(shape, abs=4 * (1 + abs(shape)) / np.sqrt(n))


@given(st.integers(0, 10_000), st.integers(3, 40), st.floats(-1.2, 2), st.booleans())
def test_no_point_of_the_ridge_near_the_fit_is_more_likely(seed, n, true_shape, is_rounded):
    x = sample(true_shape, n, seed)
    x = np.ceil(x) if is_rounded else x
    _, _, mean_log, position = ridge_summits(x[None])[:, 0]
    offsets = np.geomspace(1e-6, 0.1, 30)
    ratios = np.expm1(position + np.append(offsets, -offsets)) / x.max()
    with np.errstate(divide="ignore"):
        shapes = np.log1p(np.outer(ratios, x).clip(-1)).mean(axis=1)
    shapes, ratios = shapes[shapes >= -1], ratios[shapes >= -1]
    assert (-1 - np.log(shapes / ratios) - shapes <= mean_log + 1e-13).all()


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_of_measurement_changes_the_scale_alone(unit):
    fit, scaled = (ex.fit_gpd(sample(0.2, 500) * factor, k=100) for factor in (1, unit))
    assert_close([scaled.shape, scaled.scale / unit], [fit.shape, fit.scale], 1e-6)


def test_equal_excesses_stop_at_the_least_shape():
    with pytest.warns(ex.ExtremalWarning, match="least shape"):
        fit = ex.fit_gpd([0, 3] * 20, threshold=1)
    assert (fit.shape, fit.scale) == (-1, 2)


def test_rows_are_fitted_apart_and_zeros_only_pad():
    short, long = sample(-0.2, 50), sample(0.5, 80)
    together = fit_excesses(np.array([np.pad(short, (0, 30)), long]))
    apart = np.hstack([fit_excesses(short[None]), fit_excesses(long[None])])
    assert_close(together, apart, 1e-6)


@pytest.mark.parametrize("shape", [-1, -0.5, -1e-14, 0, 1e-14, 0.5])
def test_the_survival_function_is_scipys(shape):
    excess = np.array([0, 0.5, 3, 4, 50])
    assert_close(gpd_survival(excess, shape, 2), stats.genpareto.sf(excess, shape, scale=2))
