"""Everything besides its own cells that a page's numbers depend on."""

import hashlib
import re
import sys
from functools import cache
from importlib.metadata import distributions
from pathlib import Path

import extremal
from extremal.data.cities import DataUnavailableError, locate
from extremal.r.installation import ask_r
from extremal.studies.notebook import is_strict
from extremal.studies.runner import scale

LIBRARY = Path(extremal.__file__).parent

_R_VERSIONS = """
for (name in c("base", "exdex", "extRemes", "evd", "reticulate"))
  cat(name, if (nzchar(system.file(package = name))) format(packageVersion(name)), "")
"""


_USES_R = r"\b(ex|extremal)\.r\b|\bextremal import (\([^)]*|.*)\br\b|%R|[Rr]script|rpy2"


def _study_modules(library: Path) -> dict[str, Path]:
    """`__init__` is not among them: it runs whichever study is imported."""
    return {p.stem: p for p in (library / "studies").glob("*.py") if p.stem != "__init__"}


@cache
def _named_with_studies(text: str) -> list[str]:
    text = text.replace("\\\n", " ")
    statements = re.findall(r"\bstudies(?:\.\w+| import (?:\([^)]*\)|.*))", text)
    return re.findall(r"\w+", " ".join(statements))


def studies_used(code: str, library: Path = LIBRARY) -> set[Path]:
    """The study modules that some code may reach. Naming one anywhere is enough."""
    modules = _study_modules(library)
    used: set[Path] = set()
    texts = [code]
    while texts:
        for word in _named_with_studies(texts.pop()):
            if word in modules and modules[word] not in used:
                used.add(modules[word])
                texts.append(modules[word].read_text(encoding="utf-8"))
    return used


def library_digest(code: str, library: Path = LIBRARY) -> str:
    """A digest of the whole library, less the study modules that the code cannot reach."""
    files = {p for p in library.rglob("*") if "__pycache__" not in p.parts and p.is_file()}
    shared = files - set(_study_modules(library).values())
    texts = [path.read_text(encoding="utf-8") for path in sorted(shared) if path.suffix == ".py"]
    digest = hashlib.sha256()
    used = studies_used(code, library) | studies_used("\n".join(texts), library)
    for path in sorted(shared | used):
        digest.update(path.relative_to(library).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()


@cache
def _packages() -> list[str]:
    return sorted(f"{package.name} {package.version}" for package in distributions())


@cache
def _has_cities() -> bool:
    try:
        return locate().exists()
    except DataUnavailableError:
        return False


@cache
def _r_packages() -> str:
    return ask_r(_R_VERSIONS)


def fingerprint(code: str, inputs: str = "") -> str:
    """Changes whenever the library, a package, the scale, the data or R's packages do."""
    parts = [
        sys.version,
        scale(),
        str(is_strict()),
        inputs,
        library_digest(code, LIBRARY),
        *_packages(),
    ]
    studies = "\n".join(path.read_text(encoding="utf-8") for path in studies_used(code, LIBRARY))
    if re.search(r"\b(stored|nine_cities|cities)\b", code) or "nine_cities" in studies:
        parts.append(str(_has_cities()))
    if re.search(_USES_R, f"{code}\n{studies}"):
        parts.append(_r_packages())
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()
