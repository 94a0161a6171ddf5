"""Check the docstring of each function in the reference. `make lint` runs this."""

import dataclasses
import inspect
import pydoc
import re
import sys
import typing
from pathlib import Path

from numpydoc.docscrape import FunctionDoc
from numpydoc.validate import validate

import extremal as ex
from extremal.results import Result

REFERENCE = Path(__file__).parents[1] / "book/reference/api.md"
# A summary starts beside the quotes, and may be all the text before the sections.
ALLOWED = {"GL01", "ES01"}
# Only the names at the top of the package need See Also and Examples.
ALLOWED_IN_MODULES = ALLOWED | {"SA01", "EX01"}


def members(result: type) -> set[str]:
    names = {field.name for field in dataclasses.fields(result)} | set(dir(result))
    return {name for name in names if not name.startswith("_")} - {"title"}


def faults(name: str) -> list[str]:
    function = pydoc.locate(name)
    is_top = name.count(".") == 1
    allowed = ALLOWED if is_top else ALLOWED_IN_MODULES
    found = [f"{code} {text}" for code, text in validate(name)["errors"] if code not in allowed]
    sections = FunctionDoc(function)
    if is_top and not sections["References"]:
        found.append("There is no References section.")
    for related, _ in sections["See Also"]:
        found += [
            f"See Also names {n}, which is absent." for n, _ in related if not pydoc.locate(n)
        ]
    inner = inspect.unwrap(function)
    result = inner.__annotations__["return"]
    result = inner.__globals__.get(result) if isinstance(result, str) else result
    if isinstance(result, type) and not typing.get_origin(result) and issubclass(result, Result):
        text = " ".join(line for entry in sections["Returns"] for line in entry.desc)
        absent = members(result) - set(re.findall(r"\w+", text))
        found += [f"Returns does not name `{member}`." for member in sorted(absent)]
    return found


def main() -> int:
    listed = re.findall(r"^   (extremal\.\S+)$", REFERENCE.read_text("utf-8"), re.MULTILINE)
    exported = [f"extremal.{name}" for name in ex.__all__ if inspect.isroutine(getattr(ex, name))]
    found = [f"{name}: {fault}" for name in sorted({*listed, *exported}) for fault in faults(name)]
    found += [f"{name}: It is not in {REFERENCE.name}." for name in exported if name not in listed]
    print("\n".join(found) or f"The docstrings of {len(listed)} functions are complete.")
    return bool(found)


if __name__ == "__main__":
    sys.exit(main())
