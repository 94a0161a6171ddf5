"""Run the pages whose cached outputs are stale. MyST-NB then finds every page in its cache."""

import importlib
import io
import os
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from myst_nb.core.read import is_myst_markdown_notebook, read_myst_markdown_notebook
from sphinx.errors import ExtensionError
from sphinx.util import logging

from extremal.studies.notebook import CHANGED_DESIGN, GLUE_PREFIX, SCORECARD_TYPE
from extremal.studies.runner import scale
from extremal.studies.scorecard import CLAIMS, COLUMNS

from .fingerprint import fingerprint
from .forking import KernelServer
from .kernels import outputs
from .scheduling import Scheduler

_logger = logging.getLogger(__name__)
# A page that names this variable sums up the others, so it runs after them.
_BUILD_FOLDER = "EXTREMAL_BUILD"
_SIMULATES = "page.replications("
_SCALES = {
    "full": "Building at the papers' own scale. With EXTREMAL_SCALE=quick, the long simulations "
    "take a twentieth of their replications.",
    "quick": "Building at the quick scale. Without EXTREMAL_SCALE=quick, the long simulations take "
    "all their replications.",
}


def title(notebook: Any) -> str:
    return next(line[2:] for line in notebook.cells[0].source.splitlines() if line.startswith("# "))


def _code(notebook: Any) -> str:
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")


def _requested(names: list[str]) -> list[str]:
    """The page that `make chapter` asks to run again."""
    wanted = os.environ.get("EXTREMAL_RERUN")
    matches = [name for name in names if Path(name).name == wanted]
    if wanted and not matches:
        choices = ", ".join(Path(name).name for name in names)
        raise ExtensionError(f"No page with cells is named {wanted!r}; choose from {choices}.")
    return matches


def _fill_missing_quotes(notebook: Any) -> None:
    """The prose may quote a number of a model that the reader has removed."""
    shown = outputs(notebook)
    if not any(o.get("data", {}).get("text/plain", "").startswith(CHANGED_DESIGN) for o in shown):
        return
    quoted = re.findall(r"\{glue:text\}`(\w+)`", "\n".join(cell.source for cell in notebook.cells))
    known = {o.metadata["scrapbook"]["name"] for o in shown if "scrapbook" in o.get("metadata", {})}
    first_cell = next(cell for cell in notebook.cells if cell.cell_type == "code")
    for name in sorted(set(quoted) - known):
        first_cell.outputs.append(
            nbformat.v4.new_output(  # type: ignore[no-untyped-call]
                "display_data",
                {GLUE_PREFIX + "text/plain": repr("(not in this design)")},
                metadata={"scrapbook": {"name": name, "mime_prefix": GLUE_PREFIX}},
            )
        )


class Executor:
    def __init__(
        self, source: Path, build: Path, cache: str, server: KernelServer | None = None
    ) -> None:
        self._source, self._build, self._cache = source, build, get_cache(cache)
        self.scorecard, self.run_times = build / "replication.csv", build / "run_times.csv"
        self.claims = build / "claims.csv"
        self.notebooks: dict[str, Any] = {}
        self.stamps: dict[str, str] = {}
        self._seconds: dict[str, float] = {}
        self._rerun: list[str] = []
        self._scheduler = Scheduler({_BUILD_FOLDER: str(build)}, server)

    def run(self, names: list[str], prepare: Callable[[str, str], str] | None = None) -> None:
        """`prepare` takes a page's name and its source, and gives the source to use."""
        _logger.info(_SCALES[scale()])
        pages = {}
        for name in names:
            text = (self._source / name).with_suffix(".md").read_text(encoding="utf-8")
            if is_myst_markdown_notebook(text):
                pages[name] = read_myst_markdown_notebook(prepare(name, text) if prepare else text)
        self._rerun = _requested(list(pages))
        # On a new machine this builds the font list, whose notice would else land in a page.
        importlib.import_module("matplotlib.font_manager")
        summaries = {name: nb for name, nb in pages.items() if _BUILD_FOLDER in _code(nb)}
        try:
            self._refresh({name: nb for name, nb in pages.items() if name not in summaries})
            self._write_summaries()
            inputs = (self.scorecard, self.claims, self.run_times)
            self._refresh(summaries, "".join(path.read_text("utf-8") for path in inputs))
        except KeyboardInterrupt:
            _logger.info("Interrupted. The next build keeps the pages that were finished.")
            raise SystemExit(130) from None
        finally:
            self._scheduler.close()
            self._cache.db.dispose()

    def _write_summaries(self) -> None:
        bundles = (o.get("data", {}) for nb in self.notebooks.values() for o in outputs(nb))
        tables = [
            pd.read_csv(io.StringIO(bundle[SCORECARD_TYPE]), dtype=str)
            for bundle in bundles
            if SCORECARD_TYPE in bundle
        ]
        rows = pd.concat([pd.DataFrame(columns=COLUMNS), *tables])
        rows[rows["item"] != CLAIMS].to_csv(self.scorecard, index=False)
        claims = rows.loc[rows["item"] == CLAIMS, ["paper", "item", "cell", "verdict", "note"]]
        claims.to_csv(self.claims, index=False)
        times: dict[str, list[Any]] = {
            "page": list(self._seconds),
            "title": list(map(title, self.notebooks.values())),
            "seconds": list(self._seconds.values()),
        }
        times["exercises"] = [
            sum(cell.source.count("{exercise}") for cell in nb.cells)
            for nb in self.notebooks.values()
        ]
        pd.DataFrame(times).to_csv(self.run_times, index=False)

    def _is_fresh(self, notebook: Any, mark: str) -> bool:
        with suppress(KeyError):
            return bool(self._cache.match_cache_notebook(notebook).data.get("fingerprint") == mark)
        return False

    def _refresh(self, pages: dict[str, Any], inputs: str = "") -> None:
        marks = {name: fingerprint(_code(notebook), inputs) for name, notebook in pages.items()}
        stale = [
            name
            for name in pages
            if name in self._rerun or not self._is_fresh(pages[name], marks[name])
        ]

        def keep(name: str, seconds: float) -> None:
            _fill_missing_quotes(pages[name])
            data = {"execution_seconds": seconds, "fingerprint": marks[name]}
            bundle = CacheBundleIn(pages[name], name, data=data)
            self._cache.cache_notebook_bundle(bundle, check_validity=False, overwrite=True)

        # Long simulations start first, so that none is left to run alone at the end.
        stale.sort(key=lambda name: _SIMULATES not in _code(pages[name]))
        self._scheduler.run({name: pages[name] for name in stale}, keep)
        for name, notebook in pages.items():
            record = self._cache.match_cache_notebook(notebook)
            self.notebooks[name] = self._cache.merge_match_into_notebook(notebook)[1]
            self.stamps[name] = f"{marks[name]} {record.created}"
            self._seconds[name] = record.data["execution_seconds"]
