"""What a single cell looks like."""

from __future__ import annotations

import re
import unicodedata
from enum import Enum, auto

MISSING_WORDS = frozenset(
    ["", "na", "n/a", "#n/a", "#nv", "<na>", "nan", "null", "none", ".", "-", "--", "---"]
)
MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_MONTH = rf"(?:{'|'.join(MONTH_NAMES)})[a-z]*\.?"
CLOCK = re.compile(
    r"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?"
    r" ?(?P<half>[ap]m)? ?(?P<zone>z|utc|gmt|[+-]\d\d(?::?[0-5]\d)?)?",
    re.IGNORECASE,
)
_TIME_OF_DAY = r"\d\d?:\d\d[\d:.]*(?: ?[ap]m)?(?: ?(?:z|utc|gmt|[+-]\d\d:?\d\d)|[+-]\d\d)?"
# YYYYMM, YYYYMMDD, and the same with an hour, a minute and a second.
COMPACT = re.compile(r"[12]\d{3}(?:0[1-9]|1[0-2])(?:[0-3]\d(?:[0-2]\d(?:[0-5]\d){0,2})?)?")
DATE_FORMS = [
    re.compile(rf"{form}(?:(?:T|,? +)(?P<clock>{_TIME_OF_DAY}))?", re.IGNORECASE)
    for form in [
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<first>\d\d?)[-/.] ?(?P<second>\d\d?)[-/.] ?(?P<year>\d{4}|\d\d)",
        rf"(?P<day>\d\d?)\.?[- /]?(?P<month>{_MONTH})[- /]?(?P<year>\d{{4}}|\d\d)",
        rf"(?P<month>{_MONTH}) (?P<day>\d\d?),? (?P<year>\d{{4}})",
        r"(?P<year>\d{4})[-/](?P<month>\d\d?)",
        rf"(?P<month>\d\d?|{_MONTH})[-/ ](?P<year>\d{{4}})",
    ]
]
_NUMBER = re.compile(
    r"[-+]?(?:(?:\d{1,3}(?:[.,' ]\d{3})+|\d+)(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?(?<!,)|[-+]?inf",
    re.IGNORECASE,
)


class StoredNumber(str):
    """A cell that its file holds as a number, so that its decimal mark is not in doubt."""

    def strip(self, chars: str | None = None, /) -> StoredNumber:
        return self


class Kind(Enum):
    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    TEXT = auto()


def plain(cell: str) -> str:
    """The cell with ASCII in place of typographic digits, spaces and minus signs."""
    if cell.isascii():
        return cell
    return unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-").replace("’", "'")


def kind_of(cell: str) -> Kind:
    """Whether a stripped cell is a number, a date, a word for no value, or other text."""
    cell = plain(cell)
    if cell.casefold() in MISSING_WORDS:
        return Kind.MISSING
    if _NUMBER.fullmatch(cell):
        return Kind.NUMBER
    return Kind.DATE if any(form.fullmatch(cell) for form in DATE_FORMS) else Kind.TEXT


def is_datum(cell: str) -> bool:
    """Whether a stripped cell is a number or a date."""
    return kind_of(cell) in (Kind.NUMBER, Kind.DATE)


def is_date(cell: str) -> bool:
    """Whether a stripped cell is a date, be it YYYYMMDD."""
    return kind_of(cell) is Kind.DATE or (len(cell) == 8 and bool(COMPACT.fullmatch(cell)))


def quoted(cell: str) -> str:
    """A cell, short and on one line, for a message."""
    return repr(cell[:40] + "..." if len(cell) > 43 else str(cell))
