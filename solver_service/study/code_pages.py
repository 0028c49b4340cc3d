"""Which code page a table was saved in.

A table is mostly digits, with a few short labels. charset-normalizer's own ranking is made for prose, and on such
files its first choice is often wrong. So it is shown only the distinct words outside ASCII, one code page at a time,
and its measure of mess is weighed together with how well the words are spelt in a language of that code page.
"""

from __future__ import annotations

import codecs
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from charset_normalizer import from_bytes

from solver_service.study import spelling
from solver_service.study.spelling import Language


@dataclass(frozen=True)
class _CodePage:
    """A code page and the languages that are written in it.

    `handicap` is the evidence that it needs to draw level with Windows-1252, as the logarithm of the odds. Any word
    may be in `second_language` instead.
    """

    name: str
    languages: tuple[Language, ...]
    handicap: float = 6.0
    second_language: Language | None = None


_WESTERN = "windows-1252"
_ARABIC = "windows-1256"
# These are the code pages in which spreadsheets save CSV files. Of two that give the same text, the first is named.
_CODE_PAGES = (
    _CodePage(_WESTERN, spelling.WESTERN, handicap=0.0),
    _CodePage(_ARABIC, spelling.ARABIC, handicap=2.0, second_language=spelling.FRENCH),
    _CodePage("windows-1250", spelling.CENTRAL_EUROPEAN),
    _CodePage("windows-1254", spelling.TURKISH),
    _CodePage("windows-1257", spelling.BALTIC),
    _CodePage("windows-1258", spelling.VIETNAMESE),
    _CodePage("windows-1251", spelling.CYRILLIC),
    _CodePage("koi8-r", spelling.CYRILLIC, handicap=8.0),
    _CodePage("cp866", spelling.CYRILLIC, handicap=8.0),
    _CodePage("windows-1253", spelling.GREEK),
    _CodePage("windows-1255", spelling.HEBREW),
    _CodePage("cp874", spelling.THAI),
    _CodePage("gb18030", spelling.SIMPLIFIED_CHINESE),
    _CodePage("cp950", spelling.TRADITIONAL_CHINESE),
    _CodePage("cp932", spelling.JAPANESE),
    _CodePage("euc-jp", spelling.JAPANESE, handicap=8.0),
    _CodePage("cp949", spelling.KOREAN),
)
# A code page is beyond doubt when it is a hundred times as likely as the next.
_CLEAR_LEAD = math.log(100)
# A lone accent or currency sign is a letter in some other code page too, which is no reason to ask.
_FEW_ACCENTS = 2
# With more weight than this, a Western file whose only oddity is a euro sign looks garbled.
_MESS_WEIGHT = 5.0
# Text whose only oddities are pounds, footnote marks and cubic metres is not Polish, which has letters at those bytes.
_MARKED_WORD = re.compile(r"[£€][!-~]*|[!-~]*[£€¹²³]")
_ARABIC_WORD = re.compile("[\u0621-\u06d2]{3}")
_MOST_CANDIDATES = 4
_EXAMPLE_LENGTH = 20

_SAMPLE_BYTES = 2000
_BLOCK_BYTES = 1 << 18
# A footnote mark on forty labels is one habit, and not forty pieces of evidence for the letter that shares its byte.
_MOST_WORDS_ALIKE = 2
_ASCII = bytes(range(128))
# No byte of a Chinese, Japanese or Korean character is one of these, so a word can be cut at them in any code page.
_SEPARATORS = bytes(range(ord("0"))) + b":;<=>?"
# With every digit made zero, numbers that hold a no-break space or a currency sign give only a few distinct words.
_TO_WORDS = bytes.maketrans(_SEPARATORS + b"123456789", b" " * len(_SEPARATORS) + b"0" * 9)


@dataclass(frozen=True)
class Candidate:
    """A code page that a file may be in.

    Attributes:
        name: A name that the setting `encoding` accepts.
        text: The sample of the file's words, as this code page reads it.
        cost: The evidence against it, as a negative logarithm of probability.
    """

    name: str
    text: str
    cost: float

    @property
    def example(self) -> str:
        """A few words by which a person can tell whether this is the one."""
        return "".join(filter(str.isprintable, self.text[:_EXAMPLE_LENGTH])).strip()


