"""How likely some words are in a language, judged letter by letter.

The probabilities are rough. They only have to tell a language from what another one's bytes look like in its code
page. The commonest letters and Chinese characters come from charset-normalizer.
"""

# Letters that look alike are the subject here.
# ruff: noqa: RUF001

from __future__ import annotations

import functools
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from charset_normalizer.constant import COMMON_CHINESE_CHARACTERS, FREQUENCIES

_Kind = Literal["gap", "ascii", "own", "sign"]
_Sequences = Mapping[_Kind, Mapping[_Kind, float]]

# Each row gives the chances of what follows a gap or digit, an ASCII letter, one of the language's own letters, or a
# sign outside ASCII. Accents are scattered among ASCII letters, and other scripts keep apart from them.
_ACCENTED: _Sequences = {
    "gap": {"gap": 0.2, "ascii": 0.6, "own": 0.1, "sign": 0.1},
    "ascii": {"gap": 0.14, "ascii": 0.7, "own": 0.15, "sign": 0.01},
    "own": {"gap": 0.18, "ascii": 0.72, "own": 0.095, "sign": 0.005},
    "sign": {"gap": 0.6, "ascii": 0.34, "own": 0.03, "sign": 0.03},
}
_OTHER_SCRIPT: _Sequences = {
    "gap": {"gap": 0.2, "ascii": 0.03, "own": 0.72, "sign": 0.05},
    "ascii": {"gap": 0.28, "ascii": 0.7, "own": 0.01, "sign": 0.01},
    "own": {"gap": 0.18, "ascii": 0.002, "own": 0.81, "sign": 0.008},
    "sign": {"gap": 0.5, "ascii": 0.07, "own": 0.4, "sign": 0.03},
}

_COMMON_SIGNS = "\xa0€£°¹²³–—‘’“”«»…§©®·×±µºª´•™¥¢¼½¾№،؛、。，（）：・\u3000\u200c\u200e\u200f"
# These are common as the second byte of a Chinese or Japanese character.
_RARE_IN_WORDS = "@\\^`{}~"
# Statistical offices indent labels with rows of no-break spaces, so only the first of a row counts.
_INDENT = "\xa0"
_COMMON_SIGN = 0.03
_RARE_SIGN = 3e-4
_FOREIGN_LETTER = 3e-4
_RARE_IDEOGRAPH = 1e-5
_NOT_A_CHARACTER = 1e-8

_VOWELS = "aeiouyæøœıаеиоуыэюяіїєαεηιουω"
_CONSONANTS = "bcdfghjklmnpqrstvwxzßðþđłбвгджзклмнпрстфхцчшщβγδζθκλμνξπρσςτφχψ"
_ENDS_A_WORD = "ςךםןףץة"
_NEVER_ENDS_A_WORD = "σכמנเแโใไั"
_NEVER_BEGINS_A_WORD = "ьыъßðğςךםןףץةะาำ"
_SIGN_INSIDE_A_WORD = re.compile("(?<=[A-Za-z])[¹²³£¥¼½¾¿ºª](?=[a-z])|(?<=[A-Z])[£¥ª](?=[A-Z])")
_MISPLACED = 0.01


@dataclass(frozen=True, eq=False)
class Language:
    """A way of writing.

    Attributes:
        share: For a small letter outside ASCII, its share of all such letters in the language's words.
        sequences: The chance that each kind of character follows each other kind.
    """

    share: Callable[[str], float]
    sequences: _Sequences


def cost(text: str, language: Language) -> float:
    """The negative logarithm of the text's probability in the language. Texts from the same bytes can be compared."""
    total = -math.log(_MISPLACED) * len(_SIGN_INSIDE_A_WORD.findall(text))
    for (previous, character), count in Counter(pairwise(f" {text}")).items():
        if previous == character == _INDENT:
            continue
        chance = language.sequences[_kind(previous)][_kind(character)]
        chance *= _share(character, language) * _fit(previous, character)
        total -= count * math.log(chance)
    return total


@functools.lru_cache(maxsize=4096)
def _kind(character: str) -> _Kind:
    if character.isascii():
        return "ascii" if character.isalpha() else "gap"
    is_letter = unicodedata.category(character)[0] in "LM"
    return "own" if is_letter and character not in _COMMON_SIGNS else "sign"


