import numpy as np
import pandas as pd
import pytest

from extremal.processes import ARCH, ARMAX, GaussianAR, SquaredARCH
from extremal.studies import bucher_jennessen_2020 as moments
from extremal.studies import cai_2026, designs
from extremal.studies.designs import Departure, same

pytestmark = pytest.mark.usefixtures("one_worker")


@pytest.mark.parametrize(
    ("given", "original", "expected"),
    [
        ((2, 3), range(2, 4), True),
        ([0.1 + 0.2], np.array([0.3]), True),
        ([2, 3, 4], [2, 3], False),
        ({"b": ARMAX(0), "a": 1}, {"a": 1, "b": ARMAX(0.0)}, True),
        (ARCH(0.5), SquaredARCH(0.5), False),
    ],
)
def test_what_counts_as_the_same_setting(given, original, expected):
    assert same(given, original) == expected


def test_the_page_hears_of_changes_and_of_few_runs_but_not_of_a_seed(monkeypatch):
    @designs.designed({"n": 10, "k": 1, "replications": 100}, {"n": 20, "k": 2, "replications": 9})
    def study(n, k=1, replications=100, seed=0):
        return pd.DataFrame({"value": [n]})

    monkeypatch.setattr(designs, "listener", (heard := []).append)
    assert list(study(10, seed=5)) == list(study(20, 2, 9)) == ["value"]
    assert heard == []
    tables = [study(11), study(10, replications=49)]
    assert heard == [Departure(("n",)), Departure(cut_down=True)]
    assert list(map(Departure.of, tables)) == heard


@pytest.mark.parametrize(("n", "judged"), [(5000, [True, False, False]), (1500, [False] * 3)])
def test_only_a_cell_of_the_papers_design_gets_a_verdict(n, judged):
    models = {"IID": GaussianAR(0.0), "ARCH": ARMAX(0.5), "new": ARMAX(0.2)}
    rates = cai_2026.acceptance_rates(
        models, n=n, ks=[50], windows=[2], max_window=10, replications=20, seed=1
    )
    rows = cai_2026.score_table_2(rates)
    assert list(rows["model"]) == list(models)
    assert list(rows["verdict"] != "") == judged
    assert list(rows["published"].notna()) == [True, True, False]
    assert rows["reproduced"].between(50, 100).all()


def test_models_with_one_theta_stay_apart_and_sums_over_them_get_no_verdict():
    sizes = 2 ** np.arange(2, 10)
    families = {"ARMAX": [GaussianAR(0.0), GaussianAR(0.5)]}
    errors, contests = moments.run(families, n=8192, block_sizes=sizes, replications=4, seed=1)
    assert errors["model"].nunique() == 2
    table_1 = moments.score_table_1(contests)
    table_2 = moments.score_table_2(moments.least_errors(errors))
    assert (len(table_1), len(table_2)) == (2 * 9, 2 * 26)
    assert {*table_1["verdict"], *table_2["verdict"]} == {""}
