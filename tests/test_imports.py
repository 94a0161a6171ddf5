import ast
import re
import subprocess
import sys
from pathlib import Path

import extremal
from extremal.aliases import MOVED
from tests.book.pages import ROOT, source

PACKAGE = Path(extremal.__file__).parent


def layers():
    """The diagram in contributing.md: the height of each file and folder, from 0 at the bottom."""
    diagram = re.search(
        r"## Architecture.*?```text\n(.*?)```", source("book/reference/contributing"), re.S
    )[1]
    rows = [re.split(r"\s{2,}", line)[0].split() for line in reversed(diagram.splitlines())]
    return {Path(name).stem: height for height, row in enumerate(rows) for name in row}


def imports(path):
    """The dotted names that a file imports, wherever in the file it does so."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path.name} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def part(path):
    return Path(path.relative_to(PACKAGE).parts[0]).stem


def test_the_diagram_names_every_part_of_the_library():
    assert set(layers()) == set(map(part, PACKAGE.rglob("*.py")))


def test_imports_point_down_the_diagram():
    height, upward = layers(), []
    for path in PACKAGE.rglob("*.py"):
        for name in imports(path):
            package, target, *_ = f"{name}.".split(".")
            target = target if target in height else "__init__"
            if (
                package == "extremal"
                and target != part(path)
                and height[target] >= height[part(path)]
            ):
                upward.append((path.name, name))
    assert upward == []


def test_the_project_itself_uses_no_old_path():
    old = re.compile(rf"\bextremal\.({'|'.join(map(re.escape, MOVED))})\b")
    files = [*PACKAGE.rglob("*.py"), *(ROOT / "book").rglob("*.py"), *(ROOT / "book").rglob("*.md")]
    assert [path.name for path in files if old.search(path.read_text("utf-8"))] == []


def test_the_estimators_need_no_files_plots_or_r():
    needed = {name.split(".")[0] for p in PACKAGE.glob("estimators/**/*.py") for name in imports(p)}
    assert needed - sys.stdlib_module_names == {"extremal", "numpy", "pandas", "scipy"}
    assert not needed & {"io", "os", "pathlib", "subprocess"}


def test_importing_the_package_loads_nothing_slow():
    code = "import sys, extremal; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"dask", "joblib", "xarray", "numba", "rpy2", "matplotlib", "scipy.stats"} & set(
        loaded.stdout.split()
    )
