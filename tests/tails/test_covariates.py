import math
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy
import xarray as xr
from matplotlib.figure import Figure

import extremal as ex
from extremal.studies.level_sites import DESIGN
from tests.support import allow_few

pytestmark = allow_few
STEADY = DESIGN["heat"].sample(rng=1)
YEAR = STEADY.index.year.to_numpy()
WARMING = STEADY + 0.08 * (YEAR - 2020)
RAIN = DESIGN["rain, fronts"].sample(rng=1) * np.exp(0.01 * (YEAR - 2020))
BY_YEAR = pd.Series(0.02 * (np.arange(1900, 2100) - 1980), range(1900, 2100))


def kinds(x, **options):
    return {each.kind for each in ex.return_level(x, **options).concerns}


@pytest.mark.parametrize("options", [{}, {"quantile": 0.98}, {"method": "excesses"}])
@pytest.mark.parametrize("effect", ["shift", "scale"])
def test_the_values_are_moved_along_the_slope_of_each_years_two_highest(options, effect):
    x = WARMING if effect == "shift" else RAIN
    highest = x.groupby(YEAR).nlargest(2)
    means = (highest if effect == "shift" else np.log(highest)).groupby(level=0).mean()
    line = scipy.stats.linregress(means.index, means)
    change = line.slope * (2030 - YEAR)
    plain = ex.return_level(x + change if effect == "shift" else x * np.exp(change), **options)
    fit = ex.return_level(x, covariate="time", at=2030, effect=effect, **options)
    assert (fit.slope, fit.level) == pytest.approx((line.slope, plain.level))
    margin = fit.slope.high - fit.slope
    assert 1 - 1e-9 < margin / (line.stderr * scipy.stats.t.ppf(0.975, 38)) < 1.3
    view = np.array if effect == "shift" else np.log
    ours, without = (view(each.confidence_interval()) - view(each.level) for each in (fit, plain))
    assert ours**2 == pytest.approx(without**2 + (margin * (2030 - 2000.5)) ** 2)


def test_for_annual_maxima_a_factor_is_fitted_by_maximum_likelihood():
    maxima = RAIN.groupby(YEAR).max()

    def loss(p):
        factor = np.exp(p[3] * (maxima.index - 2020) / 100)
        return -scipy.stats.genextreme.logpdf(maxima, -p[0], p[1] * factor, p[2] * factor).sum()

    best = scipy.optimize.minimize(loss, [0.1, 35, 9, 1], method="Nelder-Mead", tol=1e-8).x
    fit = ex.return_level(RAIN, method="maxima", covariate="time", effect="scale")
    assert (fit.shape, fit.threshold, fit.scale, 100 * fit.slope) == pytest.approx(best, abs=1e-3)


MONTHS = pd.date_range("1970", "2030", freq="MS")
FORMS = {
    "years": BY_YEAR,
    "with gaps": BY_YEAR[::7],
    "mid-years": BY_YEAR.set_axis(BY_YEAR.index + 0.5),
    "year ends": BY_YEAR.set_axis(pd.date_range("1900", periods=200, freq="YE")),
    "periods": BY_YEAR.set_axis(pd.period_range("1900", periods=200, freq="Y")),
    "months, newest first": pd.Series(BY_YEAR[MONTHS.year].to_numpy(), MONTHS)[::-1],
    "days": pd.Series(BY_YEAR[YEAR].to_numpy(), STEADY.index),
    "a table": BY_YEAR.to_frame(),
    "360 days": xr.DataArray(
        BY_YEAR.to_numpy(),
        {
            "time": xr.date_range(
                "1900", periods=200, freq="YS", calendar="360_day", use_cftime=True
            )
        },
    ),
}


