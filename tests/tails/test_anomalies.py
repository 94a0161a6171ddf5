import numpy as np
import pandas as pd
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

import extremal as ex
from extremal.processes import ARMAX, CauchyAR, ClaytonMarkov
from extremal.studies import seasons
from extremal.tails.quantile_curves import Terms
from tests.support import allow_few

DATES = pd.date_range("1981", periods=14_600)
YEARS = np.arange(DATES.size) / 365.2425
WAVE = -np.cos(2 * np.pi * YEARS)
NOISE = pd.Series(np.random.default_rng(0).normal(size=DATES.size), DATES, name="tmax")


def shares_by(groups, series, quantile):
    """The share of each group beyond a quantile of the whole, over the share that is due."""
    beyond = (series > series.quantile(quantile)) ^ (quantile < 0.5)
    return beyond.groupby(groups).mean() / min(quantile, 1 - quantile)


@pytest.mark.parametrize("level", [0.5, 0.9])
def test_the_curve_is_that_of_the_linear_programme_of_quantile_regression(level):
    rows = np.array([WAVE, YEARS / 40])[:, ::5]
    y = 3 * rows[0] + 2 * rows[1] + NOISE.to_numpy()[::5]
    curve, taken = Terms({"wave": rows[:1], "line": rows[1:]}, y.size).quantile_curve(y, level)
    design = np.vstack([np.ones(y.size), rows])
    dual = scipy.optimize.linprog(-y, A_eq=design, b_eq=np.zeros(3), bounds=(level - 1, level))
    assert sorted(taken) == ["line", "wave"]
    np.testing.assert_allclose(curve, -dual.eqlin.marginals @ design, atol=0.03)


@pytest.mark.usefixtures("one_worker")
def test_theta_is_that_of_the_weather_underneath():
    weather = {name: seasons.WEATHER[name] for name in ("independent", "ARMAX 0.5")}
    table = seasons.recovery(weather, years=40, replications=4, seed=1)
    assert table["distance"].max() < 0.025
    disguised = table.query("pattern != 'none' and estimator == 'Block moments'")
    assert (disguised["underneath"] - disguised["as_seen"]).min() > 0.05


@allow_few
@pytest.mark.parametrize("model", [ARMAX(0), ARMAX(0.9), CauchyAR(0.6), ClaytonMarkov(1.06)])
def test_a_stationary_series_is_mostly_just_shifted_and_scaled(model):
    paths = [pd.Series(model.sample(DATES.size, rng=seed), DATES) for seed in range(10)]
    pairs = [(x, ex.anomalies(x)) for x in paths]
    same = [np.allclose(a, (x - x.median()) / (x.quantile(0.9) - x.median())) for x, a in pairs]
    assert sum(same) >= 7
    moves = [ex.extremal_index(a).theta - ex.extremal_index(x).theta for x, a in pairs]
    assert np.abs(moves).mean() < 0.01


