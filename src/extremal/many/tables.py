"""The outcomes of a job that gives named numbers, as one table."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from extremal.many.runner import Dates, Job, Outcome, run_block, run_each
from extremal.many.status import nothing_works
from extremal.series import Floats


def names_in(outcomes: Sequence[Outcome]) -> list[str]:
    return list(dict.fromkeys(name for each in outcomes for name in each.result or ()))


def trial(job: Job, index: pd.Index | None) -> Outcome:
    """The first success on made-up series, or else the last failure. It shows the names."""
    days = pd.date_range("1981", "2020-12-31")
    for dates in [days] if index is None else [index, days]:
        for values in _made_up(len(dates)):
            if (outcome := job.on(pd.Series(values, dates))).result:
                return outcome
    return outcome


def _made_up(n: int) -> Iterator[Floats]:
    """Plain noise; then values of every size, so that a threshold in any units has exceedances."""
    rng = np.random.default_rng(0)
    yield 10 + rng.normal(size=n)
    yield (sizes := 10 ** rng.uniform(-12, 12, n))
    yield sizes * rng.choice([-1, 1], n)


def as_table(outcomes: Sequence[Outcome], job: Job, index: pd.Index | None) -> pd.DataFrame:
    """If all have failed, a made-up series shows the columns; unless the options are at fault."""
    if not (names := names_in(outcomes) or names_in([tried := trial(job, index)])):
        raise nothing_works(each.status for each in outcomes or [tried])
    table = pd.DataFrame([each.result or {} for each in outcomes], columns=names, dtype=float)
    return table.assign(
        n=np.array([each.n for each in outcomes], int),
        status=pd.Series([each.status for each in outcomes], dtype=object),
    )


def of_mapping(data: Mapping[Any, Any], job: Job) -> pd.DataFrame:
    return as_table(run_each(job, list(data.values())), job, None).set_axis(pd.Index(list(data)))


def of_frame(data: pd.DataFrame, job: Job, dim: str) -> pd.DataFrame:
    if dim in data.columns and not isinstance(data.columns, pd.MultiIndex):
        data = data.set_index(dim)
    if all(isinstance(kind, np.dtype) and kind.kind == "f" for kind in data.dtypes):
        outcomes = run_block(job, data.to_numpy().T, Dates(data.index), list(data.columns))
    else:
        outcomes = run_each(job, [column for _, column in data.items()])
    return as_table(outcomes, job, data.index).set_axis(data.columns)
