"""The words and codes that tables use, kept as data: one TOML file for each language and each publisher.

A file gives its `name` and `source`, and then lists phrases under meanings, such as `output` in the section `line`.
A label has a meaning if any file has a phrase for it, and none has a phrase under `unless` for it. Words only propose:
what they propose is weighed against arithmetic elsewhere.

A phrase matches a whole label, in any case, and may use these signs:

    value added     a space is optional, and stands for hyphens and underscores too
    row-*           a hyphen is such a gap that must be there
    *               any text
    ~               any punctuation, or none
    #               a whole number
    ... imports     any other words before; `imports ...`, any after
    tax[es]         an optional part
    (net|gross)     one of several
    {-}             round brackets
"""

from __future__ import annotations

import functools
import re
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Any

from formulations.core.labels import label_key

# No code or heading is this long, and matching longer text would take time for nothing.
_LONGEST_LABEL = 300
_SIGNS = {
    " ": r"[\s_-]*",
    "-": r"[\s_-]+",
    "~": r"\W*",
    "*": ".*",
    "#": r"\d+",
    "[": "(?:",
    "]": ")?",
    "(": "(?:",
    "|": "|",
    ")": ")",
    "{": r"\(",
    "}": r"\)",
}
_START_OF_WORD = r"(?<![^\W_])"
_END_OF_WORD = r"(?![^\W_])"


@dataclass(frozen=True)
class Convention:
    """One file of phrases.

    Attributes:
        name: The language or publisher, as a reason names it.
        source: Where the phrases come from.
        sections: By section and meaning, the phrases.
    """

    name: str
    source: str
    sections: dict[str, Any]

    def phrases(self, meaning: str) -> list[str]:
        """The phrases for a meaning such as `line.output`, or for its exceptions, `unless.line.output`."""
        *sections, last = meaning.split(".")
        found = self.sections
        for section in sections:
            found = found.get(section, {})
        return list(found.get(last, ()))


@functools.cache
def conventions() -> tuple[Convention, ...]:
    """Every file, the publishers first."""
    loaded = []
    for folder in ("publishers", "languages"):
        files = (resources.files(__name__) / folder).iterdir()
        for file in sorted(files, key=lambda file: file.name):
            if file.name.endswith(".toml"):
                sections = tomllib.loads(file.read_text(encoding="utf-8"))
                loaded.append(Convention(sections.pop("name"), sections.pop("source"), sections))
    return tuple(loaded)


def says(label: str, *meanings: str) -> bool:
    """The label has one of these meanings.

    >>> says("Gross Value_Added", "line.value_added")
    True
    """
    return bool(_compiled(meanings).search(_key(label)))


def knows(meaning: str) -> bool:
    """Some convention has phrases for this meaning. Asking `says` about any other is a mistake in the code."""
    return bool(_all_phrases(meaning, required=False))


def who_says(labels: Sequence[str], *meanings: str) -> str:
    """The name of the first convention in which one of the labels has one of these meanings, or nothing."""
    keys = [_key(label) for label in labels if says(label, *meanings)]
    for convention in conventions():
        phrases = [phrase for meaning in meanings for phrase in convention.phrases(meaning)]
        if any(re.search(_anchored(phrase), key) for phrase in phrases for key in keys):
            return convention.name
    return ""


def pattern(*meanings: str) -> str:
    """A regular expression that finds these meanings in a label's key."""
    return "|".join(map(_meaning_pattern, meanings))


@functools.cache
def words(meaning: str) -> str:
    """The phrases as alternatives without anchors, for a pattern that combines several meanings."""
    return "|".join(map(_translated, _all_phrases(meaning, required=True)))


def _key(label: str) -> str:
    return label_key(label[:_LONGEST_LABEL])


@functools.cache
def _compiled(meanings: tuple[str, ...]) -> re.Pattern[str]:
    return re.compile(pattern(*meanings))


def _meaning_pattern(meaning: str) -> str:
    found = _any_of(_all_phrases(meaning, required=True))
    exceptions = _all_phrases(f"unless.{meaning}", required=False)
    if exceptions:
        return f"^(?!.*?{_any_of(exceptions)}).*?{found}"
    return found


def _all_phrases(meaning: str, *, required: bool) -> list[str]:
    phrases = [phrase for convention in conventions() for phrase in convention.phrases(meaning)]
    if required and not phrases:
        raise KeyError(f"No convention has the meaning '{meaning}'.")
    return phrases


def _any_of(phrases: Iterable[str]) -> str:
    return f"(?:{'|'.join(map(_anchored, phrases))})"


def _anchored(phrase: str) -> str:
    """The phrase as a pattern to search with. An open end needs no anchor, which is much quicker than `.*`."""
    start = "^"
    end = "$"
    if phrase.startswith("... "):
        start = _START_OF_WORD
    elif phrase.startswith("*"):
        start = ""
    if phrase.endswith(" ..."):
        end = _END_OF_WORD
    elif phrase.endswith("*"):
        end = ""
    core = phrase.removeprefix("... ").removesuffix(" ...").strip("*")
    return f"{start}(?:{_translated(core)}){end}"


def _translated(phrase: str) -> str:
    return "".join(_SIGNS.get(character) or re.escape(label_key(character)) for character in phrase)
