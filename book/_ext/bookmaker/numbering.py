"""One numbering of chapters, figures, tables and exercises, for the web, notebooks and print.

Sphinx cannot number a table that a cell prints, and its numbers do not reach the notebooks.
"""

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sphinx.errors import ExtensionError

REFERENCE, REPLICATION = "book/reference/", "_replication"

# A label and a paragraph that opens with "Table:" or "Figure:" make the caption of what follows.
_CAPTION = r"^\((?P<captioned>[\w-]+)\)=\n(?P<kind>Table|Figure): "
_ITEM = re.compile(
    _CAPTION + r"|^  figure:\n    name: (?P<figure>\S+)|\{exercise\}.*\n:label: (?P<exercise>\S+)",
    re.MULTILINE,
)


def chapter_numbers(site_map: Any) -> dict[str, str]:
    """The front page is 0. A replication has its lesson's number with an R."""
    numbers = {site_map.root.docname: "0"}
    listed = (str(name) for part in site_map.root.subtrees for name in part.files())
    for number, name in enumerate((n for n in listed if not n.startswith(REFERENCE)), 1):
        numbers[name] = str(number)
        if name + REPLICATION in site_map:
            numbers[name + REPLICATION] = f"{number}R"
    return numbers


class Numbering:
    """`names` maps each label to its name, such as "Figure 5.2"."""

    def __init__(self, source: Path, chapters: Mapping[str, str]) -> None:
        self.chapters, self.names = dict(chapters), dict[str, str]()
        for page, chapter in chapters.items():
            counts: Counter[str] = Counter()
            for item in _ITEM.finditer((source / f"{page}.md").read_text(encoding="utf-8")):
                kind = item["kind"] or ("Figure" if item["figure"] else "Exercise")
                label = item["captioned"] or item["figure"] or item["exercise"]
                if label in self.names:
                    raise ExtensionError(f"The label {label!r} of {page} is used twice.")
                counts[kind] += 1
                self.names[label] = f"{kind} {chapter}.{counts[kind]}"

    def apply(self, page: str, text: str) -> str:
        """A page's source with the numbers written into its title, captions and references."""

        def caption(match: re.Match[str]) -> str:
            label = match["captioned"]
            return f"({label})=\n{{.caption-above}}\n**{self.names[label]}.** "

        def reference(match: re.Match[str]) -> str:
            if match[1] not in self.names:
                raise ExtensionError(f"{page} cites {match[1]!r}, which labels nothing.")
            return f"{{ref}}`{self.names[match[1]]} <{match[1]}>`"

        if self.chapters.get(page, "0") != "0":
            text = re.sub("^# ", f"# {self.chapters[page]}. ", text, count=1, flags=re.MULTILINE)
        text = re.sub(_CAPTION, caption, text, flags=re.MULTILINE)
        return re.sub(r"\{numref\}`([\w-]+)`", reference, text)

    def impose(self, figure_numbers: dict[str, dict[str, dict[str, Any]]]) -> None:
        """Put our numbers in the place of Sphinx's own. What has no label gets none."""
        for kinds in figure_numbers.values():
            for kind, numbers in kinds.items():
                labels = (label for label in numbers if label in self.names)
                kinds[kind] = {label: (self.names[label].split()[1],) for label in labels}
