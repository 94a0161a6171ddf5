"""The studies take shortcuts for speed. Each must give what the public estimators give."""

import numpy as np
import pandas as pd
import pytest

import extremal as ex
from extremal.processes import ARMAX, CauchyAR, MG1Queue, MM1Queue, SquaredARCH
from extremal.series import as_record
from extremal.studies import bertail_2013, choosing, robert_2009, trial_models
from extremal.studies import bucher_jennessen_2020 as moments
from extremal.studies import bucher_jennessen_2022 as pairs
from extremal.studies.heatwave_lengths import LOWER, heatwave_lengths
from extremal.studies.stated import Stated

pytestmark = pytest.mark.usefixtures("one_worker")


@pytest.mark.parametrize(("alpha", "block_size"), [(0.4, 8), (0.4, 30), (0, 8), (0, 30)])
def test_all_the_estimators_of_the_moments_study(alpha, block_size):
    x = ARMAX(alpha).sample(2048, rng=1)
    (estimates,) = moments.all_estimates(as_record(x), [block_size])
    k, expected = 2048 // block_size, []
    quiet = np.diff(np.flatnonzero(x > np.sort(x)[-k - 1])) - 1
    for label in [*moments.SLIDING, *moments.UNREDUCED, *moments.DISJOINT]:
        name, transform, *kind = label.split(", ")
        fit = ex.block_moments(
            x,
            block_size=block_size,
            transform=transform.lower(),
            sliding=kind != ["disjoint"],
            bias_reduce=kind != ["unreduced"],
            clip=False,
            **moments._options(name),
        )
        expected.append(fit.theta)
    expected += [
        2 * quiet.mean() ** 2 / np.mean(quiet * (quiet - 1)),
        ex.k_gaps(x, k=k, censored=False).theta,
        ex.compound_poisson(x, block_size=block_size, tau=(0.7, 1.3)).theta,
        ex.sliding_blocks(x, block_size=block_size).theta,
    ]
    np.testing.assert_allclose(estimates, expected, rtol=1e-10)


def test_the_tables_of_the_moments_study_are_scored_cell_by_cell():
    errors, contests = moments.run(
        {"ARMAX": [ARMAX(alpha) for alpha in (0, 0.25, 0.5, 0.75)]},
        n=8192,
        block_sizes=[4, 8, 16, 32, 64, 128, 256, 512],
        replications=60,
        seed=1,
    )
    table_1 = moments.score_table_1(contests)
    assert len(table_1) == 36
    assert (table_1.query("row == 'b=4'")["reproduced"] == np.inf).all()
    table_2 = moments.score_table_2(moments.least_errors(errors)).query("column == 'ARMAX'")
    least = errors.query("estimator == 'CFG, Z'").groupby("model")["mse"].min()
    assert table_2["reproduced"].iloc[0] == pytest.approx(1000 * least.sum())
    assert list(table_2["verdict"]).count("match") >= 23
    assert table_2["verdict"].iloc[-1] == "not comparable"


def test_a_root_that_is_clearly_worse_differs():
    rows = [
        {"model": "ARMAX 1", "reduced": reduced, "row": "b=4", "p": p, "excess": excess}
        for reduced in (True, False)
        for p, excess in ((1.0, 0.0), (np.inf, 0.5))
    ]
    scored = moments.score_table_1(pd.DataFrame(rows).assign(error=0.1, least=2, replications=3000))
    assert scored[["verdict", "distance"]].to_numpy().tolist() == [["differs", 0.25]]


