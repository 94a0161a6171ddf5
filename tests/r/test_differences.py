"""Where R's value is wrong or arbitrary, and what we give instead."""

import numpy as np
import pytest
import scipy

import extremal as ex
from extremal.r import RError
from extremal.r.comparison import r_values
from extremal.r.recipes import CLOSED_FORM, ITERATED, RECIPES
from extremal.series import as_record

pytestmark = pytest.mark.filterwarnings("ignore::extremal.ExtremalWarning")

CUTOFF = scipy.stats.chi2.ppf(0.95, 1) / 2


@pytest.fixture
def both(needs):
    """Our values and R's."""

    def run(function, x, **arguments):
        needs(RECIPES[function].package)
        record = as_record(x)
        return RECIPES[function].ours(record, **arguments), r_values(function, record, arguments)

    return run


@pytest.fixture(scope="module")
def surges():
    return ex.data.newlyn()


def with_gaps(*gaps):
    """Ones that lie the given times apart, among zeros."""
    x = np.zeros(sum(gaps) + 1)
    x[np.cumsum([0, *gaps])] = 1
    return x


def test_extremes_has_the_wrong_slope_of_a_return_level_in_the_rate(needs, surges):
    needs("extRemes")
    code = """f <- extRemes::fevd(x, threshold = 0.3, type = "GP"); p <- unname(f$results$par)
    level <- function(rate) extRemes::rlevd(
      20, scale = p[1], shape = p[2], threshold = 0.3, type = "GP", npy = f$npy, rate = rate)
    unname(c(extRemes::rlgrad.fevd(f, 20)[1], (level(f$rate + 1e-8) - level(f$rate)) / 1e-8,
      (20 * f$npy * f$rate)^(-2 * p[2])))"""
    theirs, true, factor = ex.r.evaluate(code, surges)
    assert factor > 2
    assert theirs == pytest.approx(true * factor, rel=1e-4)


def test_atdf_ignores_that_ties_leave_fewer_exceedances(both):
    x = np.repeat(np.tile([0, 0, 0, 0, 0, 0, 0, 0, 0, 1], 10), 10)  # 10% above, not 20%.
    ours, theirs = both("atdf", x, quantile=0.8)
    assert ours["rho1"] == pytest.approx(0.9)  # Nine of every ten ones are followed by another.
    assert theirs["rho1"] == pytest.approx(0.45)


def test_kgaps_with_k_zero_claims_certainty(both):
    x = with_gaps(*[3, 9] * 25)
    ours, theirs = both("kgaps", x, threshold=0.5, run_length=0, censored=False)
    assert (ours["theta"], theirs["theta"], theirs["se"]) == (1, 1, 0)
    assert ours["se"] == pytest.approx(1 / np.sqrt(2 * 50))
    ours, theirs = both("kgaps_confint", x, threshold=0.5, run_length=0)
    assert theirs == {"low": 1, "high": 1}
    assert ours["low"] < 0.99


def test_kgaps_without_a_long_gap_gives_an_interval_of_no_length(both):
    ours, theirs = both("kgaps_confint", with_gaps(1, 2, 1, 2), threshold=0.5, run_length=2)
    assert theirs == {"low": 0, "high": 0}
    assert 4 * np.log(1 - ours["high"]) == pytest.approx(-CUTOFF)


def test_dgaps_imt_is_lost_if_one_stretch_has_no_long_gap(both, surges):
    options = {"threshold": 0.3, "run_length": 2}
    whole, theirs = both("dgaps_imt", surges, **options)
    assert theirs == pytest.approx(whole, abs=ITERATED)
    ours, theirs = both("dgaps_imt", [*surges, np.nan, 0, 1, 1, 0], **options)
    assert np.isnan(theirs["statistic"])
    assert 0 < ours["p"] < 1


