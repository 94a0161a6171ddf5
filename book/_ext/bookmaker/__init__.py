"""The book's Sphinx extension: it runs the pages, and writes the scorecard and the handouts."""

import gc
import posixpath
import shutil
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.util.docutils import SphinxDirective
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle

from . import indexing
from .assignments import assignment
from .bibliography import Bibliography
from .downloads import standalone
from .execution import Executor
from .hosting import Repository
from .ideas import Idea
from .lectures import TEACHERS, lectures
from .numbering import REFERENCE, REPLICATION, Numbering, chapter_numbers
from .plain import Converter
from .reference import LIBRARY, write_pages
from .sidebar import Sidebar
from .slides import deck
from .tabs import tab_set

_executors: dict[Sphinx, Executor] = {}
_numberings: dict[Sphinx, Numbering] = {}


def _execute(app: Sphinx) -> None:
    executor = Executor(
        Path(app.srcdir), Path(app.outdir).parent, app.config.nb_execution_cache_path
    )
    site_map = app.config.external_site_map
    _numberings[app] = Numbering(Path(app.srcdir), chapter_numbers(site_map))
    executor.run(list(site_map), _numberings[app].apply)
    _executors[app] = executor


def _write_in_numbers(app: Sphinx, name: str, source: list[str]) -> None:
    source[0] = _numberings[app].apply(name, source[0])


def _impose_numbers(app: Sphinx, _: Any) -> None:
    _numberings[app].impose(app.env.toc_fignumbers)


def _outdated(app: Sphinx, env: BuildEnvironment, *_: set[str]) -> list[str]:
    """Sphinx must read a page again when its outputs or any numbers are new."""
    numbers = zlib.crc32(repr(vars(_numberings[app])).encode())
    stamps = {name: f"{_executors[app].stamps.get(name)} {numbers}" for name in env.found_docs}
    before, now = getattr(env, "page_stamps", {}), stamps
    env.page_stamps = now  # type: ignore[attr-defined]
    return [name for name, stamp in now.items() if before.get(name) != stamp]


class _KeptFigures(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        notebook = _executors[self.env.app].notebooks[self.env.docname]
        return self.parse_text_to_nodes(tab_set(notebook))


def _chapters(app: Sphinx) -> dict[str, str]:
    """The pages that readers get as notebooks, each with its path among them."""
    names = (name for name in _executors[app].notebooks if not name.startswith(REFERENCE))
    return {name: name.removeprefix("book/") + ".ipynb" for name in names}


def _offer_notebook(app: Sphinx, name: str, _: str, context: dict[str, Any], __: Any) -> None:
    if name in _chapters(app):
        context["ipynb_source"] = f"{name}.ipynb"


def _follow_moved_sections(
    app: Sphinx, name: str, _: str, context: dict[str, Any], __: Any
) -> None:
    """An address may name a section of a lesson that now stands in its replication."""
    if name + REPLICATION in app.config.external_site_map:
        target = f"{posixpath.basename(name)}{REPLICATION}.html"
        app.add_js_file("moved.js", loading_method="defer", **{"data-replication": target})  # type: ignore[arg-type]


def _add_own_script(app: Sphinx, name: str, _: str, context: dict[str, Any], __: Any) -> None:
    if script := {LIBRARY: "library.js", "search": "search.js"}.get(name):
        app.add_js_file(script)


def _note_repository(app: Sphinx, config: Config) -> None:
    """As a setting, it makes Sphinx write the pages again when it changes."""
    config.html_context["published_at"] = repr(Repository.from_environment())


def _add_buttons(app: Sphinx, name: str, _: str, context: dict[str, Any], __: Any) -> None:
    if repository := Repository.from_environment():
        context["header_buttons"][:0] = repository.buttons(_chapters(app).get(name))


def _drop_thebe(app: Sphinx, name: str, _: str, context: dict[str, Any], __: Any) -> None:
    """Jupyter Book loads this kernel launcher twice, which is a script error. We do not use it."""
    scripts = context["script_files"]
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename} {s.attributes}".lower()]


