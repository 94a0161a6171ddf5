import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import extremal as ex
from extremal.estimators.automatic.corrected_runs import CorrectedRuns
from extremal.estimators.automatic.extremal_index import _from_blocks
from extremal.processes import ARCH, ARMAX, CauchyAR, GaussianAR, MovingMaximum
from extremal.series import as_record, find_exceedances
from extremal.studies.trial_models import LONG_HELD_OUT


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def concerns(x):
    with pytest.warns(ex.ExtremalWarning) as caught:
        fit = ex.extremal_index(x)
    assert [str(warning.message) for warning in caught] == [" ".join(fit.concerns)]
    return " ".join(fit.concerns)


@pytest.mark.parametrize("run_length", [1, 3, 7])
def test_the_corrected_runs_estimate_is_the_ratio_of_two_logarithms(run_length):
    # Quiet ends, so that the two ways of counting windows see the same ones.
    x = np.concatenate([np.zeros(10), ARMAX(0.5).sample(3000, rng=1), np.zeros(10)])
    above = find_exceedances(x, k=200)
    quiet = x <= above.threshold
    after_quiet = [quiet[t] for t in range(len(x)) if all(quiet[t - 1 - np.arange(run_length)])]
    literal = np.log(np.mean(after_quiet)) / np.log(quiet.mean())
    assert CorrectedRuns.of(above, 10).theta(run_length) == pytest.approx(literal, rel=1e-10)


@pytest.mark.parametrize("model", [ARMAX(0), ARMAX(0.6), MovingMaximum(3)])
def test_the_correction_is_exact_for_max_stable_series_at_a_low_threshold(model):
    above = find_exceedances(model.sample(400_000, rng=2), quantile=0.7)
    assert CorrectedRuns.of(above, 10).theta(3) == pytest.approx(model.theta, rel=0.02)


@pytest.mark.parametrize("model", [ARMAX(0), ARMAX(0.8), CauchyAR(-0.5), ARCH(0.7)])
def test_it_finds_theta_without_a_warning(model):
    fit = ex.extremal_index(model.sample(200_000, rng=3))
    assert fit.theta == pytest.approx(model.theta, abs=0.04)
    assert fit.concerns == ()


def test_the_estimate_is_the_weighted_mean_of_its_parts():
    x = ARMAX(0.5).sample(5000, rng=4)
    fit = ex.extremal_index(x)
    assert sum(part.weight for part in fit.parts) == pytest.approx(1)
    assert fit.theta == pytest.approx(sum(part.weight * part.theta for part in fit.parts))
    assert fit.by_threshold["theta"].tolist() == [part.theta for part in fit.parts[::-1]]
    assert (
        len(ex.decluster(x, threshold=fit.threshold, run_length=fit.run_length)) == fit.n_clusters
    )
    assert fit.reason.split()[0] in repr(fit)


def test_the_check_is_the_cfg_estimate_from_disjoint_blocks():
    x = ARMAX(0.5).sample(5000, rng=4)
    cfg = ex.block_moments(x, block_size=50, moment="cfg", sliding=False)
    assert _from_blocks(as_record(x), 50)[0] == pytest.approx(cfg.theta)


@pytest.mark.parametrize("name", ["ARMAX(0.99)", "CauchyAR(-0.95)", "Flood(15)", "Tide(20)"])
def test_it_finds_long_clusters_to_a_relative_error_and_without_a_false_season(name):
    model = LONG_HELD_OUT[name]
    with warnings.catch_warnings(action="ignore", category=ex.ExtremalWarning):
        fits = [ex.extremal_index(model.sample(40_000, rng=seed)) for seed in range(20)]
    assert np.sqrt(np.mean([np.log(fit.theta / model.theta) ** 2 for fit in fits])) < 0.2
    assert sum(bool(fit.concerns) for fit in fits) <= 1


@pytest.mark.parametrize("name", ["Flood(4)", "Tide(20)", "Mixed(2, 6, 20)"])
def test_the_long_models_have_the_theta_that_they_claim(name):
    model = LONG_HELD_OUT[name]
    fit = ex.block_moments(model.sample(3_000_000, rng=1), block_size=2000)
    assert fit.theta == pytest.approx(model.theta, rel=0.08)


@pytest.mark.filterwarnings("ignore:.*season")  # Its clusters do start on a grid.
def test_a_series_played_slowly_gets_as_many_clusters():
    x = ARMAX(0.5).sample(4000, rng=9)
    fast, slow = ex.extremal_index(x), ex.extremal_index(np.repeat(x, 20))
    assert 20 * slow.theta == pytest.approx(fast.theta, rel=0.1)
    assert slow.n_clusters == pytest.approx(fast.n_clusters, rel=0.25)


def test_a_short_cycle_is_spanned_by_the_run_length():
    with pytest.warns(ex.ExtremalWarning, match="season of about 24 steps"):
        fit = ex.extremal_index(noise(40_000) + 1.5 * np.sin(2 * np.pi * np.arange(40_000) / 24))
    assert fit.run_length >= 24
    assert fit.theta > 0.9


def test_theta_that_rises_with_the_threshold_is_given_at_each_level():
    with pytest.warns(ex.ExtremalWarning, match="rises as the threshold rises") as caught:
        fit = ex.extremal_index(GaussianAR(0.9).sample(300_000, rng=1))
    assert fit.by_threshold["theta"].is_monotonic_increasing
    for row in fit.by_threshold.itertuples():
        assert f"{row.theta:.2f} above {row.threshold:.4g} ({row.n_exceedances} values)" in str(
            caught[0].message
        )
    assert "extended upward" in fit.reason


