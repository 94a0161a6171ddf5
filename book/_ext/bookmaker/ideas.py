"""The directive `idea`."""

from typing import Any, ClassVar

from docutils import nodes
from docutils.parsers.rst import directives
from docutils.parsers.rst.directives.admonitions import Admonition


class Idea(Admonition):  # type: ignore[misc]
    """A box that sums up a section. It is also a slide, on which its `figure` stands beside it."""

    option_spec: ClassVar[dict[str, Any]] = {"figure": directives.unchanged_required}

    def run(self) -> list[nodes.Node]:
        self.options = {"class": ["idea"]}
        return list(super().run())
