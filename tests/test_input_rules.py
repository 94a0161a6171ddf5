"""The input rules and the promises about results, for every estimator."""

import dataclasses
import inspect
import pickle
import warnings
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import extremal as ex
from extremal.results import Estimate, Result, SizeEstimate
from tests.support import ESTIMATORS, allow_few, assert_close, clustered, with_breaks

X = np.ceil(100 * clustered(1000))
BROKEN = with_breaks(X)
MISSING = np.isnan(BROKEN)
X.flags.writeable = BROKEN.flags.writeable = False


def each(condition=lambda estimator: True):
    chosen = {name: estimator for name, estimator in ESTIMATORS.items() if condition(estimator)}
    return pytest.mark.parametrize("estimator", chosen.values(), ids=chosen)


def takes(option):
    return lambda estimator: option in inspect.signature(estimator.function).parameters


def numbers(result):
    """What a result says about the series, whatever its type, as one array."""
    if isinstance(result, pd.DataFrame):
        return result[["size", "peak"]].to_numpy().ravel()
    if isinstance(result, np.ndarray):
        return result
    names = ("theta", "standard_error", "probabilities", "probability", "gamma", "shape", "scale")
    return np.hstack([getattr(result, name) for name in names if hasattr(result, name)])


def test_the_table_holds_every_public_estimator():
    others = {"ExtremalWarning", "apparent_temperature", "approximate_cycles", "cycles"}
    others |= {"anomalies", "for_each", "mark_breaks", "read_series", "two_periods"}
    assert {name for name in ex.__all__ if callable(getattr(ex, name))} - others <= set(ESTIMATORS)


@each()
def test_every_container_gives_the_same_result(estimator):
    dates = pd.date_range("2000", periods=1000)
    model_dates = xr.date_range("2000", periods=1000, calendar="360_day", use_cftime=True)
    whole = [
        X.tolist(),
        tuple(X),
        X.astype(np.int64),
        X.astype(np.uint32),
        X.astype(np.float32),
        X.astype(">f8"),
        np.repeat(X, 2)[::2],
        pd.Series(X, np.random.default_rng(1).permutation(1000)),
        pd.DataFrame({"x": X}, dates),
        xr.DataArray(X, {"time": dates}),
        xr.DataArray(X[:, None], {"time": model_dates, "place": ["here"]}),
    ]
    broken = [
        np.ma.array(np.where(MISSING, np.inf, X), mask=MISSING),
        np.ma.array(X.astype(int), mask=MISSING),
        pd.Series(BROKEN, dtype="Float64"),
        pd.Series(BROKEN, dtype="Int64"),
        [None if missing else value for value, missing in zip(X, MISSING, strict=True)],
        [pd.NA if missing else value for value, missing in zip(X, MISSING, strict=True)],
    ]
    for plain, forms in ((X, whole), (BROKEN, broken)):
        expected = numbers(estimator(plain))
        for form in forms:
            np.testing.assert_array_equal(numbers(estimator(form)), expected)


@pytest.fixture(scope="module")
def robjects():
    # Started by rpy2 alone, R would leave a library path that breaks later tests' workers.
    if ex.r.version() is None:
        pytest.skip("R or rpy2 is not installed")
    with warnings.catch_warnings(action="ignore"):
        return pytest.importorskip("rpy2.robjects", exc_type=ImportError)


@each()
def test_r_vectors_give_the_same_result(estimator, robjects):
    integers = robjects.r["as.integer"](robjects.FloatVector(BROKEN))
    for vector in (integers, robjects.r["as.double"](integers)):
        np.testing.assert_array_equal(numbers(estimator(vector)), numbers(estimator(BROKEN)))


@pytest.mark.parametrize(
    ("code", "message"),
    [("factor(c(3, 1, 2))", "text"), ("c('1', '2')", "text"), ("diag(3)", "one-dimensional")],
)
def test_other_r_objects_are_refused(code, message, robjects):
    with pytest.raises(ValueError, match=message):
        ex.runs(robjects.r(code), k=1)


@each()
def test_the_input_is_neither_changed_nor_kept(estimator):
    x = BROKEN.copy()
    result = estimator(x)
    np.testing.assert_array_equal(x, BROKEN)
    before = pickle.dumps(result)
    x[:] = 0
    assert pickle.dumps(result) == before