def test_it_lengthens_the_run_to_catch_an_echo():
    z = noise(20_011)
    fit = ex.extremal_index(np.maximum(z[11:], z[:-11]))
    assert fit.run_length >= 11
    assert fit.theta == pytest.approx(0.5, abs=0.06)
    assert "too common for chance" in fit.reason


@pytest.mark.parametrize(("lost", "is_cut"), [(0, False), (0.01, False), (0.05, True), (0.2, True)])
def test_it_says_when_scattered_breaks_cut_the_run_length(lost, is_cut):
    summers = ex.mark_breaks(ex.data.clemson(), months=[6, 7, 8])
    holed = summers.mask(np.random.default_rng(7).random(summers.size) < lost)
    with pytest.warns(ex.ExtremalWarning):
        fit = ex.extremal_index(holed)
    assert ("run length cut" in [each.kind for each in fit.concerns]) == is_cut
    assert ("look like chance" in fit.reason) != is_cut
    assert (fit.theta > 0.35) == is_cut


def test_frequent_breaks_neither_bias_it_nor_get_blocks():
    x = ARMAX(0.5).sample(100_000, rng=5)
    x[::30] = np.nan
    fit = ex.extremal_index(x)
    assert fit.theta == pytest.approx(0.5, abs=0.04)
    assert fit.block_size is None
    assert "too short" in fit.reason


def test_coarse_rounding_keeps_block_maxima_out():
    fit = ex.extremal_index(np.round(np.log(ARMAX(0.5).sample(50_000, rng=6))))
    assert fit.theta == pytest.approx(0.5, abs=0.06)
    assert "ties" in fit.reason


def test_the_lower_tail_is_the_upper_tail_of_the_negative():
    x = pd.Series(ARMAX(0.5).sample(5000, rng=7))
    upper, lower = ex.extremal_index(x), ex.extremal_index(-x, lower_tail=True)
    assert (lower.theta, lower.threshold) == (upper.theta, -upper.threshold)


@pytest.mark.parametrize("period", [24, 365])
def test_a_season_is_named_with_its_period(period):
    x = noise(7300) + 1.5 * np.sin(2 * np.pi * np.arange(7300) / period)
    found = concerns(x).split("season of about ")[1].split()[0]
    assert int(found) == pytest.approx(period, rel=0.02)


@pytest.mark.parametrize(("slope", "word"), [(1, "more"), (-1, "less")])
def test_a_trend_is_named_with_its_direction(slope, word):
    assert f"trend: they grow {word}" in concerns(noise(5000) + slope * np.linspace(0, 1.5, 5000))


def test_a_long_gap_in_the_record_is_no_trend():
    x = noise(20_000)
    x[2000:12_000] = np.nan
    assert ex.extremal_index(x).concerns == ()


def test_clustering_that_fades_with_the_threshold_has_no_stable_range():
    x = ARMAX(0.8).sample(8000, rng=8)
    spikes = np.random.default_rng(8).choice(8000, 110, replace=False)
    x[spikes] = 1e9 * (1 + np.arange(110))
    assert "no stable range" in concerns(x)


def test_runs_and_block_maxima_disagree_under_a_slow_wave():
    x = noise(40_000) + 2 * np.sin(2 * np.pi * np.arange(40_000) / 1000)
    assert "methods disagree" in concerns(x)


def test_a_short_series_rests_on_few_clusters():
    assert "very few clusters" in concerns(noise(40))


def test_the_default_interval_covers_and_holds_the_normal_one():
    model, covered = ARMAX(0.5), []
    with warnings.catch_warnings(action="ignore", category=ex.ExtremalWarning):
        for seed in range(150):
            fit = ex.extremal_index(model.sample(2000, rng=seed))
            (low, high), normal = (
                fit.confidence_interval(),
                fit.confidence_interval(method="normal"),
            )
            assert low <= normal.low <= fit.theta <= normal.high <= high
            covered.append(low <= model.theta <= high)
    assert np.mean(covered) >= 0.93


@given(st.lists(st.sampled_from([0.0, 1.0, 2.0, 2.5, 7.0, np.nan]), max_size=150))
def test_any_series_gives_an_estimate_in_range_or_a_clear_error(values):
    with warnings.catch_warnings(action="ignore", category=ex.ExtremalWarning):
        try:
            fit = ex.extremal_index(values)
        except ValueError as error:
            message = str(error)
        else:
            low, high = fit.confidence_interval()
            assert 0 <= low <= fit.theta <= high <= 1
            return
    assert any(cause in message for cause in ("empty", "constant", "exceedances"))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_given_tuning_is_kept_and_its_own_gives_the_same_estimate(sign):
    x, tail = sign * ARMAX(0.5).sample(5000, rng=1), {"lower_tail": sign < 0}
    own = ex.extremal_index(x, **tail)
    same = ex.extremal_index(x, threshold=own.threshold, run_length=own.run_length, **tail)
    assert same.theta == pytest.approx(own.theta, abs=0.003)
    other = ex.extremal_index(x, threshold=sign * 15, run_length=9, **tail)
    assert (other.threshold, other.run_length) == (sign * 15, 9)
