from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

import extremal as ex
from extremal.estimators.bertail_2013.transition_density import kernel_density
from tests.support import assert_close, with_breaks

MODEL = ex.processes.CauchyAR(0.8, scale=1)


def true_density(x, y):
    return 1 / (np.pi * (1 + (y - 0.8 * x) ** 2))


def test_the_true_density_gives_the_derived_small_set_and_rate():
    pieces = ex.approximate_cycles(MODEL.sample(400_000, rng=1), rng=2, density=true_density)
    assert np.ptp(pieces.small_set) / 2 == pytest.approx(2.25, abs=0.25)
    assert 1 / pieces.mean_length == pytest.approx(0.022, abs=0.001)


def test_the_estimated_density_leads_to_theta():
    pieces = ex.approximate_cycles(MODEL.sample(1_000_000, rng=1), rng=2)
    assert 1 / pieces.mean_length == pytest.approx(0.022, abs=0.003)
    assert ex.regenerative_blocks(pieces, quantile=0.998).theta == pytest.approx(0.2, abs=0.03)


def test_cycles_end_where_the_coins_of_equation_4_say():
    x = with_breaks(MODEL.sample(3000, rng=1))
    rng, least = np.random.default_rng(2), true_density(2, -2)
    inside = [t for t in range(len(x) - 1) if abs(x[t]) <= 2 and abs(x[t + 1]) <= 2]
    ends = [t + 1 for t in inside if rng.random() < least / true_density(x[t], x[t + 1])]
    whole = [(a, b) for a, b in pairwise(ends) if not np.isnan(x[a:b]).any()]
    pieces = ex.approximate_cycles(x, rng=2, density=true_density, small_set=(-2, 2))
    assert_close(pieces.least_density, least)
    assert list(zip(pieces.starts, pieces.stops, strict=True)) == whole


def test_each_cycle_opens_uniformly_on_the_small_set():
    x = MODEL.sample(200_000, rng=3)
    pieces = ex.approximate_cycles(x, rng=4, density=true_density, small_set=(-2, 2))
    assert stats.kstest(x[pieces.starts], stats.uniform(-2, 4).cdf).pvalue > 0.01


@pytest.mark.parametrize("half_width", [0.05, 3])
def test_the_binned_kernel_estimate_is_close_to_the_exact_one(half_width):
    x, nodes = MODEL.sample(2000, rng=1), np.linspace(-half_width, half_width, 257)
    kernel = stats.norm.pdf(nodes[:, None], x, 0.8)
    exact = kernel[:, :-1] @ kernel[:, 1:].T / kernel[:, :-1].sum(axis=1, keepdims=True)
    np.testing.assert_allclose(kernel_density(x[:-1], x[1:], nodes, 0.8), exact, rtol=0.02)


@pytest.mark.parametrize("bandwidth", [0.07, 0.3, 0.9])
def test_values_on_the_nodes_give_the_kernel_estimate_cut_at_four_bandwidths(bandwidth):
    x, nodes = np.round(16 * MODEL.sample(2000, rng=1)) / 16, np.arange(-128, 129) / 16
    distances = (nodes[:, None] - x) / bandwidth
    kernel = stats.norm.pdf(distances) * (np.abs(distances) <= 4) / bandwidth
    exact = kernel[:, :-1] @ kernel[:, 1:].T
    exact /= np.maximum(kernel[:, :-1].sum(axis=1, keepdims=True), 1e-300)
    np.testing.assert_allclose(kernel_density(x[:-1], x[1:], nodes, bandwidth), exact, atol=1e-12)


@pytest.mark.parametrize("unit", [1e-200, 1e-6, 1e200])
def test_the_unit_of_measurement_does_not_matter(unit):
    x = MODEL.sample(5000, rng=1)
    assert_close(*(ex.approximate_cycles(x * factor, rng=2).starts for factor in (1, unit)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"small_set": (2, -2)}, "rising pair"),
        ({"small_set": (1, 1 + 1e-15)}, "too narrow"),
        ({"small_set": 2}, "rising pair"),
        ({"small_set": (1e6, 2e6)}, "Too few complete cycles"),
        ({"density": lambda x, y: x - y}, "non-negative"),
        ({"density": lambda x, y: 1.0}, "for each pair"),
    ],
)
def test_impossible_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ex.approximate_cycles(MODEL.sample(2000, rng=1), rng=2, **options)


def test_a_chain_with_an_atom_is_sent_to_cycles():
    with pytest.raises(ValueError, match="use `cycles`"):
        ex.approximate_cycles(ex.processes.MM1Queue(0.1, 0.8).sample(2000, rng=1))
