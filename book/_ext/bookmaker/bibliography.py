"""Citations and references as plain text."""

from pathlib import Path

import pybtex.database
from pybtex.richtext import Text


class Bibliography:
    def __init__(self, path: Path) -> None:
        self._entries = pybtex.database.parse_file(str(path)).entries

    def _authors(self, key: str) -> list[str]:
        people = self._entries[key].persons["author"]
        return [str(Text.from_latex(" ".join(p.prelast_names + p.last_names))) for p in people]

    def cite(self, key: str, textual: bool) -> str:
        names, year = self._authors(key), self._entries[key].fields["year"]
        who = " and ".join(names) if len(names) < 3 else f"{names[0]} et al."
        return f"{who} ({year})" if textual else f"{who}, {year}"

    def entry(self, key: str) -> str:
        fields = self._entries[key].fields
        places = ("journal", "publisher", "school", "note")
        where = next(fields[name] for name in places if name in fields)
        title = Text.from_latex(fields["title"])
        address = f"https://doi.org/{fields['doi']}" if "doi" in fields else fields.get("url")
        link = f" <{address}>" if address else ""
        return f"{', '.join(self._authors(key))} ({fields['year']}). {title}. *{where}*.{link}"
