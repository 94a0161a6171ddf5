"""The book's address on GitHub, and what Colab and Binder need to open a chapter from there."""

import os
import re
from dataclasses import dataclass
from typing import Any

from sphinx.errors import ExtensionError

# Both services open only notebooks that a repository holds, so the workflow pushes them here.
BRANCH = "notebooks"
_GITHUB = "https://github.com"


@dataclass(frozen=True)
class Repository:
    server: str
    name: str
    commit: str

    @classmethod
    def from_environment(cls) -> "Repository | None":
        """From the variables that GitHub Actions sets; None anywhere else."""
        if not (name := os.environ.get("GITHUB_REPOSITORY")):
            return None
        server = os.environ.get("GITHUB_SERVER_URL") or _GITHUB
        found = cls(server.rstrip("/"), name, os.environ.get("GITHUB_SHA") or "HEAD")
        # The address goes into a command of each notebook.
        if not re.fullmatch(r"https://[\w.:-]+/[\w.-]+/[\w.-]+@\w+", f"{found.url}@{found.commit}"):
            raise ExtensionError(f"The GITHUB_ variables do not name a repository: {found}.")
        return found

    @property
    def url(self) -> str:
        return f"{self.server}/{self.name}"

    @property
    def requirements(self) -> list[str]:
        """The library as this build had it, and the one extra package that a chapter uses."""
        return [f"extremal @ git+{self.url}@{self.commit}", "statsmodels"]

    def install_cell(self) -> str:
        wanted = " ".join(f'"{requirement}"' for requirement in self.requirements)
        return (
            "# Install the library where it is missing, as on Colab.\n"
            "import importlib.util\n\n"
            'if importlib.util.find_spec("extremal") is None:\n'
            f"    %pip install --quiet {wanted}\n"
            "    importlib.invalidate_caches()"
        )

    def buttons(self, notebook: str | None) -> list[dict[str, Any]]:
        """For the theme's header: the repository, and the launchers if the page is a notebook."""
        source = {"url": self.url, "tooltip": "Source repository", "icon": "fab fa-github"}
        source |= {"type": "link", "text": "", "label": "source-repository-button"}
        if notebook is None or self.server != _GITHUB:
            return [source]
        colab = f"https://colab.research.google.com/github/{self.name}/blob/{BRANCH}/{notebook}"
        binder = f"https://mybinder.org/v2/gh/{self.name}/{BRANCH}?urlpath=lab/tree/{notebook}"
        links = [
            {"type": "link", "text": text, "tooltip": f"Run on {text}", "url": url}
            | {"icon": f"_static/images/{logo}"}
            for text, url, logo in [
                ("Colab", colab, "logo_colab.png"),
                ("Binder", binder, "logo_binder.svg"),
            ]
        ]
        group = {"type": "group", "tooltip": "Run this chapter", "icon": "fas fa-rocket"}
        return [group | {"label": "launch-buttons", "buttons": links}, source]
