"""HTML in which a plain string is always text, so that no name from a file can become a tag."""

import html
from collections.abc import Iterable, Sequence

from extremal.commands.wording import visible

_VOID = ("br", "img", "link", "meta")


class Markup(str):
    """A string that is HTML already."""


def tag(element: str, /, *children: str, **attributes: object) -> Markup:
    """An element. Write `class_` for ``class``, and `aria_label` for ``aria-label``.

    >>> print(tag("p", "a < b", tag("br"), class_="note"))
    <p class="note">a &lt; b<br></p>
    """
    opening = element + "".join(
        f' {name.rstrip("_").replace("_", "-")}="{_escaped(str(value))}"'
        for name, value in attributes.items()
    )
    if element in _VOID:
        return Markup(f"<{opening}>")
    content = "".join(child if isinstance(child, Markup) else _escaped(child) for child in children)
    return Markup(f"<{opening}>{content}</{element}>")


def table(label: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> Markup:
    """A table that scrolls sideways if the screen is too narrow for it."""
    head = tag("thead", tag("tr", *(tag("th", name, scope="col") for name in header)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    content = tag("table", head, body)
    return tag("div", content, class_="scrolls", role="region", aria_label=label, tabindex=0)


def _escaped(text: str) -> str:
    return html.escape(visible(text))
