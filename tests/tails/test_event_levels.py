import math
from itertools import groupby

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import extremal as ex
from extremal.studies.event_sites import HELD_OUT

pytestmark = pytest.mark.filterwarnings("ignore::extremal.ExtremalWarning")
DAYS = pd.date_range("1981", "2020-12-31")
HEAT = pd.Series(np.log(ex.processes.ARMAX(0.6).sample(DAYS.size, rng=1)), DAYS)


def kinds(fit):
    return {each.kind: each for each in fit.concerns}


def literal_events(x, threshold, run_length):
    events = []
    for is_break, stretch in groupby(enumerate(x), lambda pair: math.isnan(pair[1])):
        last = -math.inf
        for time, value in () if is_break else stretch:
            if value > threshold:
                events += [[]] * (time - last > run_length)
                events[-1], last = [*events[-1], (time, value - threshold)], time
    return [(each[-1][0] - each[0][0] + 1, sum(excess for _, excess in each)) for each in events]


@given(st.lists(st.sampled_from([0, 1, 2, 3.5, math.nan]), max_size=40), st.integers(0, 3))
def test_an_event_is_measured_as_by_a_plain_loop(values, run_length):
    x = np.array([0, 3, *values])
    wanted = literal_events(x, 1, run_length)
    for sign in (1, -1):
        table = ex.decluster(sign * x, threshold=sign, run_length=run_length, lower_tail=sign < 0)
        assert list(table)[-2:] == ["duration", "total_excess"]
        assert_allclose(table[["duration", "total_excess"]], wanted)


def test_independent_days_give_the_geometric_law():
    """A run of at least j days starts with the probability (1 - p) p^j."""
    x = np.random.default_rng(1).random(365 * 3000)
    fit = ex.event_level(x, threshold=0.5, per_year=365)
    rates = 365 * 0.5 * 0.5 ** np.arange(1, 16)
    assert_allclose(fit.return_period(np.arange(1, 16)), 1 / -np.expm1(-rates), rtol=0.15)
    assert fit.level == pytest.approx(math.log2(365 * 0.5 / -math.log(0.99)), abs=0.3)


@pytest.mark.parametrize("measure", ["duration", "total_excess"])
def test_the_level_the_period_and_their_intervals_agree(measure):
    fit = ex.event_level(HEAT, threshold=3, measure=measure)
    low, high = fit.confidence_interval()
    assert low < fit.level < high
    assert fit.return_period(fit.level) == pytest.approx(100)
    assert fit.curve([10, 100]).iloc[1].tolist() == pytest.approx([100, fit.level, low, high])
    if measure == "duration":
        assert (low % 1, high % 1) == (0, 0)
        assert fit.return_period(low).high <= 100 < fit.return_period(low + 1).high
    else:
        assert (fit.return_period(low).high, fit.return_period(high).low) == pytest.approx(
            (100, 100)
        )
    events = fit.events.sort_values(measure)
    assert events["return_period"].is_monotonic_increasing
    assert_allclose(events["return_period"], fit.return_period(events[measure]))


@given(st.floats(0, 60), st.sampled_from(["duration", "total_excess"]))
def test_a_period_lies_in_its_interval_and_rises_with_the_size(size, measure):
    fit = ex.event_level(HEAT, threshold=3, measure=measure)
    period = fit.return_period(size)
    assert 1 <= period.low <= period <= period.high
    assert period <= fit.return_period(size + 0.1)


def test_an_event_short_of_the_fitted_tail_gets_the_period_of_its_count():
    fit = ex.event_level(HEAT, threshold=3, measure="total_excess")
    count = (fit.events["total_excess"] >= 0.5).sum()
    assert count > 3 * 40
    assert fit.return_period(0.5) == pytest.approx(1 / -math.expm1(-count / 40), rel=1e-3)


def test_units_and_the_tail_change_nothing_but_the_total():
    for measure, factor in (("duration", 1), ("total_excess", 1.8)):
        fit = ex.event_level(HEAT, threshold=3, measure=measure)
        cold = ex.event_level(32 - 1.8 * HEAT, threshold=26.6, measure=measure, lower_tail=True)
        assert (cold.level, cold.threshold) == pytest.approx((factor * fit.level, 26.6))
        assert cold.confidence_interval() == pytest.approx(
            np.multiply(factor, fit.confidence_interval())
        )


