"""The choices by which a caller settles what a file leaves open."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Literal, TypeAlias, get_args

from extremal.wording import option

Repeated: TypeAlias = Literal["first", "last", "mean", "max", "min"]
Codes: TypeAlias = Iterable[str | float] | str | float


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `read_series`, checked."""

    column: str | None = None
    date: str | Sequence[str] | Literal[False] | None = None
    date_format: str | None = None
    where: Mapping[str, object] | None = None
    day_first: bool | None = None
    decimal: str | None = None
    missing: Codes = ()
    keep_flagged: bool = False
    repeated: Repeated | None = None
    sheet: str | None = None
    skip_rows: int | None = None
    separator: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name, choices in [
            ("day_first", (True, False)),
            ("keep_flagged", (True, False)),
            ("decimal", (".", ",")),
            ("repeated", get_args(Repeated)),
            ("separator", (",", ";", "\t", "|", " ")),
        ]:
            if (value := getattr(self, name)) not in (None, *choices):
                raise ValueError(f"Unknown {option(name, value)}; choose from {list(choices)}.")
        if not isinstance(self.where, Mapping | None):
            raise ValueError(f"where must be like {{'city': 'Paris'}}; got {self.where!r}.")
        # R sends every number as a float.
        if (rows := self.skip_rows) is not None:
            if not (isinstance(rows, Integral | float) and rows >= 0 and rows % 1 == 0):
                raise ValueError(f"skip_rows must be a whole number, at least 0; got {rows!r}.")
            object.__setattr__(self, "skip_rows", int(rows))
        if (form := self.date_format) is not None and not re.search(
            "%| since |^julian$", str(form)
        ):
            raise ValueError(f"Unknown {option('date_format', form)}; write it like '%d.%m.%Y'.")
        codes = self.missing
        if isinstance(codes, str) or not isinstance(codes, Iterable):
            codes = [codes]
        object.__setattr__(self, "missing", tuple(codes))

    @property
    def missing_codes(self) -> set[str]:
        """The caller's own codes, as lower-case text."""
        assert isinstance(self.missing, tuple)
        return {str(code).strip().casefold() for code in self.missing}
