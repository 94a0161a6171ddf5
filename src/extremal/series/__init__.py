"""The input rules: what counts as a series, a break, a rank and an exceedance."""

from extremal.series.arrays import Booleans, Floats, Integers
from extremal.series.conversion import SeriesLike, as_floats, as_record
from extremal.series.exceedances import (
    Exceedances,
    choose_threshold,
    find_exceedances,
    tail_threshold,
)
from extremal.series.options import (
    Span,
    finite_number,
    flag,
    in_steps,
    one_of,
    probability,
    whole_number,
)
from extremal.series.record import Record

__all__ = [
    "Booleans",
    "Exceedances",
    "Floats",
    "Integers",
    "Record",
    "SeriesLike",
    "Span",
    "as_floats",
    "as_record",
    "choose_threshold",
    "find_exceedances",
    "finite_number",
    "flag",
    "in_steps",
    "one_of",
    "probability",
    "tail_threshold",
    "whole_number",
]
