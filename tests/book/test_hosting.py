"""The book as the workflow publishes it."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig

import nbformat
import pytest
from bookmaker.hosting import Repository
from sphinx.errors import ExtensionError

from tests.book.pages import ROOT, source

ADDRESS = "https://github.com/some-one/a.book"


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, encoding="utf-8", **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("name", ['a/b" && rm "x', "a/b/c", "a/$HOME", "a/{b}"])
def test_an_address_that_is_no_plain_name_is_refused(monkeypatch, name):
    monkeypatch.setenv("GITHUB_REPOSITORY", name)
    with pytest.raises(ExtensionError, match="do not name a repository"):
        Repository.from_environment()


def test_colab_and_binder_are_offered_for_github_only():
    (button,) = Repository("https://git.example", "a/b", "HEAD").buttons("primer.ipynb")
    assert button["url"] == "https://git.example/a/b"


@pytest.mark.book
@pytest.mark.slow
def test_the_buttons_follow_the_environment_and_lead_to_pushed_notebooks(tmp_path):
    for folder in ("book/_ext", "book/_static", ".ci"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for file in ("_config.yml", "book/references.bib"):
        shutil.copy(ROOT / file, tmp_path / file)
    header = source("book/index").split("\n# ")[0]
    page = f"{header}\n# Title\n\n```{{code-cell}} ipython3\n1\n```\n"
    (tmp_path / "book/index.md").write_text(page, encoding="utf-8")
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: book/index\n", encoding="utf-8")

    def links(**settings):
        bare = {name: value for name, value in os.environ.items() if "GITHUB_" not in name}
        run("jupyter-book", "build", "--warningiserror", tmp_path, env=bare | settings)
        page = (tmp_path / "_build/html/book/index.html").read_text("utf-8")
        return re.findall(r'href="(https://[^"]*(?:github|colab|binder)[^"]*)"', page)

    assert links() == []
    assert sorted(links(GITHUB_REPOSITORY="some-one/a.book", GITHUB_SHA="abc123")) == [
        "https://colab.research.google.com/github/some-one/a.book/blob/notebooks/index.ipynb",
        ADDRESS,
        "https://mybinder.org/v2/gh/some-one/a.book/notebooks?urlpath=lab/tree/index.ipynb",
    ]
    origin = tmp_path / "origin.git"
    run("git", "init", "--quiet", "--bare", origin)
    run("git", "init", "--quiet", tmp_path)
    run("git", "-C", tmp_path, "remote", "add", "origin", origin)
    for _ in range(2):
        run(tmp_path / ".ci/push-notebooks")
    wanted = f"extremal @ git+{ADDRESS}@abc123"
    assert wanted in run("git", "-C", origin, "show", "notebooks:requirements.txt")
    pushed = nbformat.reads(run("git", "-C", origin, "show", "notebooks:index.ipynb"), 4)
    assert wanted in pushed.cells[1].source
    assert links() == []


@pytest.mark.packaging
def test_the_first_cell_installs_the_library_where_it_is_missing(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this copy is not a git checkout")
    commit = run("git", "-C", ROOT, "rev-parse", "HEAD").strip()
    cell = Repository("https://github.com", "some-one/a.book", commit).install_cell()
    (tmp_path / "cell.ipy").write_text(
        f"{cell}\nimport extremal\nprint(extremal.__file__)", "utf-8"
    )
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    settings = {
        # The other packages, without the editable copy of ours.
        "PYTHONPATH": sysconfig.get_path("purelib"),
        # git reads this checkout in place of the address.
        "GIT_CONFIG_COUNT": "1",
        "GIT_CONFIG_KEY_0": f"url.{ROOT.as_uri()}.insteadOf",
        "GIT_CONFIG_VALUE_0": ADDRESS,
    }
    python = tmp_path / "venv/bin/python"
    printed = run(python, "-m", "IPython", "cell.ipy", cwd=tmp_path, env=os.environ | settings)
    assert printed.split()[-1].startswith(str(tmp_path / "venv"))
