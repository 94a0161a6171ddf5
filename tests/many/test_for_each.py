import os
import re
import time

import joblib
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import extremal as ex
from extremal.many import spreading
from extremal.tails.two_periods import two_periods
from tests.many.support import as_frame, field, on_a_cluster
from tests.support import ESTIMATORS, allow_few, clustered

dask = pytest.importorskip("dask", reason="Dask is not installed")
pytestmark = allow_few

FIELD = field()
FRAME = as_frame(FIELD)
SUMMER = [6, 7, 8]


def own_function(x):
    return ex.runs(ex.anomalies(x), quantile=0.95)


@pytest.mark.parametrize("name", sorted(set(ESTIMATORS) - {"decluster", "ferro_sizes"}))
def test_each_series_gets_exactly_the_numbers_of_a_single_call(name):
    estimator = ESTIMATORS[name]
    frame = pd.DataFrame({f"s{seed}": clustered(1000, seed) for seed in range(3)})
    table = ex.for_each(frame, estimator.function, confidence_level=0.9, rng=7, **estimator.options)
    for column, row in table.iterrows():
        fit = estimator(frame[column])
        own = [number for number in row.index if hasattr(fit, number)]
        assert len(own) >= 2
        np.testing.assert_array_equal(
            row[own].to_numpy(float), np.array([getattr(fit, number) for number in own], float)
        )
        if estimator.has_interval:
            assert (row["low"], row["high"]) == fit.confidence_interval(0.9, rng=7)
        if hasattr(fit, "probabilities"):
            assert row["probability_2"] == fit.probabilities[1]


def test_probabilities_of_sizes_get_a_column_each():
    table = ex.for_each(FRAME[[5]], ex.ferro_sizes, k=200).filter(like="probability")
    np.testing.assert_array_equal(table.iloc[0], ex.ferro_sizes(FRAME[5], k=200))


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
@pytest.mark.parametrize("months", [None, SUMMER, [12, 1, 2]])
def test_a_cell_is_a_single_call_on_its_season_in_any_calendar(calendar, months):
    data = field((2, 3), calendar=calendar)
    data[1::2, 1, 2] = np.nan  # Its values are two days apart.
    found = ex.for_each(data, ex.return_level, period=10, months=months)
    for lon in range(3):
        series = data[:, 1, lon].to_series()
        fit = ex.return_level(ex.mark_breaks(series, months) if months else series, period=10)
        cell = found.isel(lat=1, lon=lon)
        assert (cell["level"], cell["per_year"]) == (fit.level, fit.per_year)
        assert (cell["low"], cell["high"]) == fit.confidence_interval()
        assert cell["status"] == " | ".join(fit.concerns)


def test_bad_series_give_nan_their_reason_and_one_warning_with_counts():
    frame = FRAME.assign(text="a", trend=FRAME[5] + np.linspace(0, 6, len(FRAME)))
    frame["again"] = frame["trend"] * 2
    with pytest.warns(ex.ExtremalWarning) as caught:
        table = ex.for_each(frame, ex.extremal_index)
    failed = table[table["theta"].isna()]
    assert list(failed.index) == [0, 1, 2, "text"]
    for status, cause in zip(failed["status"], ["empty", "constant", "few", "text"], strict=True):
        assert status.startswith("error: ")
        assert cause in status
    assert table["n"].tolist()[:5] == [0, 4380, 2, 4350, 4380]
    (warning,) = caught
    said = str(warning.message)
    assert '4 of 15 series gave no result, as with "The series is empty but for NaN' in said
    assert re.search(r"series drew a warning: .*trend \(2\)", said)
    assert warning.filename == __file__


def test_errors_that_differ_only_in_their_numbers_are_counted_together():
    with pytest.warns(ex.ExtremalWarning, match=r'as with "[^"]*every value is 1\)[^"]*" \(2\)\.'):
        ex.for_each({"a": [1, 1], "b": [2, 2], "c": clustered(1000)}, ex.runs, k=100)


