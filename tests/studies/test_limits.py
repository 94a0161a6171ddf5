"""The papers' limiting variances, against closed forms, the printed formulas and simulation."""

import pytest

from extremal.processes import ARMAX, MM1Queue
from extremal.studies import bertail_2013, bucher_jennessen_2022, robert_2009
from extremal.studies.cai_2026_drops import drop_variances

pytestmark = pytest.mark.usefixtures("one_worker")


def test_roberts_covariances_hold_in_simulation():
    design = {"n_blocks": 100, "block_size": 80, "replications": 1500, "seed": 1}
    table = robert_2009.count_covariances(0.4, taus=[0.5, 1.5], max_count=2, **design)
    assert table.eval("abs(simulated - limit) / error").max() < 4


def test_the_pair_covariances_hold_in_simulation():
    design = {"n_blocks": 200, "block_size": 150, "replications": 400, "seed": 1}
    table = bucher_jennessen_2022.size_limits(0.25, **design)
    assert table.eval("abs(simulated - limit) / error").max() < 4


def test_the_variance_of_a_drop_holds_in_simulation():
    table = drop_variances({"half": ARMAX(0.5)}, n=20_000, k=100, replications=600, seed=1)
    assert list(table["lag"]) == [1, 2]
    assert list(table["limit"]) == pytest.approx([0.25, 0], abs=0.015)
    assert list(table["simulated"]) == pytest.approx([0.25, 0], abs=0.04)


def test_the_regenerative_variances_follow_our_limits_and_not_the_printed_ones():
    table = bertail_2013.variances(
        MM1Queue(0.3, 1), [0.9, 0.99], n=30_000, replications=400, seed=1
    )
    assert table.eval("abs(simulated - derived) < 3.5 * error").all()
    assert table.eval("abs(simulated - printed) > 3.5 * error").all()