@pytest.mark.parametrize("name", FORMS)
def test_a_covariate_in_any_form_that_is_a_line_in_time_gives_the_level_of_time(name):
    fit, by_time = (ex.return_level(WARMING, covariate=each) for each in (FORMS[name], "time"))
    assert (fit.at, by_time.at) == pytest.approx((0.8, 2020))
    assert (fit.level, 0.02 * fit.slope) == pytest.approx((by_time.level, by_time.slope))


def test_a_series_without_dates_takes_a_covariate_of_its_own_length():
    x, years = WARMING.to_numpy()[:14_600], np.arange(14_600) // 365
    fit, by_time = (ex.return_level(x, per_year=365, covariate=each) for each in (years, "time"))
    assert (fit.level, fit.at, by_time.at) == (pytest.approx(by_time.level), 39, 40)


def test_gaps_do_not_bend_the_slope():
    """Years that lack their summer would look cold."""
    holed = WARMING.mask((YEAR < 1990) & (YEAR % 2 == 0) & STEADY.index.month.isin([6, 7, 8]))
    whole, broken = (ex.return_level(x, covariate="time") for x in (WARMING, holed))
    assert broken.slope == pytest.approx(whole.slope, abs=0.01)


@pytest.mark.parametrize("method", ["peaks", "maxima"])
def test_the_lower_tail_mirrors_the_upper(method):
    upper = ex.return_level(WARMING, covariate="time", method=method)
    lower = ex.return_level(-WARMING, covariate="time", method=method, lower_tail=True)
    assert (lower.level, lower.slope.low) == pytest.approx((-upper.level, -upper.slope.high))
    ratios = upper.probability_ratio(30, 1981, 2020), lower.probability_ratio(-30, 1981, 2020)
    assert repr(ratios[0]) == repr(ratios[1])


@pytest.mark.parametrize("options", [{}, {"method": "maxima"}, {"quantile": 0.99}])
def test_the_ratio_is_that_of_the_periods_in_the_two_climates(options):
    old, new = (
        ex.return_level(RAIN, covariate="time", effect="scale", at=at, **options)
        for at in (1981, 2020)
    )
    ratio = new.probability_ratio(50, 1981, 2020)
    assert ratio == pytest.approx(old.return_period(50) / new.return_period(50), rel=1e-4)
    assert 1 < ratio.low < ratio.confidence_interval(0.5).low < ratio < ratio.high
    assert new.probability_ratio(50, 2020, 1981).high == pytest.approx(1 / ratio.low, rel=0.01)
    assert repr(pickle.loads(pickle.dumps(ratio))) == repr(ratio)


def test_a_level_that_was_impossible_has_an_infinite_ratio_and_one_that_still_is_has_none():
    fit = ex.return_level(WARMING + 0.1 * (YEAR - 2020), covariate="time", quantile=0.97)
    assert fit.probability_ratio(fit.level, 1981, 2020) == math.inf
    with pytest.raises(ValueError, match="in both climates"):
        fit.probability_ratio(60, 1981, 2020)
    with pytest.raises(ValueError, match="needs a fit with covariate="):
        ex.return_level(WARMING).probability_ratio(30, 1981, 2020)


def test_three_degrees_in_forty_years_are_found_and_steady_records_seldom_alarm():
    def share(station, seeds):
        return np.mean(["level under trend" in kinds(station.sample(rng=i)) for i in range(seeds)])

    assert share(replace(DESIGN["heat, skewed"], years=40, shift=3), 30) >= 0.9
    assert share(DESIGN["heat, hot years"], 200) <= 0.07


def test_the_remedy_for_a_trend_ends_the_warning():
    assert 'covariate="time"' in ex.return_level(WARMING).concerns[0].remedy
    assert kinds(WARMING, covariate="time") == set()


def test_it_warns_of_a_change_that_the_covariate_does_not_follow():
    late = pd.Series(np.maximum(BY_YEAR.index - 2003, 0), BY_YEAR.index)
    bent = STEADY + 0.35 * late[YEAR].to_numpy()
    assert kinds(bent, covariate="time") == {"trend left"}
    assert kinds(bent, covariate=late) == set()


