"""The series that ``--covariate`` names."""

from typing import Any

import pandas as pd

from extremal.commands.wording import Flags
from extremal.concerns import collected_warnings
from extremal.files.reader import read_series
from extremal.series.timeline import dates_of
from extremal.wording import worded

_PLAIN = "a file of two columns, the year or the date and the value"


class _OfTheCovariate(Flags):
    """The flags for reading belong to the series, so an error must not advise them."""

    def option(self, name: str, *value: Any) -> str:
        return super().option("covariate_column", *value) if name == "column" else _PLAIN


def read_covariate(file: str, column: str | None) -> pd.Series:
    try:
        with worded(_OfTheCovariate("grid")), collected_warnings():
            series = read_series(file, column=column)
    except OSError as error:
        raise OSError(f"Cannot read {file!r}: {error.strerror or error}.") from error
    except ValueError as error:
        raise ValueError(f"In the covariate: {error}") from error
    if dates_of(series) is None:
        raise ValueError(f"The covariate in {file!r} has no years or dates. Give {_PLAIN}.")
    return series
