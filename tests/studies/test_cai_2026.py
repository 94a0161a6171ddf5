import numpy as np
import pandas as pd
import pytest

import extremal as ex
from extremal.processes import ARCH, ARMAX, CauchyAR, GaussianAR, MovingMaximum, UniformAR
from extremal.series import as_record
from extremal.studies import cai_2026 as study
from extremal.studies import cai_2026_cities, stored
from extremal.studies.cai_convention import AuthorsFit
from tests.support import warming

pytestmark = pytest.mark.usefixtures("one_worker")


@pytest.mark.parametrize("decimals", [0, 8])
def test_the_authors_convention_counts_the_last_k_minus_one_of_a_stable_ranking(decimals):
    x, k = np.round(np.log(ARMAX(0.5).sample(800, rng=1)), decimals), 60
    hot = np.isin(np.arange(800), np.argsort(x, kind="stable")[-(k - 1) :])
    literal = [
        sum(hot[t] and not hot[t + 1 : t + d].any() for t in range(801 - d)) / k
        for d in range(2, 11)
    ]
    fit = AuthorsFit.of(as_record(x), k, 10)
    np.testing.assert_allclose(fit.deltas, [1, *literal])
    assert fit.threshold == np.sort(x)[-k]


def test_the_pseudo_likelihood_shortcut_is_the_library_estimator():
    x = ARMAX(0.5).sample(1000, rng=2)
    options = {"p": 1, "transform": "z", "bias_reduce": False, "clip": False}
    expected = ex.block_moments(x, block_size=17, **options).theta
    assert study.pseudo_likelihoods(as_record(x), [17, 3, 15])[17] == pytest.approx(expected)


def test_figure_1_uses_the_library_estimators():
    x = CauchyAR(-0.5).sample(3000, rng=3)
    estimates = study._three_estimates(CauchyAR(-0.5), 3000, [50, 90], 10, np.random.default_rng(3))
    for column, k in enumerate([50, 90]):
        expected = ex.local_dependence(x, k=k).theta, ex.intervals(x, k=k).theta
        assert estimates[:2, column] == pytest.approx(expected)


def test_the_transformed_model_has_the_ranks_of_the_plain_one():
    plain, moved = (m(-0.5).sample(500, rng=4) for m in (CauchyAR, study.TransformedCauchyAR))
    assert (plain.argsort() == moved.argsort()).all()
    assert 20 < moved.min() < moved.max() < 50


def test_table_2_matches_under_the_authors_convention_only():
    models = {"AR-N": GaussianAR(0.5)}
    design = {"n": 5000, "ks": [50], "windows": [1], "max_window": 10, "seed": 2026}
    row = study.score_table_2(study.acceptance_rates(models, replications=1000, **design)).iloc[0]
    assert row["verdict"] == "match"
    assert abs(row["equation"] - row["published"]) > row["tolerance"]


def test_the_default_interval_covers_where_the_papers_does_not():
    table = study.interval_coverage(
        CauchyAR(0.8), sizes=[5000], fractions=[0.01], n_resamples=49, replications=1000, seed=1
    ).set_index("interval")["coverage"]
    assert table["Score"] >= 0.925
    assert table["Bootstrap, r = window"] < 0.88


def test_the_stored_estimates_reproduce_tables_3_and_s1():
    tables = stored.load()
    table_3 = cai_2026_cities.score_table_3(tables["estimates"])
    assert list(table_3["verdict"]) == ["match"] * 108
    table_s1 = cai_2026_cities.score_table_s1(tables["tails"]).set_index("cell")
    notes = table_s1.loc[table_s1["verdict"] != "match", "note"]
    assert len(table_s1) == 162
    assert notes.str.contains("slipped|rounds to zero").all()
    assert sorted(notes.index) == [
        "Athens, 1991–2025, S 99.9%",
        "Rome, 1940–1974, S 99.9%",
        "Valencia, 1991–2025, S 99.9%",
    ]


def test_the_stored_estimates_equal_a_fresh_run(cities, one_worker):
    fresh, kept = stored.compute(cities), stored.load()
    assert set(fresh) == set(kept)
    for name, table in fresh.items():
        # A likelihood's peak, and so each tail fit, moves in its last digits between machines.
        pd.testing.assert_frame_equal(table, kept[name], check_dtype=False, rtol=1e-4, atol=1e-6)


def test_the_stored_estimates_are_results_only():
    tables = stored.load().values()
    assert not any("date" in table for table in tables)
    assert max(map(len, tables)) < 1000


def test_without_the_file_the_reader_is_told_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setenv("EXTREMAL_DATA", str(tmp_path))
    monkeypatch.setattr("pooch.os_cache", lambda _: tmp_path)
    told = []
    assert stored.cities_or_none(told.append) is None
    assert "stored estimates" in told[0]
    assert "EXTREMAL_DATA" in told[0]


@pytest.mark.parametrize(
    "model",
    [
        ARMAX(0),
        ARMAX(0.3),
        MovingMaximum(1),
        MovingMaximum(4),
        UniformAR(3),
        *map(CauchyAR, (0, 0.6, -0.7)),
    ],
)
def test_the_true_window_follows_the_model(model):
    row = study.model_table({"any name": model}, seed=1).iloc[0]
    assert row["window"] == str(row["window, estimated"])


def test_a_window_that_theory_does_not_give_is_not_made_up():
    class Mine(ARMAX):
        pass

    assert (study.true_window(ARCH(0.3)), study.true_window(Mine(0.5))) == ("none", "unknown")


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("trend", [False, True])
@pytest.mark.parametrize("n", [30, 200, 700])
def test_the_lags_of_the_dickey_fuller_test_are_those_of_statsmodels(n, trend):
    adfuller = pytest.importorskip("statsmodels.tsa.stattools").adfuller
    noise = np.random.default_rng(n).normal(size=n + 4)
    x = np.convolve(noise, [1, 0.8, -0.3, 0.5, 0.2], "valid") + np.arange(n) / 100
    assert cai_2026_cities._lags_by_aic(x, trend) == adfuller(x, regression="c" + "t" * trend)[2]


def test_without_statsmodels_the_study_runs_and_names_the_extra(monkeypatch):
    monkeypatch.setattr(cai_2026_cities, "find_spec", lambda name: None)
    design = cai_2026_cities.Design((1900, 1939), (1960, 1999), n_resamples=9, other_periods=())
    with pytest.warns(ex.ExtremalWarning, match="statsmodels, from the extra `book`"):
        tables = cai_2026_cities.analyse({"here": warming(1)}, design)
    assert tables["stationarity"]["pvalue"].isna().all()
    assert tables["estimates"]["theta"].between(0.35, 0.65).all()


def test_without_the_file_the_reader_is_told_that_a_change_is_lost():
    told = []
    stored.analysis(None, cai_2026_cities.Design(), told.append)
    assert told == []
    stored.analysis(None, cai_2026_cities.Design(early=(1950, 1969)), told.append)
    assert "change of early has no effect" in told[0]


def test_other_values_under_the_cities_names_are_a_changed_design(cities):
    design = cai_2026_cities.Design(seed=1)
    assert cai_2026_cities.departure(design, cities).changed == ()
    assert cai_2026_cities.departure(design, cities + 1).changed == ("stations",)
