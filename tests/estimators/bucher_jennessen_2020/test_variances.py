import math

import pytest

from extremal.estimators.bucher_jennessen_2020.variances import relative_variance, sliding_gain
from extremal.studies.bucher_jennessen_2020 import variances

CFG, MADOGRAM, LOG_2 = math.inf, math.nan, math.log(2)


@pytest.mark.parametrize(
    ("p", "disjoint", "sliding"),
    [
        (CFG, math.pi**2 / 6 - 2 * LOG_2, 6 * LOG_2 - 4),
        (MADOGRAM, 1 / 3, 32 * math.log(4 / 3) - 9),
        (0.5, 15 / 16, 7 / 16),
        (1, 1 / 2, 4 * LOG_2 - 5 / 2),
    ],
)
def test_example_4_4(p, disjoint, sliding):
    assert relative_variance(p, sliding=False) == pytest.approx(disjoint, abs=1e-8)
    assert relative_variance(p, sliding=True) == pytest.approx(sliding, abs=1e-8)


def test_example_4_4_for_the_square_root():
    assert relative_variance(2, sliding=False) == pytest.approx(0.3662, abs=5e-5)
    assert relative_variance(2, sliding=True) == pytest.approx(0.2129, abs=5e-5)


def test_the_printed_sliding_madogram_lacks_the_factor_of_the_delta_method():
    assert 1 / 3 - sliding_gain(MADOGRAM, 1) / 2**4 == pytest.approx(0.32536, abs=5e-6)
    assert sliding_gain(MADOGRAM, 1e-3) == pytest.approx(1 / 12, abs=1e-3)


@pytest.mark.parametrize("alpha", [0.1, 0.5, 0.9])
def test_the_closed_forms_of_section_5_1(alpha):
    expected = {
        (CFG, False): math.pi**2 / 6 + 2 * LOG_2 * (alpha - 1),
        (CFG, True): 2 * LOG_2 * (3 + alpha) - 4,
        (1, False): (1 + alpha) / 2,
        (1, True): (8 * LOG_2 - 5 + alpha) / 2,
    }
    for (p, sliding), value in expected.items():
        assert relative_variance(p, alpha, sliding) == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize("sliding", [False, True])
def test_the_root_tends_to_cfg(sliding):
    assert relative_variance(500, 0.3, sliding) == pytest.approx(
        relative_variance(CFG, 0.3, sliding), abs=0.01
    )


@pytest.mark.usefixtures("one_worker")
def test_the_limits_agree_with_simulated_variances():
    moments = ["CFG", "Madogram", "Pseudo-likelihood", "Root p=2"]
    table = variances([0, 0.3], moments, n_blocks=300, block_size=50, replications=1200, seed=1)
    assert ((table["simulated"] - table["limit"]).abs() < 3.5 * table["simulation_error"]).all()
    madogram = table.query("alpha == 0 and moment == 'Madogram' and blocks == 'sliding'").iloc[0]
    assert abs(madogram["simulated"] - 0.32536) > 10 * madogram["simulation_error"]
