import re
import textwrap

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import extremal as ex
from extremal.results import SizeEstimate
from tests.book.pages import source
from tests.support import clustered


class Sizes(SizeEstimate):
    title = "Sizes"


def sizes(probabilities):
    return Sizes(theta=0.5, standard_error=np.nan, probabilities=np.array(probabilities, float))


@given(st.lists(st.floats(-2, 2), min_size=1, max_size=6))
def test_the_nearest_distribution_is_the_projection(probabilities):
    nearest = sizes(probabilities).nearest_distribution()
    assert sizes(nearest).is_proper
    # A point of a polytope is the projection if no corner lies at an acute angle from it.
    corners = np.vstack([np.zeros(nearest.size), np.eye(nearest.size)])
    assert np.max((corners - nearest) @ (probabilities - nearest)) < 1e-12


@pytest.mark.parametrize(
    ("probabilities", "proper"), [([0.6, 0.4], True), ([0.6, 0.5], False), ([0.5, -0.1], False)]
)
def test_improper_probabilities_are_flagged(probabilities, proper):
    result = sizes(probabilities)
    assert result.is_proper == proper
    assert ("nearest_distribution" in repr(result)) != proper


def test_the_summary_rounds_numbers_and_cuts_long_arrays():
    assert repr(sizes([1 / 30] * 20)).splitlines() == [
        "Sizes",
        "  theta           0.5",
        "  standard_error  nan",
        "  probabilities   " + "0.03333 " * 8 + "...",
    ]


def test_the_default_interval_is_the_first_method():
    fit = ex.k_gaps(clustered(1000), k=100)
    assert fit.interval_methods[0] == "likelihood"
    assert fit.confidence_interval() == fit.confidence_interval(0.95, "likelihood")


@pytest.mark.parametrize(
    "options",
    [{"confidence_level": level} for level in (0, 1.0, 95, np.nan, "0.95")]
    + [{"n_resamples": count} for count in (1, 9.5, None)],
)
def test_an_impossible_request_for_an_interval_is_refused(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must"):
        ex.runs(clustered(1000), k=100).confidence_interval(**options)


def test_whole_numbers_from_r_serve_as_seed_and_count():
    fit = ex.intervals(clustered(1000), k=100)
    from_r = fit.confidence_interval(rng=1.0, n_resamples=99.0)
    assert from_r == fit.confidence_interval(rng=1, n_resamples=99)


def test_the_toy_estimator_of_the_contributors_guide_works():
    (code,) = re.findall(r"```py\n(.*?)```", source("book/reference/contributing"), re.DOTALL)
    names = {"__name__": "__main__"}
    exec(textwrap.dedent(code), names)
    fit = names["toy"](x := clustered(1000), k=100)
    assert fit.theta == ex.runs(x, k=100).theta
    low, high = fit.confidence_interval()
    assert high - low == pytest.approx(2 * 1.96 * fit.standard_error, rel=1e-3)
