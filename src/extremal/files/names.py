"""What the name of a column says about it."""

import re
import unicodedata
from collections.abc import Iterable

from extremal.files.cells import plain, quoted

DATE = r"(.*_)?(date|datum|fecha)s?|date_?time.*|(yyyy|aaaa)_?mm(_?(dd|jj).*)?|yearmoda"
STAMP = r"(.*_)?(time_?stamp|epoch|unix)(_.*)?"
TIME = r"time(_utc|_gmt|_[mn]?s)?|(valid|open)_time|zeit|tijd|tid|day|data|period|month|dt|ts"
JULIAN = r"m?jd|(modified_)?julian(_?(date|day))?"
CLOCK = r"(?!(.*_)?(max|min|peak|sun))(.*(time|tijd|zeit|tid)|(time|hora|heure)_.*)"
PARTS = {
    "year": r"year|yr|yy|yyyy|aaaa|jahr|jaar|annee|ann?o",
    "month": r"month|mo?n?th|mon?|mm|monat|maand|mois|mese?",
    "day": r"day|dy|da|dd|jj|tag|dag|jour|dia|giorno",
    "day_of_year": r"doy|[yj]day|day_?of_?(the_)?year|julian_?day",
    "hour": r"(hour|hr|hh|uur|stunde|heure|h?ora)(_utc)?|hh_?mm|hr_?mn|uhrzeit",
    "minute": r"minut[eo]?s?|min|mn|mi|mm",
    "second": r"seconds?|sec|ss",
}
STATION = (
    r"(stations?|stn|sta|site|location|city|gauge)_?(id|name|no|nr|number|code)?|id|ticker|symbol"
    r"|estacaocodigo"
)
FLAG = r"(.*_)?(.?flags?|qc|quality(_code)?|attributes|cd|qualifiers?)|(flag|qc|quality)_.*"
VARIABLE = r"element|parameter"
PLACE = r"lat(itude)?|lon(gitude)?"
LABEL = rf"souid|.*_id|index|row|{PLACE}|obs_time|num_poste|q_[a-z]{{2}}|qn(_\d+)?"
UNNAMED = r"column_\d+"
COUNTER = rf"|{UNNAMED}|unnamed_\d+|[intx]|n[or]|obs|step|time|day"


def folded(name: object) -> str:
    """A name without its case and padding."""
    return unicodedata.normalize("NFKC", str(name)).strip().casefold()


def without_unit(name: str) -> str:
    """A folded name without a trailing ``(unit)`` or ``[unit]``."""
    return re.sub(r"[(\[][^(\[]*[)\]]$", "", folded(name)).rstrip()


def means(name: str, *patterns: str) -> bool:
    """Whether a name is one of these kinds."""
    words = re.sub(r"[\W_]+", "_", plain(without_unit(name[:200]))).strip("_")
    return re.fullmatch("|".join(patterns), words) is not None


def is_calendar(name: str) -> bool:
    """Whether a name is that of a date or a part of one, down to the hour."""
    return means(name, DATE, STAMP, TIME, *list(PARTS.values())[:5])


def matching(wanted: object, names: Iterable[str]) -> list[str]:
    """The names that a caller may mean: exactly, in any case, without a unit, or by number."""
    names, key = list(names), folded(wanted)
    return (
        [name for name in names if name == wanted]
        or [name for name in names if folded(name) == key]
        or [name for name in names if without_unit(name) == key or name == f"column {key}"]
    )


def listed(names: Iterable[str], most: int = 50) -> str:
    """Names for a message. They are not cut short, so each works as an option."""
    names = list(names)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(repr(n) if len(n) < 200 else quoted(n) for n in names[:most]) + rest
