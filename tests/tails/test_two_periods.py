import numpy as np
import pandas as pd
import pytest

import extremal as ex
from extremal.tails.two_periods import two_periods
from tests.support import warming


def test_two_periods_sees_a_shift_in_level_but_none_in_persistence():
    periods = (1900, 1939), (1960, 1999)
    tables = [
        two_periods(warming(1.0, seed), *periods, n_resamples=99, rng=1) for seed in range(25)
    ]
    changes = pd.concat(tables).query("period == 'change'")
    # A Gumbel tail that moves up by 1 is e times as likely to exceed a high level.
    for quantity, truth in (("theta", 0), ("probability", np.e)):
        rows = changes[changes["quantity"] == quantity]
        assert abs(rows["estimate"].mean() - truth) < 3 * rows["estimate"].sem()
        assert ((rows["low"] < truth) & (truth < rows["high"])).mean() >= 0.8
    assert (changes.query("quantity == 'probability'")["low"] > 1).mean() >= 0.8


def test_a_longer_window_in_one_period_does_not_pass_for_a_change():
    def thetas(**options):
        table = two_periods(ex.data.clemson(), (1930, 1964), (1986, 2020), rng=1, **options)
        return table.query("quantity == 'theta'"), table.query("quantity != 'theta'")["estimate"]

    (found, chances), (short, same_chances) = thetas(), thetas(window=2)
    assert list(found["own_window"][:2]) == [2, 3]
    assert list(found["exceedances"][:2]) == [113, 150]
    assert list(found["window"]) == [3, 3, 3]
    assert list(found["estimate"]) == list(thetas(window=3)[0]["estimate"])
    assert list(short["estimate"]) == pytest.approx([0.549, 0.55, 0.001], abs=0.001)
    assert list(chances) == list(same_chances)
    with pytest.raises(ValueError, match="at most 20"):
        thetas(window=21)


@pytest.mark.parametrize(
    ("early", "late", "cause"),
    [((1900, 1960), (1950, 1999), "overlap"), ((1800, 1850), (1950, 1999), "covers 1900–1999")],
)
def test_two_periods_names_what_is_wrong_with_the_periods(early, late, cause):
    with pytest.raises(ValueError, match=cause):
        two_periods(warming(0), early, late)
