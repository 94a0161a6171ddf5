"""The words and the layout of the report."""

import base64
import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from importlib import resources

import pandas as pd
from matplotlib.axes import Axes

from extremal import __version__, plots
from extremal.commands.event_levels import EventLevels
from extremal.commands.levels import Levels
from extremal.commands.methods import AUTOMATIC, METHODS, Answer
from extremal.commands.report import figures
from extremal.commands.report.findings import Findings
from extremal.commands.report.markup import Markup, table, tag
from extremal.commands.wording import percent
from extremal.series.timeline import Timeline
from extremal.tails.event_result import time_unit
from extremal.wording import counted

_NO_NETWORK = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_TOP_EVENTS, _LONGEST_PERIOD = 10, 1000


def render(findings: Findings, where: Mapping[str, str]) -> str:
    """The whole page. `where` holds the conditions that chose the rows."""
    source = findings.sample.source
    subject = ", ".join(
        [source["column"], *where.values(), *(["anomalies"] if findings.settings.anomalies else [])]
    )
    title = f"Clusters of {'low' if findings.settings.lower_tail else 'high'} values: {subject}"
    style = resources.files("extremal.commands.report").joinpath("page.css").read_text("utf-8")
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=_NO_NETWORK),
        tag("title", title),
        tag("style", Markup(style)),
    )
    sections = [
        ("data", "What was read", _data(findings, where)),
        ("series", "The series and its clusters", _series(findings)),
        ("stability", "Stability: does the tuning matter?", _stability(findings)),
        ("estimators", "The estimators side by side", _estimators(findings)),
        ("sizes", "Cluster sizes", _sizes(findings)),
        ("levels", "Return levels", _levels(findings)),
        ("events", "The events", _events(findings)),
    ]
    main = tag(
        "main",
        tag("h1", title),
        *_headline(findings),
        *(tag("section", tag("h2", name), *parts, id=key) for key, name, parts in sections),
    )
    footer = tag("footer", f"Made by extremal {__version__}, with seed {findings.settings.seed}.")
    return f"<!doctype html>\n{tag('html', head, tag('body', main, footer), lang='en-GB')}\n"


def _figure(draw: Callable[[Axes], object], caption: str, alt: str, height: float = 2.5) -> Markup:
    content = base64.b64encode(figures.png(draw, height)).decode()
    size = {"width": round(figures.WIDTH * figures.DPI), "height": round(height * figures.DPI)}
    image = tag("img", alt=alt, **size, src=f"data:image/png;base64,{content}")
    return tag("figure", image, tag("figcaption", caption))


def _interval(findings: Findings) -> str:
    return f"{percent(findings.settings.confidence_level)} interval"


def _headline(findings: Findings) -> Iterator[Markup]:
    if isinstance(fit := findings.answers[AUTOMATIC], Answer):
        ends = f" {_interval(findings)} {fit.low:.3f} to {fit.high:.3f}"
        yield tag("p", tag("strong", f"θ = {fit.theta:.3f}"), ends, class_="headline")
        yield tag(
            "p",
            "The extremal index θ is 1 if extremes come alone, and smaller the more they cluster. "
            f"The mean cluster size is 1/θ, here {fit.cluster_size_text}.",
        )
        yield tag("p", f"Method: {fit.description}. {fit.reason}")
    yield from (tag("p", text, class_="notice") for text in findings.warnings)


def _data(findings: Findings, where: Mapping[str, str]) -> Iterator[Markup]:
    lines = findings.sample.account()
    if where:
        lines["rows"] = ", ".join(f"{column} is {value}" for column, value in where.items())
    pairs = ((tag("dt", label), tag("dd", text)) for label, text in lines.items())
    yield tag("dl", *(part for pair in pairs for part in pair))
    units = (
        "An anomaly is 0 at the median for its date, and 1 at the 90% quantile; with dry days, 0 "
        "on those and 1 at a higher quantile."
        if findings.settings.anomalies
        else "Values keep the file's units."
    )
    yield tag("p", f"{units} No cluster spans a break in the record.")


