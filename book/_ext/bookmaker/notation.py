"""What the symbols of a formula mean, by the two tables of the glossary."""

import posixpath
import re
from collections.abc import Iterator
from pathlib import Path

GLOSSARY = "book/reference/glossary"

_FORMULA = re.compile(r"\$\$(.*?)\$\$|\$(.*?)\$", re.DOTALL)
# Words, an order of size, a differential, a comment, and the π of the circle.
_NO_SYMBOLS = re.compile(
    r"_?\\(?:text|operatorname|begin|end)\{[^}]*\}|\bo\(|\\,d[a-z]\b|(?<!\\)%.*"
    r"|2/?\\pi|\\pi(?:\\\{|\^2)"
)
_GREEK = "alpha|beta|[Gg]amma|[Dd]elta|varepsilon|eta|[Tt]heta|kappa|[Ll]ambda|mu|nu|xi|pi|rho"
_GREEK += "|sigma|tau|varphi|phi|chi|psi|ell"
_TOKEN = re.compile(
    rf"(\\(?:bar|mathcal) ?)?(\\(?:{_GREEK})(?![A-Za-z])|[A-Za-z])"
    r"(\(|_\{?(?:[\w(]|(?=\\)))?|\\[A-Za-z]+"
)
_EVERYDAY = set("ijtxyePE")


def _tokens(tex: str) -> Iterator[tuple[str, ...]]:
    """Each symbol as its spellings, from the fullest to the bare letter."""
    for accent, letter, follower in _TOKEN.findall(_NO_SYMBOLS.sub(" ", tex)):
        if letter:
            accented = accent.strip() + letter
            yield accented + follower.replace("{", ""), accented, letter


def _meanings(entries: list[tuple[str, str]]) -> dict[str, str]:
    """Each spelling with its entry. A shorter one goes to the first entry that has it."""
    spelt = [
        (next(_tokens(tex)), f"{symbols} {meaning}")
        for symbols, meaning in entries
        for _, tex in _FORMULA.findall(symbols)
    ]
    found: dict[str, str] = {}
    for fullness in range(3):
        for spellings, entry in spelt:
            if fullness == 0 and spellings[0] in found:
                raise ValueError(f"The glossary gives {spellings[0]} two meanings in one chapter.")
            found.setdefault(spellings[fullness], entry)
    return found


class Notation:
    """The symbols of one chapter: those of the whole book, and its own."""

    def __init__(self, source: Path, page: str) -> None:
        text = (source / f"{GLOSSARY}.md").read_text("utf-8")
        entries = re.findall(r"^\| (\$.*?) \| (.*?) \|", text, re.MULTILINE)
        link = re.escape(posixpath.relpath(f"{page}.md", posixpath.dirname(GLOSSARY)))
        for own in re.findall(rf"^\| \[\]\({link}\) \| (.*) \|$", text, re.MULTILINE):
            entries += re.findall(r"(?:^|; )((?:\$[^$]+\$, )*\$[^$]+\$), ([^;]+)", own)
        self._page, self._meanings = page, _meanings(entries)

    def legend(self, markdown: str) -> list[str]:
        """The entry of each symbol in the formulas of some text, in the order of first use."""
        entries = []
        for spellings in _tokens("\n".join(map("".join, _FORMULA.findall(markdown)))):
            if known := [self._meanings[each] for each in spellings if each in self._meanings]:
                entries.append(known[0])
            elif spellings[-1] not in _EVERYDAY:
                raise ValueError(
                    f"A slide of {self._page} has {spellings[0]}; the glossary lacks it."
                )
        return list(dict.fromkeys(entries))
