import math

import numpy as np
import pandas as pd
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

import extremal as ex
from extremal.processes import ARMAX, GaussianAR
from extremal.studies.level_models import HELD_OUT, Site
from extremal.studies.trial_models import WeightedMaximum
from extremal.tails.gpd import fit_excesses
from extremal.tails.tail_likelihood import TailLikelihood
from tests.support import allow_few, run_clusters

SITE = Site(ARMAX(0.5), "Gumbel")
X = SITE.sample(40, rng=1)
DATED = pd.Series(X, pd.date_range("1981", periods=X.size))
TUNED = {"per_year": 365, "quantile": 0.97, "run_length": 2}


def peaks_of(x, fit):
    return np.array([x[c].max() for c in run_clusters(x, fit.threshold, fit.run_length)])


def literal_deviance(fit, excesses, level, free_rate):
    """Twice the fall in the log-likelihood if the return level is fixed, by a plain search."""
    needed = fit.years * fit.per_year * (1 - (1 - 1 / fit.period) ** (1 / fit.per_year))

    def minus_log_likelihood(shape, expected):
        scale = (level - fit.threshold) * shape / ((expected / needed) ** shape - 1)
        tail = scipy.stats.genpareto.logpdf(excesses, shape, scale=scale).sum()
        return -np.nan_to_num(tail + excesses.size * np.log(expected) - expected, neginf=-1e9)

    search = scipy.optimize.minimize(
        lambda p: minus_log_likelihood(p[0], excesses.size * np.exp(p[1] * free_rate)),
        [fit.shape + 0.05, 0.01],
        method="Nelder-Mead",
        options={"xatol": 1e-6, "fatol": 1e-9},
    )
    top = scipy.stats.genpareto.logpdf(excesses, fit.shape, scale=fit.scale).sum()
    return 2 * (search.fun + top + excesses.size * (np.log(excesses.size) - 1))


def concerns(x, **options):
    with pytest.warns(ex.ExtremalWarning) as caught:
        fit = ex.return_level(x, **options)
    assert [str(warning.message) for warning in caught] == [" ".join(fit.concerns)]
    return " ".join(fit.concerns)


def test_the_peaks_give_the_level_that_a_year_exceeds_with_the_chance_asked_for():
    fit = ex.return_level(X, period=50, **TUNED)
    peaks = peaks_of(X, fit)
    shape, _, scale = scipy.stats.genpareto.fit(peaks - fit.threshold, floc=0)
    assert (fit.shape, fit.scale) == pytest.approx((shape, scale), abs=2e-4)
    daily = (
        peaks.size
        / X.size
        * scipy.stats.genpareto.sf(fit.level, fit.shape, fit.threshold, fit.scale)
    )
    assert 1 - (1 - daily) ** 365 == pytest.approx(1 / 50)
    assert (fit.n_clusters, fit.years) == (peaks.size, 40)


def test_all_excesses_are_corrected_by_theta():
    fit, tail = ex.return_level(X, method="excesses", **TUNED), ex.fit_gpd(X, quantile=0.97)
    assert (fit.shape, fit.scale) == pytest.approx((tail.shape, tail.scale), abs=1e-5)
    daily = tail.rate * scipy.stats.genpareto.sf(fit.level, fit.shape, fit.threshold, fit.scale)
    assert 1 - (1 - daily) ** (365 * fit.theta) == pytest.approx(1 / 100)
    assert fit.theta == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("margin", ["Pareto −0.2", "Gumbel", "GEV 0.25"])
@pytest.mark.parametrize("period", [2, 100])
def test_the_ends_of_a_profile_interval_lie_where_the_likelihood_has_fallen_enough(margin, period):
    x = Site(ARMAX(0.5), margin).sample(40, rng=2)
    fit = ex.return_level(x, period=period, **TUNED)
    excesses, z = peaks_of(x, fit) - fit.threshold, scipy.stats.norm.ppf(0.95)
    plain = [
        literal_deviance(fit, excesses, end, False)
        for end in fit.confidence_interval(0.9, "plain-profile")
    ]
    assert plain == pytest.approx([z**2, z**2], abs=1e-3)
    default = [literal_deviance(fit, excesses, end, True) for end in fit.confidence_interval(0.9)]
    assert default == pytest.approx([z**2, (z + 3 / math.sqrt(excesses.size)) ** 2], rel=2e-3)


