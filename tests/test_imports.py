import ast
import subprocess
import sys
from pathlib import Path

import extremal

PACKAGE = Path(extremal.__file__).parent

# A module may import from its own layer and from those below; in the lowest two, from below only.
# Any module not named here is in the top layer, and the package's own names count as `data`.
LAYERS = {
    "series": 0,
    "results": 0,
    "compiled": -1,
    "parallel": 0,
    "progress": 0,
    "flaws": 1,
    "tail_chain": 1,
    "processes": 1,
    "estimators": 1,
    "inference": 2,
    "data": 3,
    "many": 3,
    "plots": 3,
    "r": 3,
    "studies": 3,
}
TOP = 4
MODULES = {path.stem for path in PACKAGE.iterdir()}


def imports(path):
    """The dotted names that a file imports, wherever in the file it does so."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path.name} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_one_way():
    upward = []
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        layer = LAYERS.get(own, TOP)
        ours = [name.split(".") for name in imports(path) if name.split(".")[0] == "extremal"]
        for parts in ours:
            module = parts[1] if len(parts) > 1 else None
            target = LAYERS.get(module, TOP if module in MODULES else LAYERS["data"])
            if module != own and (target > layer or target == layer <= 0):
                upward.append((path.name, ".".join(parts)))
    assert upward == []


def test_the_estimators_need_no_files_plots_or_r():
    needed = {name.split(".")[0] for p in PACKAGE.glob("estimators/*.py") for name in imports(p)}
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