def test_all_the_estimators_of_the_pairs_study():
    x = ARMAX(0.5).sample(2000, rng=2)
    (estimates,) = pairs._replicate(ARMAX(0.5), 2000, [14], np.random.default_rng(2))
    expected = [
        *(
            ex.block_pairs(x, block_size=14, sliding=sliding, transform=transform).probabilities
            for sliding in (True, False)
            for transform in "yz"
        ),
        ex.compound_poisson(x, block_size=14, tau=(0.7, 1.3), max_size=5).probabilities,
        ex.blocks(x, block_size=14, k=2000 // 22).probabilities[:5],
        ex.ferro_sizes(x, k=3 * 142),
    ]
    np.testing.assert_allclose(estimates, expected, atol=1e-12)


def test_example_4_5_and_the_factor_that_it_lacks():
    table = pairs.independent_variances(
        n_blocks=200, block_size=50, taus=[0.4, 1.0], replications=1500, seed=1
    )
    expected = [0.379, 20 / 27, *pairs.robert_variance(np.array([0.4, 1.0]))]
    assert ((table["variance"] - expected).abs() < 3.5 * table["error"]).all()
    assert table["variance"][2] > 4 * 0.4**2 * pairs.robert_variance(0.4)
    assert pairs.crossing(printed=True) == pytest.approx(0.7573, abs=1e-4)


def test_sliding_pairs_have_the_smaller_covariance():
    design = {"n_blocks": 100, "block_size": 30, "replications": 500, "seed": 1}
    assert pairs.variance_ratios(ARMAX(0.5), **design).max() < 1


def test_roberts_study_uses_the_library_estimators():
    x = ARMAX(0.5).sample(2000, rng=3)
    (own,) = robert_2009._own(ARMAX(0.5), 2000, [18], 8, np.random.default_rng(3))
    fit = ex.compound_poisson(x, block_size=18)
    expected = [*fit.probabilities[:5], fit.theta, fit.theta_from_mean, fit.theta_from_variance]
    np.testing.assert_allclose(own, expected)
    (rivals,) = robert_2009._rivals(ARMAX(0.5), 2000, [18], np.random.default_rng(3))
    thetas = [
        ex.compound_poisson(x, block_size=18, tau=(0.7, 1.3)),
        fit,
        ex.blocks(x, block_size=18, k=55),
        ex.intervals(x, k=110),
        ex.runs(x, k=55, run_length=3),
    ]
    np.testing.assert_allclose(rivals[:, -1], [estimate.theta for estimate in thetas])


def test_a_claim_follows_the_numbers():
    compared = robert_2009.comparison(
        SquaredARCH(0.5), n=2000, block_sizes=[30, 15], replications=150, seed=1
    )
    assert robert_2009.comparison_claims(compared)["holds"][0]
    compared.loc[compared["estimator"] == robert_2009.SMOOTHED, "rmse"] *= 3
    assert not robert_2009.comparison_claims(compared)["holds"][0]


def test_the_regenerative_scan_uses_the_library_estimators():
    pieces = bertail_2013.path_cycles(MM1Queue(0.2, 0.8), 2000, np.random.default_rng(4))
    table = bertail_2013.one_path(pieces, {"blocks": [0.9]}, n_resamples=99, seed=5)
    fit = ex.regenerative_blocks(pieces, quantile=0.9)
    for row in table.itertuples():
        assert (row.theta, row.error) == pytest.approx((fit.theta, fit.standard_error))
        ends = fit.confidence_interval(method=row.interval, rng=5, n_resamples=99)
        assert (row.low, row.high) == pytest.approx(ends)


def test_every_cell_of_bertails_hill_results_reaches_the_scorecard():
    design = {"n": 10_000, "n_resamples": 19, "replications": 5, "seed": 1}
    queues = {f"rate {rate}": MG1Queue(rate) for rate in (0.5, 0.2)}
    queue = bertail_2013.hill_intervals(queues, 1 / 3, **design).query("model == 'rate 0.5'")
    chain = bertail_2013.hill_intervals({"Cauchy AR": CauchyAR(0.8, scale=1)}, 1, **design)
    rows = pd.concat([bertail_2013.score_table_1(queue), bertail_2013.score_section_5_2(chain)])
    simulated = rows["quantity"].isin(["coverage", "length", "mse"])
    assert (len(rows), simulated.sum()) == (37, 20)
    assert list(rows["verdict"] != "not comparable") == list(simulated)
    assert "We add" in rows.set_index("cell").loc["bootstrap-normal, mse", "note"]
    assert rows["reproduced"].notna().all()
    assert queue["mean_gamma"][0] == pytest.approx(1 / 3, abs=0.1)


def test_a_stated_model_changes_the_truth_and_not_the_path():
    model = Stated(ARMAX(0.5), 0.6, (0.7,))
    assert (model.theta, list(model.cluster_sizes(2))) == (0.6, [0.7, 0.25])
    assert (model.sample(9, rng=1) == ARMAX(0.5).sample(9, rng=1)).all()


@pytest.mark.parametrize("name", list(trial_models.HELD_OUT)[-4:])
def test_the_new_families_have_the_theta_and_sizes_that_they_claim(name):
    model = trial_models.HELD_OUT[name]
    fit = ex.runs(model.sample(1_000_000, rng=1), quantile=0.998, run_length=6)
    assert fit.theta == pytest.approx(model.theta, abs=0.03)
    np.testing.assert_allclose(fit.probabilities[:2], model.cluster_sizes(2), atol=0.05)


def test_the_automatic_rule_beats_rs_fixed_rules_on_models_held_out():
    assert not set(trial_models.HELD_OUT) & set(trial_models.DESIGN)
    means = choosing.trial(trial_models.HELD_OUT, sizes=[2000], replications=40, seed=1).mean(
        numeric_only=True
    )
    assert means["Automatic"] <= 0.8 * means[choosing.IN_R].min()
    assert means["coverage"] >= 0.9


def test_heatwave_lengths_recover_known_sizes_from_rounded_readings():
    days = pd.date_range("1700", "2099-12-31")
    readings = pd.Series(np.round(3 * np.log(ARMAX(0.5).sample(days.size, rng=6))), days)
    table = heatwave_lengths({"here": readings}, [(1700, 2099)])
    rows = table[(table["size"] == 2) & (table["estimator"] != LOWER)]
    errors = (rows["high"] - rows["low"]) / 4
    assert len(rows) == 3
    assert ((rows["probability"] - 0.25).abs() < 3 * errors).all()
    assert errors.max() < 0.03
