"""What the name of a column says about it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from extremal.data.reading.cells import quoted

DATE = re.compile(r"(.*_)?(date|datum|fecha)s?|date_?time|yyyy_?mm_?dd(_?hh)?")
TIME = re.compile(r"time|time_?stamp|valid_time|zeit|tijd|day|data|period|month")
YEAR = re.compile(r"year|yr|yyyy|jahr|jaar|année|annee|año")
MONTH = re.compile(r"month|mon?|mm|monat|maand|mois|mes")
DAY = re.compile(r"day|dy|da|dd|tag|dag|jour|día|dia")
DAY_OF_YEAR = re.compile(r"doy|yday|day_?of_?year")
HOUR = re.compile(r"hour|hr|hh|uur|stunde")
MINUTE = re.compile(r"minute")
STATION = re.compile(
    r"(stations?|stn|sta|site|location|city|gauge)_?(id|name|no|nr|number|code)?|id|ticker|symbol"
)
LABEL = re.compile(
    r"souid|.*_id|index|row|lat(itude)?|lon(gitude)?|obs_time"
    r"|q_[a-z]{2}|qn(_\d+)?|(.*_)?(.?flags?|qc|quality(_code)?|attributes)|(flag|qc|quality)_.*"
)
COUNTER = re.compile(r"|column_\d+|unnamed_\d+|[intx]|n[or]|obs|step|time|day")


def folded(name: object) -> str:
    """A name without its case and padding."""
    return unicodedata.normalize("NFKC", str(name)).strip().casefold()


def without_unit(name: str) -> str:
    """A folded name without a trailing ``(unit)`` or ``[unit]``."""
    return re.sub(r"\s*[(\[][^(\[]*[)\]]$", "", folded(name))


def means(name: str, *patterns: re.Pattern[str]) -> bool:
    """Whether a name is one of these kinds."""
    words = re.sub(r"[\W_]+", "_", without_unit(name)).strip("_")
    return any(pattern.fullmatch(words) for pattern in patterns)


def is_calendar(name: str) -> bool:
    """Whether a name is that of a date or a part of one."""
    return means(name, DATE, TIME, YEAR, MONTH, DAY, DAY_OF_YEAR, HOUR)


def matching(wanted: object, names: Iterable[str]) -> list[str]:
    """The names that a caller may mean: exactly, in any case, without a unit, or by number."""
    names, key = list(names), folded(wanted)
    return (
        [name for name in names if name == wanted]
        or [name for name in names if folded(name) == key]
        or [name for name in names if without_unit(name) == key or name == f"column {key}"]
    )


def listed(names: Iterable[str], most: int = 50) -> str:
    """Names for a message."""
    names = list(names)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + rest
