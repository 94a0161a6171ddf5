"""The average over thresholds, against sums over a plain grid of shapes and scales."""

import math

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

import extremal as ex
from extremal.studies.level_sites import DESIGN
from extremal.tails.tail_average import TailAverage, shape_prior
from extremal.tails.tail_posterior import FLAT, ShapePrior
from tests.support import allow_few

PRIOR, YEARS = ShapePrior(0.05, 0.2), 30
SHAPES, SCALES = np.meshgrid(np.linspace(-0.999, 1.8, 330), np.geomspace(0.1, 12, 300))
CENTURY = np.array([100.0])


def sample(shape, count=90):
    return scipy.stats.genpareto(shape).rvs(count, random_state=1)


def survival(excess, shape=SHAPES, scale=SCALES):
    return np.maximum(1 + shape * excess / scale, 1e-300) ** (-1 / shape) * (
        shape * excess > -scale
    )


def density(excess):
    return survival(excess) / np.maximum(SCALES + SHAPES * excess, 1e-300)


def literal_posterior(excesses):
    weights = scipy.stats.t(8, *PRIOR).pdf(SHAPES) * math.prod(map(density, excesses))
    return weights / weights.sum()


def average(peaks, *thresholds, prior=PRIOR):
    return TailAverage.of(peaks, np.array(thresholds, float), prior, YEARS, 1e9)


@pytest.mark.parametrize(("shape", "count"), [(-0.3, 90), (0.0, 15), (0.3, 90)])
@pytest.mark.parametrize("period", [5.0, 100.0])
def test_the_ends_are_quantiles_of_the_posterior_of_the_shape_the_scale_and_the_rate(
    shape, count, period
):
    peaks = sample(shape, count)
    weights, needed = literal_posterior(peaks), -YEARS * math.log1p(-1 / period)
    with np.errstate(divide="ignore", over="ignore"):
        below = [
            np.sum(weights * scipy.special.gammainc(count, needed / survival(end)))
            for end in average(peaks, 0).ends(np.array([period]), 0.9)[:, 0]
        ]
    assert below == pytest.approx([0.05, 0.95], abs=0.004)


@pytest.mark.parametrize("shape", [-0.3, 0.0, 0.3])
def test_the_level_is_that_of_the_most_probable_tails_on_average(shape):
    peaks = sample(shape)
    model, expected = average(peaks, 0, 0.8), 0
    for threshold, weight, *found in zip(
        model.thresholds, model.weights, *model.parameters(), strict=True
    ):
        excesses = peaks[peaks > threshold] - threshold
        best = scipy.optimize.minimize(
            lambda p, y=excesses: (
                -scipy.stats.t(8, *PRIOR).logpdf(p[0])
                - scipy.stats.genpareto.logpdf(y, p[0], scale=p[1]).sum()
            ),
            [0.1, 1],
            method="Nelder-Mead",
        ).x
        assert found == pytest.approx(best, abs=0.004)
        expected += weight * excesses.size * survival(model.levels(CENTURY) - threshold, *found)
    assert -np.expm1(-expected / YEARS) == pytest.approx(0.01)


def test_the_weights_come_from_leaving_out_each_of_the_highest_peaks():
    peaks, scores = np.append(sample(-0.1, 40), [5, 7]), []
    for threshold in (0, 1.5):
        excesses = peaks[peaks > threshold] - threshold
        score = 1 / excesses.size
        for place in np.flatnonzero(excesses > 1.5 - threshold):
            others = literal_posterior(np.delete(excesses, place))
            passes = np.sum(others * survival(1.5 - threshold))
            score *= np.sum(others * density(excesses[place])) / passes
        scores.append(score)
    assert average(peaks, 0, 1.5).weights == pytest.approx(scores / np.sum(scores), abs=0.02)


def test_with_a_flat_prior_the_most_probable_tail_is_the_most_likely():
    peaks = sample(0.2, 300)
    plain = ex.fit_gpd(np.append(peaks, 0), threshold=0)
    found = np.ravel(average(peaks, 0, prior=FLAT).parameters())
    assert found == pytest.approx([plain.shape, plain.scale], abs=0.002)


@pytest.mark.parametrize("shape", [-0.8, 1.0])
def test_enough_peaks_overrule_the_prior(shape):
    assert average(sample(shape, 3000), 0).parameters()[0] == pytest.approx(shape, abs=0.06)


@pytest.mark.parametrize(
    ("law", "least", "most"),
    [
        (scipy.stats.norm(), -0.15, -0.09),
        (scipy.stats.skewnorm(-3), -0.34, -0.25),
        (scipy.stats.gamma(0.3), 0.1, 0.16),
        (scipy.stats.t(3), 0.1, 0.16),
    ],
)
def test_the_prior_follows_the_kind_of_series(law, least, most):
    assert least < shape_prior(law.rvs(50_000, random_state=1)).centre < most


@allow_few
@given(st.sampled_from([name for name in DESIGN if "sea" not in name]), st.integers(0, 1000))
def test_levels_rise_with_the_period_inside_their_intervals(name, seed):
    station, periods = DESIGN[name], [1.6, 2, 3, 10, 100, 1000]
    fit = ex.return_level(station.sample(rng=seed), lower_tail=station.lower_tail)
    curve = fit.curve(periods)
    assert (np.diff(curve["level"]) * (-1 if station.lower_tail else 1) > 0).all()
    assert ((curve["low"] < curve["level"]) & (curve["level"] < curve["high"])).all()
    assert fit.return_period(curve["level"]) == pytest.approx(periods)


def test_the_fields_are_those_of_the_threshold_with_the_most_weight():
    x = DESIGN["rain, thunder"].sample(rng=1)
    fit = ex.return_level(x)
    table = fit.by_threshold
    best = table.loc[table["weight"].idxmax()]
    assert (fit.threshold, fit.n_clusters, fit.shape) == tuple(
        best[["threshold", "n_clusters", "shape"]]
    )
    assert (len(table), table["n_clusters"].iloc[-1]) == (5, 16)
    assert table["level"].min() < fit.level < table["level"].max()
    assert fit.n_exceedances == (x > fit.threshold).sum()


@allow_few
def test_the_profiles_of_an_average_are_those_of_the_plain_fit_at_its_threshold():
    x = np.random.default_rng(1).gumbel(size=14_600)
    fit = ex.return_level(x, per_year=365, run_length=0)
    plain = ex.return_level(x, per_year=365, run_length=0, threshold=fit.threshold)
    assert fit.interval_methods == ("posterior", *plain.interval_methods)
    for method in ("profile", "plain-profile"):
        assert fit.confidence_interval(method=method) == plain.confidence_interval(method=method)


@allow_few
def test_the_level_of_clemson_stays_where_the_downloaded_chapter_looks_for_its_interval():
    """Its search for the lower end of the profile goes half a degree down from the level."""
    summers = ex.mark_breaks(ex.data.clemson(), [6, 7, 8])
    fit = ex.return_level(summers)
    plain = ex.return_level(summers, threshold=fit.threshold, run_length=fit.run_length)
    assert fit.level - 0.5 < plain.confidence_interval(method="plain-profile").low
