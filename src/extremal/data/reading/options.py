"""The choices by which a caller settles what a file leaves open."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

Repeated: TypeAlias = Literal["first", "last", "mean", "max", "min"]
Codes: TypeAlias = Iterable[str | float] | str | float


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `read_series`, checked."""

    column: str | None = None
    date: str | Literal[False] | None = None
    where: Mapping[str, object] | None = None
    day_first: bool | None = None
    decimal: str | None = None
    missing: Codes = ()
    repeated: Repeated | None = None
    sheet: str | None = None
    separator: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name, choices in [
            ("day_first", (True, False)),
            ("decimal", (".", ",")),
            ("repeated", get_args(Repeated)),
            ("separator", (",", ";", "\t", "|", " ")),
        ]:
            if (value := getattr(self, name)) not in (None, *choices):
                raise ValueError(f"Unknown {name}={value!r}; choose from {list(choices)}.")
        if not isinstance(self.where, Mapping | None):
            raise ValueError(f"where must be like {{'city': 'Paris'}}; got {self.where!r}.")
        codes = self.missing
        if isinstance(codes, str) or not isinstance(codes, Iterable):
            codes = [codes]
        object.__setattr__(self, "missing", tuple(codes))

    @property
    def missing_codes(self) -> set[str]:
        """The caller's own codes, as lower-case text."""
        assert isinstance(self.missing, tuple)
        return {str(code).strip().casefold() for code in self.missing}
