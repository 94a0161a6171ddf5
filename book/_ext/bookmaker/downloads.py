"""Turn an executed page into a notebook that stands alone, in plain Markdown."""

import ast
import copy
import re
from pathlib import Path
from typing import Any

import nbformat
import pybtex.database
from pybtex.richtext import Text

from extremal.notebook import GLUE_PREFIX, SCORECARD_TYPE

from .execution import outputs

_OPENING = re.compile(r"(`{3,}|:{3,})\{([\w:-]+)\} *(.*)")
_OPTION = re.compile(r":([\w-]+): *(.*)")
_ROLE = re.compile(r"\{([\w:]+)\}`([^`]*)`")
_INNER_LINK = re.compile(r"(?<!!)\[([^\]]+)\]\((?!https?:)[^)\s]*(?:\.md|\.csv|#)[^)\s]*\)")
_LABEL = re.compile(r"^\([\w-]+\)=\n", re.MULTILINE)
_HEADINGS = {
    "exercise": "Exercise",
    "solution": "Solution",
    "solution-start": "Solution",
    "prf:definition": "Definition",
    "prf:theorem": "Theorem",
    "note": "Note",
    "tip": "Tip",
    "warning": "Warning",
}
_CONTAINERS = ("admonition", "dropdown", "solution-end", "tab-item", "tab-set")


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
        where = next(fields[name] for name in ("journal", "publisher", "note") if name in fields)
        title = Text.from_latex(fields["title"])
        return f"{', '.join(self._authors(key))} ({fields['year']}). {title}. *{where}*."


class _Converter:
    def __init__(self, notebook: Any, bibliography: Bibliography) -> None:
        self._bibliography, self._exercises = bibliography, 0
        self.cited: set[str] = set()
        self.attachments: dict[str, dict[str, str]] = {}
        self._glued = {
            output.metadata["scrapbook"]["name"]: output.data
            for output in outputs(notebook)
            if "scrapbook" in output.get("metadata", {})
        }

    def markdown(self, source: str) -> str:
        text = _ROLE.sub(self._role, self._blocks(_LABEL.sub("", source).split("\n")))
        return re.sub(r"\n{3,}", "\n\n", _INNER_LINK.sub(r"\1", text)).strip()

    def _role(self, match: re.Match[str]) -> str:
        role, content = match.groups()
        if role == "glue:text":
            return str(ast.literal_eval(self._glued[content][GLUE_PREFIX + "text/plain"]))
        if role in ("cite:t", "cite:p"):
            self.cited.update(keys := content.split(","))
            text = "; ".join(self._bibliography.cite(key, role == "cite:t") for key in keys)
            return text if role == "cite:t" else f"({text})"
        if role == "term":
            return content.partition(" <")[0]
        raise ValueError(f"The notebooks have no plain form for the role {role!r}.")

    def _blocks(self, lines: list[str]) -> str:
        converted, rest = [], iter(lines)
        for line in rest:
            if opening := _OPENING.fullmatch(line):
                fence, name, argument = opening.groups()
                body, options = list(iter(rest.__next__, fence)), {}
                while body and (option := _OPTION.fullmatch(body[0])):
                    options[option[1]] = option[2]
                    body.pop(0)
                converted.append(self._directive(name, argument, options, self._blocks(body)))
            else:
                converted.append(line)
        return "\n".join(converted)

    def _directive(self, name: str, argument: str, options: dict[str, str], body: str) -> str:
        if name == "glue:figure":
            picture = self._glued[argument][GLUE_PREFIX + "image/png"]
            self.attachments[f"{argument}.png"] = {"image/png": picture}
            return f"\n![{options['alt']}](attachment:{argument}.png)\n\n{body}\n"
        if name not in _HEADINGS and name not in _CONTAINERS:
            raise ValueError(f"The notebooks have no plain form for the directive {name!r}.")
        heading = _HEADINGS.get(name, "")
        if name == "exercise":
            self._exercises += 1
            heading += f" {self._exercises}"
        title = ". ".join(filter(None, [heading, "" if heading == "Solution" else argument]))
        return f"\n**{title}**\n\n{body}\n" if title else body


def _is_shown(output: Any) -> bool:
    return "scrapbook" not in output.get("metadata", {})


def standalone(notebook: Any, bibliography: Bibliography) -> Any:
    """A copy without MyST syntax, with the numbers in its prose and its references written out."""
    converter, result = _Converter(notebook, bibliography), copy.deepcopy(notebook)
    cells = []

    def add_markdown(source: str) -> None:
        if text := converter.markdown(source):
            extra = {"attachments": converter.attachments} if converter.attachments else {}
            cells.append({"cell_type": "markdown", "metadata": {}, "source": text, **extra})
            converter.attachments = {}

    for cell in result.cells:
        if cell.cell_type == "markdown":
            add_markdown(cell.source)
            continue
        caption = cell.metadata.get("mystnb", {}).get("figure", {}).get("caption")
        hidden = {"hide-input", "remove-input", "remove-cell"} & set(cell.metadata.get("tags", []))
        cell.metadata = {"jupyter": {"source_hidden": True}} if hidden else {}
        cell.outputs = [output for output in cell.outputs if _is_shown(output)]
        for output in cell.outputs:
            output.get("data", {}).pop(SCORECARD_TYPE, None)
        cells.append(cell)
        add_markdown(caption or "")
    if converter.cited:
        entries = sorted(bibliography.entry(key) for key in converter.cited)
        add_markdown("## References\n\n" + "\n".join(f"- {entry}" for entry in entries))
    result.cells = [{**cell, "id": f"cell-{number}"} for number, cell in enumerate(cells)]
    result.metadata = {"kernelspec": notebook.metadata["kernelspec"]}
    result.nbformat_minor = 5
    return nbformat.from_dict(result)  # type: ignore[no-untyped-call]
