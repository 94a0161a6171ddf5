"""How a message names what its reader can do: in Python here, and in flags on the command line."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

# A remedy that names no function and no argument needs no entry.
REMEDIES = {
    "keep peak": "keep the peak of the season only (mark_breaks)",
    "keep their season": "keep only their season (mark_breaks)",
    "keep other season": "keep the other season only (mark_breaks)",
    "daily values": "take one value a day, such as its maximum",
    "remove cycle": "remove it with anomalies",
    "remove trend": "remove the trend with anomalies",
    "remove undated trend": "remove the trend with anomalies(season=False)",
    "follow trend": 'give covariate="time" for the level in the last year\'s climate',
    "sort": "sort them with sort_index()",
    "merge repeats": "keep one value for each date, as with groupby(level=0).max()",
    "mark jumps": "put a NaN between them: mark_breaks keeps them apart",
    "own step": "keep their own step only, as mark_breaks does with dates",
    "mask stuck": "if the sensor was stuck, or that is a code, replace those values by NaN",
    "mask code": "if that is a code for no value, replace it by NaN, as missing= does in "
    "read_series. If it is a sensor's limit, trust only a threshold method, with its threshold "
    "well short of it",
    "allow for breaks": "use intervals, local_dependence or extremal_index, which allow for that",
    "keep long times": "use intervals, or k_gaps with censored=True",
    "threshold method": "use a threshold method, or extremal_index",
    "raise max_size": "raise max_size",
    "use block_moments": "use block_moments",
    "raise max_window": "raise max_window",
    "raise tau": "raise tau",
    "lower tau": "lower tau",
    "change tau": "change tau",
    "other small set": "give another small_set",
    "use atom": "if the chain has an atom, use `cycles`",
    "look at levels": "look at diagnostics.return_levels, and choose a threshold beyond which it "
    "stays put",
    "each group": "read each with {by} in extremal.files.read_groups",
    "each cell": "run them all with for_each or extremal grid",
}


class Wording:
    """That for a caller in Python. A remedy is empty where it cannot be followed."""

    remedies: Mapping[str, str] = REMEDIES

    def option(self, name: str, *value: Any) -> str:
        return f"{name}={''.join(map(repr, value))}"


_PYTHON = Wording()
_current = ContextVar("wording", default=_PYTHON)


def current_wording() -> Wording:
    return _current.get()


@contextmanager
def worded(wording: Wording) -> Iterator[None]:
    """Word the errors and the concerns that arise within for another interface."""
    token = _current.set(wording)
    try:
        yield
    finally:
        _current.reset(token)


def option(name: str, *value: Any) -> str:
    """An option, with or without a value, as the reader of the message would write it."""
    return _current.get().option(name, *value)


def advice(*remedies: str, **fields: str) -> str:
    """One sentence with the remedies that can be followed: names in `REMEDIES`, or plain words."""
    known = _current.get().remedies
    phrases = (known[each].format_map(fields) if each in known else each for each in remedies)
    text = ", or ".join(filter(None, phrases))
    return text and f"{text[0].upper()}{text[1:]}."


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