def likely_code_pages(content: bytes) -> list[Candidate]:
    """One code page if the file's words settle it; otherwise those that they leave open, the likeliest first."""
    sample = _distinct_words(content)
    words = sample.decode(_WESTERN, errors="replace")
    if all(map(_MARKED_WORD.fullmatch, words.strip(" ").split(" "))):
        return [Candidate(_WESTERN, words, cost=0.0)]

    by_text: dict[str, Candidate] = {}
    for page in _CODE_PAGES:
        candidate = _weigh(sample, page)
        if candidate is None:
            continue
        same = by_text.get(candidate.text, candidate)
        by_text[candidate.text] = Candidate(same.name, same.text, min(same.cost, candidate.cost))

    ranked = sorted(by_text.values(), key=lambda candidate: candidate.cost)
    contenders = [one for one in ranked if one.cost < ranked[0].cost + _CLEAR_LEAD]
    western = [one for one in contenders if one.name == _WESTERN]
    if western and sum(byte > 0x7F for byte in sample) <= _FEW_ACCENTS:
        return western
    if contenders and _needs_no_lead(contenders[0]):
        return contenders[:1]
    return contenders[:_MOST_CANDIDATES]


def _needs_no_lead(likeliest: Candidate) -> bool:
    """Programs rely on Western and Arabic files opening without `encoding`, so being the likeliest is enough."""
    if likeliest.name == _ARABIC:
        return _ARABIC_WORD.search(likeliest.text) is not None
    return likeliest.name == _WESTERN


def _distinct_words(content: bytes) -> bytes:
    """The first distinct words that are not plain ASCII, from anywhere in the file."""
    sample = bytearray()
    seen: Counter[bytes] = Counter()
    for word in _words_outside_ascii(content):
        oddity = word.translate(None, delete=_ASCII)
        seen[oddity] += 1
        if seen[oddity] <= _MOST_WORDS_ALIKE:
            sample += word + b" "
        if len(sample) >= _SAMPLE_BYTES:
            break
    return bytes(sample[:_SAMPLE_BYTES])


def _words_outside_ascii(content: bytes) -> Iterator[bytes]:
    """Each such word once. The file is split a block at a time, since the first block is usually enough."""
    seen: set[bytes] = set()
    unfinished = b""
    for start in range(0, len(content), _BLOCK_BYTES):
        block = unfinished + content[start : start + _BLOCK_BYTES].translate(_TO_WORDS)
        if start + _BLOCK_BYTES < len(content):
            block, _, unfinished = block.rpartition(b" ")
            unfinished = unfinished[:_SAMPLE_BYTES]
        if block.isascii():
            continue
        for word in dict.fromkeys(block.split()):
            if not word.isascii() and word not in seen:
                seen.add(word)
                yield word


def _weigh(sample: bytes, page: _CodePage) -> Candidate | None:
    try:
        # A full sample may end in the middle of a character, which an incremental decoder holds back.
        text = codecs.getincrementaldecoder(page.name)().decode(sample, final=len(sample) < _SAMPLE_BYTES)
    except UnicodeDecodeError:
        return None
    misspelling = min(_misspelling(text, language, page.second_language) for language in page.languages)
    return Candidate(page.name, text, page.handicap + misspelling + _MESS_WEIGHT * _mess(text, page.name))


def _misspelling(text: str, language: Language, second_language: Language | None) -> float:
    if second_language is None:
        return spelling.cost(text, language)
    words = re.findall("[^ ]+ ?", text)
    return sum(min(spelling.cost(word, language), spelling.cost(word, second_language)) for word in words)


def _mess(text: str, code_page: str) -> float:
    """charset-normalizer's measure of how garbled a text looks, from 0 to 1."""
    matches = from_bytes(
        text.encode(code_page),
        cp_isolation=[code_page],
        threshold=1.0,
        preemptive_behaviour=False,
        enable_fallback=False,
    )
    match = matches.best()
    return 1.0 if match is None else match.chaos