def test_an_error_in_a_users_function_stops_only_its_series():
    table = ex.for_each({"a": [1, 2], "b": [1]}, lambda x: {"second": x[1]})
    assert table["second"].tolist() == pytest.approx([2, np.nan], nan_ok=True)
    assert table["status"].tolist() == ["", "error: IndexError: list index out of range"]


def test_the_columns_are_there_even_if_every_series_fails():
    sea = ex.for_each(FRAME[[0, 1]], ex.runs, threshold=300)
    assert list(sea) == list(ex.for_each(FRAME[[5]], ex.runs, threshold=295))
    assert sea["theta"].isna().all()
    assert list(ex.for_each({}, ex.runs, threshold=300)) == list(sea)


@pytest.mark.parametrize("data", [FRAME, FIELD, FIELD.chunk(lat=2)], ids=["frame", "array", "lazy"])
def test_a_fault_of_the_call_is_raised_and_not_blamed_on_the_series(data):
    with pytest.raises(TypeError, match="quantlie"):
        ex.for_each(data, ex.runs, quantlie=0.9)
    with pytest.raises(ValueError, match="quantile must lie between 0 and 1"):
        ex.for_each(data, ex.runs, quantile=95)
    with pytest.raises(TypeError, match="returned a DataFrame"):
        ex.for_each(data, ex.decluster, quantile=0.9)
    with pytest.raises(TypeError, match="uses the name 'n'"):
        ex.for_each(data, lambda x: {"n": 3})
    with pytest.raises(TypeError, match="Set confidence_level inside"):
        ex.for_each(
            data, lambda x: two_periods(x, (1991, 1995), (1998, 2002)), confidence_level=0.99
        )
    with pytest.raises(ValueError, match="months must be"):
        ex.for_each(data, ex.extremal_index, months=[13])


@pytest.mark.parametrize(
    ("data", "error", "cause"),
    [
        (FIELD.to_dataset(), TypeError, "Pass one variable"),
        (FRAME.to_numpy(), TypeError, r"pandas.DataFrame\(x\)"),
        (FRAME[5], TypeError, "not a Series"),
        (FIELD.rename(time="valid_time"), ValueError, "dim=.*valid_time"),
    ],
)
def test_data_of_another_kind_are_refused_with_the_remedy(data, error, cause):
    with pytest.raises(error, match=cause):
        ex.for_each(data, ex.extremal_index)


def test_a_frame_a_mapping_and_an_array_agree():
    table = ex.for_each(FRAME, own_function, months=SUMMER)
    by_name = ex.for_each(dict(FRAME.items()), own_function, months=SUMMER)
    with_column = ex.for_each(FRAME.reset_index(names="time"), own_function, months=SUMMER)
    cells = ex.for_each(FIELD.transpose("lat", "time", "lon"), own_function, months=SUMMER)
    pd.testing.assert_frame_equal(by_name, table)
    pd.testing.assert_frame_equal(with_column, table, check_index_type=False)
    for name in table:
        np.testing.assert_array_equal(cells[name].to_numpy().ravel(), table[name])
    assert table.loc[5, "theta"] == own_function(ex.mark_breaks(FRAME[5], SUMMER)).theta


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_two_periods_can_be_the_job_and_gets_the_months(calendar):
    data = field((1, 2), calendar=calendar, spoilt=False)
    options = {"early": (1991, 1995), "late": (1998, 2002), "months": [1, 2, 3], "n_resamples": 50}
    found = ex.for_each(data, two_periods, rng=3, **options).isel(lat=0, lon=1)
    change = two_periods(data[:, 0, 1].to_series(), rng=3, **options).iloc[2]
    ours = [found[f"theta_change{end}"].item() for end in ("", "_low", "_high")]
    assert ours == change[["estimate", "low", "high"]].tolist()


