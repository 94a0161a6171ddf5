"""The index and the search, which lead to where a lesson teaches a term of the glossary."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docutils import nodes
from myst_nb.sphinx_ import HideCodeCellNode
from sphinx import addnodes
from sphinx.application import Sphinx

from .notation import GLOSSARY
from .numbering import REFERENCE, REPLICATION


def _terms(source: Path) -> list[str]:
    glossary = (source / f"{GLOSSARY}.md").read_text("utf-8").partition("{glossary}")[2]
    return re.findall(r"^(\w.*)\n  ", glossary, re.MULTILINE)


def _stressed(doctree: nodes.document) -> Iterator[tuple[str, nodes.Element]]:
    """The headings, and then the words that are set off or linked, each with its section."""
    for kinds in (nodes.title, (nodes.emphasis, nodes.strong, addnodes.pending_xref)):
        for node in doctree.findall(lambda node: isinstance(node, kinds)):  # noqa: B023
            section = node.parent
            while section and not isinstance(section, nodes.section):
                section = section.parent
            if section and section[0].astext() not in ("Exercises", "Further reading"):
                yield " ".join(node.astext().replace("’", "'").split()), section


def note_terms(app: Sphinx, doctree: nodes.document) -> None:
    page = app.env.docname
    if page.startswith(REFERENCE) or page.endswith(REPLICATION) or page == app.config.root_doc:
        return
    stressed, chapter = list(_stressed(doctree)), next(doctree.findall(nodes.title)).astext()
    entries = app.env.domaindata["index"]["entries"].setdefault(page, [])
    for term in _terms(Path(app.srcdir)):
        pattern = re.compile(rf"(?<![\w-]){re.escape(term)}s?(?![\w(′-])", re.IGNORECASE)
        for text, section in stressed:
            if pattern.search(text):
                entry = f"{term}; {chapter.split('. ')[-1]}"
                entries.append(("single", entry, section["ids"][0], "", None))
                break


def list_the_index(app: Sphinx, doctree: nodes.document) -> None:
    """`_toc.yml` can name only files, and Sphinx's index has none."""
    if app.env.docname == app.config.root_doc and (parts := [*doctree.findall(addnodes.toctree)]):
        parts[-1]["entries"].append(("Index", "genindex"))


def search_without_hidden_code(app: Sphinx) -> None:
    if (index_page := getattr(app.builder, "index_page", None)) is None:
        return

    def of_what_is_shown(page: str, doctree: nodes.document, title: str) -> None:
        hidden: list[Any] = [(n, n.children) for n in doctree.findall(HideCodeCellNode)]
        for node, _ in hidden:
            node.children = []
        index_page(page, doctree, title)
        for node, children in hidden:
            node.children = children

    app.builder.index_page = of_what_is_shown  # type: ignore[attr-defined]
