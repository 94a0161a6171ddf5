import numpy as np
import pandas as pd
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import extremal as ex
from extremal import two_periods
from extremal.series import as_record
from extremal.studies.cai_2026_periods import as_in_the_paper
from extremal.studies.period_trials import CASES
from extremal.tails.period_estimates import Period
from tests.support import warming

PERIODS = (1900, 1939), (1960, 1999)


def test_two_periods_sees_a_shift_in_level_but_none_in_persistence():
    periods = (1900, 1939), (1960, 1999)
    tables = [
        two_periods(warming(1.0, seed), *periods, n_resamples=99, rng=1) for seed in range(25)
    ]
    changes = pd.concat(tables).query("period == 'change'")
    # A Gumbel tail that moves up by 1 is e times as likely to exceed a high level.
    for quantity, truth in (("theta", 0), ("probability", np.e)):
        rows = changes[changes["quantity"] == quantity]
        assert abs(rows["estimate"].mean() - truth) < 3 * rows["estimate"].sem()
        assert ((rows["low"] < truth) & (truth < rows["high"])).mean() >= 0.8
    assert (changes.query("quantity == 'probability'")["low"] > 1).mean() >= 0.8


def test_a_longer_window_in_one_period_does_not_pass_for_a_change():
    def thetas(**options):
        table = two_periods(ex.data.clemson(), (1930, 1964), (1986, 2020), rng=1, **options)
        return table.query("quantity == 'theta'"), table.query("quantity != 'theta'")["estimate"]

    (found, chances), (short, same_chances) = thetas(), thetas(window=2)
    assert list(found["own_window"][:2]) == [2, 3]
    assert list(found["exceedances"][:2]) == [113, 150]
    assert list(found["window"]) == [3, 3, 3]
    assert list(found["estimate"]) == list(thetas(window=3)[0]["estimate"])
    assert list(short["estimate"]) == pytest.approx([0.521, 0.531, 0.01], abs=0.001)
    assert list(chances) == list(same_chances)
    with pytest.raises(ValueError, match="at most 20"):
        thetas(window=21)


@pytest.mark.parametrize(
    ("early", "late", "cause"),
    [((1900, 1960), (1950, 1999), "overlap"), ((1800, 1850), (1950, 1999), "covers 1900–1999")],
)
def test_two_periods_names_what_is_wrong_with_the_periods(early, late, cause):
    with pytest.raises(ValueError, match=cause):
        two_periods(warming(0), early, late)


def test_the_estimates_are_the_papers():
    x = warming(1.0)
    ours, papers = two_periods(x, *PERIODS, join=True), as_in_the_paper(x, *PERIODS, n_resamples=9)
    pd.testing.assert_frame_equal(
        ours.drop(columns=["low", "high", "p_value"]), papers.drop(columns=["low", "high"])
    )


def resampled(seed, digits=9):
    """A period of twelve seasons with gaps, and its resamples written out."""
    rng = np.random.default_rng(seed)
    seasons = (
        np.log(ex.processes.ARMAX(0.5).sample(12 * 200, rng=rng)).round(digits).reshape(12, -1)
    )
    seasons[:, [rng.integers(199), -1]] = np.nan
    period = Period.of(as_record(seasons.ravel()), np.arange(12).repeat(200), 240, 3, rng)
    return period, [seasons.repeat(row.astype(int), axis=0).ravel() for row in period.weights]


@pytest.mark.filterwarnings("ignore::extremal.ExtremalWarning")
@given(st.integers(0, 50), st.integers(2, 4), st.sampled_from([0, 9]))
def test_a_resample_has_the_theta_of_its_seasons_written_out(seed, window, digits):
    period, written = resampled(seed, digits)
    for found, x in zip(period.deltas(window)[-1], written, strict=True):
        threshold = np.sort(x[~np.isnan(x)])[-241]
        fewer, more = (
            ex.local_dependence(x, threshold=u, window=window)
            for u in (threshold, np.nextafter(threshold, -9))
        )
        share = (240 - fewer.n_exceedances) / (more.n_exceedances - fewer.n_exceedances)
        clusters = [fit.theta * fit.n_exceedances for fit in (fewer, more)]
        # With breaks the counts at each lag are interpolated, which is not quite their product.
        wanted = np.interp(share, [0, 1], clusters) / 240
        assert found == pytest.approx(wanted, abs=2e-3 if share else 1e-9)


