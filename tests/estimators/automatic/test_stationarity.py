"""The short cuts through wide bins find what the whole periodogram finds."""

import math

import numpy as np
import pytest

from extremal.estimators.automatic import stationarity
from extremal.estimators.automatic.stationarity import trend_in_rate, uneven_rate
from extremal.series import as_record, find_exceedances

N = 8000


def waving(period, height, seed):
    """Exceedances whose rate follows a wave. Every other series lacks a long part."""
    rng = np.random.default_rng(seed)
    x = rng.gumbel(size=N) + height * np.cos(2 * np.pi * np.arange(N) / period + seed)
    x[1000 : 1000 + 900 * (seed % 2)] = np.nan
    return find_exceedances(as_record(x), k=400)


def test_a_trend_is_found_just_when_the_whole_periodogram_finds_one():
    found = []
    for seed in range(150):
        above = waving(N / (0.5 + seed % 7 / 2), 0.2 + seed / 200, seed)
        whole = uneven_rate(above, 3, 2)
        assert trend_in_rate(above, 3) == (whole if whole and math.isinf(whole.period) else None)
        found.append(whole and whole.finding[:6])
    assert set(found) == {None, "", "a tren", "a slow"}


@pytest.mark.parametrize("period", [3.9, 4.3, 24, 46, 365.25])
def test_a_period_is_within_a_step_of_the_whole_periodograms(monkeypatch, period):
    series = [waving(period, height, seed) for seed, height in enumerate(np.linspace(1.3, 4, 12))]
    found = [uneven_rate(above, 1, 44).period for above in series]
    monkeypatch.setattr(stationarity, "_BINS_A_CYCLE", 1000)
    whole = [uneven_rate(above, 1, 44).period for above in series]
    assert np.abs(np.reciprocal(found) - np.reciprocal(whole)).max() < 0.5 / N
    assert np.median(found) == pytest.approx(period, rel=0.03)