def test_a_duration_is_in_steps_and_is_shown_in_hours():
    x = HEAT.set_axis(pd.date_range("2015", periods=HEAT.size, freq="3h"))
    fit = ex.event_level(x, threshold=3, period=10, run_length="6h")
    assert fit.run_length == 2
    assert f"The level is {3 * fit.level:.4g} hours." in repr(fit)
    for day in ("1D", pd.Timedelta(days=1), np.timedelta64(24, "h")):
        assert fit.return_period(day) == fit.return_period(8)
    assert "days." in repr(ex.event_level(HEAT, threshold=3))


def test_dry_days_are_no_stuck_sensor():
    rain = HELD_OUT["dry spell, dry summers"].sample(rng=np.random.default_rng(2))
    fit = ex.event_level(rain, threshold=1, lower_tail=True)
    assert fit.concerns == ()
    assert fit.confidence_interval().low < 84 < fit.confidence_interval().high


def test_events_that_are_cut_short_are_counted_and_named():
    whole = ex.event_level(HEAT, threshold=3)
    assert (whole.n_cut, whole.concerns) == (0, ())
    longest = whole.events.nlargest(1, "duration").iloc[0]
    ongoing = ex.event_level(HEAT[: longest["end"]], threshold=3, period=20)
    assert (ongoing.n_cut, kinds(ongoing)["event cut"].weight) == (1, "note")
    holed = ex.event_level(HEAT.mask(np.arange(HEAT.size) % 12 == 0), threshold=3)
    assert holed.n_cut == holed.events["cut"].sum() > 30
    assert kinds(holed)["many events cut"].weight == "serious"


def test_an_absent_date_is_a_break_like_a_nan():
    holed = HEAT.mask(np.random.default_rng(1).random(HEAT.size) < 0.05)
    marked, dropped = (ex.event_level(x, threshold=3) for x in (holed, holed.dropna()[::-1]))
    assert (dropped.level, dropped.n_cut) == (marked.level, marked.n_cut)
    summers = HEAT[HEAT.index.month.isin([6, 7, 8])]
    assert ex.event_level(summers, threshold=3).level == pytest.approx(
        ex.event_level(ex.mark_breaks(HEAT, [6, 7, 8]), threshold=3).level
    )


def test_a_season_counts_as_a_year_and_a_trend_is_named():
    summers = ex.mark_breaks(HEAT + np.linspace(-1, 1, HEAT.size), months=[6, 7, 8])
    fit = ex.event_level(summers, quantile=0.9)
    assert (fit.per_year, fit.years) == (92, 40)
    assert kinds(fit)["level under trend"].numbers["slope"] > 0


def test_for_each_gives_the_single_call_with_its_units():
    array = HEAT.rename_axis("time").to_xarray().expand_dims(cell=2).assign_attrs(units="K")
    for measure, units in (("duration", "1"), ("total_excess", "K")):
        found = ex.for_each(array, ex.event_level, threshold=3, measure=measure)
        fit = ex.event_level(HEAT, threshold=3, measure=measure)
        numbers = [found[name][1] for name in ("level", "low", "high")]
        assert numbers == [fit.level, *fit.confidence_interval()]
        assert [found[name].units for name in ("level", "high", "threshold")] == [units, units, "K"]


@pytest.mark.parametrize(
    ("x", "options", "cause"),
    [
        (HEAT, {}, "exactly one of threshold"),
        (HEAT, {"threshold": 3, "measure": "peak"}, "Unknown measure"),
        (HEAT, {"threshold": 3, "run_length": 0}, "at least 1"),
        (HEAT, {"threshold": -9}, "no quiet value"),
        (HEAT, {"k": 2}, "too few events"),
        (HEAT, {"k": 20, "period": 1.5}, "Choose a longer period"),
        (pd.concat([HEAT, HEAT[:9]]), {"threshold": 3}, "is repeated"),
        (HEAT.to_numpy(), {"threshold": 3}, "no dates"),
        (HEAT.resample("YS").max(), {"quantile": 0.5}, "regular step"),
        (HEAT[HEAT > 5].iloc[::3], {"threshold": 6}, "regular step"),
    ],
)
def test_bad_input_is_named(x, options, cause):
    with pytest.raises(ValueError, match=cause):
        ex.event_level(x, **options)