def _series(findings: Findings) -> Iterator[Markup]:
    events, settings, sample = findings.events, findings.settings, findings.sample
    side = "below" if settings.lower_tail else "above"
    threshold, exceedances = f"{events.attrs['threshold']:zg}", int(events["size"].sum())
    is_implied = settings.run_length is None and not settings.event_measure
    origin = ", as the intervals estimator implies" if is_implied else ""
    yield tag(
        "p",
        f"The threshold is {threshold}, with {counted(exceedances, 'value')} {side} it "
        f"({exceedances / sample.n:.1%}). The run length is {events.attrs['run_length']}{origin}: "
        f"that many quiet values in a row end a cluster. This gives "
        f"{counted(len(events), 'cluster')}.",
    )
    yield _figure(
        partial(figures.whole_series, findings),
        "The whole series, with the threshold (dashed). Successive clusters alternate in colour "
        "and shape.",
        f"The series from {' to '.join(sample.span)}, with {counted(len(events), 'cluster')} "
        f"marked {side} {threshold}.",
    )
    top = findings.most_extreme_first.head(1)
    peak = f"{top['peak'].iloc[0]:zg} {'on' if sample.is_dated else 'at position'} "
    peak += sample.times(top["peak_time"])[0]
    yield _figure(
        partial(figures.close_up, findings),
        f"A closer look around the most extreme value, {peak}.",
        f"A short part of the series around {peak}, in a cluster of {top['size'].iloc[0]}.",
    )


def _stability(findings: Findings) -> Iterator[Markup]:
    lowest = " Here the quantile 0.95 means the lowest 5%." if findings.settings.lower_tail else ""
    yield tag(
        "p",
        "Look for a range over which the estimate stays put. If it drifts all the way, θ "
        f"describes the series only at the threshold chosen.{lowest}",
    )
    for axis, scans in (
        ("threshold", findings.by_threshold),
        ("block size", findings.by_block_size),
    ):
        tables = {name: scan for name, scan in scans.items() if isinstance(scan, pd.DataFrame)}
        if tables:
            ranges = "; ".join(
                f"{name} lies between {scan['theta'].min():.2f} and {scan['theta'].max():.2f}"
                for name, scan in tables.items()
            )
            yield _figure(
                partial(figures.stability, findings, tables),
                f"The estimate against the {axis}, with {_interval(findings)}s.",
                f"Theta against the {axis}. {ranges}.",
                height=2.8,
            )
        for name, scan in scans.items():
            if isinstance(scan, ValueError):
                yield tag("p", f"{name} cannot run at any {axis}. {scan}", class_="notice")


def _estimators(findings: Findings) -> Iterator[Markup]:
    answers = [fit for fit in findings.answers.values() if isinstance(fit, Answer)]
    yield tag(
        "p",
        "Each estimator has one fixed tuning here, and they look at different heights in the "
        "series. Some spread is usual. An interval allows for chance, but not for bias.",
    )
    if answers:
        thetas = [fit.theta for fit in answers]
        band = " The grey band is the automatic one." if answers[0].method == AUTOMATIC else ""
        yield _figure(
            partial(figures.estimators, answers),
            f"The estimates with their {_interval(findings)}s.{band}",
            f"Estimates of theta from {min(thetas):.2f} to {max(thetas):.2f}, as in the table.",
            height=0.8 + 0.21 * len(answers),
        )
    rows = (_estimator_row(name, fit) for name, fit in findings.answers.items())
    yield table("Estimates", ["Estimator", "θ", _interval(findings)], rows)


def _estimator_row(name: str, fit: Answer | ValueError) -> list[str]:
    label = METHODS[name].label
    if isinstance(fit, ValueError):
        return [tag("div", label, tag("small", f"Cannot run. {fit}")), "–", "–"]
    # The doubts about the automatic estimate head the page.
    notes = [fit.description] if name == AUTOMATIC else [fit.tuning_text, fit.reason, *fit.concerns]
    heading = tag("div", label, *(tag("small", note) for note in notes if note))
    return [heading, f"{fit.theta:.3f}", f"{fit.low:.3f} to {fit.high:.3f}"]


def _sizes(findings: Findings) -> Iterator[Markup]:
    sizes = findings.events["size"]
    summary = (
        f"{(sizes == 1).mean():.0%} of the clusters are a single value. The mean size is "
        f"{sizes.mean():.2f}, and the largest is {sizes.max():,}."
    )
    yield tag(
        "p",
        f"{summary} These counts belong to the threshold and the run length above, so their mean "
        "need not equal 1/θ.",
    )
    yield _figure(
        partial(figures.cluster_sizes, findings),
        "The number of clusters of each size.",
        f"A bar chart of the cluster sizes. {summary}",
        height=2.2,
    )


