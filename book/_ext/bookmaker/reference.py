"""A page for each function and class that the library's page lists."""

import inspect
import pydoc
import re
from pathlib import Path

from extremal.processes import Process
from extremal.results import Result

LIBRARY = "book/reference/api"


def listed(source: Path) -> list[str]:
    text = (source / f"{LIBRARY}.md").read_text("utf-8")
    return re.findall(r"^   ~?(extremal\.[\w.]+)$", text, re.MULTILINE)


def _page(name: str) -> str:
    documented = pydoc.locate(name)
    if documented is None:
        raise ValueError(f"{LIBRARY}.md lists {name}, which the library lacks.")
    if not inspect.isclass(documented):
        title, directive = name.removeprefix("extremal."), f"autofunction:: {name}"
    elif issubclass(documented, Process) and documented is not Process:
        own = inspect.signature(documented).parameters.values()
        parameters = ", ".join(str(each.replace(annotation=each.empty)) for each in own)
        title, directive = name.removeprefix("extremal."), f"autoclass:: {name}({parameters})"
    else:
        title, directive = documented.__name__, f"autoclass:: {name}\n   :members:"
        directive += "\n   :inherited-members:" if issubclass(documented, Result) else ""
    # Not MyST, whose `eval-rst` makes Sphinx store its whole environment with each page.
    return f"{title}\n{'=' * len(title)}\n\n.. {directive}\n"


def write_pages(source: Path) -> None:
    """Sphinx reads only the source folder, and reads a file again whenever it is written."""
    folder = source / LIBRARY
    if not folder.with_suffix(".md").exists():
        return
    folder.mkdir(exist_ok=True)
    pages = {folder / f"{name}.rst": _page(name) for name in listed(source)}
    for stale in set(folder.glob("extremal.*.rst")) - set(pages):
        stale.unlink()
    for path, text in pages.items():
        if not path.exists() or path.read_text("utf-8") != text:
            path.write_text(text, "utf-8")
