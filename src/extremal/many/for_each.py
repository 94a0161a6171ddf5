"""The one public call for many series."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from extremal.concerns import warn
from extremal.many import tables
from extremal.many.numbers import DEFAULT_CONFIDENCE, numbers_of
from extremal.many.runner import Job
from extremal.many.status import as_text, summary
from extremal.results import IntervalRequest, Seed
from extremal.series.breaks import checked_months
from extremal.tails.event_levels import event_level


def for_each(
    data: Any,
    estimator: Callable[..., Any],
    *,
    dim: str = "time",
    months: Iterable[int] | int | None = None,
    confidence_level: float | None = None,
    rng: Seed = 0,
    **options: Any,
) -> Any:
    """Run an estimator on every column of a table, or on every cell of a grid.

    Each series gets exactly the numbers of a single call and of its default interval, for any
    number of workers and any chunks. One that fails gets NaN and stops no other. One warning sums
    up the failures and the concerns, with counts; the empty cells of a grid, as of the sea, are no
    failures.

    Data in memory use every core, once the job proves to take seconds; `joblib.parallel_config`
    sets another number or back end. A DataArray backed by Dask stays lazy, and gives no warning:
    look at its `status`. It needs the extra `grid`, and a `distributed` Client to use more than
    one core.

    Parameters
    ----------
    data : DataFrame, mapping or DataArray
        A DataFrame with a column for each series, a mapping from names to series, or a DataArray.
    estimator : callable
        An estimator, `return_level`, `event_level` or `two_periods`; or your own function of one
        Series, which returns the result of one of those, or a dict of numbers. For a lazy DataArray
        it is first tried on a made-up series, to learn the names.
    dim : str, default "time"
        The dimension of time. A DataFrame's column of that name becomes its index.
    months : int or sequence of int, optional
        Keep this season, as `mark_breaks` does.
    confidence_level : float, optional
        That of the intervals; by default 0.95.
    rng : int or numpy.random.Generator, default 0
        Each series starts its own Generator from this seed. It goes to the estimator too, like
        `months` and `confidence_level`, if that has an argument of the name.
    **options
        For the estimator.

    Returns
    -------
    DataFrame or Dataset
        A row for each series, or variables over the other dimensions, with their coordinates and
        the attributes. They are the result's numbers, `low` and `high`, the count `n` of values,
        and `status`. That is empty, or holds the warnings, or starts with "error: ". For
        `two_periods` they are `theta_early`, `theta_late`, `theta_change`, `theta_change_low`,
        `theta_p_value` and so on. A name that a coordinate has taken gets the ending "_estimate".
        Each variable has its `units`, unless only your own function knows them; a duration is a
        number of steps.

    Warns
    -----
    ExtremalWarning
        Once, if any series failed or drew a concern.

    See Also
    --------
    extremal.files.read_groups : Read a series for each station.
    extremal.files.read_grid : Open the files of a grid.
    extremal.diagnostics.scan : Any estimator against its tuning.

    References
    ----------
    Hoyer, S. and Hamman, J. (2017). xarray: N-D labeled arrays and datasets in Python. Journal of
    Open Research Software 5, 10.

    Examples
    --------
    >>> paths = {a: ex.processes.ARMAX(a).sample(5000, rng=1) for a in (0.25, 0.75)}
    >>> ex.for_each(paths, ex.runs, quantile=0.98)[["theta", "low", "high", "n"]].round(2)
          theta   low  high     n
    0.25   0.76  0.67  0.83  5000
    0.75   0.29  0.20  0.39  5000
    """
    job = _job(estimator, options, months, confidence_level, rng)
    if hasattr(data, "data_vars"):
        raise TypeError(f"This is a Dataset of {list(data)}. Pass one variable, as dataset[name].")
    result: Any
    doubts: list[str] = []
    if isinstance(data, pd.DataFrame):
        result = tables.of_frame(data, job, dim)
    elif isinstance(data, Mapping):
        result = tables.of_mapping(data, job)
    elif hasattr(data, "dims"):
        from extremal.many import grids  # It loads xarray.

        result = grids.of_array(data, job, dim)
        is_ours = getattr(estimator, "__module__", "").startswith("extremal.")
        measure = options.get("measure", "duration") if estimator is event_level else None
        units = data.attrs.get("units") if is_ours else None
        grids.give_units(result, units, is_in_steps=measure == "duration")
        if declared := [
            name for name in data.attrs if name in ("valid_range", "valid_min", "valid_max")
        ]:
            doubts.append(
                f"The array has a {declared[0]}, which xarray does not apply. "
                "extremal.files.read_grid masks what lies outside it."
            )
    else:
        raise TypeError(
            "data must be a DataFrame, a mapping of series or a DataArray, not a "
            f"{type(data).__name__}. For an array with time down its rows, pass "
            "pandas.DataFrame(x)."
        )
    status = result[name := list(result)[-1]]
    if getattr(status, "chunks", None) is None:
        is_table = isinstance(status, pd.Series)  # In a grid, an empty cell is the sea.
        doubts += summary([s for s in status.to_numpy().ravel() if is_table or not s.is_empty])
    if doubts:
        warn(" ".join(doubts))
    if isinstance(status, pd.Series):
        return result.assign(status=status.map(str).astype(object))
    return result.assign({name: status.copy(data=as_text(status.data))})


def _job(
    estimator: Callable[..., Any],
    options: dict[str, Any],
    months: Iterable[int] | int | None,
    confidence_level: float | None,
    rng: Seed,
) -> Job:
    """An option that the estimator names itself, as `two_periods` does, is handed on to it."""
    if not callable(estimator):
        raise TypeError(f"estimator must be a function, as extremal_index; got {estimator!r}.")
    request = IntervalRequest.of(
        DEFAULT_CONFIDENCE if confidence_level is None else confidence_level, rng, 2
    )
    seed = int(rng if isinstance(rng, int | float | np.integer) else request.rng.integers(2**63))
    chosen = None if months is None else checked_months(months)
    signature = inspect.signature(estimator)
    own = {"months": chosen and list(chosen), "confidence_level": confidence_level, "rng": seed}
    own = {name: v for name, v in own.items() if name in signature.parameters and v is not None}
    signature.bind(None, **options, **own)  # A misspelt option is no fault of a series.
    numbers = partial(numbers_of, estimator, options | own, confidence_level, seed)
    return Job(numbers, None if "months" in own else chosen)
