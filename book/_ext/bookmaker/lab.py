"""Hand the built notebooks to a reader, and never overwrite one that the reader has saved."""

import hashlib
import json
import sys
from contextlib import suppress
from pathlib import Path

import nbformat
from nbformat.sign import NotebookNotary

_LEDGER = ".as_built.json"


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _trust(path: Path) -> None:
    """Jupyter strips the scripts and styles from outputs that it did not see being made."""
    notebook = nbformat.read(path, as_version=4)  # type: ignore[no-untyped-call]
    with NotebookNotary() as notary:  # type: ignore[no-untyped-call]
        notary.sign(notebook)


def hand_over(built: Path, folder: Path) -> list[Path]:
    """Copy the notebooks, and return those that were kept although the book has another version."""
    ledger, as_built, kept = folder / _LEDGER, {}, []
    with suppress(OSError, ValueError):  # With no ledger, every notebook counts as the reader's.
        as_built = json.loads(ledger.read_text(encoding="utf-8"))
    for source in sorted(built.rglob("*.ipynb")):
        name = source.relative_to(built).as_posix()
        target, fresh = folder / name, _digest(source)
        if target.exists() and _digest(target) not in (as_built.get(name), fresh):
            if as_built.get(name) != fresh:
                kept.append(target)
            continue
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{target.name}.draft")
        draft.write_bytes(source.read_bytes())
        _trust(draft.replace(target))
        as_built[name] = fresh
        ledger.write_text(json.dumps(as_built, indent=1), encoding="utf-8")
    return kept


if __name__ == "__main__":
    for path in hand_over(*map(Path, sys.argv[1:])):
        print(f"Kept your {path}. For the book's newer version, rename it and run this again.")
