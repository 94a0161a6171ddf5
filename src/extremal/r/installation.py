"""Where R is, which rpy2 suits it, and whether it can call Python."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

_TRY_RETICULATE = """
if (!requireNamespace("reticulate", quietly = TRUE)) cat("absent") else
  cat(tryCatch(reticulate::py_eval("'works'"), error = function(e) "broken"))
"""


def _registered_home() -> str | None:
    """R's installer for Windows leaves the PATH alone, and notes its folder in the registry."""
    if sys.platform == "win32":
        import winreg

        for root in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
            with suppress(OSError), winreg.OpenKey(root, r"Software\R-core\R") as key:
                return str(winreg.QueryValueEx(key, "InstallPath")[0])
    return None


def rscript() -> str | None:
    """The Rscript of the R that rpy2 would start: by `R_HOME`, the PATH or the registry."""
    home = os.environ.get("R_HOME")
    if not home and (found := shutil.which("Rscript")):
        return found
    home = home or _registered_home()
    return shutil.which("Rscript", path=Path(home, "bin")) if home else None


def ask_r(code: str, **settings: str) -> str:
    """What R prints for some code, without rpy2; nothing if there is no R."""
    program = rscript()
    if program is None:
        return ""
    return subprocess.run(
        [program, "-"],
        input=code,
        env=os.environ | settings,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    ).stdout


def rpy2_requirement() -> str:
    """rpy2 from 3.6.7 on needs R 4.5, and R 4.6 needs it."""
    found = re.search(r"(\d+)\.(\d+)", ask_r("cat(format(getRversion()))\n"))
    is_old = found is not None and (int(found[1]), int(found[2])) < (4, 5)
    return "rpy2==3.5.17" if is_old else "rpy2>=3.6.7,<4"


def reticulate_problem() -> str | None:
    """What keeps R from calling this Python, with the remedy; None if nothing does."""
    if rscript() is None:
        return "R is not installed, or not on the PATH."
    answer = ask_r(_TRY_RETICULATE, RETICULATE_PYTHON=sys.executable)
    if answer == "works":
        return None
    # Debian 12's version, for one, cannot start a Python from 3.12 on.
    cause = (
        "is not installed" if answer == "absent" else "cannot start this Python, and may be too old"
    )
    return f'The R package reticulate {cause}. In R, run install.packages("reticulate").'
