"""Install the package as a reader would, and run the README's example outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from extremal.data.cities import FILE_NAME
from tests.many.support import field

pytest.importorskip("netCDF4", reason="the extra grid is not installed")
pytestmark = pytest.mark.packaging

ROOT = Path(__file__).parents[1]
PIP = (sys.executable, "-m", "pip")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(*PIP, "wheel", "--no-deps", "--wheel-dir", folder, ROOT)
    (path,) = folder.glob("*.whl")
    return path


@pytest.fixture
def git_url():
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("this copy is not a git checkout")
    return f"git+{ROOT.as_uri()}"


def test_the_wheel_holds_the_whole_package_and_no_borrowed_data(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
    source = ROOT / "src"
    files = (p for p in source.rglob("*") if p.is_file() and "__pycache__" not in p.parts)
    assert names == {path.relative_to(source).as_posix() for path in files}
    assert {
        "extremal/py.typed",
        "extremal/files/providers.toml",
        "extremal/r/reference/values.json",
    } < names
    assert [name for name in names if FILE_NAME in name or "etmgeg" in name] == []


@pytest.mark.parametrize("source", ["wheel", "git_url"])
def test_an_installed_copy_runs_the_readme_example(request, tmp_path, source):
    target = tmp_path / "installed"
    run(*PIP, "install", "--no-deps", "--target", target, request.getfixturevalue(source))
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    example = re.search(r"^```python\n(.*?)^```", readme, re.DOTALL | re.MULTILINE)[1]
    checks = """
import sys, extremal
assert extremal.r.agreement(["armax"], ["runs"], live=False)["agrees"].all()
for name, module in list(sys.modules.items()):
    if name.partition(".")[0] == "extremal":
        assert module.__file__.startswith(sys.argv[1]), module.__file__
"""
    environment = os.environ | {"PYTHONPATH": str(target), "EXTREMAL_DATA": ""}
    command = (sys.executable, "-W", "error", "-c", example + checks, target)
    assert re.search(r"0\.\d+", run(*command, cwd=tmp_path, env=environment))


def test_the_wheel_with_its_extra_runs_a_grid_outside_the_checkout(wheel, tmp_path):
    """In an environment of its own, so that only what the extra names is there."""
    field(spoilt=False).to_netcdf(tmp_path / "in.nc")
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    scripts = tmp_path / "venv" / ("Scripts" if os.name == "nt" else "bin")
    (pins := tmp_path / "pins.txt").write_text(
        "\n".join(
            line
            for line in (ROOT / "tests/requirements.txt").read_text().splitlines()
            if "==" in line
        )
    )
    install = (
        *PIP,
        "--python",
        shutil.which("python", path=scripts),
        "install",
        "--no-compile",
        "-c",
        pins,
    )
    command = (
        shutil.which("python", path=scripts),
        "-m",
        "extremal",
        "grid",
        "in.nc",
        "-o",
        "out.nc",
    )
    run(*install, wheel)
    refused = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert 'pip install ".[grid]"' in refused.stderr
    run(*install, f"{wheel}[grid]")
    assert run(*command, cwd=tmp_path) == "Wrote out.nc: estimates for 12 of 12 cells\n"