def _share(character: str, language: Language) -> float:
    """A character's share among those of its kind."""
    match _kind(character):
        case "own":
            # Python lowers the Turkish dotted capital to two characters. It is about as common as the dotless letter.
            return language.share("ı" if character == "İ" else character.lower())
        case "ascii":
            return 1 / 20
        case "gap":
            return _RARE_SIGN if character in _RARE_IN_WORDS else 1.0
    if character in _COMMON_SIGNS:
        return _COMMON_SIGN
    return _NOT_A_CHARACTER if unicodedata.category(character).startswith("C") else _RARE_SIGN


@functools.lru_cache(maxsize=4096)
def _fit(previous: str, character: str) -> float:
    """How much likelier a character is for the one before it, by its case, its sound and its place in the word."""
    if _kind(character) in ("gap", "sign"):
        return _MISPLACED if previous in _NEVER_ENDS_A_WORD else 1.0
    fit = _fit_of_case(previous, character)
    if _kind(previous) in ("gap", "sign"):
        is_misplaced = character.lower() in _NEVER_BEGINS_A_WORD or unicodedata.category(character) == "Mn"
        return fit * _MISPLACED if is_misplaced else fit
    if previous in _ENDS_A_WORD:
        return fit * _MISPLACED
    sounds = (_sound(previous), _sound(character))
    if None in sounds:
        return fit
    # Vowels and consonants tend to alternate.
    return fit * (0.55 if sounds[0] == sounds[1] else 1.45)


def _fit_of_case(previous: str, character: str) -> float:
    if previous.islower():
        return 0.003 if character.isupper() else 1.0
    if previous.isupper():
        return 0.7 if character.isupper() else 0.5
    return 0.5 if character.isupper() or character.islower() else 1.0


def _sound(letter: str) -> str | None:
    bare = unicodedata.normalize("NFD", letter.lower())[0]
    if bare in _VOWELS:
        return "vowel"
    return "consonant" if bare in _CONSONANTS else None


def _ranked(letters: str, decay: float) -> dict[str, float]:
    """Shares that fall by `decay` from each letter to the next, and add up to one."""
    weights = {letter: decay**rank for rank, letter in enumerate(letters)}
    total = sum(weights.values())
    return {letter: weight / total for letter, weight in weights.items()}


def _latin(accents: str) -> Language:
    """A language with these letters besides ASCII's, the commonest first."""
    shares = _ranked(accents, decay=1 - 1.5 / (len(accents) + 2))
    return Language(lambda letter: shares.get(letter, _FOREIGN_LETTER), _ACCENTED)


def _alphabet(name: str, also_common: str = "", rare: str = "") -> Language:
    """A language by its name in charset-normalizer, with the letters that its list of the commonest leaves out."""
    shares = _ranked("".join(FREQUENCIES[name]), decay=0.9)
    shares |= dict.fromkeys(rare, 0.004)
    shares |= dict.fromkeys(also_common, 0.03)
    return Language(lambda letter: shares.get(letter, _FOREIGN_LETTER), _OTHER_SCRIPT)


def _is_between(character: str, encoding: str, first: int, last: int) -> bool:
    return first <= int.from_bytes(character.encode(encoding, errors="ignore")) <= last


def _ideograph_share(character: str, is_everyday: bool) -> float:
    """Each national standard has a block of everyday characters. The 500 commonest make up half of a text."""
    if character in COMMON_CHINESE_CHARACTERS:
        return 0.5 / 500
    return 0.45 / 3500 if is_everyday else _RARE_IDEOGRAPH


def _simplified_share(character: str) -> float:
    is_simplified = _is_between(character, "gb2312", 0xB0A1, 0xD7F9)
    return _ideograph_share(character, is_simplified)


def _traditional_share(character: str) -> float:
    return _ideograph_share(character, _is_between(character, "big5", 0xA440, 0xC67E))


def _japanese_share(character: str) -> float:
    name = unicodedata.name(character, "")
    if name.startswith(("HIRAGANA", "KATAKANA")):
        return 0.4 / 100
    if name.startswith("HALFWIDTH KATAKANA"):
        return 0.02 / 50
    return _ideograph_share(character, _is_between(character, "euc-jp", 0xB0A1, 0xCFD3))


