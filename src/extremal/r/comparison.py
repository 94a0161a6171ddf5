"""Our values beside R's."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from extremal.concerns import collected_warnings
from extremal.r.bridge import RError, evaluate, version
from extremal.r.recipes import CLOSED_FORM, RECIPES, Values
from extremal.series import Record, SeriesLike, Span, find_exceedances, in_steps

INSTALL_LINE = 'install.packages(c("exdex", "extRemes"))'


def r_values(function: str, record: Record, arguments: Mapping[str, Any]) -> Values:
    """Run a recipe in R. Its optimisers warn about trial values, which is of no concern."""
    with collected_warnings():
        return evaluate(RECIPES[function].expression, record.values, **arguments)


def side_by_side(
    function: str, record: Record, arguments: Mapping[str, Any], theirs: Values, source: str
) -> list[dict[str, Any]]:
    """A row for each quantity that R returned."""
    recipe = RECIPES[function]
    with collected_warnings():
        ours = recipe.ours(record, **arguments)
    rows = []
    for quantity, r in theirs.items():
        value = float(ours[quantity])
        tolerance = recipe.tolerance * (abs(r) if recipe.relative else 1)
        if math.isnan(recipe.tolerance):
            agrees = ours["nllh"] <= theirs["nllh"] + CLOSED_FORM
        else:
            both_missing = math.isnan(value) and math.isnan(r)
            agrees = both_missing or math.isclose(value, r, rel_tol=0, abs_tol=tolerance)
        rows.append(
            {
                "function": function,
                "arguments": ", ".join(f"{name}={v}" for name, v in arguments.items()),
                "quantity": quantity,
                "ours": value,
                "r": r,
                "difference": value - r,
                "tolerance": tolerance,
                "agrees": bool(agrees),
                "source": source,
            }
        )
    return rows


def compare(
    x: SeriesLike,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int | None = None,
    run_length: Span = 1,
    block_size: Span | None = None,
) -> pd.DataFrame:
    """Run our estimators and R's on a series, with whichever of exdex, extRemes and evd R has.

    Parameters
    ----------
    x : array_like
        The series, in time order. A NaN is a break.
    threshold : float, optional
        Give at most one of `threshold`, `quantile` and `k`. The default is the 95% quantile.
    quantile : float, optional
        Set the threshold at this quantile of the series.
    k : int, optional
        Set the threshold at the (k + 1)-th largest value.
    run_length : int, str or timedelta, default 1
        For runs, K-gaps and D-gaps.
        With dates it may be a duration, as "48h".
    block_size : int, str or timedelta, optional
        For the maxima estimators; by default the square root of the length.

    Returns
    -------
    DataFrame
        `function`, `arguments`, `quantity`, `ours`, `r`, `difference`, `tolerance`, `agrees` and
        `source`. A generalised Pareto fit agrees if its likelihood is at least R's.
        ``attrs["skipped"]`` gives the reason for each function that was not run: most of R's
        refuse a series with breaks.

    See Also
    --------
    extremal.r.agreement : The book's own comparisons.
    extremal.r.evaluate : Run any R code.

    Examples
    --------
    >>> table = ex.r.compare(ex.data.newlyn(), quantile=0.9)
    >>> bool(table["agrees"].all())
    True
    """
    if threshold is None and quantile is None and k is None:
        quantile = 0.95
    above = find_exceedances(x, threshold, quantile, k)
    record = above.record
    at_threshold = {"threshold": above.threshold}
    run = at_threshold | {"run_length": in_steps("run_length", run_length, record)}
    size = (
        math.isqrt(record.n) if block_size is None else in_steps("block_size", block_size, record)
    )
    jobs: dict[str, dict[str, Any]] = {
        **{name: run | {"censored": True} for name in ("kgaps", "dgaps")},
        **dict.fromkeys(("kgaps_imt", "kgaps_confint", "dgaps_imt", "dgaps_confint"), run),
        "spm": {"block_size": size, "bias_adjust": "BB3"},
        **dict.fromkeys(("iwls", "intervals", "gpd", "evd_intervals", "evd_fpot"), at_threshold),
        **dict.fromkeys(("runs", "decluster", "clusterfun", "evd_runs", "evd_clusters"), run),
    }
    evaluate("NULL")  # Says why, if R cannot be started.
    rows, skipped = [], {}
    for function, arguments in jobs.items():
        recipe = RECIPES[function]
        if version(recipe.package) is None:
            skipped[function] = f"{recipe.package} is not installed"
        elif record.has_breaks and not recipe.allows_breaks:
            skipped[function] = f"{recipe.package} does not treat NA as a break here"
        else:
            source = f"live, {recipe.package} {version(recipe.package)}"
            try:
                theirs = r_values(function, record, arguments)
                rows += side_by_side(function, record, arguments, theirs, source)
            except (RError, ValueError) as error:
                skipped[function] = str(error)
    if not rows:
        reasons = "; ".join(dict.fromkeys(skipped.values()))
        raise RError(f"Nothing could be compared: {reasons}. In R, run {INSTALL_LINE}.")
    table = pd.DataFrame(rows)
    table.attrs["skipped"] = skipped
    return table
