"""Where R is, and which rpy2 suits it."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path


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


def ask_r(code: str) -> str:
    """What R prints for some code, without rpy2; nothing if there is no R."""
    program = rscript()
    if program is None:
        return ""
    return subprocess.run(
        [program, "-"], input=code, capture_output=True, encoding="utf-8", errors="replace"
    ).stdout


def rpy2_requirement() -> str:
    """rpy2 from 3.6.7 on needs R 4.5, and R 4.6 needs it."""
    found = re.search(r"(\d+)\.(\d+)", ask_r("cat(format(getRversion()))\n"))
    is_old = found is not None and (int(found[1]), int(found[2])) < (4, 5)
    return "rpy2==3.5.17" if is_old else "rpy2>=3.6.7,<4"
