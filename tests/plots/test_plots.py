import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import extremal as ex
from extremal import plots
from extremal.plots.cities import city_map
from extremal.plots.style import line_styles

X = ex.processes.ARMAX(0.5).sample(3000, rng=1)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("sign", [1, -1])
def test_successive_clusters_get_different_marks(sign):
    x = sign * pd.Series([0, 5, 6, 0, 7, 0, 8.0], pd.date_range("2000", periods=7))
    ax = plots.clusters(x, threshold=sign * 4, run_length=1, lower_tail=sign < 0)
    assert [list(sign * line.get_ydata()) for line in ax.lines[2:]] == [[5, 6, 8], [7]]


def test_a_name_with_dollar_signs_stays_text():
    ax = plots.clusters(pd.Series(X, name=r"$\bad{$"), quantile=0.99)
    ax.figure.canvas.draw()
    assert ax.get_ylabel() == r"\$\bad{\$"


def test_a_diagnostic_table_gets_a_line_for_each_run_length():
    table = ex.diagnostics.gaps(X, quantiles=[0.8, 0.9], run_lengths=[1, 4])
    given = plt.subplots()[1]
    assert plots.stability(table, ax=given) is given
    assert [line.get_label() for line in given.lines] == ["run length 1", "run length 4"]
    assert list(given.lines[1].get_ydata()) == list(table.query("run_length == 4")["theta"])
    test = plots.misspecification(table)
    assert list(test.lines[0].get_ydata()) == list(table.query("run_length == 1")["statistic"])
    assert test.lines[-1].get_ydata()[0] == pytest.approx(3.841, abs=1e-3)


def test_the_bars_are_the_probabilities_with_their_intervals():
    fit = ex.block_pairs(X, block_size=20)
    ax = plots.cluster_sizes(fit)
    assert [bar.get_height() for bar in ax.patches] == list(fit.probabilities)
    ends = [segment[:, 1] for segment in ax.collections[0].get_segments()]
    np.testing.assert_allclose(ends, fit.probability_intervals()[["low", "high"]])


def test_an_estimator_keeps_its_colour_and_its_variants_differ_by_dash():
    styles = line_styles(["Intervals", "CFG, Z", "CFG, Y"])
    assert (
        styles["CFG, Z"]["color"]
        == styles["CFG, Y"]["color"]
        == line_styles(["CFG"])["CFG"]["color"]
    )
    assert styles["CFG, Z"]["linestyle"] != styles["CFG, Y"]["linestyle"]


def test_panels_agree_on_styles_when_one_lacks_a_line():
    table = pd.DataFrame({"p": list("aabb"), "by": list("uvvv"), "x": [1, 1, 1, 2], "y": 1.0})
    first, second = plots.panels(table, "x", "y", by="by", panel="p", xlabel="", ylabel="").axes
    assert first.lines[1].get_color() == second.lines[0].get_color() != first.lines[0].get_color()


def test_the_map_names_the_nine_cities():
    assert len({text.get_text() for text in city_map().texts}) == 9


@pytest.mark.parametrize("sign", [1, -1])
def test_the_plots_of_a_return_level_show_the_fit_in_the_units_of_the_series(sign):
    x = sign * np.log(ex.processes.ARMAX(0.5).sample(14_600, rng=1)) - 50
    options = {"per_year": 365, "lower_tail": sign < 0}
    fit = ex.return_level(x, **options)
    peaks, curve = ex.plots.return_levels(fit).lines
    assert peaks.get_ydata()[0] == (x.max() if sign > 0 else x.min())
    assert peaks.get_xdata()[0] == pytest.approx(80.5, abs=0.01)
    np.testing.assert_allclose(fit.return_period(curve.get_ydata()), curve.get_xdata())
    dots = ex.plots.quantiles(ex.return_level(x, quantile=0.97, **options)).lines[0]
    assert np.median(np.abs(dots.get_xdata() - dots.get_ydata())) < 0.05
    dots = ex.plots.quantiles(ex.return_level(x, method="maxima", **options)).lines[0]
    assert np.median(np.abs(dots.get_xdata() - dots.get_ydata())) < 0.15
    table = ex.diagnostics.return_levels(x, **options)
    plain = ex.return_level(x, threshold=fit.threshold, run_length=fit.run_length, **options)
    assert table.set_index("threshold")["level"][fit.threshold] == plain.level
    assert list(ex.plots.level_stability(table).lines[0].get_ydata()) == list(table["level"])