def test_it_warns_of_a_far_climate_and_of_a_shift_in_rain():
    assert kinds(WARMING, covariate="time", at=2100) == {"far climate"}
    assert "shifted amounts" in kinds(RAIN, covariate="time")
    assert kinds(RAIN, covariate="time", effect="scale") == set()


@pytest.mark.parametrize(
    ("x", "options", "cause"),
    [
        (WARMING, {"covariate": "year"}, 'must be "time"'),
        (WARMING, {"covariate": BY_YEAR.loc[1990:]}, "no value for 9 .* from 1981 to 1989"),
        (WARMING, {"covariate": BY_YEAR.reset_index(drop=True)}, "no value for 40"),
        (WARMING, {"covariate": BY_YEAR.to_numpy()}, "needs years or dates"),
        (WARMING, {"covariate": BY_YEAR.rename(str)}, "index must hold years or dates"),
        (WARMING, {"covariate": BY_YEAR.map(str)}, "The covariate holds text"),
        (WARMING, {"covariate": BY_YEAR * 0}, "the same in every year"),
        (WARMING, {"covariate": BY_YEAR * np.nan}, "finite numbers"),
        (WARMING, {"at": 2020}, "need covariate="),
        (WARMING, {"covariate": "time", "effect": "both"}, "Unknown effect"),
        (WARMING - 40, {"covariate": "time", "effect": "scale"}, "to be positive"),
        (WARMING["2016":], {"covariate": "time"}, "needs 8 complete years"),
        (WARMING.to_numpy(), {"covariate": BY_YEAR, "per_year": 365}, "a value for each"),
    ],
)
def test_a_wrong_covariate_is_named(x, options, cause):
    with pytest.raises(ValueError, match=cause):
        ex.return_level(x, **options)


def test_many_series_the_scan_and_the_plot_follow_the_covariate():
    fit = ex.return_level(WARMING, covariate=BY_YEAR)
    row = ex.for_each({"a": WARMING}, ex.return_level, covariate=BY_YEAR).loc["a"]
    assert list(row[["level", "slope", "slope_low"]]) == [fit.level, fit.slope, fit.slope.low]
    scan = ex.diagnostics.return_levels(WARMING, covariate=BY_YEAR)
    assert scan["level"].median() == pytest.approx(fit.level, abs=0.5)
    _, before, now = ex.plots.return_levels(fit, ax=Figure().subplots()).lines
    assert (before.get_label(), now.get_label()) == ("climate of 0.02", "climate of 0.8")
    assert now.get_ydata() - before.get_ydata() == pytest.approx(0.78 * fit.slope)


@pytest.mark.parametrize("as_maxima", [False, True])
@pytest.mark.parametrize("labelled", ["by year", "by December", "by January", "to the last year"])
def test_a_winter_gets_one_value_of_a_yearly_covariate(labelled, as_maxima):
    rng, days = np.random.default_rng(0), pd.date_range("1971", "2020-12-31")
    days = days[days.month.isin([12, 1, 2])]
    winter = days.year + (days.month == 12)
    index = pd.Series(rng.normal(size=51), range(1971, 2022))
    x = pd.Series(0.1 * rng.gumbel(size=days.size) + 2 * index[winter].to_numpy(), days)
    if as_maxima:
        x = x[x.groupby(winter).idxmax()][1:-1]
    covariate = {
        "by year": index,
        "by December": index.set_axis(pd.date_range("1970-12", periods=51, freq="12MS")),
        "by January": index.set_axis(pd.date_range("1971", periods=51, freq="YS")),
        "to the last year": index.loc[:2020],
    }[labelled]
    fit = ex.return_level(x, covariate=covariate, at=0)
    assert fit.slope == pytest.approx(2, abs=0.05)
    assert "the year in which it ends" in fit.reason
