"""From the flags to the series that they select, and an account of what was read."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from extremal.commands.settings import Settings
from extremal.concerns import Concern, collected_warnings, warn
from extremal.files.options import Options
from extremal.files.reader import read_groups, read_series
from extremal.series.timeline import Months, dates_of
from extremal.tails.anomalies import anomalies
from extremal.wording import counted

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


def read(options: Namespace, by: str | None = None) -> dict[str, pd.Series]:
    """The series by group; without `by`, one series under the empty name."""
    keywords = {field.name: getattr(options, field.name) for field in fields(Options)}
    keywords["where"] = dict(options.where)
    if options.date and len(options.date) == 1:
        keywords["date"] = options.date[0]
    try:
        # The reader counts breaks over all groups and months. `Sample` counts those that matter.
        with collected_warnings():
            if by is None:
                groups = {"": read_series(options.file, **keywords)}
            else:
                groups = read_groups(options.file, by=by, **keywords)
    except OSError as error:
        raise OSError(f"Cannot read {options.file!r}: {error.strerror or error}.") from error
    for name in ("months", "anomalies", "years", "daily"):
        if getattr(options, name) and not all(map(dates_of, groups.values())):
            raise ValueError(f"--{name} needs dates, and none were read. Name them with --date.")
    return groups


@dataclass(frozen=True)
class Sample:
    """A series cut to the chosen months, with NaN at each break.

    `series` is what the estimators get: the values `as_read`, or their anomalies.
    """

    series: pd.Series
    as_read: pd.Series
    settings: Settings
    concerns: list[Concern]  # Those of the anomalies.

    @classmethod
    def of(cls, in_season: pd.Series, settings: Settings) -> Sample:
        with collected_warnings() as concerns:
            series = anomalies(in_season) if settings.anomalies else in_season
        warn(*concerns)
        return cls(series, in_season, settings, concerns)

    @property
    def months(self) -> Months | None:
        return self.settings.months

    @property
    def removed(self) -> dict[str, tuple[str, ...]] | None:
        """What was taken out of the location and the spread; None for the values as read."""
        return None if self.series is self.as_read else self.series.attrs["removed"]

    @property
    def source(self) -> dict[Any, Any]:
        return self.series.attrs

    @property
    def is_dated(self) -> bool:
        return dates_of(self.series) is not None

    @property
    def n(self) -> int:
        return int(self.series.count())

    @property
    def missing(self) -> int:
        """Missing values and absent dates. The time between two seasons is neither."""
        is_missing, dates = self.series.isna().to_numpy(), dates_of(self.series)
        if self.months is not None and dates is not None:
            is_missing = is_missing & dates.in_months(self.months)
        return int(np.count_nonzero(is_missing))

    @property
    def span(self) -> list[str]:
        """The times of the first and the last value."""
        return self.times(self.series.dropna().index[[0, -1]])

    def times(self, labels: pd.Index | pd.Series) -> list[str]:
        """ISO dates, with the time of day if there is any; without dates, positions from 1."""
        if not self.is_dated:
            return [str(position + 1) for position in labels]
        if not isinstance(self.series.index, pd.DatetimeIndex):  # A climate model's calendar.
            return [str(time).removesuffix(" 00:00:00") for time in labels]
        clock = pd.DatetimeIndex(self.series.index).tz_localize(None)
        if (clock == clock.normalize()).all():
            return [time.date().isoformat() for time in labels]
        return [time.isoformat(sep=" ") for time in labels]

    @property
    def cautions(self) -> list[str]:
        """Those of the reader."""
        doubts = list(self.source["cautions"])
        if self.missing:
            breaks = "a break" if self.missing == 1 else "breaks"
            doubts.append(f"{counted(self.missing, 'missing value')} became {breaks}.")
        if flagged := self.source["flagged"]:
            doubts.append(
                f"The provider flags {counted(flagged, 'value')} in the file as failed or "
                "suspect. To keep them, pass --keep-flagged."
            )
        return doubts

    def account(self) -> dict[str, str]:
        """What was read, as labelled lines."""
        lines = {"file": f"{self.source['file']} ({self._form()})", "column": self.source["column"]}
        lines["dates"] = " to ".join(self.span) if self.is_dated else "none; in the file's order"
        if self.months is not None:
            lines["months"] = ", ".join(map(str, self.months))
        if daily := self.settings.daily:
            lines["daily"] = f"the {daily} of each day"
        if self.source["merged"]:
            lines["merged"] = f"{counted(self.source['merged'], 'row')} with a repeated date"
        extent = f"from {self.as_read.min():zg} to {self.as_read.max():zg}"
        lines |= {"values used": f"{self.n:,}, {extent}", "missing": self._missing_text()}
        if self.removed is not None:
            found = [
                f"{' and '.join(of)} out of the {part}" for part, of in self.removed.items() if of
            ]
            lines["anomalies"] = (
                f"took the {', and the '.join(found)}" if found else "found no season or trend"
            ) + ". An extreme is now unusual for its date, and no level is in the file's units."
        return lines

    def _form(self) -> str:
        source = self.source
        parts = [
            source["encoding"] or source["format"],
            _SEPARATORS.get(source["separator"]),
            source["provider"] and f"layout of {source['provider']}",
            source["sheet"] and f"sheet {source['sheet']}",
            source["decimal"] == "," and "decimal commas",
        ]
        return ", ".join(filter(None, parts))

    def _missing_text(self) -> str:
        if not self.missing:
            return "none"
        if self.months is not None:
            return f"{self.missing:,} in these months"
        if self.settings.years or self.settings.daily:  # The reader has counted other rows.
            return f"{self.missing:,}"
        causes = self.source["missing_by_code"] | {"absent dates": self.source["absent"]}
        counts = ", ".join(f"{cause}: {count:,}" for cause, count in causes.items() if count)
        return f"{self.missing:,} ({counts})"
