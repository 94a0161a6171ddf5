"""The parts of a lesson that are slides: its `idea` boxes, and what its comments point to."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from .assignments import exercises

# A passage runs up to the next comment, heading, idea or cell.
_PART = re.compile(
    r"^```\{idea\} (?P<idea>[^\n]*)\n(?::figure: (?P<beside>\S+)\n)?(?P<summary>.*?)^```$"
    r"|^% (?P<kind>slide|cell|ask): (?P<name>[^\n]*?)(?: \| (?P<figure>[\w-]+))?$"
    r"(?P<passage>.*?)(?=^% |^#+ |^```\{idea\}|\Z)",
    re.MULTILINE | re.DOTALL,
)


class Passage(NamedTuple):
    """Its `text` is MyST. Beside it may stand the `figure` of that label, and below it a `cell`."""

    kind: str
    heading: str
    text: str
    figure: str | None = None
    cell: Any = None


def _question_and_answer(notebook: Any, label: str) -> Iterator[Passage]:
    asked = (each for each in exercises(notebook) if f":label: {label}\n" in each[0])
    if (exercise := next(asked, None)) is None:
        raise ValueError(f"A slide asks {label!r}, which is no exercise of its lesson.")
    opening, _, question = exercise[0].removesuffix("```").split("\n", 2)
    name = opening.partition(": ")[2]
    yield Passage("ask", f"Your turn: {name}", question)

    prose = "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    solution = prose.partition(f"{{solution-start}} {label}\n")[2].partition("```")[2]
    results = "".join(f"\n- {each['text']}" for each in exercise[1])
    yield Passage("answer", f"Solution: {name}", f"{solution.partition('```')[0]}\n{results}")


def passages(notebook: Any) -> Iterator[Passage]:
    for cell, following in zip(notebook.cells, [*notebook.cells[1:], None], strict=True):
        for part in _PART.finditer(cell.source if cell.cell_type == "markdown" else ""):
            if part["idea"]:
                yield Passage("idea", part["idea"], part["summary"], part["beside"])
            elif part["kind"] == "ask":
                yield from _question_and_answer(notebook, part["name"])
            else:
                shown = following if part["kind"] == "cell" else None
                yield Passage(part["kind"], part["name"], part["passage"], part["figure"], shown)