def _levels(findings: Findings) -> Iterator[Markup]:
    extreme = "minimum falls below" if findings.settings.lower_tail else "maximum exceeds"
    season = " of the chosen months" if findings.sample.months else ""
    units = (
        " These are levels of the anomalies, and not in the file's units."
        if findings.settings.anomalies
        else ""
    )
    yield tag(
        "p",
        f"The level of T years is the value that a year's {extreme.replace(' ', f'{season} ', 1)} "
        f"with probability 1/T.{units}",
    )
    yield from (tag("p", text, class_="notice") for text in findings.on_levels)
    if isinstance(levels := findings.levels, ValueError):
        return
    fit, rows = levels.fit, levels.rows()
    yield table("Return levels", ["Years", "Level", _interval(findings)], rows)
    yield tag("p", f"The tail is fitted to {levels.tuning_text}. {levels.change_text}".rstrip())
    yield _figure(
        partial(figures.return_levels, findings, fit),
        f"The level against the period, with its {_interval(findings)} and the observed peaks.",
        f"A curve of return levels that reaches {rows[-1][1]} at {rows[-1][0]} years.",
    )
    yield _figure(
        lambda ax: plots.quantiles(fit, ax=ax),
        "The peaks against the quantiles of the fit. They should follow the line, though the last "
        "few always scatter.",
        f"A quantile plot of {counted(fit.n_clusters, 'peak')}, with the line of a perfect fit.",
    )
    if isinstance(scan := findings.levels_by_threshold, pd.DataFrame):
        yield _figure(
            lambda ax: plots.level_stability(scan, ax=ax),
            f"The {fit.period:g}-year level against the threshold. Each point is the plain fit "
            "at one threshold, and the dashed line marks the one named above.",
            f"The level lies between {scan['level'].min():z.4g} and {scan['level'].max():z.4g}.",
        )
    if fit.method != "maxima":
        yield from _second_opinion(findings, levels)


def _second_opinion(findings: Findings, levels: Levels) -> Iterator[Markup]:
    yield tag("h3", "A second opinion")
    if isinstance(other := findings.by_maxima, ValueError):
        yield tag("p", f"There is none from each year's extreme. {other}")
        return
    inside = other.table["level"].between(levels.table["low"], levels.table["high"]).all()
    verdict = (
        "Its levels lie inside the intervals above."
        if inside
        else "Not all its levels lie inside the intervals above, so check both against the plots."
    )
    yield tag(
        "p",
        f"This fit needs no threshold, but is noisier. It takes {other.tuning_text}. {verdict}",
    )
    known = {each.kind for each in levels.fit.concerns}
    yield from (tag("p", c, class_="notice") for c in other.fit.concerns if c.kind not in known)
    yield table("Return levels of a GEV", ["Years", "Level", _interval(findings)], other.rows())


def _events(findings: Findings) -> Iterator[Markup]:
    events = findings.events
    measure = (findings.settings.event_measure or "duration").replace("_", " ")
    legend = (
        "Each cluster is one event. Its size is its number of exceedances, its duration runs from "
        "the first of them to the last, and its total excess sums their distances from the "
        "threshold. "
    )
    if cause := events.attrs.get("no_periods"):
        legend += f"They have no return periods. {cause}"
    else:
        legend += f"A year has an event of at least its {measure} once in its return period."
    if not findings.sample.is_dated:
        legend += " Times are positions in the series, from 1."
    if events["cut"].any():
        legend += " A star marks an event so near a break that it may have gone on unseen."
    yield tag("p", legend)
    doubts = (text for text in findings.on_events if text not in findings.warnings)
    yield from (tag("p", text, class_="notice") for text in doubts)
    if isinstance(levels := findings.event_levels, EventLevels):
        yield table(
            "Event levels", ["Years", measure.capitalize(), _interval(findings)], levels.rows()
        )
    everything = _event_table(findings, events, "All events")
    if len(events) <= _TOP_EVENTS:
        yield everything
        return
    heading = f"The {_TOP_EVENTS} most extreme"
    yield tag("h3", heading)
    yield _event_table(findings, findings.most_extreme_first.head(_TOP_EVENTS), heading)
    yield tag("details", tag("summary", f"All {len(events):,} events, in order"), everything)


def _event_table(findings: Findings, events: pd.DataFrame, label: str) -> Markup:
    start, end, at = (findings.sample.times(events[name]) for name in ("start", "end", "peak_time"))
    sizes = [
        f"{'*' if cut else ''}{size}"
        for size, cut in zip(events["size"], events["cut"], strict=True)
    ]
    peaks = [f"{peak:zg}" for peak in events["peak"]]
    unit, each = time_unit(Timeline.of(findings.sample.series.index))
    durations = [f"{steps * each:g}" for steps in events["duration"]]
    totals = [
        f"{total:.4g}" if total < 1e4 else f"{total:,.0f}" for total in events["total_excess"]
    ]
    periods = map(_period_text, events["return_period"])
    rows = zip(start, end, sizes, peaks, at, durations, totals, periods, strict=True)
    heads = [f"Duration ({unit})", "Total excess", "Return period (years)"]
    return table(label, ["Start", "End", "Size", "Peak", "Peak time", *heads], rows)


def _period_text(years: float) -> str:
    if years > _LONGEST_PERIOD:
        return f"over {_LONGEST_PERIOD:,}"
    return "–" if math.isnan(years) else f"{years:.{int(years < 10)}f}"
