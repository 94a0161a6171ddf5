"""From text in any encoding to UTF-8."""

import codecs
import re

from extremal.wording import option

# UTF-32 comes first, because its mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = re.compile(b"[\x00-\x08\x0e-\x19]")
_FALLBACK = "windows-1252"
_NOT_UTF8 = re.compile(r"[\udc80-\udcff]+")
_HEAD = 4096


def as_utf8(content: bytes, encoding: str | None) -> tuple[bytes, str]:
    """The text in UTF-8 with a line feed after each line, and the name of its own encoding."""
    encodings = [encoding] if encoding else _likely_encodings(content)
    for encoding in encodings:
        try:
            if not (encoding == "utf-8" and content.isascii()):
                content = _text(content, encoding).replace("\ufeff", "").encode()
            break
        except UnicodeError:
            continue
        except LookupError:
            raise ValueError(
                f"Unknown {option('encoding', encoding)}; try 'utf-8' or 'cp1250'."
            ) from None
    else:
        raise ValueError(
            f"The file is not text in {' or '.join(encodings)}. Pass its {option('encoding')}, or "
            "save it as CSV in UTF-8 or as xlsx."
        )
    if 20 * len(_CONTROL.findall(head := content[:_HEAD])) > len(head):
        raise ValueError(
            f"The file is not text or a known table. Save it as CSV, or pass {option('encoding')}."
        )
    for old, new in [(b"\x1a", b""), (b"\0", b" "), (b"\r\n", b"\n"), (b"\r", b"\n")]:
        if old[:1] in content:
            content = content.replace(old, new)
    return content if content.endswith(b"\n") else content + b"\n", encoding


def _likely_encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return [encoding]
    head = content[:_HEAD]
    for encoding, high_bytes in [("utf-16-le", head[1::2]), ("utf-16-be", head[::2])]:
        if 2 * high_bytes.count(0) > len(high_bytes):
            return [encoding]
    return ["utf-8", _FALLBACK]


def _text(content: bytes, encoding: str) -> str:
    if encoding != _FALLBACK:
        return content.decode(encoding)
    # A file edited on two systems may be UTF-8 but for a few bytes.
    return _NOT_UTF8.sub(
        lambda run: run[0].encode(errors="surrogateescape").decode(_FALLBACK),
        content.decode(errors="surrogateescape"),
    )
