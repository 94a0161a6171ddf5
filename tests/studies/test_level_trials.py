from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import scipy

import extremal as ex
from extremal.studies import level_sites, level_trials
from extremal.studies.trial_models import SmoothRiver


def test_the_level_by_l_moments_is_that_of_the_gev_with_the_samples_l_moments():
    x = np.sort(scipy.stats.genextreme(-0.1).rvs(25, random_state=1))
    second = np.mean([b - a for a, b in combinations(x, 2)]) / 2
    third = np.mean([c - 2 * b + a for a, b, c in combinations(x, 3)]) / 3
    p = (np.arange(50_000) + 0.5) / 50_000

    def of_law(k):
        values = scipy.stats.genextreme.ppf(p, k)
        return [np.mean(values * w) for w in (1, 2 * p - 1, 6 * p * p - 6 * p + 1)]

    k = scipy.optimize.brentq(lambda k: np.divide(*of_law(k)[:0:-1]) - third / second, -0.5, 0.5)
    mean, spread, _ = of_law(k)
    level = x.mean() + second / spread * (scipy.stats.genextreme.isf(0.01, k) - mean)
    assert level_trials.l_moment_level(x, 100) == pytest.approx(level, rel=0.005)


def test_a_station_has_its_years_its_rounding_and_its_change():
    steady = level_sites.DESIGN["heat"]
    x, warming = (each.sample(rng=1) for each in (steady, replace(steady, shift=4)))
    assert (warming - x).groupby(x.index.year).mean()[[1981, 2020]].tolist() == pytest.approx(
        [-3.9, 0], abs=0.001
    )
    assert replace(steady, unit=1).sample(rng=1).equals(x.round())


def test_the_average_mends_the_snowmelt_river_and_the_covariate_a_warming(monkeypatch):
    monkeypatch.setenv("EXTREMAL_SCALE", "quick")
    design = {"period": 50, "replications": 20, "seed": 1}
    river = {"snowmelt": level_sites.HELD_OUT["river, snowmelt"]}
    table = level_trials.steady(river, **design).set_index("method")
    assert table["coverage"]["average"] >= 0.85 > 0.3 > table["coverage"]["one threshold"]
    heat = {"heat": replace(level_sites.DESIGN["heat"], shift=5)}
    table = level_trials.changing(heat, **design).set_index("method")
    assert abs(table["bias"]["covariate"]) < 0.15 < -table["bias"]["none"]
    assert table["ratio_coverage"]["covariate"] >= 0.85


def test_the_smooth_river_has_the_theta_of_its_longest_floods():
    river = SmoothRiver(2)
    found = ex.intervals(river.sample(3_000_000, rng=1), k=6000).theta
    assert found == pytest.approx(river.theta, rel=0.1)