@each()
def test_a_bad_series_is_refused_by_name(estimator):
    for x, cause in [
        ([], "empty"),
        ([np.nan] * 100, "every value is missing"),
        ([3.0] * 99 + [np.nan], "constant"),
        ([*X, np.inf], "infinite value at position 1000"),
        ([-np.inf, *X], "infinite value at position 0"),
        ([*X, 10**400], "infinite|real numbers"),
        (X.astype(str), "text"),
        (pd.Series(X).astype("string"), "text"),
        ([*X, None, "n/a"], "text"),
        (X.reshape(-1, 2), "one-dimensional"),
        (pd.DataFrame({"x": X, "y": X}), "one-dimensional.*'x', 'y'"),
        (xr.DataArray(X.reshape(-1, 2), dims=["time", "lat"]), "one-dimensional.*lat"),
        (xr.Dataset({"tas": ("time", X)}), "Dataset.*tas"),
        ([[1, 2], [3]], "one-dimensional"),
        (X + 1j, "real numbers"),
        (pd.date_range("2000", periods=1000), "real numbers"),
    ]:
        with pytest.raises(ValueError, match=cause):
            estimator(x)


@each(takes("quantile"))
def test_the_three_ways_to_set_a_threshold_agree(estimator):
    level = np.sort(X)[-101]
    expected = numbers(estimator(X, k=100))
    assert_close(numbers(estimator(X, k=None, threshold=level)), expected)
    by_quantile = estimator(X, k=None, quantile=0.9)
    by_value = estimator(X, k=None, threshold=np.quantile(X, 0.9))
    assert_close(numbers(by_quantile), numbers(by_value))


@each(takes("quantile"))
def test_a_bad_threshold_is_refused_by_name(estimator):
    chooses = estimator in (ESTIMATORS["return_level"], ESTIMATORS["extremal_index"])
    none_given = [] if chooses else [({"k": None}, "exactly one")]
    for options, cause in [
        *none_given,
        ({"k": 30, "quantile": 0.9}, "exactly one"),
        ({"k": None, "quantile": 95}, "between 0 and 1"),
        ({"k": None, "threshold": np.nan}, "finite"),
        ({"k": 1000}, "less than"),
        ({"k": 2.5}, "whole number"),
        ({"k": None, "threshold": 1e9}, rf"No exceedances.*1e\+09.*maximum.*{X.max():g}"),
    ]:
        with pytest.raises(ValueError, match=cause):
            estimator(X, **options)


@each(takes("block_size"))
def test_a_bad_block_size_is_refused_by_name(estimator):
    for x, size, cause in [
        (X, 1001, "longer than the series"),
        (BROKEN, 400, "longer than the longest stretch"),
        (X, 0, "whole number"),
        (X, 2.5, "whole number"),
    ]:
        with pytest.raises(ValueError, match=cause):
            estimator(x, block_size=size)


@pytest.mark.parametrize(
    "duration",
    ["48h", "2d", "2 days", np.timedelta64(2, "D"), pd.Timedelta(days=2).to_numpy(), timedelta(2)],
)
@each(lambda estimator: takes("run_length")(estimator) or takes("block_size")(estimator))
def test_a_duration_counts_the_steps_of_a_dated_series(estimator, duration):
    option = "run_length" if takes("run_length")(estimator) else "block_size"
    dated = pd.Series(X, pd.date_range("2000", periods=1000, freq="3h"))
    expected = numbers(estimator(dated, **{option: 16}))
    np.testing.assert_array_equal(numbers(estimator(dated, **{option: duration})), expected)
    with pytest.raises(ValueError, match="no dates"):
        estimator(X, **{option: duration})
    for bad, cause in [
        ("4h", "1.33 steps of 3:00:00"),
        ("3", "whole number"),
        ("1 month", "fixed"),
    ]:
        with pytest.raises(ValueError, match=cause):
            estimator(dated, **{option: bad})


@each(lambda estimator: estimator.choices)
def test_an_unknown_option_is_refused_with_the_known_ones(estimator):
    for name, choices in estimator.choices.items():
        with pytest.raises(ValueError, match=rf"Unknown {name} 'False'.*{choices[0]}"):
            estimator(X, **{name: "False"})


@each()
def test_options_are_keyword_only_and_may_come_as_floats_from_r(estimator):
    _, *options = inspect.signature(estimator.function).parameters.values()
    assert all(option.kind in (option.KEYWORD_ONLY, option.VAR_KEYWORD) for option in options)
    floats = {name: float(v) for name, v in estimator.options.items() if isinstance(v, int)}
    assert_close(numbers(estimator(X, **floats)), numbers(estimator(X)))


@each(lambda estimator: estimator.scarce)
def test_scarce_data_give_one_warning_that_points_at_the_caller(estimator):
    with warnings.catch_warnings(record=True, action="always") as caught:
        estimator(X, **estimator.scarce)
    assert [warning.category for warning in caught] == [ex.ExtremalWarning]
    assert caught[0].filename.endswith("support.py")


