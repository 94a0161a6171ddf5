"""The contents in the sidebar, drawn once. The theme would copy every page's headings for each."""

from collections.abc import Callable
from typing import Any

from sphinx.application import Sphinx
from sphinx.environment.adapters.toctree import global_toctree_for_doc

_TEMPLATE = "sbt-sidebar-nav.html"
_UNLISTED = "search"  # A page at the top, from which no entry is the current one.


class Sidebar:
    def __init__(self) -> None:
        self._contents: Any = None

    def withhold(self, app: Sphinx, page: str, _: str, context: dict[str, Any], __: Any) -> None:
        """Else the theme would draw them for a trial, to see whether they are empty."""
        context["sidebars"] = [each for each in context["sidebars"] if each != _TEMPLATE]

    def offer(self, app: Sphinx, page: str, _: str, context: dict[str, Any], __: Any) -> None:
        by_theme = context["generate_toctree_html"]

        def of_page(kind: str, **options: Any) -> Any:
            if kind != "sidebar":
                return by_theme(kind, **options)
            if self._contents is None:
                self._contents = _from_the_top(app, context, lambda: by_theme(kind, **options))
            return self._seen_from(app.builder.get_target_uri(page), context["pathto"])

        context["generate_toctree_html"] = of_page
        context["sidebars"].append(_TEMPLATE)

    def _seen_from(self, address: str, path_to: Callable[[str, bool], str]) -> str:
        before = [(tag, dict(tag.attrs)) for tag in self._contents.find_all()]
        for link in (tag for tag, _ in before if tag.name == "a"):
            if link["href"] == address:
                _mark_current(link)
            link["href"] = path_to(link["href"], True)
        html = str(self._contents)
        for tag, attributes in before:
            tag.attrs = attributes
        return html


def _from_the_top(app: Sphinx, context: dict[str, Any], draw: Callable[[], Any]) -> Any:
    def toctree(**options: Any) -> str:
        tree = global_toctree_for_doc(app.env, _UNLISTED, app.builder, **options)
        return app.builder.render_partial(tree)["fragment"]  # type: ignore[attr-defined]

    own, context["toctree"] = context["toctree"], toctree
    try:
        return draw()
    finally:
        context["toctree"] = own


def _mark_current(link: Any) -> None:
    for tag in (link, *link.find_parents(["li", "ul"])):
        marks = ["current", "active"] if tag.name == "li" else ["current"]
        tag["class"] = [*tag.get("class", []), *marks]
        if details := tag.find("details", recursive=False):
            details["open"] = "open"
