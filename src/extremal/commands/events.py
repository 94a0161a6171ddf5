"""The list of events that the flags define."""

from argparse import Namespace

import pandas as pd

from extremal.commands.output import Output
from extremal.commands.sample import Sample
from extremal.commands.settings import DEFAULT_QUANTILE, Settings
from extremal.concerns import collected_warnings
from extremal.estimators.classical.decluster import decluster
from extremal.series import SeriesLike


def checked_output(options: Namespace, other: Output | None) -> Output | None:
    if options.events is None:
        return None
    return Output.checked(options.events, "--events", options.inputs, other)


def find(series: SeriesLike, settings: Settings) -> pd.DataFrame:
    """The table of `decluster`. The estimate has already warned of any flaw in the series."""
    try:
        with collected_warnings():
            return decluster(
                series,
                run_length=settings.run_length,
                lower_tail=settings.lower_tail,
                **settings.threshold_option(DEFAULT_QUANTILE),
            )
    except ValueError as error:
        raise ValueError(f"{error} Set it with --quantile or --threshold.") from error


def dated(sample: Sample, events: pd.DataFrame) -> pd.DataFrame:
    """The events as they are saved, each with what defines it."""
    times = {name: sample.times(events[name]) for name in ("start", "end", "peak_time")}
    table = events.assign(**times, **{str(name): value for name, value in events.attrs.items()})
    if sample.removed is not None:
        table.insert(4, "value_at_peak", sample.as_read[events["peak_time"]].to_numpy())
    return table
