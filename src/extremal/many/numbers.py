"""A result as a flat row of named numbers."""

import math
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from extremal.estimators.classical.cluster_counts import ClusterCount
from extremal.many.runner import NotAResultError
from extremal.results import Result, ResultWithInterval, Seed, SizeEstimate
from extremal.tails.return_levels import ReturnLevel

Numbers = dict[str, float]
_COUNTED_SIZES = 5
DEFAULT_CONFIDENCE = 0.95


@cache
def _public_fields(kind: type) -> list[str]:
    return [field.name for field in fields(kind) if field.name[0] != "_"]


def _by_size(probabilities: Any) -> Numbers:
    return {f"probability_{size}": float(p) for size, p in enumerate(probabilities, 1)}


def _of_result(result: Result, confidence_level: float, seed: Seed) -> Numbers:
    row: Numbers = {}
    kind: type = type(result)
    for name in _public_fields(kind):
        value = getattr(result, name)
        if value is None or (
            isinstance(value, float | int | np.number) and type(value) is not bool
        ):
            row[name] = math.nan if value is None else float(value)  # type: ignore[arg-type]
    if isinstance(result, SizeEstimate):
        shares = result.probabilities
        if isinstance(result, ClusterCount):  # Its largest size differs from series to series.
            shares = np.append(shares, np.zeros(_COUNTED_SIZES))[:_COUNTED_SIZES]
        row |= _by_size(shares)
    if isinstance(result, ReturnLevel) and (slope := result.slope) is not None:
        names = "at", "slope", "slope_low", "slope_high"
        found = result.at, slope, *slope.confidence_interval(confidence_level)
        row |= dict(zip(names, map(float, found), strict=True))  # type: ignore[arg-type]
    if not isinstance(result, ResultWithInterval):
        return row
    try:
        low, high = result.confidence_interval(confidence_level, rng=seed)
    except NotImplementedError:
        return row
    headline = next(iter(row))
    return {headline: row[headline], "low": low, "high": high} | row


def of_two_periods(table: pd.DataFrame) -> Numbers:
    row: Numbers = {}
    both = np.transpose([table[name] for name in ("estimate", "low", "high")]).reshape(-1, 3, 3)
    for quantity, ends in zip(table["quantity"][::3], both, strict=True):
        for period, values in zip(("early", "late", "change"), ends, strict=True):
            names = (f"{quantity}_{period}{end}" for end in ("", "_low", "_high"))
            row |= dict(zip(names, map(float, values), strict=True))
    row |= {name: float(table[name].iloc[0]) for name in ("window", "level")}
    return row | {
        f"{quantity}_p_value": float(p_value)
        for quantity, p_value in zip(table["quantity"][2::3], table["p_value"][2::3], strict=True)
    }


def numbers_of(
    estimator: Callable[..., Any],
    options: dict[str, Any],
    confidence_level: float | None,
    seed: Seed,
    series: Any,
) -> Numbers:
    result = estimator(series, **options)
    if isinstance(result, Result):
        return _of_result(result, confidence_level or DEFAULT_CONFIDENCE, seed)
    if isinstance(result, pd.DataFrame) and confidence_level and "confidence_level" not in options:
        raise NotAResultError(
            "The function's table has its intervals already. Set confidence_level inside it."
        )
    if isinstance(result, pd.DataFrame) and {"quantity", "p_value"} <= set(result.columns):
        return of_two_periods(result)
    if isinstance(result, np.ndarray) and result.ndim == 1:  # As from `ferro_sizes`.
        return _by_size(result)
    if isinstance(result, Mapping) and all(isinstance(v, Real | np.bool_) for v in result.values()):
        if taken := {"n", "status"} & set(result):
            raise NotAResultError(f"for_each uses the name {taken.pop()!r} itself. Choose another.")
        return {str(name): float(value) for name, value in result.items()}
    raise NotAResultError(
        f"The function returned a {type(result).__name__}. It must return the result of an "
        "estimator, of return_level, event_level or two_periods, or a dict of numbers."
    )