@pytest.mark.parametrize("quantile", [0.05, 0.95])
def test_each_tail_becomes_as_common_in_every_month_and_decade(quantile):
    lopsided = NOISE * np.where(NOISE > 0, 1 + 0.5 * WAVE, 1 - 0.5 * WAVE) * (1 + YEARS / 80)
    unusual = ex.anomalies(lopsided + 8 * WAVE + YEARS / 10)
    assert shares_by(DATES.month, unusual, quantile).between(0.7, 1.3).all()
    assert shares_by(YEARS // 10, unusual, quantile).between(0.8, 1.2).all()
    assert unusual.attrs["removed"] == dict.fromkeys(["level", "spread"], ("season", "trend"))


def test_each_switch_leaves_its_part_in():
    x = NOISE + 3 * WAVE + YEARS / 20
    assert ex.anomalies(x, trend=False).attrs["removed"]["level"] == ("season",)
    assert np.corrcoef(ex.anomalies(x, trend=False), YEARS)[0, 1] > 0.4
    assert np.corrcoef(ex.anomalies(x, season=False), WAVE)[0, 1] > 0.8
    assert abs(np.corrcoef(ex.anomalies(x.to_numpy(), season=False), YEARS)[0, 1]) < 0.03


def test_a_daily_cycle_that_changes_with_the_season_is_taken_out():
    hours = pd.date_range("2001", periods=DATES.size, freq="2h", tz="Europe/Paris")
    days = np.arange(hours.size) / 12
    year = np.cos(2 * np.pi * days / 365.2425)
    unusual = ex.anomalies(
        NOISE.set_axis(hours) + 5 * year + (3 + 2 * year) * np.sin(2 * np.pi * days)
    )
    assert unusual.attrs["removed"]["level"] == ("season", "daily cycle")
    assert np.corrcoef(unusual, NOISE)[0, 1] > 0.995


def test_a_season_far_larger_than_the_weather_leaves_no_trace():
    assert np.corrcoef(ex.anomalies(NOISE + 1000 * WAVE), NOISE)[0, 1] > 0.999


@pytest.mark.parametrize("wet", [0.08, 0.4, 0.8])
@pytest.mark.parametrize("sign", [1, -1])
def test_dry_days_stay_zero_and_wet_extremes_fill_the_year(wet, sign):
    rng = np.random.default_rng(1)
    rain = (rng.random(DATES.size) < wet) * rng.exponential(5 + 3 * WAVE)
    unusual = sign * ex.anomalies(pd.Series(sign * rain, DATES))
    assert ((unusual == 0) == (rain == 0)).all()
    assert shares_by(DATES.quarter, unusual, 0.98).between(0.7, 1.3).all()


def test_a_season_without_rain_is_named_and_makes_no_drizzle_extreme():
    rng = np.random.default_rng(2)
    rain = np.where(WAVE > 0, (rng.random(DATES.size) < 0.5) * rng.exponential(9, DATES.size), 0)
    rain[::365] = 0.2
    with pytest.warns(ex.ExtremalWarning, match="nearly always dry"):
        unusual = ex.anomalies(pd.Series(rain, DATES))
    assert unusual.iloc[::365].max() < unusual.quantile(0.95)


def test_dates_breaks_and_names_are_kept_and_the_input_is_untouched():
    summers = ex.mark_breaks((NOISE + 3 * WAVE).mask(NOISE.abs() < 0.01), [6, 7, 8])
    summers.attrs["file"] = "a.csv"
    before, unusual = summers.copy(), ex.anomalies(summers)
    pd.testing.assert_series_equal(unusual.isna(), summers.isna())
    pd.testing.assert_series_equal(summers, before)
    assert (unusual.attrs["file"], summers.attrs) == ("a.csv", {"file": "a.csv"})


def test_a_climate_model_has_the_year_of_its_own_calendar():
    xarray = pytest.importorskip("xarray")
    times = xarray.date_range("1981", periods=DATES.size, calendar="360_day", use_cftime=True)
    values = NOISE.to_numpy() + 5 * np.sin(2 * np.pi * np.arange(DATES.size) / 360)
    unusual = ex.anomalies(xarray.DataArray(values, {"time": times}))
    assert unusual.index.equals(times)
    assert np.corrcoef(unusual, NOISE)[0, 1] > 0.999


@pytest.mark.parametrize("pattern", [3 * WAVE, YEARS / 20], ids=["season", "trend"])
def test_the_warning_names_it_and_it_silences_the_warning(pattern):
    with pytest.warns(ex.ExtremalWarning, match="with anomalies"):
        ex.extremal_index(NOISE + pattern)
    assert ex.extremal_index(ex.anomalies(NOISE + pattern)).concerns == ()


def test_one_year_cannot_tell_its_season():
    with pytest.warns(ex.ExtremalWarning, match="only about once"):
        ex.anomalies(NOISE[:365])


@pytest.mark.parametrize(
    ("series", "cause"),
    [
        (NOISE.to_numpy(), "needs a series with dates.*season=False"),
        (NOISE[:50], "has 50 values"),
        (NOISE * 0, "constant"),
        (pd.Series(WAVE + YEARS, DATES), "nothing else"),
        (NOISE.set_axis([DATES[0]] * DATES.size), "same date"),
    ],
)
def test_what_has_no_anomalies_is_refused_with_the_cause(series, cause):
    with pytest.raises(ValueError, match=cause):
        ex.anomalies(series)


@given(st.floats(1e-6, 1e6), st.floats(-100, 100))
def test_the_units_do_not_matter(scale, shift):
    x = (NOISE + 3 * WAVE)[::7]
    np.testing.assert_allclose(ex.anomalies(scale * (x + shift)), ex.anomalies(x), atol=1e-3)


@pytest.mark.parametrize("dry", ["a trace below zero", "drizzle"])
def test_days_that_are_all_but_dry_count_as_dry(dry):
    rng = np.random.default_rng(3)
    rain = pd.Series((rng.random(DATES.size) < 0.3) * rng.gamma(0.7, 6 + 3 * WAVE), DATES)
    noise = (
        1e-6 * rng.random(DATES.size) if dry == "drizzle" else -1e-9 * (np.arange(DATES.size) == 9)
    )
    np.testing.assert_allclose(ex.anomalies(rain + noise), ex.anomalies(rain), atol=1e-3)


@pytest.mark.parametrize("amplitude", [1.5, 3])
def test_a_season_that_multiplies_a_flow_many_times_is_taken_out_in_logarithms(amplitude):
    unusual = ex.anomalies(np.exp(amplitude * WAVE + 0.6 * NOISE))
    assert np.corrcoef(unusual, NOISE)[0, 1] > 0.999


def test_the_order_of_the_dates_changes_nothing():
    seasonal = NOISE + 5 * WAVE
    shuffled = seasonal.sample(frac=1, random_state=1)
    pd.testing.assert_series_equal(ex.anomalies(shuffled), ex.anomalies(seasonal)[shuffled.index])


def test_the_result_has_no_unit():
    kelvin = NOISE + 280
    kelvin.attrs = {"units": "K", "file": "a.nc"}
    found = ex.anomalies(kelvin).attrs
    assert (found["units"], found["file"], kelvin.attrs["units"]) == ("1", "a.nc", "K")


@pytest.mark.parametrize("odd", [0, -0.01])
def test_one_dry_day_does_not_switch_a_rivers_logarithm_off(odd):
    flow = np.exp(NOISE + 2 * WAVE)
    whole, dried = ex.anomalies(flow), ex.anomalies(flow.mask(flow == flow.min(), odd))
    assert (whole - dried).abs().nlargest(2).iloc[1] < 0.01


def test_series_on_the_same_dates_share_nothing_but_their_terms(monkeypatch):
    seasonal = (NOISE + 3 * WAVE + YEARS / 2)[:1500]
    lost = [seasonal.mask(seasonal.index.month == month) for month in (1, 3)]
    calls = [(seasonal, {}), (-seasonal, {}), (seasonal, {"trend": False})]
    calls += [(each, {"trend": False}) for each in lost]
    shared = [ex.anomalies(x, **options) for x, options in calls]
    monkeypatch.setattr("extremal.tails.anomalies._MOST_SHARED", 0)
    for found, (x, options) in zip(shared, calls, strict=True):
        pd.testing.assert_series_equal(found, ex.anomalies(x, **options), check_exact=True)
