"""``extremal estimate``: the answer as text or as JSON."""

import math
import textwrap
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from extremal.commands import events, terminal
from extremal.commands.analysis import Analysis
from extremal.commands.output import Output
from extremal.commands.preparation import Preparation
from extremal.commands.sample import read
from extremal.commands.settings import Settings
from extremal.commands.wording import percent, visible
from extremal.concerns import collected_warnings
from extremal.many.runner import Job, Outcome, run_each
from extremal.many.status import JOINT
from extremal.wording import counted

_LABEL_WIDTH, _LINE_WIDTH = 19, 80


class Found(NamedTuple):
    """The analysis of one series, with its events if they were asked for, and all its warnings."""

    analysis: Analysis
    events: pd.DataFrame | None
    warnings: list[str]


def _found(options: Namespace, in_season: pd.Series) -> Found:
    settings = options.settings
    with collected_warnings() as concerns:
        analysis = Analysis.of(options.method, settings, in_season)
        listed = None if options.events is None else events.find(analysis.sample.series, settings)
    return Found(analysis, listed, list(dict.fromkeys([*analysis.sample.cautions, *concerns])))


def run(options: Namespace) -> bool:
    """Print the estimates, and return whether every series gave one."""
    table_file = Output.checked(options.output, "-o", options.inputs) if options.output else None
    event_file = events.checked_output(options, table_file)
    groups = read(options, options.by)
    job = Job(partial(_found, options), options.months, Preparation.of(options))
    if options.by is not None:
        outcomes = dict(zip(groups, run_each(job, list(groups.values())), strict=True))
        _save_groups(outcomes, options, table_file, event_file)
        _show_groups(outcomes, options, next(iter(groups.values())).attrs)
        return all(outcome.result for outcome in outcomes.values())
    with collected_warnings():  # The reader has named what the breaks show.
        found = job.function(job.in_season(groups[""]))
    if event_file and found.events is not None:
        event_file.write_table(events.dated(found.analysis.sample, found.events))
    if options.json:
        terminal.show_json(_fields(found, options.settings))
    else:
        terminal.show(_summary(found, options))
    for text in found.warnings:
        terminal.warning(text)
    return True


def _save_groups(
    outcomes: dict[str, Outcome],
    options: Namespace,
    table_file: Output | None,
    event_file: Output | None,
) -> None:
    found: dict[str, Found] = {group: o.result for group, o in outcomes.items() if o.result}
    if table_file:
        rows = [
            o.result.analysis.numbers(options.settings) | {"n": o.n} if o.result else {}
            for o in outcomes.values()
        ]
        table = pd.DataFrame(rows, pd.Index(list(outcomes), name="group"), dtype=object)
        statuses = [
            JOINT.join(o.result.warnings) if o.result else str(o.status) for o in outcomes.values()
        ]
        table_file.write_table(table.assign(status=statuses).reset_index())
    listed = {
        group: events.dated(each.analysis.sample, each.events)
        for group, each in found.items()
        if each.events is not None
    }
    if event_file and listed:
        event_file.write_table(pd.concat(listed, names=["group"]).reset_index(0))


def _show_groups(outcomes: dict[str, Outcome], options: Namespace, source: dict[Any, Any]) -> None:
    if options.json:
        records = [
            {"group": group}
            | (_fields(o.result, options.settings) if o.result else {"error": o.status.error})
            for group, o in outcomes.items()
        ]
        terminal.show_json(records)
    else:
        heading = f"{source['column']} in {source['file']}, {_tail(options.settings)} tail"
        if options.months is not None:
            heading += f", months {', '.join(map(str, options.months))}"
        if options.anomalies:
            heading += ", as anomalies: unusual for their date, and not in the file's units"
        terminal.show([heading, "", *_table(outcomes, options)])
    for group, outcome in outcomes.items():
        if outcome.result is None:
            terminal.error(f"{group}: {outcome.status.error}")
        for text in outcome.result.warnings if outcome.result else ():
            terminal.warning(f"{group}: {text}")


def _tail(settings: Settings) -> str:
    return "lower" if settings.lower_tail else "upper"


