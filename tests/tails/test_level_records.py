"""Records as people have them. Each gives the right level, or stops and names what does."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import extremal as ex
from extremal.studies.level_sites import DESIGN
from tests.support import allow_few

pytestmark = allow_few
DAYS = pd.date_range("1981", "2020-12-31")
SEASON = np.cos(2 * np.pi * (DAYS.day_of_year.to_numpy() - 200) / 365.25)
RARITY = -np.log(0.99)


def weather(rng, persistence=0.75):
    return lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], rng.normal(size=DAYS.size))


def rare_storms(rng):
    storms = (rng.random(DAYS.size) < 3 / 365.25) * rng.exponential(50, DAYS.size)
    return pd.Series(rng.exponential(0.3, DAYS.size) + storms, DAYS)


def whole_degrees(rng):
    return pd.Series(np.round(rng.exponential(2, DAYS.size)), DAYS)


def warming(rng):
    return pd.Series(15 + 9 * SEASON + 3 * weather(rng) + np.linspace(-3, 0, DAYS.size), DAYS)


def one_wind_sector(rng):
    from_the_west = np.repeat(rng.random(DAYS.size // 5) < 1 / 8, 5)
    return pd.Series(rng.exponential(size=DAYS.size), DAYS).where(from_the_west)


def one_month(rng):
    return pd.Series(rng.exponential(size=720), pd.date_range("2020", periods=720, freq="h"))


def rain(rng):
    return pd.Series((rng.random(DAYS.size) < 0.25) * rng.exponential(10, DAYS.size), DAYS)


def list_of_peaks(rng):
    return rain(rng).loc[lambda x: x > 30]


def annual_maxima(rng):
    return pd.Series(rng.gumbel(100, 30, 80), pd.date_range("1941", periods=80, freq="YS"))


def low_flow(rng):
    return pd.Series(np.exp(1.2 * weather(rng, 0.97) + 0.8 * SEASON), DAYS)


APART = pd.PeriodIndex(["2019-01", "2020-07"], freq="M")
WETTEST = 10 * np.log(365.25 / 4 / RARITY)
# The options, the right level, and how far from it the median level may lie.
RECORDS = {
    "rare storms": (rare_storms, {}, 50 * np.log(3 / RARITY), 0.1),
    "whole degrees": (whole_degrees, {"quantile": 0.97}, 2 * np.log(365.25 / RARITY), 0.05),
    "whole degrees, k": (whole_degrees, {"k": 300}, 2 * np.log(365.25 / RARITY), 0.05),
    "warming": (warming, {"covariate": "time"}, 34.4, 0.015),
    "one wind sector": (one_wind_sector, {"years": 40}, np.log(365.25 / 8 / RARITY), 0.07),
    "one month": (one_month, {"period": 2, "per_year": 8766}, np.log(8766 / np.log(2)), 0.1),
    "list of peaks": (list_of_peaks, {"threshold": 30}, WETTEST, 0.05),
    "list of peaks, no threshold": (list_of_peaks, {}, WETTEST, 0.07),
    "annual maxima": (annual_maxima, {"period": 5}, 145.0, 0.02),
    "low flow": (low_flow, {"lower_tail": True}, 0.0082, 0.3),
}


def kinds(fit):
    return {each.kind for each in fit.concerns}


@pytest.mark.parametrize("name", RECORDS)
def test_the_level_is_right_and_its_interval_covers(name):
    record, options, right, within = RECORDS[name]
    fits = [ex.return_level(record(np.random.default_rng(seed)), **options) for seed in range(40)]
    low, high = np.transpose([fit.confidence_interval() for fit in fits])
    assert np.median([fit.level for fit in fits]) == pytest.approx(right, rel=within)
    assert np.mean((low < right) & (right < high)) >= 0.85
    assert low.min() > 0


@pytest.mark.parametrize(
    ("x", "options", "remedy"),
    [
        (one_wind_sector, {}, "years="),
        (lambda rng: one_wind_sector(rng).dropna(), {}, "years="),
        (lambda rng: rain(rng).where(lambda x: x > 0), {}, "years="),
        (lambda rng: rain(rng).where(lambda x: x > 20), {}, "scattered.*years="),
        (lambda rng: rain(rng).where(lambda x: x > 43), {"period": 2}, "scattered.*years="),
        (one_month, {"period": 2}, "shorter than a year.*per_year="),
        (lambda rng: rain(rng).loc[lambda x: x.index.to_period("M").isin(APART)], {}, "per_year="),
        (lambda rng: list_of_peaks(rng).to_numpy(), {"threshold": 30}, "years="),
        (lambda rng: list_of_peaks(rng).to_numpy(), {"threshold": 30, "per_year": 4}, "years="),
        (rain, {"years": 40, "per_year": 365}, "not both"),
        (rain, {"years": 0}, "years must be positive"),
        (list_of_peaks, {"covariate": "time"}, "the whole series or its annual maxima"),
    ],
)
def test_what_the_dates_cannot_tell_stops_and_names_the_option(x, options, remedy):
    with pytest.raises(ValueError, match=remedy):
        ex.return_level(x(np.random.default_rng(0)), **options)


def test_picked_values_give_the_level_of_the_whole_series_however_they_are_kept():
    x, tuning = rain(np.random.default_rng(0)), {"threshold": 30, "run_length": "2 days"}
    whole, high = ex.return_level(x, **tuning), x[x > 30]
    for picked in (x.where(x > 5), x[x > 0], high, high.sort_values()):
        fit = ex.return_level(picked, years=whole.years, **tuning)
        assert (fit.level, fit.n_clusters) == (pytest.approx(whole.level, 1e-5), whole.n_clusters)
        assert kinds(fit) <= kinds(whole)
    assert ex.return_level(x[x > 0], **tuning).years == pytest.approx(40, abs=0.05)
    undated = ex.return_level(high.to_numpy(), threshold=30, years=whole.years)
    assert undated.level == pytest.approx(
        ex.return_level(x, threshold=30, run_length=0).level, 1e-5
    )


def test_a_long_gap_in_a_list_of_peaks_is_no_part_of_the_record():
    peaks = list_of_peaks(np.random.default_rng(0))
    fit = ex.return_level(peaks.drop(peaks["1991":"2000"].index))
    assert fit.years == pytest.approx(30, abs=1)


def test_many_missing_values_are_pointed_out_and_whole_lost_years_are_not():
    x = rain(np.random.default_rng(0))
    assert "lost or picked" in kinds(ex.return_level(x.where(DAYS.day % 3 > 0)))
    assert "lost or picked" not in kinds(ex.return_level(x.where(DAYS.year % 3 == 0)))


def test_annual_maxima_are_known_by_any_dates_and_never_declustered():
    x = pd.Series(np.random.default_rng(0).gumbel(size=DAYS.size), DAYS)["1981-10":"2020-09"]
    on_their_day = x[x.groupby(x.index.year + (x.index.month > 9)).idxmax()]
    fit = ex.return_level(on_their_day)
    assert (fit.method, fit.years) == ("maxima", 39)
    assert fit.level == ex.return_level(on_their_day.to_numpy(), per_year=1).level
    assert ex.return_level(on_their_day, k=20).n_clusters == 20


def test_annual_maxima_may_be_labelled_by_their_years():
    dated = annual_maxima(np.random.default_rng(0)).iloc[np.r_[:20, 40:80]]
    by_year = dated.groupby(dated.index.year).max()
    ours, theirs = (ex.return_level(x, covariate="time") for x in (by_year, dated))
    assert (ours.level, ours.at) == (theirs.level, 2020)


def test_a_list_without_dates_may_be_sorted_by_size_and_hold_a_peak_a_year():
    x = rain(np.random.default_rng(0))
    for count in (40, 400):
        assert ex.return_level(x.nlargest(count)).method == "peaks"
        fit = ex.return_level(x.nlargest(count).to_numpy(), years=40)
        assert (fit.method, fit.concerns) == ("peaks", ())
        assert fit.level == pytest.approx(ex.return_level(x).level, rel=0.15)


def test_shuffled_dates_still_give_the_length_of_the_record():
    fit = ex.return_level(rain(np.random.default_rng(0)).sample(frac=1, random_state=1))
    assert (round(fit.years), kinds(fit)) == (40, {"dates out of order"})


def test_a_threshold_on_a_tie_is_kept_and_its_remedy_ends_the_warning():
    x = whole_degrees(np.random.default_rng(0))
    on_tie, between = (ex.return_level(x, threshold=u) for u in (7, 7.5))
    (concern,) = (each for each in on_tie.concerns if each.kind == "threshold on a tie")
    assert (on_tie.threshold, concern.weight, concern.remedy[-7:]) == (7, "serious", "at 7.5.")
    assert concern.kind not in kinds(between)
    assert ex.return_level(x, quantile=0.97).level == between.level
    assert concern.kind in kinds(ex.return_level(-x, threshold=-7.1, lower_tail=True))


def test_a_quantile_between_values_that_are_not_rounded_stays_where_it_is():
    x = rain(np.random.default_rng(0))
    assert ex.return_level(x, quantile=0.97).threshold == x.quantile(0.97)
    assert ex.return_level(x, quantile=0.5).threshold == 0


def test_readings_that_lie_two_scales_apart_are_a_serious_concern():
    x = rain(np.random.default_rng(0))
    assert "coarse rounding" in kinds(ex.return_level((x / 20).round() * 20))
    assert "coarse rounding" not in kinds(ex.return_level((x / 10).round() * 10))


def test_a_floor_at_zero_is_pointed_out_for_temperatures_and_not_for_a_river():
    mild = pd.Series(3 * weather(np.random.default_rng(0)), DAYS)
    mild += 0.1 - mild.min()
    assert "floor at zero" in kinds(ex.return_level(mild, lower_tail=True))
    in_kelvin = ex.return_level(mild + 273, lower_tail=True)
    assert in_kelvin.confidence_interval().low < 273
    assert "floor at zero" not in kinds(in_kelvin)
    river = low_flow(np.random.default_rng(0))
    assert "floor at zero" not in kinds(ex.return_level(river, lower_tail=True))


def test_a_level_far_beyond_the_record_and_a_shape_near_one_are_serious():
    fit = ex.return_level(rare_storms(np.random.default_rng(0)), quantile=0.97)
    serious = {each.kind for each in fit.concerns if each.weight == "serious"}
    assert serious >= {"far level", "heavy tail"}


@pytest.mark.parametrize("options", [{}, {"quantile": 0.3}, {"method": "maxima"}])
@pytest.mark.parametrize("dry_days", [0, 1, 20])
def test_a_positive_series_gets_no_negative_level_or_end(options, dry_days):
    flow = low_flow(np.random.default_rng(3))
    flow[flow.nsmallest(dry_days).index] = 0
    fit = ex.return_level(flow, lower_tail=True, **options)
    for method in fit.interval_methods:
        assert fit.curve([10, 100, 10_000], method=method).min(axis=None) >= 0
    assert fit.level < flow.quantile(0.003)
    assert fit.return_period(-1) == math.inf


def test_kelvin_give_the_low_level_of_degrees_celsius():
    frost = DESIGN["frost"].sample(rng=1)
    celsius, kelvin = (ex.return_level(x, lower_tail=True) for x in (frost, frost + 273.15))
    assert kelvin.level == pytest.approx(celsius.level + 273.15)


def test_an_open_end_is_infinite():
    x = np.append(np.linspace(0, 1, 400), [1.1, 1.2, 1.4, 3, 40])[::-1].copy()
    fit = ex.return_level(x, per_year=40, threshold=1, run_length=0)
    assert fit.confidence_interval().high == fit.curve([100])["high"].item() == math.inf


def test_the_curve_warns_of_a_far_period_unless_the_fit_has():
    x = DESIGN["heat"].sample(rng=1)
    with pytest.warns(ex.ExtremalWarning, match="1000 years lies far beyond the record") as seen:
        ex.return_level(x).curve([10, 1000])
    with pytest.warns(ex.ExtremalWarning) as seen_once:
        ex.return_level(x, period=1000).curve([10, 1000])
    assert len(seen) == len(seen_once) == 1


def test_the_published_fit_of_the_rainfall():
    """Coles (2001), with 365 days a year and R's period."""
    fit = ex.return_level(ex.data.rain(), per_year=365, threshold=30, run_length=0, period=100.5)
    assert (round(fit.scale, 2), round(fit.shape, 3), round(fit.level, 1)) == (7.44, 0.184, 106.3)
