"""Reasons to doubt a result, and the warning that carries them."""

import inspect
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from extremal.wording import advice

FEW = 10
NOTE, SERIOUS = "note", "serious"


class Kind(NamedTuple):
    """A `flaw` lies in the series, and no tuning mends it."""

    weight: str
    finding: str
    is_flaw: bool = False


def _flaw(finding: str, weight: str = SERIOUS) -> Kind:
    return Kind(weight, finding, is_flaw=True)


KINDS = {
    "cap or code": _flaw("{count:,} values equal the {extreme}, {value:zg}."),
    "stuck sensor": _flaw(
        "The series stays at {value:zg} for {steps:,} steps from {start}, which counts as one "
        "huge cluster."
    ),
    "random walk": _flaw(
        "The series wanders like a price or a running total, and never settles about one value."
    ),
    "dates backwards": _flaw("The dates run backwards, from the newest to the oldest."),
    "dates out of order": _flaw(
        "The dates are out of order, first after {date}, so neighbouring values are not "
        "neighbours in time."
    ),
    "repeated dates": _flaw(
        "{count:,} dates are repeated, first {date}, and a repeated extreme looks like a cluster."
    ),
    "dates jump": _flaw(
        "The dates jump from {before} to {after}{others}. The values on both sides count as "
        "neighbours, and may share a cluster.",
        NOTE,
    ),
    "step changes": _flaw("The step changes from {old} to {new} at {date}.{others}"),
    "no regular step": _flaw(
        "The times have no regular step, so absent ones cannot be marked as breaks.", NOTE
    ),
    "finer grid": _flaw(
        "The values lie {steps} steps apart, with NaN between them, so none has a neighbour and "
        "every cluster is cut up."
    ),
    "too many breaks": _flaw(
        "A break follows {rate:.0%} of the values, which leaves few clusters whole."
    ),
    "frequent breaks": _flaw(
        "A break follows {rate:.0%} of the values, and this method ends a cluster at each, so it "
        "finds too many and too short."
    ),
    "long times lost": _flaw(
        "There are {breaks:,} breaks to {clusters:,} clusters, so many long inter-exceedance "
        "times are lost, and the result is biased."
    ),
    "tied maxima": _flaw(
        "Many block maxima are tied, as {share:.0%} are at {value:zg}, and that raises the "
        "estimate."
    ),
    "tail cut off": _flaw(
        "Values outside the file's valid range ({count:,}) became breaks, and with them the most "
        "extreme."
    ),
    "outside valid range": _flaw(
        "Values outside the file's valid range ({count:,}) became breaks, in the other tail.", NOTE
    ),
    "files differ": _flaw("{names} differ in their {trait}, {values}, so they are not one record."),
    "files overlap": _flaw(
        "{names} hold the same steps ({count:,}), for which the first was used.", NOTE
    ),
    "chunks absent": _flaw("{name!r} lacks {count:,} of its {total:,} chunks, which read as 0."),
    "small sample": Kind(SERIOUS, "The {result} rests on very few {things} ({count})."),
    "trend": Kind(SERIOUS, "The exceedances show {finding}."),
    "season": Kind(SERIOUS, "The exceedances show a season of about {steps:.0f} steps."),
    "cycle": Kind(SERIOUS, "The exceedances show a cycle of about {steps:.0f} steps, {cause}."),
    "moves with threshold": Kind(
        NOTE,
        "The estimate has no stable range: it {move}, and is {found}. The most extreme values "
        "cluster {side} than the rest.",
    ),
    "moves with run length": Kind(
        SERIOUS,
        "The estimate has no stable range: it is still falling at run length {run_length}, so the "
        "clusters may be too long for a series of this length.",
    ),
    "run length cut": Kind(
        SERIOUS,
        "The breaks are so frequent that the run length is cut to {run_length}, though the "
        "clusters seem to pause for longer. So theta may be too high.",
    ),
    "methods disagree": Kind(
        SERIOUS, "The methods disagree: runs give {runs:.2g} and block maxima {maxima:.2g}."
    ),
    "no window": Kind(
        SERIOUS, "No window up to {longest} was found, so theta is only Delta({used})."
    ),
    "long clusters": Kind(
        SERIOUS,
        "About {share:.0%} of the clusters are larger than max_size = {max_size}, so theta is too "
        "high; the block maxima alone give {direct:.2f}. The probabilities are not affected.",
    ),
    "no mean size": Kind(
        SERIOUS, "The mean cluster size comes out as {mean:.3g}, so theta has no meaning."
    ),
    "outside range": Kind(
        NOTE, "The estimate {theta:.3f} lies outside [0, 1], and is shown as {shown:g}."
    ),
    "least shape": Kind(
        SERIOUS, "The fit stopped at the least shape allowed, -1, so the tail ends at the record."
    ),
    "far period": Kind(
        NOTE,
        "A period of {period:g} years lies far beyond the record, of {years:.3g}. The level then "
        "rests on the form of the tail, and the interval does not allow for a wrong form.",
    ),
    "level moves": Kind(
        SERIOUS,
        "The level moves with the threshold: it is {level:z.4g} from {threshold:z.4g}, and "
        "{other:z.4g} from {higher:z.4g}.",
    ),
    "far level": Kind(
        SERIOUS,
        "The level, {level:z.5g}, lies far beyond anything in the record, whose extreme is "
        "{extreme:z.5g}.",
    ),
    "heavy tail": Kind(
        SERIOUS,
        "The shape, {shape:.2f}, is that of a tail so heavy that it has hardly a mean, which is "
        "rare in nature. A small error in it multiplies the level.",
    ),
    "threshold on a tie": Kind(
        SERIOUS,
        "The values are rounded, and the threshold, {threshold:zg}, is not midway between two "
        "readings. So every excess is off by part of a step, and the fit is biased.",
    ),
    "coarse rounding": Kind(
        SERIOUS,
        "The values are rounded so coarsely that {share:.0%} of the peaks read {value:zg}. The "
        "interval does not allow for that, and may be too short.",
    ),
    "floor at zero": Kind(
        NOTE, "The series is never negative, so the fit takes it that it cannot fall below 0."
    ),
    "level under trend": Kind(
        NOTE,
        "The extremes show {finding}. So the level mixes the climates of the record, and is not "
        "that of a coming year.",
    ),
    "trend left": Kind(
        NOTE,
        "The extremes change over the years in a way that the covariate does not follow, so the "
        "level may not be that of the climate asked for.",
    ),
    "shifted amounts": Kind(
        SERIOUS,
        "The values are amounts, as of rain or a river, whose extremes change by a factor. A shift "
        "moves the lowest values as far as the highest.",
    ),
    "far climate": Kind(
        NOTE,
        "The covariate's value {at:zg} lies far outside those of the record, {least:z.4g} to "
        "{most:z.4g}. The interval does not allow for a slope that changes out there.",
    ),
    "lost or picked": Kind(
        NOTE,
        "Within the months that have values, {share:.0%} are missing. Counted as lost, they leave "
        "a record of {years:.3g} years.",
    ),
    "uneven cover": Kind(
        SERIOUS,
        "The months of the extremes were observed {side} often than the others, so the level is "
        "too {effect}.",
    ),
    "other year": Kind(
        SERIOUS,
        "A year was given {given:g} values, but by the dates a year or its season has "
        "{by_dates:.4g}.",
    ),
    "event cut": Kind(
        NOTE,
        "A break or an end of the record cuts {count} of the {of} largest events, which may have "
        "been larger.",
    ),
    "many events cut": Kind(
        SERIOUS,
        "Breaks or the ends of the season cut {count} of the {of} largest events. So the level is "
        "that of their observed parts, and is too low for whole events.",
    ),
    "period not covered": Kind(
        NOTE, "The period {period} has values in {count} of its {of} years."
    ),
    "off season": Kind(
        NOTE, "June to August hold hardly any of the year's extremes, which peak in month {month}."
    ),
    "not daily": Kind(
        SERIOUS,
        "The values lie {hours:g} hours apart, so a spell counts such steps, and theta shows the "
        "daily cycle.",
    ),
    "no spell": Kind(
        NOTE,
        "The probability of a spell of {spell} comes out as 0 in {period}, so read the ratio's "
        "interval, and not its estimate.",
    ),
    "event periods": Kind(NOTE, "The events' return periods are in doubt. {doubts}"),
    "no theta": Kind(NOTE, "There is no estimate of theta. {cause}"),
    "no event level": Kind(NOTE, "There is no event level. {cause}"),
    "no return level": Kind(NOTE, "There is no return level. {cause}"),
    "one year": Kind(
        SERIOUS,
        "The record holds each date only about once, so its season cannot be told from its "
        "weather, and slow swings are taken out with it.",
    ),
    "flat season": Kind(
        SERIOUS,
        "In part of the year the values hardly vary, as in a season that is nearly always dry, so "
        "no scale can make it like the rest.",
    ),
    "remark": Kind(NOTE, "{text}"),
}


