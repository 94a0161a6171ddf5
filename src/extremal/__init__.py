"""The extremal index and the cluster sizes of time-series extremes."""

import importlib
from types import ModuleType

from extremal import aliases, data, diagnostics, processes
from extremal.concerns import ExtremalWarning
from extremal.data.temperature import apparent_temperature
from extremal.estimators.automatic.extremal_index import extremal_index
from extremal.estimators.bertail_2013.cycles import cycles
from extremal.estimators.bertail_2013.hill import hill, regenerative_hill
from extremal.estimators.bertail_2013.regenerative import regenerative_blocks, regenerative_runs
from extremal.estimators.bertail_2013.splitting import approximate_cycles
from extremal.estimators.bucher_jennessen_2020.block_moments import block_moments
from extremal.estimators.bucher_jennessen_2022.block_pairs import block_pairs
from extremal.estimators.cai_2026.local_dependence import local_dependence
from extremal.estimators.classical.blocks import blocks
from extremal.estimators.classical.d_gaps import d_gaps
from extremal.estimators.classical.decluster import decluster
from extremal.estimators.classical.ferro_sizes import ferro_sizes
from extremal.estimators.classical.intervals import intervals
from extremal.estimators.classical.iwls import iwls
from extremal.estimators.classical.k_gaps import k_gaps
from extremal.estimators.classical.maxima_likelihood import maxima_likelihood
from extremal.estimators.classical.runs import runs
from extremal.estimators.classical.sliding_blocks import sliding_blocks
from extremal.estimators.robert_2009.compound_poisson import compound_poisson
from extremal.files import read_series
from extremal.many.for_each import for_each
from extremal.series.breaks import mark_breaks
from extremal.tails.anomalies import anomalies
from extremal.tails.event_levels import event_level
from extremal.tails.gpd import fit_gpd
from extremal.tails.heatwave import heatwave_probability
from extremal.tails.return_levels import return_level
from extremal.tails.two_periods import two_periods

__version__ = "0.3.1"

__all__ = [
    "ExtremalWarning",
    "anomalies",
    "apparent_temperature",
    "approximate_cycles",
    "block_moments",
    "block_pairs",
    "blocks",
    "compound_poisson",
    "cycles",
    "d_gaps",
    "data",
    "decluster",
    "diagnostics",
    "event_level",
    "extremal_index",
    "ferro_sizes",
    "fit_gpd",
    "for_each",
    "heatwave_probability",
    "hill",
    "intervals",
    "iwls",
    "k_gaps",
    "local_dependence",
    "mark_breaks",
    "maxima_likelihood",
    "processes",
    "read_series",
    "regenerative_blocks",
    "regenerative_hill",
    "regenerative_runs",
    "return_level",
    "runs",
    "sliding_blocks",
    "two_periods",
]


def __getattr__(name: str) -> ModuleType:
    """Load `extremal.plots` and `extremal.r` on first use, which keeps the import quick."""
    if name in ("plots", "r"):
        return importlib.import_module(f"extremal.{name}")
    return aliases.old_module(__name__, name)
