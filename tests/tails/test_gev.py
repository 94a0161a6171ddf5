import math

import numpy as np
import pandas as pd
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st

import extremal as ex
from tests.support import allow_few

pytestmark = allow_few
DAYS = pd.date_range("1981", "2020-12-31")
X = pd.Series(np.random.default_rng(1).gumbel(size=DAYS.size), DAYS)


def gev(maxima, **options):
    return ex.return_level(maxima, per_year=1, method="maxima", **options)


def most_likely(loss, start):
    options = {"xatol": 1e-7, "fatol": 1e-10}
    return scipy.optimize.minimize(loss, start, method="Nelder-Mead", options=options)


@pytest.mark.parametrize("shape", [-0.3, 0.001, 0.3])
def test_the_fit_and_its_profile_are_those_of_a_plain_search(shape):
    maxima = scipy.stats.genextreme(-shape, 50, 7).rvs(60, random_state=2)
    fit, law = gev(maxima, period=20), scipy.stats.genextreme

    def loss(level, shape, scale):
        return law.nnlf((-shape, level - scale * law.isf(1 / 20, -shape), scale), maxima)

    best = most_likely(lambda p: loss(*p), [75, 0.01, 10])
    assert (fit.level, fit.shape, fit.scale) == pytest.approx(best.x, abs=1e-4)
    assert law.sf(fit.level, -fit.shape, fit.threshold, fit.scale) == pytest.approx(1 / 20)
    assert fit.return_period(fit.level) == pytest.approx(20)
    for end in fit.confidence_interval(0.9):
        fall = most_likely(lambda p, end=end: loss(end, *p), [0.01, 12]).fun - best.fun
        assert 2 * fall == pytest.approx(scipy.stats.chi2.ppf(0.9, 1), abs=0.005)


@settings(max_examples=25)
@given(st.integers(5, 40), st.floats(-1.2, 1.5, allow_subnormal=False), st.integers(0, 1000))
def test_any_maxima_give_a_level_inside_its_interval(count, shape, seed):
    fit = gev(scipy.stats.genextreme(-shape).rvs(count, random_state=seed))
    low, high = fit.confidence_interval()
    assert math.isfinite(fit.level)
    assert low <= fit.level <= high


def test_the_maxima_are_those_of_the_calendar_years():
    assert ex.return_level(X, method="maxima").level == gev(X.groupby(DAYS.year).max()).level
    lower = ex.return_level(X, method="maxima", lower_tail=True)
    assert lower.level == -gev(-X.groupby(DAYS.year).min()).level


def test_a_winter_is_one_year_and_the_halves_at_the_ends_are_left_out():
    winters = X[DAYS.month.isin([12, 1, 2])]
    maxima = winters.groupby(winters.index.year + (winters.index.month == 12)).max()[1:-1]
    fit = ex.return_level(ex.mark_breaks(X, [12, 1, 2]), method="maxima")
    assert (fit.level, fit.years) == (gev(maxima).level, 39)
    assert "leaves out 2 years" in fit.reason


@pytest.mark.parametrize(("months", "years"), [([7], 39), ([1, 2, 3, 4, 10, 11, 12], 40)])
def test_a_year_is_left_out_only_if_it_lacks_the_season_of_the_extremes(months, years):
    hot = X + 20 * DAYS.month.isin([6, 7, 8])
    holed = hot.mask((DAYS.year == 1990) & DAYS.month.isin(months))
    assert ex.return_level(holed, method="maxima").years == years


@pytest.mark.parametrize(
    ("x", "options", "cause"),
    [
        (X, {"quantile": 0.9}, "need no threshold"),
        (X[:"1983"], {}, "3 complete years"),
        (X.clip(upper=3), {}, "fewer than three values"),
        (X[X > 5.5], {"years": 40}, "annual maxima are not known"),
    ],
)
def test_what_has_no_annual_maxima_is_refused(x, options, cause):
    with pytest.raises(ValueError, match=cause):
        ex.return_level(x, method="maxima", **options)
