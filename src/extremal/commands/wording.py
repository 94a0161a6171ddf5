"""Remedies and options as the command line names them, and names from a file made safe to show."""

import re
import shlex
from typing import Any

from extremal.wording import REMEDIES, Wording

# Control characters, those that reorder text, and the undecodable bytes of a file name.
_HIDDEN = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


_IN_FLAGS = {
    "keep peak": "keep the peak of the season only (--months)",
    "keep their season": "keep only their season (--months)",
    "keep other season": "keep the other season only (--months)",
    "daily values": "take one value a day, as with --daily max",
    "remove cycle": "remove it with --anomalies",
    "remove trend": "remove the trend with --anomalies",
    "follow trend": "add --trend for the level in the last year's climate",
    "merge repeats": "merge them with --repeated",
    "own step": "name the column of dates with --date",
    "mask stuck": "if the sensor was stuck, or that is a code, empty those cells or name the "
    "value with --missing",
    "mask code": "if that is a code for no value, name it with --missing. If it is a sensor's "
    "limit, trust only a threshold method, with its threshold well short of it",
    "allow for breaks": "use intervals, local-dependence or auto, which allow for that",
    "keep long times": "use intervals or k-gaps",
    "threshold method": "use a threshold method, or auto",
    "use block_moments": "use block-moments",
    "look at levels": "look at the plots of extremal report, and choose a threshold beyond which "
    "it stays put",
    "each group": "estimate each with {by}",
    "each cell": "run them all with extremal grid",
}
# No flag does what the other remedies ask, and some commands lack the flags for these.
_LACKING = {
    "estimate": (),
    "compare": ("follow trend",),
    "report": ("each group",),
    "grid": ("each group", "merge repeats", "own step"),
}
_RENAMED = {"years": "--record-years"}
_SWITCHES = {
    ("day_first", True): "--day-first",
    ("day_first", False): "--month-first",
    ("date", False): "--no-dates",
    ("keep_flagged", True): "--keep-flagged",
}


class Flags(Wording):
    """The wording for the user of a command."""

    def __init__(self, command: str, *, has_levels: bool = False, has_events: bool = False) -> None:
        self.remedies: dict[str, str] = (
            dict.fromkeys(REMEDIES, "") | _IN_FLAGS | dict.fromkeys(_LACKING[command], "")
        )
        if command == "compare":
            self.remedies["each cell"] = "compare them all with -o FILE.nc"
        # The levels of anomalies have no unit, and a season would cut events short.
        names = ["remove cycle", "remove trend"] * (has_levels or has_events)
        names += ["keep peak"] * has_events
        self.remedies |= {name: f"for theta alone, {_IN_FLAGS[name]}" for name in names}

    def option(self, name: str, *value: Any) -> str:
        flag = _RENAMED.get(name) or f"--{name.replace('_', '-')}"
        match value:
            case (bool(switch),):
                return _SWITCHES[name, switch]
            case (dict(pairs),):
                return " ".join(f"{flag} {shlex.quote('='.join(pair))}" for pair in pairs.items())
            case (list(names),):
                return " ".join(f"{flag} {shlex.quote(each)}" for each in names)
            case (text,) if name == "by":
                return f"{flag} {shlex.quote(text)}"
            case (text,):
                # argparse would take a value such as -1e+20 for a flag.
                joint, quoted = "=" if str(text).startswith("-") else " ", shlex.quote(str(text))
                return f"{flag}{joint}{quoted if quoted != text else repr(text)}"
        return flag


def visible(text: str) -> str:
    r"""Text with its control characters spelt out.

    >>> print(visible("rain\x1b[2J"))
    rain\x1b[2J
    """
    return _HIDDEN.sub(lambda match: ascii(match[0])[1:-1], text)


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"
