from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import extremal as ex
from tests.support import each_series


@each_series(without=("rising", "falling"))
def test_keeps_the_whole_cycles_between_visits(x):
    atom = x <= np.nanquantile(x, 0.3)
    pieces = [x[before + 1 : after + 1] for before, after in pairwise(np.flatnonzero(atom))]
    whole = [list(piece) for piece in pieces if not np.isnan(piece).any()]
    cycles = ex.cycles(x, atom=atom)
    assert [list(cycle) for cycle in cycles] == whole
    assert list(cycles.maxima) == [max(cycle) for cycle in whole]
    assert list(cycles.lengths) == [len(cycle) for cycle in whole]


@pytest.mark.parametrize(
    "x",
    [
        pd.Series([0, 1, 0, None, 0, 2, 0], dtype="Float64"),
        np.ma.masked_equal([0, 1, 0, -9, 0, 2, 0], -9),
    ],
)
def test_an_atom_may_be_missing_at_the_breaks(x):
    assert list(ex.cycles(x, atom=x == 0).maxima) == [1, 2]


@pytest.mark.parametrize("atom", [0, [0, 2, 4], [True, False], None])
def test_an_atom_must_be_a_mask(atom):
    with pytest.raises(ValueError, match="atom must"):
        ex.cycles([0, 1, 0, 2, 0], atom=atom)


def test_too_few_cycles_are_refused():
    with pytest.raises(ValueError, match="Too few complete cycles: 1"):
        ex.cycles([0, 1, 0, 2], atom=[True, False, True, False])


@pytest.mark.parametrize("estimator", [ex.regenerative_blocks, ex.regenerative_hill])
def test_a_series_in_place_of_cycles_is_refused(estimator):
    with pytest.raises(ValueError, match="Cut the series first"):
        estimator(np.arange(100), k=10)
