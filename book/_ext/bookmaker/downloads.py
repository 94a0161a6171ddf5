"""Turn an executed page into a notebook that stands alone, and reads like the page."""

import copy
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import nbformat

from extremal.studies.notebook import GLUE_PREFIX, SCORECARD_TYPE

from .bibliography import Bibliography
from .hosting import Repository
from .plain import SOLUTION, Converter

Cell = dict[str, Any]
_HIDDEN = {"jupyter": {"source_hidden": True}}
# These cells guard the prose of the book, which does not follow a rerun in a notebook.
CHECKS = "with page.checks():"
# Notebook programs fold whole cells under a heading, so each heading opens a cell.
_CELL_BREAK = re.compile(rf"\n\n(?=#{{2,4}} )|(?<=^{SOLUTION})\n\n", re.MULTILINE)


def _markdown(text: str) -> Iterator[Cell]:
    for part in filter(None, _CELL_BREAK.split(text)):
        metadata = {"jp-MarkdownHeadingCollapsed": True} if part == SOLUTION else {}
        yield {"cell_type": "markdown", "metadata": metadata, "source": part}


def _code(cell: Any) -> Cell:
    """Without the outputs and the metadata that only the build reads."""
    hidden = {"hide-input", "remove-input", "remove-cell"} & set(cell.metadata.get("tags", []))
    shown = []
    for output in copy.deepcopy(cell.outputs):
        metadata = output.get("metadata", {})
        metadata.pop("kept_figure", None)
        metadata.pop("answer", None)
        output.get("data", {}).pop(SCORECARD_TYPE, None)
        if metadata.pop("scrapbook", {}).get("mime_prefix") != GLUE_PREFIX:
            shown.append(output)
    return {**cell, "metadata": _HIDDEN if hidden else {}, "outputs": shown}


def standalone(
    notebook: Any,
    bibliography: Bibliography,
    linked: Collection[str] = (),
    repository: Repository | None = None,
    names: Mapping[str, str] | None = None,
) -> Any:
    """A copy without MyST syntax, with numbers and references written out, and solutions folded.

    It links to the pages in `linked`, and installs the library from the `repository`.
    """
    converter = Converter(notebook, bibliography, linked, names)
    cells: list[Cell] = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cells += _markdown(converter.markdown(cell.source))
            continue
        if not cell.source.startswith(CHECKS):
            cells.append(_code(cell))
        if figure := cell.metadata.get("mystnb", {}).get("figure"):
            name = converter.names.get(figure.get("name"), "Figure")
            cells += _markdown(f"**{name}.** {converter.markdown(figure['caption'])}")
    # The last cell gives the seed and the versions. Its own heading keeps it out of a solution.
    if cells[-1]["cell_type"] == "code":
        cells[-1:-1] = _markdown("## This run")
    if converter.cited:
        entries = sorted(bibliography.entry(key) for key in converter.cited)
        cells += _markdown("## References\n\n" + "\n".join(f"- {entry}" for entry in entries))
    if repository:
        install: Cell = {
            "cell_type": "code",
            "metadata": {},
            "execution_count": None,
            "outputs": [],
        }
        cells.insert(1, install | {"source": repository.install_cell()})
    for number, cell in enumerate(cells):
        cell["id"] = f"cell-{number}"
        if cell["source"] == SOLUTION:
            cell["metadata"]["id"] = cell["id"]  # Colab folds by this.
    folded = [cell["id"] for cell in cells if cell["source"] == SOLUTION]
    metadata = {"kernelspec": notebook.metadata["kernelspec"]}
    metadata["colab"] = {"collapsed_sections": folded}
    result = {"nbformat": 4, "nbformat_minor": 5, "metadata": metadata, "cells": cells}
    return nbformat.from_dict(result)  # type: ignore[no-untyped-call]