def test_an_array_keeps_its_coordinates_and_attributes():
    data = FIELD.assign_coords(level=850, area=FIELD[0].variable, year=FIELD["time"].dt.year)
    found = ex.for_each(data, ex.return_level, period=10)
    assert found.attrs == {"units": "K"}
    assert set(found.coords) == {"lat", "lon", "height", "level", "area"}
    xr.testing.assert_identical(found["lat"], data["lat"])
    assert (found["level"], found["level_estimate"].dims) == (850, ("lat", "lon"))
    assert ex.for_each(FIELD[:, 2, 2], ex.extremal_index)["theta"].shape == ()


def refuse(*_, **__):
    pytest.fail("the array was computed")


@pytest.mark.parametrize("chunks", [{"lat": 1, "lon": 3}, {"time": 365}, {"time": 1000, "lon": 1}])
@pytest.mark.parametrize(
    ("estimator", "options"),
    [(ex.intervals, {"threshold": 294}), (ex.return_level, {"period": 5}), (own_function, {})],
)
def test_a_dask_array_stays_lazy_and_its_chunks_change_nothing(chunks, estimator, options):
    with dask.config.set(scheduler=refuse):
        lazy = ex.for_each(FIELD.chunk(chunks), estimator, months=SUMMER, **options)
    assert all(array.chunks for array in lazy.values())
    xr.testing.assert_identical(
        lazy.compute(), ex.for_each(FIELD, estimator, months=SUMMER, **options)
    )


def test_a_function_that_refuses_made_up_series_learns_its_names_from_real_ones():
    def picky(x):
        if not 280 < x.mean() < 300:
            raise ValueError("These are no kelvins.")
        return {"top": x.max()}

    lazy = ex.for_each(FIELD.chunk(lat=2), picky)
    assert lazy["top"][2, 2] == FIELD[:, 2, 2].max()


def test_the_number_and_the_order_of_workers_and_series_change_nothing():
    alone = ex.for_each(FRAME, ex.intervals, quantile=0.95)
    with joblib.parallel_config(n_jobs=2):
        shared = ex.for_each(FRAME.iloc[:, ::-1], ex.intervals, quantile=0.95)
    pd.testing.assert_frame_equal(shared[::-1], alone, check_exact=True)


def test_a_long_job_moves_to_other_processes_and_a_short_one_does_not(monkeypatch):
    def where(x):
        return {"process": os.getpid(), "first": x.iloc[0]}

    frame = pd.DataFrame([np.arange(40.0)])
    assert set(ex.for_each(frame, where)["process"]) == {os.getpid()}
    if joblib.cpu_count() > 1:
        monkeypatch.setattr(spreading, "_WORTH_STARTING", 0)
        monkeypatch.setattr(spreading, "_TRIAL", 0)
        table = ex.for_each(frame, where)
        assert table["process"].iloc[-1] != os.getpid()
        assert table["first"].tolist() == list(range(40))


def test_a_cluster_gives_the_serial_result_also_after_a_worker_is_killed(tmp_path):
    marker, fatal = tmp_path / "killed", float(FIELD[0, 2, 3])

    def dying(x):
        if x.iloc[0] == fatal and not marker.exists():
            marker.write_text(str(os.getpid()))
            time.sleep(0.2)
            os._exit(1)
        return ex.intervals(x, quantile=0.95)

    serial, data = (
        ex.for_each(FIELD, ex.intervals, quantile=0.95),
        FIELD.chunk(time=999, lat=1, lon=2),
    )
    with on_a_cluster(threads_per_worker=2):
        xr.testing.assert_identical(
            ex.for_each(data, ex.intervals, quantile=0.95).compute(), serial
        )
        del serial["threshold"].attrs["units"]  # Those of a user's function are not known.
        xr.testing.assert_identical(ex.for_each(data.chunk(time=-1), dying).compute(), serial)
    assert int(marker.read_text()) != os.getpid()
