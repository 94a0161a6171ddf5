"""Series that are not among the recorded cases, and `compare` as a reader would use it."""

import numpy as np
import pandas as pd
import pytest

import extremal as ex
from extremal.r import RError, comparison
from extremal.r.recipes import RECIPES
from extremal.series import as_record

MODELS = {
    "strong clusters": lambda rng, n: np.log(ex.processes.ARMAX(0.7).sample(n, rng=rng)),
    "independent": lambda rng, n: rng.standard_t(5, n),
    "moving sum": lambda rng, n: np.convolve(rng.exponential(size=n), [1, 0, 0.8], "same"),
}


def jobs(x, rng):
    threshold = float(np.nanquantile(x, 0.8, method=rng.choice(["linear", "lower"])))
    level = {"threshold": threshold}
    run = level | {"run_length": int(rng.integers(1, 4))}
    bias_adjust = str(rng.choice(["BB3", "BB1", "N", "none"]))
    return {
        **dict.fromkeys(("kgaps", "dgaps"), run | {"censored": bool(rng.integers(2))}),
        **dict.fromkeys(("kgaps_imt", "kgaps_confint", "dgaps_imt", "dgaps_confint"), run),
        **dict.fromkeys(("runs", "decluster", "evd_runs", "evd_clusters"), run),
        **dict.fromkeys(("iwls", "intervals", "gpd", "evd_intervals", "evd_fpot"), level),
        "spm": {"block_size": int(rng.integers(3, x.size // 10)), "bias_adjust": bias_adjust},
        "atdf": {"quantile": 0.8},
    }


def is_a_known_difference(function, form, theirs):
    """Each of these has its own test in test_differences.py."""
    return (
        (function == "atdf" and form == "ties")
        or (function == "dgaps_imt" and form == "breaks" and np.isnan(theirs["statistic"]))
        or theirs.get("shape", 0) < -1
    )


@pytest.mark.parametrize("package", ["evd", "exdex", "extRemes"])
@pytest.mark.parametrize("form", ["plain", "ties", "breaks", "tiny"])
def test_fresh_series_agree_live(needs, package, form):
    needs(package)
    rng, rows = np.random.default_rng(2026), []
    for model in [*MODELS.values()] * 3:
        x = model(rng, int(rng.integers(70, 90) if form == "tiny" else rng.integers(300, 700)))
        if form == "ties":
            x = np.round(3 * x)
        if form == "breaks":
            x[rng.integers(x.size, size=4)] = np.nan
            x = x if package == "exdex" else x[~np.isnan(x)]
        record = as_record(x)
        for function, arguments in jobs(x, rng).items():
            recipe = RECIPES[function]
            if recipe.package != package or (record.has_breaks and not recipe.allows_breaks):
                continue
            try:
                theirs = comparison.r_values(function, record, arguments)
            except RError:
                assert (function, form) == ("iwls", "tiny")
                with pytest.raises(ValueError, match="to fit a line"):
                    recipe.ours(record, **arguments)
                continue
            if not is_a_known_difference(function, form, theirs):
                rows += comparison.side_by_side(function, record, arguments, theirs, "")
    assert len(rows) > 90
    assert [row for row in rows if not row["agrees"]] == []


@pytest.fixture
def x():
    values = np.log(ex.processes.ARMAX(0.5).sample(900, rng=3))
    return pd.Series(values, index=pd.date_range("2001-01-01", periods=900))


def test_a_series_with_dates_is_compared_with_every_installed_package(needs, x):
    needs("evd")
    table = ex.r.compare(x, k=90, run_length=2, block_size=20)
    assert table["agrees"].all()
    np.testing.assert_array_equal(table["difference"], table["ours"] - table["r"])
    installed = [name for name in ("evd", "exdex", "extRemes") if ex.r.version(name)]
    assert set(table["source"]) == {f"live, {name} {ex.r.version(name)}" for name in installed}
    theta = table.set_index("function")["ours"]["evd_runs"]
    assert theta == ex.runs(x, k=90, run_length=2).theta != ex.runs(x, k=90).theta


def test_with_breaks_only_the_functions_that_know_them_are_compared(needs, x):
    needs("exdex", "evd")
    x.iloc[[0, 300, 301, 600]] = np.nan
    table = ex.r.compare(x)
    assert table["agrees"].all()
    assert set(table["function"]) == {name for name in RECIPES if RECIPES[name].allows_breaks}
    assert "break" in table.attrs["skipped"]["evd_runs"]


def test_a_function_that_fails_is_skipped_with_its_reason(needs, x):
    needs("exdex")
    table = ex.r.compare(x, block_size=5000)
    assert table.attrs["skipped"]["spm"]
    assert "spm" not in set(table["function"])


def test_with_evd_alone_the_reader_is_told_what_is_missing(needs, monkeypatch, x):
    needs("evd")
    monkeypatch.setattr(comparison, "version", {"evd": "9.9"}.get)
    assert ex.r.compare(x).attrs["skipped"]["kgaps"] == "exdex is not installed"
    with pytest.raises(RError, match=r"Nothing could be compared.*install\.packages"):
        ex.r.compare(x.mask(x.index.day == 1))


def test_bad_input_is_refused_before_r_is_asked(x):
    with pytest.raises(ValueError, match="No exceedances"):
        ex.r.compare(x, threshold=99)
    with pytest.raises(ValueError, match="run_length"):
        ex.r.compare(x, run_length=0)
