"""The directive `kept-figures`: the figures of `Page.keep`, in a tab for each of their groups."""

import json
import re
from itertools import groupby
from typing import Any

from .kernels import outputs


def _literal(text: str) -> str:
    """A model's name is the reader's text, and must not be read as Markdown."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))


def tab_set(notebook: Any) -> str:
    """MyST for the figures that a notebook has kept."""
    kept = [o.metadata for o in outputs(notebook) if "kept_figure" in o.get("metadata", {})]
    lines = ["`````{tab-set}"]
    for tab, figures in groupby(kept, lambda metadata: metadata["kept_figure"]["tab"]):
        lines.append(f"````{{tab-item}} {_literal(tab)}")
        for metadata in figures:
            about = metadata["kept_figure"]
            lines += [
                f"```{{glue:figure}} {metadata['scrapbook']['name']}",
                f":alt: {json.dumps(about['alt'], ensure_ascii=False)}\n",
                _literal(about["caption"]),
                "```",
            ]
        lines.append("````")
    return "\n".join([*lines, "`````"])