def test_like_exdex_the_test_takes_each_stretchs_own_exceedance_rate(both, surges):
    """A quiet stretch lowers the overall rate, and so moves theta, but adds no gap."""
    options = {"threshold": 0.3, "run_length": 1}
    padded = np.concatenate([surges, [np.nan], np.zeros(surges.size)])
    ours, theirs = both("kgaps_imt", padded, **options)
    assert theirs == pytest.approx(ours, abs=CLOSED_FORM)
    theta = ex.k_gaps(padded, **options).theta
    assert ours["statistic"] == pytest.approx(
        ex.k_gaps(surges, **options)._data.misspecification(theta)
    )


def test_the_ends_of_a_gaps_interval_are_only_as_good_as_uniroot(both, surges):
    ours, theirs = both("kgaps_confint", surges, threshold=0.3, run_length=1)
    fit = ex.k_gaps(surges, threshold=0.3)
    log = fit._data.likelihood().log
    assert [log(fit.theta) - log(end) for end in ours.values()] == pytest.approx(
        [CUTOFF] * 2, abs=1e-8
    )
    assert CLOSED_FORM < max(abs(ours[end] - theirs[end]) for end in ours) < ITERATED


def test_the_likelihood_interval_of_spm_is_read_off_a_grid(needs, surges):
    needs("exdex")
    theirs = ex.r.evaluate('confint(exdex::spm(x, 100), interval_type = "lik")$cis[1, ]', surges)
    fit = ex.maxima_likelihood(surges, block_size=100)
    ours = np.array(fit.confidence_interval(method="likelihood"))
    ratios = ours / fit.theta
    drops = (ratios - 1 - np.log(ratios)) * (fit.raw_theta / fit.standard_error) ** 2
    assert drops == pytest.approx([CUTOFF] * 2, abs=1e-8)
    assert ITERATED < np.abs(ours - list(theirs.values())).max() < 1e-3


def test_spm_centres_its_interval_on_the_estimate_before_it_is_cut_to_one(both):
    samples = (np.random.default_rng(seed).random(500) for seed in range(100))
    fits = ((x, ex.maxima_likelihood(x, block_size=10)) for x in samples)
    x, fit = next((x, f) for x, f in fits if f.unclipped_theta > 1.01 and f.standard_error > 0)
    ours, theirs = both("choose_b", x, block_size=10)
    margin = scipy.stats.norm.ppf(0.975) * fit.standard_error
    assert ours["theta"] == theirs["theta"] == 1 < fit.unclipped_theta
    assert theirs["low"] == pytest.approx(min(fit.unclipped_theta - margin, 1))
    assert ours["low"] == pytest.approx(1 - margin)


def test_spm_has_no_interval_if_its_variance_comes_out_negative(both):
    samples = (np.random.default_rng(seed).random(60) for seed in range(100))
    x = next(x for x in samples if np.isnan(ex.maxima_likelihood(x, block_size=8).standard_error))
    ours, theirs = both("choose_b", x, block_size=8)
    assert np.isnan([theirs["low"], theirs["high"]]).all()
    assert ours["low"] < ours["theta"] <= ours["high"]


def test_spm_gives_numbers_when_every_block_has_the_same_maximum(needs):
    needs("exdex")
    x = np.tile([0.0, 1, 2], 100)
    assert ex.r.evaluate("exdex::spm(x, 10, 'none')$theta_sl[['BB2018']]", x) == 1
    with pytest.raises(ValueError, match="Every block"):
        ex.maxima_likelihood(x, block_size=10)


def test_decluster_by_intervals_reports_a_run_length_but_uses_one(needs, surges):
    needs("extRemes")
    code = 'attributes(extRemes::decluster(x, 0.3, method = "intervals"))'
    theirs, ours = ex.r.evaluate(code, surges), ex.intervals(surges, threshold=0.3)
    assert theirs["run.length"]["run.length"] == ours.run_length > 1
    assert theirs["clusters"].max() == ex.runs(surges, threshold=0.3).n_clusters > ours.n_clusters