@each()
def test_results_are_frozen_picklable_and_brief(estimator):
    result = estimator(BROKEN)
    copy = pickle.loads(pickle.dumps(result))
    np.testing.assert_array_equal(numbers(copy), numbers(result))
    if isinstance(result, Result):
        with pytest.raises(dataclasses.FrozenInstanceError):
            result.theta = 0.5
        arrays = [value for value in vars(result).values() if isinstance(value, np.ndarray)]
        assert not any(array.flags.writeable for array in arrays)
        lines = repr(result).splitlines()
        assert len(lines) <= 16
        assert max(map(len, lines)) <= 100
        assert repr(copy) == str(result)


@each(lambda estimator: estimator.has_interval)
def test_every_interval_is_reproducible_and_widens_with_its_level(estimator):
    result = estimator(BROKEN)
    copy = pickle.loads(pickle.dumps(result))
    for method in result.interval_methods:
        wide = result.confidence_interval(0.95, method, 1, n_resamples=40)
        narrow = result.confidence_interval(0.5, method, 1, n_resamples=40)
        assert wide.low <= narrow.low < narrow.high <= wide.high, method
        generator = np.random.default_rng(1)
        assert copy.confidence_interval(0.95, method, generator, n_resamples=40) == wide
    with pytest.raises(ValueError, match="Unknown method"):
        result.confidence_interval(method="exact")


@each(lambda estimator: estimator.uses_ranks_only)
def test_an_increasing_transform_changes_nothing(estimator):
    expected = numbers(estimator(BROKEN))
    for transformed in (np.log(BROKEN), -1 / BROKEN, BROKEN * 1e-300, (BROKEN - 500) * 1e300):
        assert_close(numbers(estimator(transformed)), expected)


@each()
@pytest.mark.parametrize("x", [X, BROKEN], ids=["whole", "broken"])
def test_nan_at_the_ends_changes_nothing(estimator, x):
    plain, padded = estimator(x), estimator(np.pad(x, (15, 7), constant_values=np.nan))
    assert_close(numbers(padded), numbers(plain))
    for method in getattr(plain, "interval_methods", ()):
        assert_close(
            *(r.confidence_interval(0.9, method, 1, n_resamples=9) for r in (padded, plain))
        )


_VALUES = st.one_of(
    st.integers(0, 3).map(float),
    st.floats(-100, 100),
    st.sampled_from([np.nan, 0.0, 1e-300, 1e150, -1e150]),
)
_SMALL_SERIES = st.one_of(
    st.lists(_VALUES, max_size=8),
    st.lists(_VALUES, min_size=12, max_size=40),
    st.builds(clustered, st.integers(4, 80), st.integers(0, 1000)),
)


def _small_tuning(estimator):
    ranges = {"k": (1, 12), "block_size": (1, 9), "run_length": (0, 4), "max_size": (1, 4)}
    ranges["max_window"] = (1, 4)
    counts = {
        name: st.integers(*ends)
        for name, ends in ranges.items()
        if name in estimator.options or takes(name)(estimator)
    }
    choices = {name: st.sampled_from(values) for name, values in estimator.choices.items()}
    return st.fixed_dictionaries(counts | choices)


@allow_few
@each()
@given(data=st.data())
def test_any_small_series_gives_a_usable_result_or_a_clear_error(estimator, data):
    x, tuning = data.draw(_SMALL_SERIES), data.draw(_small_tuning(estimator))
    try:
        result = estimator(x, **tuning)
    except ValueError as error:
        assert_is_ours(error)
        return
    assert repr(result)
    assert not np.isnan(numbers(result)[:1]).any()
    if isinstance(result, Estimate):
        # The block pairs estimate is returned as its paper defines it, with a warning.
        assert 0 <= result.theta < np.inf or estimator.function is ex.block_pairs
    if isinstance(result, SizeEstimate):
        ends = result.probability_intervals(rng=1, n_resamples=9)
        assert ((ends["low"] >= 0) & (ends["low"] <= ends["high"]) & (ends["high"] <= 1)).all()
    for method in getattr(result, "interval_methods", ()):
        try:
            low, high = result.confidence_interval(0.9, method, 1, n_resamples=9)
        except ValueError as error:
            assert_is_ours(error)
        else:
            assert result._smallest <= low <= high <= result._largest, method


def assert_is_ours(error):
    """Our messages are sentences; those that leak from NumPy or SciPy are not."""
    if not str(error).endswith("."):
        raise error