@dataclass
class _RoundCitations(AuthorYearReferenceStyle):
    bracket_textual: BracketStyle = field(default_factory=lambda: BracketStyle("(", ")"))
    bracket_parenthetical: BracketStyle = field(default_factory=lambda: BracketStyle("(", ")"))


def _write_files(app: Sphinx, error: Exception | None) -> None:
    if error is not None or app.builder.format != "html":
        return
    executor, out = _executors[app], Path(app.outdir)
    for table in (executor.scorecard, executor.claims):
        shutil.copy(table, out)
    bibliography = Bibliography(Path(app.srcdir) / app.config.bibtex_bibfiles[0])
    chapters, repository = _chapters(app), Repository.from_environment()
    names = _numberings[app].names
    together = out.parent / "notebooks"
    shutil.rmtree(together, ignore_errors=True)
    for name, path in chapters.items():
        # A single download has no neighbours to link to.
        neighbours = {posixpath.relpath(other, posixpath.dirname(name)) for other in chapters}
        targets = {out / "_sources" / f"{name}.ipynb": set(), together / path: neighbours}
        for target, linked in targets.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            notebook = standalone(executor.notebooks[name], bibliography, linked, repository, names)
            nbformat.write(notebook, target)  # type: ignore[no-untyped-call]
    if repository:  # Binder builds its environment from these.
        (together / "requirements.txt").write_text("\n".join(repository.requirements), "utf-8")
        (together / "runtime.txt").write_text("python-3.12", "utf-8")


def _write_lectures(app: Sphinx, error: Exception | None) -> None:
    notebooks, out = _executors[app].notebooks, Path(app.outdir)
    if error is not None or app.builder.format != "html" or TEACHERS not in notebooks:
        return
    bibliography = Bibliography(Path(app.srcdir) / app.config.bibtex_bibfiles[0])

    def converter(page: str) -> Converter:
        return Converter(notebooks[page], bibliography, names=_numberings[app].names)

    for folder in ("assignments", "slides"):
        (out / folder).mkdir(exist_ok=True)
    for lecture in lectures(Path(app.srcdir)):
        notebook = assignment(lecture, notebooks, converter, Repository.from_environment())
        nbformat.write(notebook, out / "assignments" / f"{lecture.stem}.ipynb")  # type: ignore[no-untyped-call]
        slides = deck(lecture, notebooks, converter, Path(app.srcdir))
        (out / "slides" / f"{lecture.stem}.html").write_text(slides, "utf-8")


def setup(app: Sphinx) -> dict[str, Any]:
    gc.set_threshold(50_000, 20, 100)  # Sphinx makes millions of objects, and frees few of them.
    register_plugin("sphinxcontrib.bibtex.style.referencing", "round", _RoundCitations)
    app.add_directive("kept-figures", _KeptFigures)
    app.add_directive("idea", Idea)
    app.connect("config-inited", _note_repository)
    app.connect("config-inited", lambda app, _: write_pages(Path(app.srcdir)))
    app.connect("builder-inited", indexing.search_without_hidden_code)
    app.connect("builder-inited", _execute, priority=900)
    app.connect("env-get-outdated", _outdated)
    app.connect("source-read", _write_in_numbers)
    app.connect("doctree-read", indexing.list_the_index, priority=200)
    app.connect("doctree-read", indexing.note_terms)
    app.connect("write-started", _impose_numbers)
    app.connect("html-page-context", _follow_moved_sections)
    app.connect("html-page-context", _add_own_script)
    app.connect("html-page-context", _offer_notebook, priority=400)
    app.connect("html-page-context", _drop_thebe)
    app.connect("html-page-context", _add_buttons, priority=600)
    app.connect("html-page-context", (sidebar := Sidebar()).withhold, priority=400)
    app.connect("html-page-context", sidebar.offer, priority=600)
    app.connect("build-finished", _write_files)
    app.connect("build-finished", _write_lectures)
    return {"parallel_read_safe": True}