@given(st.integers(3, 60), st.floats(-1.2, 1.5, allow_subnormal=False), st.integers(0, 1000))
def test_the_search_for_one_sample_finds_the_fit_of_the_search_for_many(count, shape, seed):
    excesses = scipy.stats.genpareto(shape).rvs(count, random_state=seed)
    one, many = TailLikelihood.fit(excesses), fit_excesses(excesses[None, :])
    assert count * one.log_likelihood == pytest.approx(many[2][0], abs=1e-5)
    assert one.shape == pytest.approx(many[0][0], abs=1e-4)


@pytest.mark.parametrize("method", ["peaks", "excesses"])
def test_a_long_record_gives_the_true_level(method):
    fit = ex.return_level(SITE.sample(4000, rng=3), per_year=365, method=method)
    assert fit.level == pytest.approx(SITE.level(100), rel=0.02)


@pytest.mark.parametrize("name", list(HELD_OUT)[::2])
def test_the_true_level_of_a_site_is_that_of_its_simulated_maxima(name):
    site = HELD_OUT[name]
    maxima = site.sample(4000, rng=4).reshape(-1, 365).max(axis=1)
    assert np.mean(maxima > site.level(5)) == pytest.approx(0.2, abs=0.02)


@allow_few
@pytest.mark.parametrize("method", ["peaks", "excesses"])
def test_the_interval_covers_and_the_standard_error_is_the_spread(method):
    fits = [
        ex.return_level(SITE.sample(40, rng=seed), period=10, per_year=365, method=method)
        for seed in range(200)
    ]
    low, high = np.transpose([fit.confidence_interval() for fit in fits])
    assert np.mean((low <= SITE.level(10)) & (SITE.level(10) <= high)) >= 0.92
    errors = np.sqrt(np.mean([fit.standard_error**2 for fit in fits]))
    assert errors / np.std([fit.level for fit in fits]) == pytest.approx(1, abs=0.25)


@allow_few
def test_repeating_each_value_adds_nothing_to_the_interval_from_all_excesses():
    x = Site(ARMAX(0), "Gumbel").sample(40, rng=5)
    once = ex.return_level(x, per_year=365, threshold=5, run_length=0)
    thrice = ex.return_level(
        np.repeat(x, 3), per_year=3 * 365, threshold=5, run_length=1, method="excesses"
    )
    assert thrice.confidence_interval() == pytest.approx(once.confidence_interval(), rel=0.01)


@pytest.mark.parametrize("options", [{}, {"threshold": 3.5}, {"quantile": 0.97}, {"k": 300}])
def test_the_lower_tail_and_other_units_move_everything_with_them(options):
    upper = ex.return_level(DATED, **options)
    given = {"threshold": -50 - 2 * 3.5} if "threshold" in options else options
    lower = ex.return_level(-50 - 2 * DATED, lower_tail=True, **given)
    assert (lower.level, lower.threshold) == pytest.approx(
        (-50 - 2 * upper.level, -50 - 2 * upper.threshold)
    )
    assert lower.confidence_interval() == pytest.approx(
        -50 - 2 * np.array(upper.confidence_interval()[::-1])
    )
    assert lower.return_period(lower.level) == pytest.approx(100)


def test_the_curve_and_the_period_agree_with_single_calls():
    fit, periods = ex.return_level(DATED), [2, 10, 150]
    curve = fit.curve(periods, confidence_level=0.8)
    for row in curve.itertuples():
        single = ex.return_level(DATED, period=row.period)
        assert row[2:] == pytest.approx((single.level, *single.confidence_interval(0.8)), rel=1e-5)
    assert fit.return_period(curve["level"]) == pytest.approx(periods)


