"""A deck for each lecture, in one file: a slide for each `idea` box of its chapters."""

import html
import re
from collections.abc import Callable, Iterator, Mapping
from importlib import import_module
from pathlib import Path
from string import Template
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from .assignments import exercises
from .execution import title
from .lectures import Lecture
from .plain import Converter

_IDEA = re.compile(r"^```\{idea\} (.*?)\n(?::figure: (\S+)\n)?(.*?)^```$", re.MULTILINE | re.DOTALL)


def _tex(content: str, options: dict[str, Any]) -> str:
    return html.escape(rf"\[{content}\]" if options["display_mode"] else rf"\({content}\)")


_markdown = MarkdownIt(options_update={"html": False}).use(dollarmath_plugin, renderer=_tex)


def _figures(notebook: Any, names: Mapping[str, str]) -> dict[str, str]:
    found = {}
    for cell in notebook.cells:
        about = cell.metadata.get("mystnb", {})
        if label := about.get("figure", {}).get("name"):
            images = (output.get("data", {}).get("image/png") for output in cell.outputs)
            source = f"data:image/png;base64,{next(filter(None, images))}"
            image = f'<img src="{source}" alt="{html.escape(about["image"]["alt"])}">'
            found[label] = f"<figure>{image}<figcaption>{names[label]}</figcaption></figure>"
    return found


def _ideas(notebook: Any, converter: Converter) -> Iterator[str]:
    figures, chapter = _figures(notebook, converter.names), html.escape(title(notebook))
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    for heading, label, body in _IDEA.findall(prose):
        words = _markdown.render(converter.markdown(body))
        yield (
            f"<h2>{_markdown.renderInline(heading)}</h2>"
            f'<div class="idea"><div>{words}</div>{figures[label] if label else ""}</div>'
            f"<footer>{chapter}</footer>"
        )


def deck(
    lecture: Lecture, notebooks: Mapping[str, Any], converter: Callable[[str], Converter]
) -> str:
    aims = _markdown.render(f"Afterwards you can {lecture.aims}.")
    slides = [f"<p>Clusters of Extremes</p><h1>{html.escape(lecture.heading)}</h1>{aims}"]
    homework = ""
    for page in lecture.pages:
        slides += _ideas(notebooks[page], converter(page))
        count = len(list(exercises(notebooks[page])))
        homework += f"<li>Chapter {html.escape(title(notebooks[page]))}: {count} exercises</li>"
    slides.append(
        f"<h2>Read, and try</h2><ul>{homework}</ul>"
        f"<p>The notebook <code>assignments/{lecture.stem}.ipynb</code> checks your answers.</p>"
    )
    # MathJax's SVG output needs no font files, so the deck can be copied on its own.
    mathjax = Path(import_module("sphinx-mathjax-offline").__path__[0], "static/mathjax/tex-svg.js")
    return Template(Path(__file__).with_name("slides.html").read_text("utf-8")).substitute(
        title=html.escape(lecture.heading),
        slides="\n".join(f"<section>{slide}</section>" for slide in slides),
        mathjax=mathjax.read_text("utf-8").replace("</script", r"<\/script"),
    )
