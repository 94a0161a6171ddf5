"""What a single cell looks like."""

import math
import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache

# Spreadsheet errors, in any language. They start with # and are no comments.
_ERROR = r"#(?:n/?[avdb]\b|[^\s#,;!?]{3,12}[!?](?![ \t]+[a-z]{2}))"
_MISSING = re.compile(rf"|n/?a|<na>|na[nt]|null|none|\.|-{{1,3}}|\*+|—|err:\d+|{_ERROR}", re.I)
_COMMENT = re.compile(rf"\s*(?:(?!{_ERROR})#|```)", re.I)
# Ends a cell that its file holds as a number, so that its decimal mark is not in doubt.
STORED = " "

# In English, German, Dutch, French, Spanish, Italian, Portuguese and Swedish, without accents.
_MONTHS = ["jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa", "apr|avr|abr", "ma[yigj]|mei"]
_MONTHS += ["jun|juin|giu", "jul|juil|lug", "aug|aou|ago", "se[pt]", "o[cku]t|ott"]
_MONTHS += ["nov", "de[cz]|dic"]
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,7}}\.?"
_ZONE = r" ?(?P<zone>z|utc|gmt|[ecmp][sd]t|ces?t|bst)?"
_OFFSET = r"(?:(?P<sign>[+-])(?P<east>\d\d):?(?P<rest>\d\d)?)?"
_AFTER_HOUR = (
    r"(?:[:h.]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?|h)?"
    rf" ?(?P<half>[ap]m)?{_ZONE}{_OFFSET}"
)
CLOCK = re.compile(rf"(?=\d\d?(?::\d|h| ?[ap]m|\d\d ?(?:z|utc)))(?P<hour>\d\d?){_AFTER_HOUR}", re.I)
_WEEKDAY, _TH = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?", r"(?:st|nd|rd|th|\.)?"
_Y, _M, _D = r"(?P<year>\d{4})", rf"(?P<month>\d\d?|{_MONTH})", r"(?P<day>\d\d?)"
_LAST_Y, _TIME = r"(?P<year>\d{4}|\d\d)", rf"(?:(?:[-T_:]|,? +)(?P<hour>\d\d?){_AFTER_HOUR})?"
_IN_ZONE = r"(?: \([a-z/]+\))?"
_UNTIL = (
    rf"(?:{_IN_ZONE} [-–] \d[-\d./:T ]{{7,22}}{_IN_ZONE})?"  # An interval stands for its start.
)
# These tell digits only from other characters, so one match serves all cells of the same shape.
DATE_FORMS = [
    re.compile(form, re.I)
    for form in [
        rf"{_Y}[-/.] ?{_M}[-/.] ?{_D}\.?{_TIME}(?:/\d{{4}}-[-\dT:.Z]+|{_UNTIL})",
        rf"{_Y}(?P<month>\d\d)(?P<day>\d\d)(?:\.0|[-T_: ]?(?P<hour>\d\d){_AFTER_HOUR})?",
        rf"{_WEEKDAY}(?P<either>\d\d?)[-/.] ?{_D}[-/.] ?{_LAST_Y}\.?{_TIME}{_UNTIL}",
        rf"{_WEEKDAY}{_D}{_TH}[- /]?(?P<month>{_MONTH})[- /]?{_LAST_Y}{_TIME}",
        rf"{_WEEKDAY}(?P<month>{_MONTH})[- ]{_D}{_TH},?[- ]{_Y}{_TIME}",
        rf"{_Y}(?:[-/ M]{_M}|[- ]?Q(?P<quarter>\d))",
        rf"{_Y}(?P<month>\d\d)?",
        rf"{_M}[-/ ]{_Y}",
    ]
]
# YYYYMM, YYYYMMDD, and the same with an hour, a minute and a second.
COMPACT = re.compile(r"[12]\d{3}(?:0[1-9]|1[0-2])(?:[0-3]\d(?:\.0|[0-2]\d(?:[0-5]\d){0,2})?)?")
# Signs of money and percent, and the marks of an estimate, do not change a number.
DECORATION = re.compile(r"(?<![^-+])[$€£¥] ?|(?<=\d) ?[%$€£¥*#E]$")
_NUMBER = re.compile(
    r"[-+]?(?:(?:\d{1,3}(?:[.,' ]\d{3})+|\d+)(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?(?<!,)|[-+]?inf",
    re.I,
)


class Kind(Enum):
    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    CLOCK = auto()
    TEXT = auto()


def plain(cell: str) -> str:
    """The cell with ASCII in place of accents and of typographic digits, spaces and signs."""
    if cell.isascii():
        return cell
    signs = str.maketrans("−–’年月", "--'--", "日" + "".join(map(chr, range(0x300, 0x370))))
    return unicodedata.normalize("NFKD", cell).translate(signs).strip()


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    """Whether a cell is a number, a date, a time of day, a word for no value, or other text."""
    if len(cell := plain(cell).strip()) > 80:
        return Kind.TEXT
    if _MISSING.fullmatch(cell):
        return Kind.MISSING
    if _NUMBER.fullmatch(DECORATION.sub("", cell)):
        return Kind.NUMBER
    if any(form.fullmatch(cell) for form in DATE_FORMS):
        return Kind.DATE
    return Kind.CLOCK if CLOCK.fullmatch(cell) else Kind.TEXT


def is_datum(cell: str) -> bool:
    return kind_of(cell) in (Kind.NUMBER, Kind.DATE, Kind.CLOCK)


def is_date(cell: str) -> bool:
    """Whether a cell is a date, be it YYYYMMDD."""
    return kind_of(cell) is Kind.DATE or (len(cell) == 8 and bool(COMPACT.fullmatch(cell)))


def is_comment(text: str) -> bool:
    """Whether a line, or the first cell of a row, starts a comment."""
    return _COMMENT.match(text) is not None


def month_number(cell: str) -> int:
    """The month that a word names, or 0."""
    word = plain(cell).lower()
    found = (i for i, start in enumerate(_MONTHS, 1) if re.match(start, word))
    return next(found, 0) if re.fullmatch(_MONTH, word) else 0


@lru_cache(maxsize=4096)
def number_in(cell: str) -> float:
    """The plain number in a cell, or that of the month which it names, or NaN."""
    if re.fullmatch(r"-?\d{1,20}(\.\d*)?([eE]\+\d\d)? ?", cell):
        return float(cell)
    return month_number(cell) or math.nan


def stored(number: float) -> str:
    """The cell for a number that its file holds as one."""
    text = str(number).removesuffix(".0")
    return "NA" if number != number else text + STORED if "." in text else text


def quoted(cell: str) -> str:
    """A cell, short and on one line, for a message."""
    return repr(cell[:60] + "..." if len(cell) > 63 else cell.strip())
