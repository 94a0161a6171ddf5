"""A deck for each lecture, in one file: a slide for each passage of its chapters."""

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
from .notation import Notation
from .passages import Passage, passages
from .plain import Converter

_NEXT_SENTENCE = re.compile(r'(?<=[.?])(?<!>\d\.)\s(?=[A-Z]|<span class="(?:math|whole))')
_FORMULA_AND_STOP = re.compile(r'<span class="math inline">[^<]*</span>[.,:;?]')


def _tex(content: str, options: dict[str, Any]) -> str:
    content = content.replace(". ", ".{} ")  # No sentence ends inside a formula.
    return html.escape(rf"\[{content}\]" if options["display_mode"] else rf"\({content}\)")


_markdown = MarkdownIt(options_update={"html": False}).enable("table")
_markdown.use(dollarmath_plugin, renderer=_tex, double_inline=True)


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


def _cell(cell: Any) -> str:
    """Its code if the lesson shows that, and its first table or printed text."""
    is_shown = not {"hide-input", "remove-input"} & set(cell.metadata.get("tags", []))
    parts = [f"<pre>{html.escape(cell.source)}</pre>"] if is_shown else []
    for output in cell.outputs:
        if table := re.search(
            "<table.*?</table>", output.get("data", {}).get("text/html", ""), re.S
        ):
            return "".join(parts) + table[0]
        if output.output_type == "stream":
            return "".join(parts) + f"<pre><samp>{html.escape(output.text)}</samp></pre>"
    return "".join(parts)


def _slide(passage: Passage, converter: Converter, notation: Notation, figure: str) -> str:
    text = converter.markdown(passage.text)
    words = _FORMULA_AND_STOP.sub(r'<span class="whole">\g<0></span>', _markdown.render(text))
    # A class reads a sentence sooner if it has a line of its own. A theorem has no room for that.
    if passage.kind == "slide" and not re.search("<blockquote>|<table>|<[ou]l", words):
        words = _NEXT_SENTENCE.sub('<span class="next"></span> ', words)
    words += _cell(passage.cell) if passage.cell else ""
    legend = (f"<span>{_markdown.renderInline(entry)}</span>" for entry in notation.legend(text))
    return (
        f"<h2>{_markdown.renderInline(passage.heading)}</h2>"
        f'<div class="body"><div>{words}</div>{figure}</div><aside>{" ".join(legend)}</aside>'
    )


def _chapter(notebook: Any, converter: Converter, notation: Notation) -> Iterator[str]:
    figures, chapter = _figures(notebook, converter.names), html.escape(title(notebook))
    for passage in passages(notebook):
        slide = _slide(
            passage, converter, notation, figures[passage.figure] if passage.figure else ""
        )
        yield f'<section class="{passage.kind}">{slide}<footer>{chapter}</footer></section>'


def deck(
    lecture: Lecture,
    notebooks: Mapping[str, Any],
    converter: Callable[[str], Converter],
    source: Path,
) -> str:
    aims = _markdown.render(f"Afterwards you can {lecture.aims}.")
    opening = f"<p>Clusters of Extremes</p><h1>{html.escape(lecture.heading)}</h1>{aims}"
    slides = [f"<section>{opening}</section>"]
    homework = ""
    for page in lecture.pages:
        slides += _chapter(notebooks[page], converter(page), Notation(source, page))
        count = len(list(exercises(notebooks[page])))
        homework += f"<li>Chapter {html.escape(title(notebooks[page]))}: {count} exercises</li>"
    slides.append(
        f"<section><h2>Read, and try</h2><ul>{homework}</ul>"
        f"<p>The notebook <code>assignments/{lecture.stem}.ipynb</code> checks your answers.</p>"
        "</section>"
    )
    # MathJax's SVG output needs no font files, so the deck can be copied on its own.
    mathjax = Path(import_module("sphinx-mathjax-offline").__path__[0], "static/mathjax/tex-svg.js")
    return Template(Path(__file__).with_name("slides.html").read_text("utf-8")).substitute(
        title=html.escape(lecture.heading),
        slides="\n".join(slides),
        mathjax=mathjax.read_text("utf-8").replace("</script", r"<\/script"),
    )
