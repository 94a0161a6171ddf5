"""A notebook for each lecture: its exercises without their solutions, and checks of the answers."""

import base64
import json
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import nbformat

from .execution import title
from .hosting import Repository
from .lectures import Lecture
from .plain import Converter

_EXERCISE = re.compile(r"^```\{exercise\}.*?^```$", re.MULTILINE | re.DOTALL)
_IMPORTS = """import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import extremal as ex
from extremal import processes"""
_HOW = (
    "Run the next two cells first. Under each exercise, work in the empty cell, then put your "
    "results in the place of `None` and run that cell. A check allows for rounding, and for "
    "chance in a simulation. It cannot judge a derivation or a verdict: write those out."
)


def exercises(notebook: Any) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    """Each exercise's source, with what `Page.answer` recorded in its solution."""
    found: list[tuple[str, list[dict[str, Any]]]] = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            found += [(text, []) for text in _EXERCISE.findall(cell.source)]
        for output in cell.get("outputs", []):
            if answer := output.get("metadata", {}).get("answer"):
                found[-1][1].append(answer | {"text": output.data["text/plain"]})
    return iter(found)


def _checks(answers: list[dict[str, Any]]) -> str:
    def lines(answer: dict[str, Any]) -> str:
        known = json.dumps([answer[name] for name in ("value", "within", "question")])
        key = base64.b64encode(known.encode()).decode()
        return f'# {answer["question"]}\ncheck(None, key="{key}")'

    return "\n\n".join(map(lines, answers))


def assignment(
    lecture: Lecture,
    notebooks: Mapping[str, Any],
    converter: Callable[[str], Converter],
    repository: Repository | None = None,
) -> Any:
    v4: Any = nbformat.v4
    text, code = v4.new_markdown_cell, v4.new_code_cell
    checker = Path(__file__).with_name("answer_check.py").read_text("utf-8").strip()
    cells = [text(f"# {lecture.heading}\n\n*Exercises from* Clusters of Extremes.\n\n{_HOW}")]
    cells += [code(repository.install_cell())] if repository else []
    cells += [code(_IMPORTS), code(checker, metadata={"jupyter": {"source_hidden": True}})]
    for page in lecture.pages:
        cells.append(text(f"## Chapter {title(notebooks[page])}"))
        for source, answers in exercises(notebooks[page]):
            cells += [text(converter(page).markdown(source)), code("")]
            cells += [code(_checks(answers))] if answers else []
    for number, cell in enumerate(cells):
        cell["id"] = f"cell-{number}"
    kernel = notebooks[lecture.pages[0]].metadata["kernelspec"]
    return v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