@pytest.mark.parametrize(
    ("gaps", "clusters", "run_length"), [((5, 7, 3, 9, 4, 6), 6, 3), ((5, 5, 5, 5), 1, 5)]
)
def test_like_extremes_we_join_the_shortest_gaps_even_at_theta_one(
    both, gaps, clusters, run_length
):
    ours, theirs = both("intervals", with_gaps(*gaps), threshold=0.5)
    assert ours == theirs == {"theta": 1, "clusters": clusters, "run_length": run_length}


@pytest.mark.parametrize(("function", "shortfall"), [("gpd", 1e-6), ("evd_fpot", 2)])
def test_the_optimisers_stop_short_on_small_numbers(both, function, shortfall):
    returns = ex.data.bmw()
    ours, theirs = both(function, returns, threshold=returns.quantile(0.95))
    assert theirs["nllh"] - ours["nllh"] > shortfall
    _, in_percent = both(function, 100 * returns, threshold=100 * returns.quantile(0.95))
    assert in_percent["shape"] == pytest.approx(ours["shape"], abs=ITERATED)


@pytest.mark.parametrize("function", ["gpd", "evd_fpot"])
def test_the_optimisers_go_below_shape_minus_one_where_no_maximum_exists(both, function):
    ours, theirs = both(function, np.sqrt(np.arange(40.0)), threshold=3)
    assert theirs["shape"] < ours["shape"] == -1
    assert theirs["nllh"] < ours["nllh"]


def test_iwls_reports_a_cycle_as_converged(needs):
    needs("exdex")
    x = with_gaps(4, 1, 14, 11, 9)
    ours, theirs = ex.iwls(x, threshold=0.5), ex.r.evaluate("exdex::iwls(x, 0.5)", x)
    assert (theirs["conv"], theirs["niter"], ours.converged) == (0, 100, False)
    assert ours.theta == pytest.approx(theirs["theta"])


def test_neither_iwls_can_fit_a_line_to_equal_gaps(needs):
    needs("exdex")
    x = np.append(with_gaps(1, 1, 1, 1), 0)
    with pytest.raises(RError):
        ex.r.evaluate("exdex::iwls(x, 0.5)", x)
    with pytest.raises(ValueError, match="to fit a line"):
        ex.iwls(x, threshold=0.5)


def test_r_gives_an_estimate_from_a_single_exceedance(needs):
    needs("evd")
    assert ex.r.evaluate("evd::exi(x, 0.5)", [0, 1, 0]) == 1
    with pytest.raises(ValueError, match="Too few exceedances"):
        ex.runs([0, 1, 0], threshold=0.5)


def test_clusterfun_does_not_return_its_value(needs):
    needs("extRemes")
    x = np.array([0, 2, 5, 0, 0, 3, 4, 6, 0], float)
    expression = "y <- c(extRemes::decluster(x, 1, clusterfun = sum)); c(a = y[2], b = y[6])"
    assert dict(ex.r.evaluate(expression, x)) == {"a": 2, "b": 3}
    assert ex.decluster(x, threshold=1, run_length=1)["total_excess"].tolist() == [5, 10]


def test_the_extremogram_and_its_band_are_those_of_the_package_extremogram(needs, surges):
    """It divides by fewer exceedances at longer lags, and shuffles at random."""
    needs("extremogram")
    expression = """set.seed(1); of <- function(y) extremogram::extremogram1(y, 0.9, 6, 1, 0)[-1]
    band <- apply(replicate(2000, of(sample(x))), 1, quantile, c(0.025, 0.975))
    c(chi = of(x), chi_low = band[1, ], chi_high = band[2, ])"""
    theirs = ex.r.evaluate(expression, surges)
    ours = ex.diagnostics.tail_dependence(surges, quantile=0.9, max_lag=5)
    for name in ("chi", "chi_low", "chi_high"):
        wanted = [theirs[f"{name}{lag}"] for lag in range(1, 6)]
        assert ours[name][1:].tolist() == pytest.approx(wanted, abs=0.005)
