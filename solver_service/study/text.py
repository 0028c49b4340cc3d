"""Decoding a text file whose encoding nobody stated."""

from __future__ import annotations

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 1 << 20
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")


class UndecodableError(ValueError):
    """The message says what is wrong, without the file's name or a remedy."""


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and the name of the code page if one had to be assumed."""
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:4096]
    if encoding is None and head.count(0) > len(head) // 8:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    assumed = None
    try:
        try:
            text = content.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            # Text that is UTF-8 but for a stray byte would turn to nonsense in any code page.
            if encoding or len(_UTF8_LETTER.findall(content[:_SAMPLE])) > 2 * content[:_SAMPLE].decode(
                errors="replace"
            ).count("\ufffd"):
                raise
            assumed = _code_page(content)
            text = content.decode(assumed)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise UndecodableError(f"line {line} is not {encoding or assumed or 'UTF-8'} text") from None
    except (LookupError, ValueError) as error:
        raise UndecodableError(f"there is no text encoding '{encoding}'" if encoding else str(error)) from None
    # Old DOS programs end a file with Ctrl-Z, and some exports pad it with zeros.
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise UndecodableError("this is not a text file")
    return text, assumed


def _code_page(content: bytes) -> str:
    """Western text has an accent here and there; other scripts have whole words of high bytes."""
    runs = re.findall(rb"[\xc0-\xff]+", content[:_SAMPLE])
    high = b"".join(runs)
    if 2 * sum(len(run) for run in runs if len(run) > 2) <= len(high):
        return "windows-1252"
    # Most Arabic letters lie in this range of Windows-1256, where Cyrillic and Greek keep their capitals.
    if 3 * len(re.findall(rb"[\xc1-\xdf]", high)) >= len(high):
        return "windows-1256"
    raise UndecodableError("the text is not UTF-8, and its code page is not clear")
