"""``extremal compare``: two periods of a station, or of each in a table."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy

from extremal.commands import terminal
from extremal.commands.output import Output
from extremal.commands.preparation import Preparation
from extremal.commands.sample import Sample, read
from extremal.commands.settings import Settings
from extremal.commands.wording import percent, visible
from extremal.concerns import any_serious, collected_warnings, warn
from extremal.many.numbers import of_two_periods
from extremal.many.runner import Job, Outcome, run_each
from extremal.many.status import JOINT
from extremal.series import Floats
from extremal.tails.two_periods import off_season, period_name, two_periods

QUANTITIES = ("theta", "probability")
KEYWORDS = ("early", "late", "spell", "fraction", "level_quantile", "window")


@dataclass(frozen=True)
class Comparison:
    """`two_periods` as the flags set it, for a series that is cut to its season."""

    settings: Settings
    keywords: dict[str, Any]

    @classmethod
    def of(cls, options: Namespace, settings: Settings) -> "Comparison":
        return cls(settings, {name: getattr(options, name) for name in KEYWORDS})

    def numbers(self, sample: Sample) -> dict[str, float]:
        settings = self.settings
        assert settings.months
        table = two_periods(
            sample.series,
            months=settings.months,
            confidence_level=settings.confidence_level,
            rng=settings.seed,
            lower_tail=settings.lower_tail,
            **self.keywords,
        )
        return of_two_periods(table)

    def of_station(self, in_season: pd.Series) -> dict[str, float]:
        warn(*(sample := Sample.of(in_season, self.settings)).cautions)
        return self.numbers(sample)

    def of_cell(self, in_season: pd.Series) -> dict[str, float]:
        with collected_warnings() as concerns:
            numbers = self.numbers(Sample.of(in_season, self.settings))
        warn(*concerns)
        return numbers | {"serious": float(any_serious(concerns))}


def adjusted(p_values: Any) -> Floats:
    """The least false discovery rate at which each counts as a change (Benjamini and Hochberg)."""
    found = np.array(p_values, float)
    if (is_tested := ~np.isnan(found)).any():
        found[is_tested] = scipy.stats.false_discovery_control(found[is_tested])
    return found


def _prepared(prepare: Preparation, settings: Settings, series: pd.Series) -> pd.Series:
    """Only here are the other months still in sight."""
    warn(*off_season(series := prepare(series), settings.months or (), settings.lower_tail))
    return series


def run(options: Namespace) -> bool:
    """Print the changes, and return whether every series gave them."""
    output = Output.checked(options.output, "-o", options.inputs) if options.output else None
    groups = read(options, options.by)
    prepare = partial(_prepared, Preparation.of(options), options.settings)
    job = Job(Comparison.of(options, options.settings).of_station, options.months, prepare)
    outcomes = dict(zip(groups, run_each(job, list(groups.values())), strict=True))
    if options.by is None and outcomes[""].result is None:
        raise ValueError(outcomes[""].status.error)
    table = _table(outcomes, options.false_discovery_rate)
    if output:
        statuses = [
            JOINT.join(o.concerns) if o.result else str(o.status) for o in outcomes.values()
        ]
        output.write_table(table.assign(status=statuses).reset_index())
    if options.json:
        records = [_fields(group, outcomes[group], table.loc[group], options) for group in groups]
        terminal.show_json(records if options.by is not None else records[0])
    else:
        terminal.show(_heading(options, next(iter(groups.values())).attrs))
        terminal.show(
            _single(table.iloc[0], options) if options.by is None else _rows(table, options)
        )
    for group, outcome in outcomes.items():
        label = "" if options.by is None else f"{group}: "
        if outcome.result is None:
            terminal.error(label + outcome.status.error)
        for text in outcome.concerns if outcome.result else ():
            terminal.warning(label + text)
    return all(outcome.result for outcome in outcomes.values())


def _table(outcomes: dict[str, Outcome], rate: float) -> pd.DataFrame:
    rows = [each.result or {} for each in outcomes.values()]
    table = pd.DataFrame(rows, pd.Index(list(outcomes), name="group"), dtype=float)
    for quantity in QUANTITIES if len(table.columns) else ():
        table[f"{quantity}_p_adjusted"] = p_values = adjusted(table[f"{quantity}_p_value"])
        table[f"{quantity}_significant"] = p_values <= rate
    return table.assign(n=[each.n for each in outcomes.values()])


def _fields(group: str, outcome: Outcome, row: Any, options: Namespace) -> dict[str, Any]:
    named = {} if options.by is None else {"group": group}
    if outcome.result is None:
        return named | {"error": outcome.status.error}
    given = ("early", "late", "months", "spell", "lower_tail", "confidence_level")
    settings = {name: getattr(options, name) for name in given}
    return named | row.to_dict() | settings | {"warnings": outcome.concerns}


def _heading(options: Namespace, source: dict[Any, Any]) -> list[str]:
    side, share = "above", options.level_quantile
    if options.lower_tail:
        side, share = "below", min(share, 1 - share)
    return [
        f"{'Anomalies of ' * options.anomalies}{source['column']} in {source['file']}, months "
        f"{', '.join(map(str, options.months))}: {period_name(options.late)} against "
        f"{period_name(options.early)}",
        f"S is the probability that {options.spell} given values in a row lie {side} the record's "
        f"{percent(share)} quantile.",
        f"The intervals are at {percent(options.confidence_level)}. A lower theta means longer "
        "clusters.",
        "",
    ]


def _with_ends(row: Any, name: str, form: str) -> str:
    texts = (format(row[name + end], form).replace("nan", "-") for end in ("", "_low", "_high"))
    return "{} ({} to {})".format(*texts)


def _p_text(p_value: float) -> str:
    return "<0.001" if p_value < 0.001 else f"{p_value:.3f}"


def _single(row: Any, options: Namespace) -> Iterator[str]:
    rows = [["", "theta", "S"]]
    for name, years in (("early", options.early), ("late", options.late)):
        theta, spell = (f"{quantity}_{name}" for quantity in QUANTITIES)
        rows.append(
            [period_name(years), _with_ends(row, theta, ".3f"), _with_ends(row, spell, ".2%")]
        )
    ratio = _with_ends(row, "probability_change", ".2f")
    rows.append(["change", _with_ends(row, "theta_change", "+z.3f"), f"times {ratio}"])
    rows.append(["p-value", *(_p_text(row[f"{quantity}_p_value"]) for quantity in QUANTITIES)])
    yield from terminal.columns(rows)
    yield from ("", f"The quantile is {row['level']:zg}, and the window {row['window']:g}.")


def _rows(table: pd.DataFrame, options: Namespace) -> Iterator[str]:
    rows = [[visible(options.by), "change in theta", "p-value ", "ratio of S", "p-value "]]
    for group, row in table.iterrows():
        cells = ["failed", "", "", ""]
        if not pd.isna(row.get("window")):
            cells = []
            for quantity, form in zip(QUANTITIES, ("z.3f", ".2f"), strict=True):
                mark = "*" if row[f"{quantity}_significant"] else " "
                p_value = _p_text(row[f"{quantity}_p_value"]) + mark
                cells += [_with_ends(row, f"{quantity}_change", form), p_value]
        rows.append([visible(str(group)), *cells])
    yield from terminal.columns(rows)
    rate = percent(options.false_discovery_rate)
    yield from ("", f"* A change, at a false discovery rate of {rate} in its column.")