def _summary(found: Found, options: Namespace) -> Iterator[str]:
    (sample, fit, levels, of_events), settings = found.analysis, options.settings
    estimate = {
        "theta": f"{fit.theta:.3f}",
        f"{percent(settings.confidence_level)} interval": f"{fit.low:.3f} to {fit.high:.3f}",
        "mean cluster size": fit.cluster_size_text,
        "tail": _tail(settings),
        "method": fit.description,
        "tuning": fit.tuning_text,
    }
    if math.isnan(fit.theta):
        estimate = {"theta": "none", "tail": _tail(settings)}
    yield from (_labelled(label, text) for label, text in estimate.items() if text)
    yield from _wrapped("note", fit.reason)
    if levels:
        yield ""
        for period, level, ends in levels.rows():
            yield _labelled(f"{period}-year level", f"{level} ({ends})")
        yield from _wrapped("fitted to", levels.tuning_text)
        yield from _wrapped("climate", levels.change_text)
    if of_events:
        yield ""
        for period, level, ends in of_events.rows():
            yield _labelled(f"{period}-year event", f"{of_events.measure} {level} ({ends})")
        yield from _wrapped("events", of_events.definition_text)
    yield ""
    for label, text in sample.account().items():
        yield from _wrapped(label, text) if label == "anomalies" else [_labelled(label, text)]
    if (listed := found.events) is not None:
        defined = "threshold {threshold:zg}, run length {run_length}".format_map(listed.attrs)
        yield _labelled("wrote", f"{options.events} ({counted(len(listed), 'event')}; {defined})")


def _wrapped(label: str, text: str) -> Iterator[str]:
    for place, line in enumerate(textwrap.wrap(text, _LINE_WIDTH - _LABEL_WIDTH)):
        yield _labelled("" if place else label, line)


def _labelled(label: str, text: str) -> str:
    return f"{label:<{_LABEL_WIDTH - 1}} {text}"


def _table(outcomes: dict[str, Outcome], options: Namespace) -> Iterator[str]:
    interval = f"{percent(options.settings.confidence_level)} interval"
    periods = [f"{period:g}-year level" for period in options.settings.periods]
    measure = (options.settings.event_measure or "").replace("_", " ")
    sizes = [f"{period:g}-year {measure}" for period in options.settings.event_periods if measure]
    numbers = ["theta", interval, "mean size", *periods, *sizes, "n", "missing"]
    rows = [[visible(options.by), *numbers, "method"]]
    for group, outcome in outcomes.items():
        cells = [*"-" * len(numbers), "failed"]
        if outcome.result:
            sample, fit, levels, of_events = outcome.result.analysis
            theta = f"{fit.theta:.3f}", f"{fit.low:.3f} to {fit.high:.3f}"
            cells = [
                *("---" if math.isnan(fit.theta) else (*theta, f"{fit.mean_cluster_size:.2f}")),
                *(_with_ends(levels.rows()) if levels else "-" * len(periods)),
                *(_with_ends(of_events.rows()) if of_events else ()),
                f"{sample.n:,}",
                f"{sample.missing:,}",
                ", ".join(filter(None, [fit.description, fit.tuning_text])),
            ]
        rows.append([visible(group), *cells])
    return terminal.columns(rows, ends_in_text=True)


def _with_ends(rows: list[tuple[str, str, str]]) -> list[str]:
    return [f"{level} ({ends})" for _, level, ends in rows]


def _fields(found: Found, settings: Settings) -> dict[str, Any]:
    sample, fit, levels, of_events = found.analysis
    start, end = sample.span if sample.is_dated else (None, None)
    return {
        "theta": fit.theta,
        "low": fit.low,
        "high": fit.high,
        "confidence_level": settings.confidence_level,
        "standard_error": fit.standard_error,
        "mean_cluster_size": fit.mean_cluster_size,
        "n": sample.n,
        "missing": sample.missing,
        "method": fit.method,
        "description": fit.description,
        "note": fit.reason or None,
        "tuning": fit.tuning,
        "by_threshold": fit.by_threshold,
        "return_levels": levels and levels.table.to_dict("records"),
        "return_level_fit": levels and levels.fields,
        "event_levels": of_events and of_events.table.to_dict("records"),
        "event_level_fit": of_events and of_events.fields,
        "anomalies": sample.removed,
        "lower_tail": settings.lower_tail,
        "file": sample.source["file"],
        "column": sample.source["column"],
        "months": sample.months,
        "daily": settings.daily,
        "start": start,
        "end": end,
        "warnings": found.warnings,
    }
