"""The list of events that the flags define."""

from argparse import Namespace

import numpy as np
import pandas as pd

from extremal.commands.output import Output
from extremal.commands.sample import Sample
from extremal.commands.settings import DEFAULT_QUANTILE, Settings
from extremal.concerns import SERIOUS, collected_warnings, concern, warn
from extremal.estimators.classical.decluster import decluster
from extremal.series import SeriesLike
from extremal.tails.event_levels import event_level

# In a saved file these come last, since its readers may count the columns.
_LAST = ["duration", "total_excess", "return_period", "measure"]


def checked_output(options: Namespace, other: Output | None) -> Output | None:
    if options.events is None:
        return None
    return Output.checked(options.events, "--events", options.inputs, other)


def find(series: SeriesLike, settings: Settings) -> pd.DataFrame:
    """The table of `decluster`, with the return period of each event by one `measure`.

    It warns of the periods alone. The estimate has already warned of any flaw in the series.
    """
    run_length = (settings.run_length or 1) if settings.event_measure else settings.run_length
    try:
        with collected_warnings() as flawed:
            table = decluster(
                series,
                run_length=run_length,
                lower_tail=settings.lower_tail,
                **settings.threshold_option(DEFAULT_QUANTILE),
            )
    except ValueError as error:
        raise ValueError(f"{error} Set it with --quantile or --threshold.") from error
    measure, periods = settings.event_measure or "duration", np.full(len(table), np.nan)
    try:
        with collected_warnings():
            fit = event_level(
                series,
                threshold=table.attrs["threshold"],
                run_length=table.attrs["run_length"],
                measure=measure,
                per_year=settings.per_year,
                lower_tail=settings.lower_tail,
            )
    except ValueError as error:
        table.attrs["no_periods"] = str(error)
    else:
        periods = fit.events["return_period"].to_numpy()
        # The level of 100 years is not shown here, and with --event-level its concerns are known.
        doubts = [c for c in fit.concerns if c.weight == SERIOUS and c.kind != "far level"]
        if not settings.event_measure and (doubts := [c for c in doubts if c not in flawed]):
            warn(concern("event periods", doubts=" ".join(doubts)))
    table["return_period"], table["measure"] = periods, measure
    return table


def dated(sample: Sample, events: pd.DataFrame) -> pd.DataFrame:
    """The events as they are saved, each with what defines it."""
    times = {name: sample.times(events[name]) for name in ("start", "end", "peak_time")}
    definition = {name: events.attrs[name] for name in ("threshold", "run_length")}
    table = events.assign(**times, **definition)
    if sample.removed is not None:
        table.insert(4, "value_at_peak", sample.as_read[events["peak_time"]].to_numpy())
    return table[[*table.columns.drop(_LAST), *_LAST]]