class Concern(str):
    """A reason to doubt a result. It is a string: what was found, and then the remedy.

    Attributes
    ----------
    kind : str
        Its name, which stays the same when its words change.
    numbers : dict
        The figures in it, by name.
    remedy : str
        Its last part, which may be empty.
    weight : {"note", "serious"}
        A serious concern is a reason not to trust the number.
    """

    kind: str
    numbers: Mapping[str, float]
    remedy: str

    @property
    def weight(self) -> str:
        return KINDS[self.kind].weight


def concern(kind: str, /, *remedies: str, **fields: Any) -> Concern:
    """Word a concern, with those of the `remedies` that its reader can follow."""
    remedy = advice(*remedies)
    found = Concern(f"{KINDS[kind].finding.format_map(fields)} {remedy}".rstrip())
    found.kind, found.remedy = kind, remedy
    found.numbers = {name: float(v) for name, v in fields.items() if not isinstance(v, str)}
    return found


def any_serious(concerns: Iterable[Concern]) -> bool:
    return any(each.weight == SERIOUS for each in concerns)


def too_few(count: int, things: str, *remedies: str, result: str = "estimate") -> Concern:
    return concern(
        "small sample", *remedies, "use more data", result=result, things=things, count=count
    )


class ExtremalWarning(UserWarning):
    """A result was computed, but there is a reason to doubt it. `concerns` holds each reason."""

    concerns: tuple[Concern, ...] = ()


_collected: ContextVar[list[Concern] | None] = ContextVar("collected", default=None)


@contextmanager
def collected_warnings() -> Iterator[list[Concern]]:
    """Gather the concerns, and give no warning. Unlike a filter, this is safe in threads."""
    concerns: list[Concern] = []
    token = _collected.set(concerns)
    try:
        yield concerns
    finally:
        _collected.reset(token)


def warn(*texts: str) -> None:
    """Give one warning, at the caller's own line, if there is any text. Plain text is a remark."""
    if not texts:
        return
    concerns = [t if isinstance(t, Concern) else concern("remark", text=t) for t in texts]
    if (collected := _collected.get()) is not None:
        collected += concerns
        return
    frame, depth = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "extremal":
        frame, depth = frame.f_back, depth + 1
    warning = ExtremalWarning(" ".join(concerns))
    warning.concerns = tuple(concerns)
    warnings.warn(warning, stacklevel=depth)


def warn_if_few(count: int, things: str, remedy: str) -> None:
    """Warn if the `count` of `things`, as "clusters", is below `FEW`. `remedy` would raise it."""
    if count < FEW:
        warn(too_few(count, things, remedy))
