"""A flawed series draws a warning that names the cause and the remedy. A sound one draws none."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import extremal as ex
from extremal.cli import main
from extremal.processes import ARMAX, GaussianAR
from extremal.series import as_record, find_exceedances, flaws
from extremal.studies import trial_models
from tests.support import ESTIMATORS

N = 6000
DAYS = pd.date_range("2000", periods=N)
MARGINAL = {"hill", "fit_gpd"}
RANK_MAXIMA = {"block_moments", "maxima_likelihood", "block_pairs"}
CUT_AT_BREAKS = {
    "runs",
    "k_gaps",
    "d_gaps",
    "ferro_sizes",
    "regenerative_blocks",
    "regenerative_runs",
}


def path(theta=0.5):
    return 10 + np.log(ARMAX(1 - theta).sample(N, rng=1))


def changed(x, where, value):
    x[where] = value
    return x


def scattered(share):
    return np.random.default_rng(2).random(N) < share


def heard(name, x, **options):
    """What an estimator says of a series, as a warning or as an error."""
    estimator = ESTIMATORS[name]
    tuning = {"k": 400, "block_size": 20, "level": 15.0}
    options = {key: tuning[key] for key in estimator.options if key in tuning} | options
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            estimator(x, **options)
        except ValueError as error:
            return str(error)
    assert {warning.category for warning in caught} <= {ex.ExtremalWarning}
    return " ".join(str(warning.message) for warning in caught)


X = path()
DATED = pd.Series(X, DAYS)
THREE_HOURS_THEN_ONE = pd.date_range("2000", periods=N // 2, freq="3h").append(
    pd.date_range("2001-01-10", periods=N // 2, freq="h")
)
LONG = pd.Series(np.tile(X, 4), pd.date_range("1950", periods=4 * N)) + np.arange(4 * N) * 1e-9
ORDERED = set(ESTIMATORS) - MARGINAL
BY_ROWS = ORDERED - {"event_level"}  # It goes by the dates, as `mark_breaks` does.
# The series, the estimators that it harms, and words of their warning.
FLAWED = {
    "cap": (np.minimum(X, np.quantile(X, 0.97)), set(ESTIMATORS), "sensor's limit"),
    "code": (changed(path(), scattered(0.03), 99.0), set(ESTIMATORS), "maximum, 99. If"),
    "rare code": (changed(path(), [100, 2000, 4000], 9999.9), set(ESTIMATORS), "missing="),
    "one run of a code": (changed(path(), slice(50, 59), 99.9), set(ESTIMATORS), "9 values equal"),
    "stuck": (changed(path(), slice(1000, 1200), 14.0), set(ESTIMATORS), "14 for 200 steps"),
    "stuck on top": (changed(path(), slice(0, 200), 30.0), set(ESTIMATORS), "30 for 200 steps"),
    "prices": (100 * np.exp(np.cumsum(ex.data.bmw())), set(ESTIMATORS), "differences"),
    "shuffled": (DATED.sample(frac=1, random_state=1), BY_ROWS, "out of order"),
    "repeated": (pd.concat([DATED, DATED[::3]]).sort_index(), BY_ROWS, "2,000 dates are repeated"),
    "newest first": (DATED[::-1], BY_ROWS, "run backwards"),
    "summers": (LONG[LONG.index.month.isin([6, 7, 8])], BY_ROWS, "mark_breaks keeps them apart"),
    "step": (pd.Series(X, THREE_HOURS_THEN_ONE), ORDERED, "3 hours to 1 hour at 2001-01-10"),
    "5% missing": (changed(path(0.35), scattered(0.05), np.nan), CUT_AT_BREAKS, "follows 5%"),
    "dry days": (np.maximum(X - np.quantile(X, 0.95), 0), RANK_MAXIMA, "maxima are tied"),
}


@pytest.mark.parametrize("flaw", FLAWED)
def test_a_flaw_is_named_by_the_estimators_that_it_harms_and_by_no_other(flaw):
    x, harmed, words = FLAWED[flaw]
    assert {name for name in ESTIMATORS if words in heard(name, x)} == harmed


def test_values_on_a_finer_grid_are_named_and_mark_breaks_mends_them():
    hourly = pd.Series(X, pd.date_range("2000", periods=N, freq="3h")).asfreq("h")
    for name in ORDERED - {"regenerative_blocks", "regenerative_runs", "regenerative_hill"}:
        assert "3 steps apart" in heard(name, hourly), name
    assert ex.extremal_index(ex.mark_breaks(hourly)).theta == ex.extremal_index(X).theta


def test_the_estimators_that_stay_silent_are_right():
    holed, dry = FLAWED["5% missing"][0], FLAWED["dry days"][0]
    for estimator in (ex.intervals, ex.iwls, ex.local_dependence):
        assert estimator(holed, quantile=0.95).theta == pytest.approx(0.35, abs=0.06)
    assert ex.extremal_index(holed).theta == pytest.approx(0.35, abs=0.06)
    assert ex.extremal_index(dry).theta == pytest.approx(0.5, abs=0.06)
    for estimator in (ex.sliding_blocks, ex.compound_poisson):
        assert estimator(dry, block_size=40).theta == pytest.approx(0.5, abs=0.1)


@pytest.mark.filterwarnings("ignore::extremal.ExtremalWarning")
def test_joined_summers_keep_their_value_and_no_event_ends_before_it_starts():
    summers = FLAWED["summers"][0]
    assert ex.runs(summers, k=300).theta == ex.runs(summers.to_numpy(), k=300).theta
    forward, backward = (ex.decluster(x, k=300, run_length=2) for x in (DATED, DATED[::-1]))
    pd.testing.assert_frame_equal(backward[::-1].reset_index(drop=True), forward)


def test_a_method_that_drops_the_gaps_at_breaks_says_so():
    summers = SOUND["marked summers"]
    assert "times are lost" in heard("ferro_sizes", summers)
    for name in ("k_gaps", "d_gaps"):
        assert "censored=True" in heard(name, summers, censored=False)


def test_block_pairs_says_when_clusters_outgrow_max_size():
    with pytest.warns(ex.ExtremalWarning, match="larger than max_size = 5"):
        assert ex.block_pairs(path(0.35), block_size=30).theta > 0.45
    assert ex.block_pairs(path(0.35), block_size=30, max_size=12).theta < 0.42


LEVEL = np.roll(X, N // 2)  # In years of 260 values, X is the one in twenty that seems to rise.
SOUND = {
    "plain": X,
    "rounded": np.round(X, 2),
    "a few holes": changed(path(), scattered(0.005), np.nan),
    "marked summers": ex.mark_breaks(LONG, months=[6, 7, 8]),
    "trading days": pd.Series(LEVEL, pd.bdate_range("2000", periods=N + 7).delete(range(50, 57))),
    "Sunday to Thursday": pd.Series(
        LEVEL, pd.bdate_range("2000", periods=N, freq="C", weekmask="Sun Mon Tue Wed Thu")
    ),
    "months": pd.Series(X, pd.period_range("1500", periods=N, freq="M")),
    "summer time": pd.Series(X, list(pd.date_range("2000", periods=N, freq="h", tz="Europe/Oslo"))),
    "noleap": xr.DataArray(
        X, {"time": xr.date_range("2000", periods=N, calendar="noleap", use_cftime=True)}
    ),
}


@pytest.mark.parametrize("x", SOUND.values(), ids=SOUND)
def test_a_sound_series_draws_no_warning(x):
    # Ferro's sizes rest on whole gaps, which a series with breaks does lack.
    names = set(ESTIMATORS) - ({"ferro_sizes"} if np.isnan(x).any() else set())
    assert {name: said for name in names if (said := heard(name, x))} == {}


def test_no_model_of_the_book_and_no_example_series_has_a_flaw():
    models = [*trial_models.DESIGN.values(), *trial_models.HELD_OUT.values(), GaussianAR(0.95)]
    series = [m.sample(n, rng=seed) for m in models for n in (2000, 8000) for seed in range(3)]
    series += [ex.data.newlyn(), ex.data.rain(), ex.data.bmw(), ex.data.danish(), ex.data.clemson()]
    for record in map(as_record, series):
        assert flaws.check(record) == flaws.check(find_exceedances(record, quantile=0.95)) == []


def test_a_series_of_zeros_and_ones_is_no_cap():
    marks = np.greater(X, np.quantile(X, 0.95))
    assert ex.runs(marks, threshold=0.5).theta == ex.runs(X, quantile=0.95).theta


def test_the_dates_of_a_climate_model_label_the_events():
    series = SOUND["noleap"]
    events = ex.decluster(series, k=50, run_length="2D")
    assert events["peak_time"][events["peak"].idxmax()] == series.idxmax().item()
    assert ex.plots.clusters(series, k=50).lines[0].get_xdata()[365] == 2001


def test_a_scan_names_a_flaw_once():
    with pytest.warns(ex.ExtremalWarning, match="stays at 14") as caught:
        ex.diagnostics.scan(ex.runs, FLAWED["stuck"][0], quantile=[0.9, 0.92, 0.95])
    assert len(caught) == 1


def test_the_commands_name_a_flaw_in_the_units_of_the_file(tmp_path, capsys):
    file, page = tmp_path / "cold.csv", tmp_path / "report.html"
    (-pd.Series(FLAWED["stuck"][0], DAYS, name="tmin")).to_csv(file)
    words = "stays at -14 for 200 steps from 2002-09-27"
    for method in ("auto", "k-gaps", "block-moments"):
        main(["estimate", str(file), "--lower-tail", "--json", "--method", method])
        assert words in " ".join(json.loads(capsys.readouterr().out)["warnings"])
    main(["report", str(file), "--lower-tail", "-o", str(page)])
    assert words in page.read_text("utf-8")
    assert capsys.readouterr().err.count(words) == 1
