"""Looking a table up in `providers.toml`."""

import re
import string
import tomllib
from pathlib import Path
from typing import Any

from extremal.files.names import without_unit
from extremal.files.table import Table

_PROVIDERS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


class Provider:
    """What is known of a table, from all the entries whose marks it bears."""

    def __init__(self, table: Table) -> None:
        first_row = ",".join(cells[0] for cells in table.head.values())
        text = "\n".join([table.notes, ",".join(table.names), first_row])
        self.entries = {
            k: entry for k, entry in _PROVIDERS.items() if re.search(entry["mark"], text, re.I)
        }
        self.name = ", ".join(list(self.entries)[1:]) or None

    def get(self, fact: str) -> Any:
        return next((entry[fact] for entry in self.entries.values() if fact in entry), None)

    def codes(self, kind: str, column: str) -> set[str]:
        """The codes for a `missing` value, or a `trace`, in a column."""
        known = (pair for entry in self.entries.values() for pair in entry.get(kind, {}).items())
        return {
            str(c).casefold()
            for name, codes in known
            if re.fullmatch(name, without_unit(column), re.I)
            for c in codes
        }

    def flags(self, column: str, names: list[str]) -> list[tuple[str, str]]:
        """The columns that flag this one, each with the pattern of its bad flags."""
        places = re.escape(column), names.index(column) + 3
        day = column[len(column.rstrip(string.digits)) :]
        return [
            (name, bad)
            for entry in self.entries.values()
            for pattern, bad in entry.get("flags", {}).items()
            for name in filter(re.compile(pattern.format(*places, day=day), re.I).fullmatch, names)
        ]
