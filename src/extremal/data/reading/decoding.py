"""From bytes to lines of text."""

from __future__ import annotations

import codecs
import re

# UTF-32 comes first, because its mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_FALLBACK = "windows-1252"
_NOT_UTF8 = re.compile(r"[\udc80-\udcff]+")
_HEAD = 4096


def decode_lines(content: bytes, encoding: str | None) -> tuple[list[str], str]:
    """The lines of a text file, and the name of its encoding."""
    text, encoding = _decode(content, [encoding] if encoding else _likely_encodings(content))
    head = text[:_HEAD]
    if 20 * len(_CONTROL.findall(head)) > len(head):
        raise ValueError(
            "The file is not text, xlsx or rds. Save it as CSV or xlsx, or pass encoding=."
        )
    for old, new in [("\ufeff", ""), ("\x1a", ""), ("\0", " "), ("\r\n", "\n"), ("\r", "\n")]:
        text = text.replace(old, new)
    return text.split("\n"), encoding


def _likely_encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return [encoding]
    head = content[:_HEAD]
    for encoding, high_bytes in [("utf-16-le", head[1::2]), ("utf-16-be", head[::2])]:
        if 2 * high_bytes.count(0) > len(high_bytes):
            return [encoding]
    return ["utf-8", _FALLBACK]


def _decode(content: bytes, encodings: list[str]) -> tuple[str, str]:
    for encoding in encodings:
        try:
            return _text(content, encoding), encoding
        except UnicodeError:
            continue
        except LookupError:
            raise ValueError(f"Unknown encoding={encoding!r}; try 'utf-8' or 'cp1250'.") from None
    raise ValueError(
        f"The file is not text in {' or '.join(encodings)}. Pass its encoding=, or save it as "
        "CSV in UTF-8 or as xlsx."
    )


def _text(content: bytes, encoding: str) -> str:
    if encoding != _FALLBACK:
        return content.decode(encoding)
    # A file edited on two systems may be UTF-8 but for a few bytes.
    return _NOT_UTF8.sub(
        lambda run: run[0].encode(errors="surrogateescape").decode(_FALLBACK),
        content.decode(errors="surrogateescape"),
    )