def test_a_level_past_the_end_of_the_tail_never_comes():
    fit = ex.return_level(Site(ARMAX(0.5), "Pareto −0.2").sample(40, rng=1), per_year=365)
    assert fit.return_period(100) == math.inf


def dated(freq, periods=4000, **options):
    index = pd.date_range("1950", periods=periods, freq=freq, **options)
    return pd.Series(np.resize(X, periods), index)


def in_calendar(calendar):
    xarray = pytest.importorskip("xarray")
    return pd.Series(
        X, xarray.date_range("1981", periods=X.size, calendar=calendar, use_cftime=True)
    )


YEARS = {
    "days": (lambda: DATED, 365.2425),
    "summers": (lambda: ex.mark_breaks(DATED, [6, 7, 8]), 92),
    "winters": (lambda: ex.mark_breaks(DATED, [12, 1, 2]), 90.2425),
    "two months apart": (lambda: ex.mark_breaks(DATED, [1, 7]), 62),
    "summers without breaks": (lambda: DATED[DATED.index.month.isin([6, 7, 8])], 92),
    "NaN out of season": (lambda: DATED.where(DATED.index.month.isin([6, 7, 8])), 92),
    "lost days": (lambda: DATED.mask(np.random.default_rng(0).random(X.size) < 0.3), 365.2425),
    "lost years": (lambda: DATED.drop(DATED["1990":"1999"].index), 365.2425),
    "newest first": (lambda: DATED[::-1], 365.2425),
    "periods": (lambda: DATED.to_period(), 365.2425),
    "date objects": (lambda: DATED.set_axis(DATED.index.date), 365.2425),
    "weekdays": (lambda: dated("B"), 365.2425 * 5 / 7),
    "local days": (lambda: dated("D", 14_000, tz="Europe/London"), 365.2425),
    "hours": (lambda: dated("h", 30_000), 24 * 365.2425),
    "winter hours": (lambda: ex.mark_breaks(dated("3h", 14_000), [12, 1]), 8 * 62),
    "weeks": (lambda: dated("W"), 365.2425 / 7),
    "months": (lambda: dated("MS", 2000), 12),
    "summer months": (lambda: ex.mark_breaks(dated("ME", 2000), [6, 7, 8]), 3),
    "Julys": (lambda: ex.mark_breaks(dated("MS", 3000), [7]), 1),
    "years": (lambda: dated("YS", 250), 1),
    "360 days": (lambda: in_calendar("360_day"), 360),
    "no leap years": (lambda: in_calendar("noleap"), 365),
    "summers of 360 days": (lambda: ex.mark_breaks(in_calendar("360_day"), [6, 7, 8]), 90),
}


@allow_few
@pytest.mark.parametrize("name", YEARS)
def test_the_length_of_a_year_comes_from_the_dates(name):
    series, expected = YEARS[name]
    fit = ex.return_level(series())
    assert fit.per_year == pytest.approx(expected, rel=3e-4)
    assert fit.years == pytest.approx(series().count() / expected, rel=3e-4)


def test_the_summers_give_the_level_of_the_whole_year_if_they_hold_its_extremes():
    hot = DATED + 20 * DATED.index.month.isin([6, 7, 8])
    tuning = {"threshold": 23, "run_length": 2}
    year, summers = (ex.return_level(x, **tuning) for x in (hot, ex.mark_breaks(hot, [6, 7, 8])))
    assert summers.level == pytest.approx(year.level, abs=0.005)
    assert year.concerns == ()


def test_scattered_gaps_do_not_cut_long_clusters_into_many():
    x = Site(ARMAX(0.95), "Gumbel").sample(600, rng=6)
    holed = np.where(np.random.default_rng(6).random(x.size) < 0.15, np.nan, x)
    whole, broken = (ex.return_level(y, per_year=8766, period=10, threshold=3) for y in (x, holed))
    assert broken.n_clusters == pytest.approx(whole.n_clusters, rel=0.05)
    assert broken.level == pytest.approx(whole.level, abs=0.08)
    assert "across them" in broken.reason


