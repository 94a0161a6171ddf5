"""``extremal estimate``: the answer as text or as JSON."""

import json
import math
import textwrap
from argparse import Namespace
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from extremal.commands import terminal
from extremal.commands.methods import Answer, Tuning, answer
from extremal.commands.sample import Sample, read
from extremal.commands.wording import percent, visible
from extremal.series import as_record

_LABEL_WIDTH, _LINE_WIDTH = 19, 80


class Outcome(NamedTuple):
    sample: Sample
    answer: Answer

    @classmethod
    def of(cls, series: pd.Series, options: Namespace) -> "Outcome":
        sample = Sample.of(series, options.months)
        return cls(sample, answer(options.method, as_record(sample.series), options.tuning))

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys([*self.sample.warnings, *self.answer.warnings]))


def run(options: Namespace) -> bool:
    """Print the estimates, and return whether every series gave one."""
    groups = read(options, options.by)
    if options.by is not None:
        return _run_groups(groups, options)
    outcome = Outcome.of(groups[""], options)
    tuning = options.tuning
    terminal.show(_json(_fields(outcome, tuning)) if options.json else _summary(outcome, tuning))
    for text in outcome.warnings:
        terminal.warning(text)
    return True


def _run_groups(groups: dict[str, pd.Series], options: Namespace) -> bool:
    outcomes: dict[str, Outcome | ValueError] = {}
    for group, series in groups.items():
        try:
            outcomes[group] = Outcome.of(series, options)
        except ValueError as error:
            outcomes[group] = error
    if options.json:
        records = [{"group": g} | _fields(each, options.tuning) for g, each in outcomes.items()]
        terminal.show(_json(records))
    else:
        source = next(iter(groups.values())).attrs
        heading = f"{source['column']} in {source['file']}, {_tail(options.tuning)} tail"
        if options.months is not None:
            heading += f", months {', '.join(map(str, options.months))}"
        terminal.show([heading, "", *_table(outcomes, options)])
    for group, outcome in outcomes.items():
        if isinstance(outcome, ValueError):
            terminal.error(f"{group}: {outcome}")
        else:
            for text in outcome.warnings:
                terminal.warning(f"{group}: {text}")
    return all(isinstance(outcome, Outcome) for outcome in outcomes.values())


def _tail(tuning: Tuning) -> str:
    return "lower" if tuning.lower_tail else "upper"


def _summary(outcome: Outcome, tuning: Tuning) -> Iterator[str]:
    fit = outcome.answer
    estimate = {
        "theta": f"{fit.theta:.3f}",
        f"{percent(tuning.confidence_level)} interval": f"{fit.low:.3f} to {fit.high:.3f}",
        "mean cluster size": fit.cluster_size_text,
        "tail": _tail(tuning),
        "method": fit.description,
        "tuning": fit.tuning_text,
    }
    yield from (_labelled(label, text) for label, text in estimate.items() if text)
    for place, line in enumerate(textwrap.wrap(fit.reason, _LINE_WIDTH - _LABEL_WIDTH)):
        yield _labelled("" if place else "note", line)
    yield ""
    yield from (_labelled(label, text) for label, text in outcome.sample.account().items())


def _labelled(label: str, text: str) -> str:
    return f"{label:<{_LABEL_WIDTH - 1}} {text}"


def _table(outcomes: dict[str, Outcome | ValueError], options: Namespace) -> Iterator[str]:
    interval = f"{percent(options.tuning.confidence_level)} interval"
    rows = [[visible(options.by), "theta", interval, "mean size", "n", "missing", "method"]]
    for group, outcome in outcomes.items():
        cells = [*"-----", "failed"]
        if isinstance(outcome, Outcome):
            sample, fit = outcome
            cells = [
                f"{fit.theta:.3f}",
                f"{fit.low:.3f} to {fit.high:.3f}",
                f"{fit.mean_cluster_size:.2f}",
                f"{sample.n:,}",
                f"{sample.missing:,}",
                ", ".join(filter(None, [fit.description, fit.tuning_text])),
            ]
        rows.append([visible(group), *cells])
    name_width, *widths, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
    for name, *numbers, method in rows:
        yield "  ".join([name.ljust(name_width), *map(str.rjust, numbers, widths), method])


def _fields(outcome: Outcome | ValueError, tuning: Tuning) -> dict[str, Any]:
    if isinstance(outcome, ValueError):
        return {"error": str(outcome)}
    sample, fit = outcome
    start, end = sample.span if sample.is_dated else (None, None)
    return {
        "theta": fit.theta,
        "low": fit.low,
        "high": fit.high,
        "confidence_level": tuning.confidence_level,
        "standard_error": _finite(fit.standard_error),
        "mean_cluster_size": _finite(fit.mean_cluster_size),
        "n": sample.n,
        "missing": sample.missing,
        "method": fit.method,
        "description": fit.description,
        "note": fit.reason or None,
        "tuning": {option: _finite(value) for option, value in fit.tuning.items()},
        "lower_tail": tuning.lower_tail,
        "file": sample.source["file"],
        "column": sample.source["column"],
        "months": sample.months,
        "start": start,
        "end": end,
        "warnings": outcome.warnings,
    }


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _json(content: object) -> list[str]:
    return json.dumps(content, indent=2, allow_nan=False).splitlines()
