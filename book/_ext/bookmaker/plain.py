"""MyST as plain Markdown, which every notebook program can show."""

import ast
import re
from collections.abc import Collection, Mapping
from typing import Any

from extremal.studies.notebook import GLUE_PREFIX

from .bibliography import Bibliography
from .kernels import outputs

SOLUTION = "#### Solution"

_OPENING = re.compile(r"(`{3,}|:{3,})\{([\w:-]+)\} *(.*)")
_OPTION = re.compile(r":([\w-]+): *(.*)")
_ROLE = re.compile(r"\{([\w:]+)\}`([^`]*)`")
_INNER_LINK = re.compile(r"(?<!!)\[([^\]]+)\]\((?!https?:)([^)\s]*?)(?:\.md|\.csv|#)[^)\s]*\)")
_UNSEEN = re.compile(r"^(\([\w-]+\)=|\{\.[\w-]+\}|% .*)(\n|\Z)", re.MULTILINE)
_DEFINITION = re.compile(r"^(.+)\n: ", re.MULTILINE)
_BOXES = {
    "prf:definition": "Definition",
    "prf:theorem": "Theorem",
    "idea": "",
    "note": "Note",
    "tip": "Tip",
    "warning": "Warning",
    "admonition": "",
    "dropdown": "",
    "tab-item": "",
}
# Kept figures are the outputs of their cell already.
_WRAPPERS = ("solution-end", "tab-set", "kept-figures")


class Converter:
    """Converts the cells of one notebook. Links to the pages in `linked` go to their notebooks.

    `names` gives each label's name, as `Numbering` does.
    """

    def __init__(
        self,
        notebook: Any,
        bibliography: Bibliography,
        linked: Collection[str] = (),
        names: Mapping[str, str] | None = None,
    ) -> None:
        self._bibliography, self._linked, self.names = bibliography, linked, names or {}
        self.cited: set[str] = set()
        self._glued = {
            output.metadata["scrapbook"]["name"]: output.data
            for output in outputs(notebook)
            if "scrapbook" in output.get("metadata", {})
        }

    def markdown(self, source: str) -> str:
        text = _DEFINITION.sub(r"**\1.** ", _UNSEEN.sub("", source))
        text = self._blocks(_ROLE.sub(self._role, _INNER_LINK.sub(self._link, text)).split("\n"))
        return re.sub(r"\n{3,}", "\n\n", text).strip()

    def _link(self, match: re.Match[str]) -> str:
        return f"[{match[1]}]({match[2]}.ipynb)" if match[2] in self._linked else match[1]

    def _role(self, match: re.Match[str]) -> str:
        role, content = match.groups()
        if role == "glue:text":
            return str(ast.literal_eval(self._glued[content][GLUE_PREFIX + "text/plain"]))
        if role in ("cite:t", "cite:p"):
            self.cited.update(keys := content.split(","))
            text = "; ".join(self._bibliography.cite(key, role == "cite:t") for key in keys)
            return text if role == "cite:t" else f"({text})"
        if role in ("term", "ref"):
            return content.partition(" <")[0]
        raise ValueError(f"The notebooks have no plain form for the role {role!r}.")

    def _blocks(self, lines: list[str]) -> str:
        converted, rest = [], iter(lines)
        for line in rest:
            if opening := _OPENING.fullmatch(line):
                fence, name, argument = opening.groups()
                body = list(iter(rest.__next__, fence))
                while body and (option := _OPTION.fullmatch(body[0])):
                    body.pop(0)
                    if name == "exercise" and option[1] == "label":
                        argument = f"{self.names[option[2]]}. {argument}"
                converted.append(self._directive(name, argument, self._blocks(body).strip()))
            else:
                converted.append(line)
        return "\n".join(converted)

    def _directive(self, name: str, argument: str, body: str) -> str:
        if name in _WRAPPERS:
            return body
        if name == "exercise":
            return f"\n### {argument}\n\n{body}\n"
        if name in ("solution", "solution-start"):
            return f"\n{SOLUTION}\n\n{body}\n"
        if name not in _BOXES:
            raise ValueError(f"The notebooks have no plain form for the directive {name!r}.")
        opening = ": ".join(filter(None, [_BOXES[name], argument]))
        return (
            "\n" + "\n".join(f"> {line}" for line in f"**{opening}**\n\n{body}".split("\n")) + "\n"
        )