def test_rounding_hardly_moves_the_automatic_level():
    x = SITE.sample(400, rng=7)
    exact, coarse = (ex.return_level(y, per_year=365) for y in (x, np.round(2 * x) / 2))
    assert coarse.threshold % 0.5 == 0.25
    assert coarse.level == pytest.approx(exact.level, abs=0.5 * exact.standard_error)


@allow_few
def test_the_run_length_spans_an_echo_and_is_at_least_a_day():
    echo = Site(WeightedMaximum((1, 0, 0, 0, 0, 0.9)), "Gumbel").sample(40, rng=8)
    assert ex.return_level(echo, per_year=365).run_length == 5
    assert ex.return_level(dated("h", 14_600), period=2).run_length == 24
    assert ex.return_level(dated("h", 14_600), period=2, run_length="2 days").run_length == 48


def test_it_warns_far_beyond_the_record():
    assert "1000 years lies far beyond the record, of 40" in concerns(DATED, period=1000)


def test_it_warns_if_the_dates_contradict_the_length_of_the_year():
    summers = ex.mark_breaks(DATED, [6, 7, 8])
    assert "its season has 92" in concerns(summers, per_year=365, period=10)


def test_it_warns_of_a_trend():
    assert "trend: they grow more" in concerns(DATED + np.linspace(0, 2, X.size))
    assert "trend: they grow less" in concerns(DATED - np.linspace(0, 2, X.size), **TUNED)


def test_it_warns_if_the_level_moves_with_the_threshold():
    rng = np.random.default_rng(9)
    bent = GaussianAR(0.3).sample(146_000, rng=rng)
    bent += 4 * np.maximum(bent - 2.8, 0)
    assert "moves with the threshold" in concerns(bent, per_year=365, quantile=0.9)


@pytest.mark.parametrize(("lost", "word"), [([6, 7, 8], "mild"), (range(9, 13), "extreme")])
def test_it_warns_if_one_season_is_missing_more_than_the_rest(lost, word):
    hot, dates = DATED + 20 * DATED.index.month.isin([6, 7, 8]), DATED.index
    lost = dates.month.isin(lost) | ((dates.month < 6) & (word == "extreme"))
    assert f"too {word}" in concerns(hot.mask(lost & (dates.year % 4 > 0)), period=10)


def test_it_warns_if_the_tail_is_cut_off():
    x = np.random.default_rng(1).random(3650) ** 0.02
    assert "least shape" in concerns(x, per_year=365, period=10, quantile=0.3, run_length=0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"per_year": None}, "no dates.*per_year="),
        ({"per_year": -1}, "per_year must be positive"),
        ({"period": 1}, "period must be a number of years above 1"),
        ({"period": [10, 100]}, "period must be a finite number"),
        ({"period": 1.5, "k": 20}, "does not reach the threshold"),
        ({"quantile": 0.9, "k": 5}, "exactly one"),
        ({"method": "blocks"}, "Unknown method"),
        ({"run_length": 10_000}, "Too few clusters"),
    ],
)
def test_a_wrong_option_is_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        ex.return_level(X, **{"per_year": 365} | options)


def test_the_curve_and_the_period_refuse_what_the_fit_cannot_tell():
    fit = ex.return_level(DATED)
    with pytest.raises(ValueError, match="below the threshold"):
        fit.return_period(0)
    with pytest.raises(ValueError, match="does not reach the threshold"):
        fit.curve([1.00001, 10])
    with pytest.raises(ValueError, match="empty"):
        fit.curve([])


@allow_few
@given(
    st.lists(st.one_of(st.floats(-1e3, 1e3, width=16), st.just(np.nan)), max_size=150),
    st.sampled_from(["peaks", "excesses"]),
)
def test_any_series_gives_a_level_inside_its_interval_or_a_clear_error(values, method):
    try:
        fit = ex.return_level(values, per_year=10, method=method)
    except ValueError as error:
        message = str(error)
    else:
        low, high = fit.confidence_interval()
        assert fit.threshold <= fit.level
        assert low - 1e-6 * abs(low) <= fit.level <= high + 1e-6 * abs(high)
        return
    assert any(cause in message for cause in ("empty", "constant", "exceedances", "threshold"))
