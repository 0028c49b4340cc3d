"""Decoding a text file whose encoding nobody stated."""

from __future__ import annotations

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Old DOS programs end a file with Ctrl-Z, and some exports pad it with zeros.
_PADDING = "\x1a\x00"
_NOT_TEXT = "this is not a text file"


class UndecodableError(ValueError):
    """The message says what is wrong, without the file's name or a remedy."""


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """Decode a file as Unicode if it is that, and otherwise in the code page that its words point to.

    Args:
        content: The whole file.
        encoding: The encoding that the user stated, if any. It wins over everything in the file.

    Returns:
        The text, and the name of the code page if one had to be assumed.

    Raises:
        UndecodableError: The file is not text, a line does not fit its encoding, or the code page is in doubt.
    """
    encoding = encoding or _unicode_form(content)
    assumed = None
    try:
        text = _decode_as(content, encoding or "UTF-8")
    except UndecodableError:
        if encoding or _is_mostly_utf8(content):
            raise
        assumed = _code_page(content)
        text = _decode_as(content, assumed)
    text = text.lstrip("\ufeff").rstrip(_PADDING)
    if "\x00" in text:
        raise UndecodableError(_NOT_TEXT)
    return text, assumed


def _unicode_form(content: bytes) -> str | None:
    """The encoding that a byte-order mark gives, or UTF-16 where zeros alternate with digits."""
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    head = content[:4096]
    if head.count(0) <= len(head) // 8:
        return None
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"


def _decode_as(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise UndecodableError(f"line {line} is not {encoding} text") from None
    except (LookupError, ValueError):
        raise UndecodableError(f"there is no text encoding '{encoding}'") from None


def _is_mostly_utf8(content: bytes) -> bool:
    """Text that is UTF-8 but for a stray byte would turn to nonsense in any code page."""
    text = content.decode(errors="replace")
    strays = text.count("\ufffd")
    ascii_characters = len(text.encode("ascii", errors="ignore"))
    well_formed = len(text) - ascii_characters - strays
    return well_formed > 2 * strays


def _code_page(content: bytes) -> str:
    # Importing here spares Unicode files the time that charset-normalizer takes to load.
    from solver_service.study.code_pages import likely_code_pages

    if 0 in content.rstrip(_PADDING.encode()):
        raise UndecodableError(_NOT_TEXT)
    candidates = likely_code_pages(content)
    if len(candidates) == 1:
        return candidates[0].name
    doubt = "the text is not UTF-8, and its code page is not clear"
    if candidates:
        doubt += ": it may be " + " or ".join(f"{one.name} ('{one.example}')" for one in candidates)
    raise UndecodableError(doubt)