@pytest.mark.filterwarnings("ignore::extremal.ExtremalWarning")
@given(st.integers(0, 50))
def test_a_resample_has_the_probabilities_of_its_seasons_written_out(seed):
    period, written = resampled(seed)
    threshold = period.above.threshold
    for frequency, spells, x in zip(
        period.frequencies(threshold + 1), period.spells(threshold, 3), written, strict=True
    ):
        tail = ex.fit_gpd(x, threshold=threshold)
        fitted = tail.rate * (1 + tail.shape / tail.scale) ** (-1 / tail.shape)
        if np.nanmax(x) == np.nanmax(written[0]):
            assert frequency == pytest.approx(fitted, rel=0.01)
        lowest = pd.Series(x).rolling(3).min().dropna()
        assert spells == pytest.approx((lowest > threshold).mean())


@pytest.mark.filterwarnings("ignore::extremal.ExtremalWarning")
@given(st.integers(0, 30), st.floats(0, 2), st.integers(1, 9))
def test_an_interval_ends_at_no_change_where_its_p_value_says(seed, shift, spell):
    options = {"spell": spell, "n_resamples": 20, "rng": seed}
    x = warming(shift, seed)
    for row, neutral in ((2, 0), (5, 1)):
        p_value = two_periods(x, *PERIODS, **options)["p_value"][row]
        if 1e-6 < p_value < 0.999:
            ends = two_periods(x, *PERIODS, confidence_level=1 - p_value, **options).iloc[row]
            assert min(abs(ends["low"] - neutral), abs(ends["high"] - neutral)) < 1e-6


def test_a_spell_of_any_length_has_the_probability_of_the_model():
    """A value of ARMAX(a) that passes a high level does so j - 1 more times with a^(j - 1)."""
    days = pd.date_range("1700", "2199-12-31")
    x = pd.Series(ex.processes.ARMAX(0.6).sample(days.size, rng=1), days)
    for spell in (1, 2, 3, 5):
        table = two_periods(
            x, (1700, 1949), (1950, 2199), months=range(1, 13), spell=spell, n_resamples=9
        )
        assert_allclose(table["estimate"][3:5], 0.03 * 0.6 ** (spell - 1), rtol=0.2)


@pytest.mark.parametrize("case", ["a season, and hot summers", "whole degrees, warmer"])
def test_with_no_change_the_p_values_are_about_uniform(case):
    rng = np.random.default_rng(3)
    tables = (
        two_periods(CASES[case].sample(rng), (1951, 1985), (1986, 2020), n_resamples=99, rng=rng)
        for _ in range(150)
    )
    p_values = np.array(
        [table["p_value"][[2] if CASES[case].warmer else [2, 5]] for table in tables]
    )
    assert np.count_nonzero(p_values < 0.05) <= scipy.stats.binom.ppf(0.99, p_values.size, 0.05)
    assert np.mean(p_values < 0.5) == pytest.approx(0.5, abs=0.1)


def test_a_spell_that_one_period_lacks_leaves_one_end_of_the_ratio():
    with pytest.warns(ex.ExtremalWarning, match="spell of 4 comes out as 0 in 1900–1939"):
        ratio = two_periods(warming(6.0), *PERIODS, spell=4, rng=1).iloc[5]
    assert ratio["estimate"] == ratio["high"] == np.inf
    assert 1 < ratio["low"] < 100


def test_the_lower_tail_is_the_mirror_image():
    x, options = warming(1.0), {"months": [12, 1, 2], "rng": 1}
    hot = two_periods(x, *PERIODS, **options)
    cold = two_periods(-x, *PERIODS, lower_tail=True, level_quantile=0.03, **options)
    cold[["threshold", "level"]] *= -1
    pd.testing.assert_frame_equal(cold, hot)


def test_one_season_rules_nothing_out_and_absent_years_are_named():
    with pytest.warns(ex.ExtremalWarning, match="in 1 of its 11 years.*very few"):
        table = two_periods(warming(0), (1890, 1900), (1960, 1999), fraction=0.1)
    assert table.loc[[2, 5], ["low", "high", "p_value"]].to_numpy().tolist() == [
        [-1, 1, 1],
        [0, np.inf, 1],
    ]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"spell": 93}, "longer than any unbroken"),
        ({"spell": 0}, "at least 1"),
        ({"early": 1900}, "a first and a last"),
    ],
)
def test_a_bad_option_is_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        two_periods(warming(0), **{"early": PERIODS[0], "late": PERIODS[1]} | options)


def test_the_wrong_season_and_hourly_values_are_named():
    periods = (1930, 1964), (1986, 2020)
    with pytest.warns(ex.ExtremalWarning, match="peak in month 1. If you mean those"):
        two_periods(ex.data.clemson(), *periods, lower_tail=True, n_resamples=2)
    times = pd.date_range("1990", "2019-12-31", freq="6h")
    x = pd.Series(np.random.default_rng(1).normal(size=times.size), times)
    with pytest.warns(ex.ExtremalWarning, match="6 hours apart.*one value a day"):
        two_periods(x, (1990, 2004), (2005, 2019), n_resamples=2)