def _half_width_share(character: str) -> float:
    """Older Japanese business systems write whole labels in half-width katakana."""
    is_half_width = unicodedata.name(character, "").startswith("HALFWIDTH KATAKANA")
    return 1 / 100 if is_half_width else _RARE_IDEOGRAPH


# A Hangul syllable is a consonant, a vowel and perhaps a final consonant. Each is listed from the commonest down.
_HANGUL_INITIALS = _ranked("ᄋᄀᄉᄌᄃᄅᄂᄆᄒᄇᄎᄐᄑᄏᄁᄄᄊᄍᄈ", decay=0.84)
_HANGUL_VOWELS = _ranked("ᅡᅵᅩᅥᅮᅳᅧᅢᅦᅪᅭᅴᅲᅣᅬᅯᅱᅨᅫᅰᅤ", decay=0.8)
_HANGUL_FINALS = {"": 0.52, "ᆫ": 0.15, "ᆼ": 0.12, "ᆯ": 0.07, "ᆨ": 0.06, "ᆷ": 0.04, "ᆸ": 0.025, "ᆺ": 0.005}


def _korean_share(character: str) -> float:
    if not "가" <= character <= "힣":
        return _RARE_IDEOGRAPH
    parts = unicodedata.normalize("NFD", character)
    return _HANGUL_INITIALS[parts[0]] * _HANGUL_VOWELS[parts[1]] * _HANGUL_FINALS.get(parts[2:], 0.001)


FRENCH = _latin("éèôêàçâîûëïùœ")
WESTERN = (
    FRENCH,
    _latin("üäöß"),  # German, Finnish
    _latin("óíáéñúü"),  # Spanish
    _latin("çãáíéóõêúâôà"),  # Portuguese
    _latin("àèòùìéóíçï"),  # Italian, Catalan
    _latin("äöåé"),  # Swedish
    _latin("øæåé"),  # Danish, Norwegian
    _latin("äõüöšž"),  # Estonian
    _latin("ðíáóöæúþýéø"),  # Icelandic, Faroese
    _latin("ëçïé"),  # Albanian, Dutch
    _latin("éáíóüöäãçèñôúøåâêëàîïæòßõšžìùûý"),  # Places in many countries
)
CENTRAL_EUROPEAN = (
    _latin("łóęąśżńćź"),  # Polish
    _latin("íáýéěčřžšůúňťďó"),  # Czech
    _latin("áíýéčžšúľťňôóäďĺŕ"),  # Slovak
    _latin("áéöóőíüúű"),  # Hungarian
    _latin("ăţşâî"),  # Romanian
    _latin("čšžćđ"),  # Croatian, Slovene
)
TURKISH = (_latin("ıüşçğöâî"),)
BALTIC = (_latin("ėšųžįčūąę"), _latin("āēīšūņžļķģč"))
VIETNAMESE = (_latin("\u0323\u0301\u0300ôêưđ\u0309ơâàáă\u0303íóùúéè"),)
CYRILLIC = (
    _alphabet("Russian", rare="шющэфёъ"),
    _alphabet("Ukrainian", rare="жшющєфґ"),
    _alphabet("Bulgarian", rare="фшюь"),
    _alphabet("Serbian", rare="чћњљжхфђџќѓѕ"),
)
GREEK = (_alphabet("Greek", rare="φβξζώψϊϋΐ"),)
HEBREW = (_alphabet("Hebrew", rare="ףץ"),)
ARABIC = (
    _alphabet("Arabic", rare="ثضزغذظئءؤآ"),
    # Windows-1256 has no Persian yeh, so files hold the Arabic one, and often the Arabic kaf too.
    _alphabet("Farsi", also_common="يك", rare="چژثضغذظئءأةىےہھٹڈڑں"),
)
THAI = (_alphabet("Thai", also_common="่้ัีิุ์", rare="ืู็ึำไโถซผธณศษญภฐฟฝฉฮฏฎฒฬฤฑฆๆ๊๋"),)
SIMPLIFIED_CHINESE = (Language(_simplified_share, _OTHER_SCRIPT),)
TRADITIONAL_CHINESE = (Language(_traditional_share, _OTHER_SCRIPT),)
JAPANESE = (Language(_japanese_share, _OTHER_SCRIPT), Language(_half_width_share, _OTHER_SCRIPT))
KOREAN = (Language(_korean_share, _OTHER_SCRIPT),)
