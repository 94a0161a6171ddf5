"""The cross-checks: a series, a recipe and its arguments, with what R once returned for them."""

import json
import math
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from extremal.data import cities, examples
from extremal.r.bridge import RError, version
from extremal.r.comparison import INSTALL_LINE, r_values, side_by_side
from extremal.r.recipes import RECIPES
from extremal.series import Record, as_record, one_of
from extremal.series.breaks import mark_breaks

REFERENCE = Path(__file__).with_name("reference")
_nine_cities = cache(cities.nine_cities)


@cache
def case_series(name: str) -> Record:
    """A simulated series from the reference folder, or a real one. Cities' summers are joined."""
    if name in cities.CITIES:
        return as_record(_nine_cities()[name])
    if name == "clemson":
        return as_record(mark_breaks(examples.clemson(), months=[6, 7, 8]))
    if name in ("newlyn", "rain", "bmw"):
        return as_record(getattr(examples, name)())
    return as_record(np.genfromtxt(REFERENCE / f"{name}.txt", missing_values="NA"))


def read_cases(path: Path = REFERENCE / "values.json") -> dict[str, Any]:
    return json.loads(path.read_text(encoding="utf-8"))


def check_case(case: dict[str, Any], versions: dict[str, str], live: bool) -> list[dict[str, Any]]:
    """Compare with R itself if `live` and its package is installed, and else with the record."""
    function, record = case["function"], case_series(case["series"])
    package = RECIPES[function].package
    if live and version(package):
        theirs = r_values(function, record, case["arguments"])
        source = f"live, {package} {version(package)}"
    else:
        theirs = {name: math.nan if v is None else v for name, v in case["values"].items()}
        source = f"recorded, {package} {versions[package]}"
    return side_by_side(function, record, case["arguments"], theirs, source)


def _chosen(wanted: Collection[str], cases: list[dict[str, Any]], key: str) -> set[str]:
    """Check the names, so that a misspelt one cannot quietly drop its cases."""
    known = sorted({case[key] for case in cases})
    return {one_of(key, name, known) for name in ([wanted] if isinstance(wanted, str) else wanted)}


def agreement(
    series: Collection[str] | None = None,
    functions: Collection[str] | None = None,
    *,
    live: bool = True,
) -> pd.DataFrame:
    """Run the book's cross-checks against R.

    Parameters
    ----------
    series : collection of str, optional
        The names of the series to use. By default all but the nine cities.
    functions : collection of str, optional
        The R functions to check. By default all.
    live : bool, default True
        Run a case in R if its package is installed. Otherwise it uses the recorded value.

    Returns
    -------
    DataFrame
        The table of `compare`, with `case` and `series`. Its `source` says if a value was recorded.

    See Also
    --------
    extremal.r.compare : Compare with R on your own series.

    Examples
    --------
    >>> table = ex.r.agreement(["newlyn"], ["iwls"], live=False)
    >>> table[["quantity", "agrees", "source"]]
      quantity  agrees                 source
    0    theta    True  recorded, exdex 1.2.4
    1    theta    True  recorded, exdex 1.2.4
    """
    stored, rows = read_cases(), []
    series = None if series is None else _chosen(series, stored["cases"], "series")
    functions = None if functions is None else _chosen(functions, stored["cases"], "function")
    for number, case in enumerate(stored["cases"]):
        name = case["series"]
        wanted = name not in cities.CITIES if series is None else name in series
        if wanted and (functions is None or case["function"] in functions):
            checked = check_case(case, stored["versions"], live)
            rows += [{"case": number, "series": name, **row} for row in checked]
    if not rows:
        raise ValueError(f"There is no case for the series {series} and the functions {functions}.")
    return pd.DataFrame(rows)


def record_cases(path: Path = REFERENCE / "values.json") -> None:
    """Run every case in R and replace the file, only once all of them have run."""
    cases = read_cases(path)["cases"]
    packages = sorted({"base", *(RECIPES[case["function"]].package for case in cases)})
    if missing := [package for package in packages if version(package) is None]:
        raise RError(f"Recording needs R with {', '.join(missing)}. In R, run {INSTALL_LINE}.")
    for case in cases:
        values = r_values(case["function"], case_series(case["series"]), case["arguments"])
        case["values"] = {name: None if math.isnan(v) else v for name, v in values.items()}
    versions = json.dumps({package: version(package) for package in packages})
    lines = ",\n".join(json.dumps(case) for case in cases)
    draft = path.with_suffix(".draft")
    draft.write_text(f'{{"versions": {versions},\n"cases": [\n{lines}\n]}}\n', encoding="utf-8")
    draft.replace(path)
