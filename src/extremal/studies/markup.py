"""Tables and notices as HTML, for the book's pages and notebooks."""

import html
from typing import Any

import pandas as pd

Digits = int | dict[Any, int]


# Private characters, which survive the escaping and then become the tags.
_BOLD, _END_BOLD = "\ue000", "\ue001"


def table(
    table: pd.DataFrame, digits: Digits, wrap: bool = False, best: pd.DataFrame | None = None
) -> str:
    def formatter(places: int) -> Any:
        def text(value: Any) -> str:
            if isinstance(value, bool):
                return "yes" if value else "no"
            return f"{value:z.{places}f}" if isinstance(value, float) else str(value)

        return text

    places = digits if isinstance(digits, dict) else dict.fromkeys(table.columns, digits)
    shown = table.astype(object)
    for column, name in enumerate(table.columns):
        cells = shown.iloc[:, column]
        texts = cells.map(formatter(places.get(name, 2))).where(cells.notna(), "")
        if best is not None and name in best:
            texts = texts.mask(best[name].to_numpy(), _BOLD + texts + _END_BOLD)
        shown.iloc[:, column] = texts
    named = any(name is not None for name in table.index.names) or table.index.dtype.kind == "O"
    if named and table.columns.nlevels == 1:
        shown, named = shown.rename_axis(columns=None), True
        shown.index.names = [name or " " * (i + 1) for i, name in enumerate(shown.index.names)]
        shown, named = shown.reset_index(), False
    with pd.option_context("display.max_colwidth", None):
        markup = shown.to_html(index=named, index_names=False, border=0, justify="right")
    if best is not None:
        markup = markup.replace(_BOLD, "<b>").replace(_END_BOLD, "</b>")
    kind = "wraps" if wrap else "scrolls"
    return f'<div class="{kind}" tabindex="0" style="overflow-x: auto">{markup}</div>'


def notice(text: str) -> str:
    box = 'class="notice" style="border-left: 4px solid #E69F00; padding: 0.4em 0.8em"'
    return f"<p {box}>{html.escape(text)}</p>"


def folded(markup: str, summary: str) -> str:
    return f"<details><summary>{html.escape(summary)}</summary>{markup}</details>"
