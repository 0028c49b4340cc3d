"""The labels along one side of a table: which lines hold them, and which of those name the members."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from formulations.accounts.totals import is_total_word
from formulations.core.labels import label_key, name_key
from solver_service.tables.numerals import LEADING_ZERO
from solver_service.tables.sheet import Sheet

SEARCHED_ROWS = 60
SEARCHED_COLUMNS = 12

_CODE_HEADERS = frozenset({"code", "codes", "id", "no", "no.", "nr", "#", "sic", "isic", "nace", "naics", "کد"})
_AXIS = re.compile(
    r"(sector|region|product|account|label|name|row|column|item|province|state|branch|branche|sektor|secteur|setor)s?"
    r"|(industr|commodit|activit|countr|categor)(y|ies)|بخش|استان"
)
_NOTE = re.compile(
    r"(sources?|notes?|fontes?|fuentes?|notas?|quelle|units?|منبع|ماخذ)\b.*|[*#(©].*|.*: .*|(\S+ ){5}.*", re.I
)


def heads_labels(text: str) -> bool:
    key = name_key(text)
    return key in _CODE_HEADERS or key.endswith(("_code", "_codes", "_id"))


def names_an_axis(text: str) -> bool:
    """The text says what the labels below it are, and is not itself one."""
    return heads_labels(text) or bool(_AXIS.fullmatch(label_key(text)))


def is_note(text: str) -> bool:
    return bool(_NOTE.fullmatch(text))


@dataclass
class Side:
    """The rows of a table, or its columns. `levels` holds each line of labels beside them."""

    positions: list[int]
    labels: list[str]
    levels: list[list[str]]

    def take(self, members: Sequence[int]) -> Side:
        def pick(items: list) -> list:  # type: ignore[type-arg]
            return [items[member] for member in members]

        return Side(pick(self.positions), pick(self.labels), [pick(level) for level in self.levels])

    def __len__(self) -> int:
        return len(self.positions)


def side(sheet: Sheet, positions: Sequence[int], lines: Sequence[int], *, joined: bool = False) -> Side:
    """Rows at `positions` with labels in the columns `lines`. Pass the transposed sheet for columns."""
    levels = [sheet.texts(list(positions), line) for line in lines]
    return Side(list(positions), join(levels) if joined else best_labels(levels), levels)


def _or_above(above: str, label: str) -> str:
    return label or above


def _is_spelt_out(level: Sequence[str]) -> bool:
    """Every label stands beside each of its members, so a blank after them belongs to none."""
    runs = [(label, len(list(run))) for label, run in itertools.groupby(level)]
    return len(runs) > 2 and all(label and count > 1 for label, count in runs[:-1])


def join(levels: Sequence[Sequence[str]]) -> list[str]:
    """`J.AGR` from two levels. A merged outer label stands only beside its first member."""
    outer = (level if _is_spelt_out(level) else itertools.accumulate(level, _or_above) for level in levels[:-1])
    return [".".join(filter(None, parts)) if parts[-1] else "" for parts in zip(*outer, levels[-1], strict=True)]


def best_labels(levels: Sequence[Sequence[str]]) -> list[str]:
    """Codes rather than names, names rather than row numbers, and two levels together where neither is unique."""

    def repeats(labels: Sequence[str]) -> int:
        keys = [label_key(label) for label in labels if label and not is_total_word(label)]
        return len(keys) - len(set(keys))

    def rank(level: Sequence[str]) -> tuple[bool, bool, bool, float]:
        given = [label for label in level if label]
        counted = any(given == [str(number + first) for number in range(len(given))] for first in (0, 1))
        sparse = len(given) < 0.75 * most
        return sparse, repeats(level) > 0.15 * len(given), counted, sum(map(len, given)) / max(len(given), 1)

    if len(levels) < 2:
        return list(levels[0])
    most = max(sum(map(bool, level)) for level in levels)
    inner_first = levels[::-1]
    ranked = sorted(inner_first, key=rank)
    # A member without a code goes by its name.
    choices = [
        [next(filter(None, labels), "") for labels in zip(_codes_only(first), *ranked[1:], first, strict=True)]
        for first in ranked
    ]
    choices = [labels for labels, level in zip(choices, ranked, strict=True) if not rank(level)[0]]
    choices += [join(levels[-depth:]) for depth in range(2, len(levels) + 1)]
    return next((labels for labels in choices if not repeats(labels)), choices[0])


def _codes_only(level: Sequence[str]) -> list[str]:
    """In a line of numeric codes, words are titles over groups of members that have no code."""
    coded = [len(label) < 7 or any(map(str.isdigit, label)) for label in level]
    wordy = 2 * sum(any(map(str.isdigit, label)) for label in level) < len(level)
    return [label if keep or wordy else "" for label, keep in zip(level, coded, strict=True)]


def label_columns(sheet: Sheet, rows: Sequence[int], header: int | None, before: int | None = None) -> list[int]:
    """The columns at the left of these rows that hold labels: through the first run of text, else the first one."""
    filled, textual = sheet.filled[rows, :before], sheet.textual[rows, :before]
    used = np.flatnonzero(filled.any(axis=0)).tolist()
    wordy = [2 * textual[:, column].sum() > filled[:, column].sum() for column in used[:SEARCHED_COLUMNS]]
    if not used:
        return []
    for k in range(1, len(wordy)):
        wordy[k] = wordy[k] and 2 * sheet.withheld[rows, used[k]].sum() <= textual[:, used[k]].sum()
    end = 1
    if True in wordy[:3] and (before is not None or not all(wordy[wordy.index(True) :])):
        end = wordy.index(True) + 1
    for column in used[end:SEARCHED_COLUMNS]:
        title = name_key(sheet.text(header, column)) if header is not None else "value"
        is_code = heads_labels(title) or (
            not title
            and (
                _are_codes(sheet.numbers[rows, column][filled[:, column]])
                or any(map(LEADING_ZERO.match, sheet.texts(rows, column)))
            )
        )
        if not (wordy[end] and 2 * filled[:, column].sum() >= filled[:, used[0]].sum() > 1) and not is_code:
            break
        end += 1
    # One text cell in a column of numbers must be reported, not taken for a second column of labels.
    return used[: end if before is not None else min(end, max(len(used) - 1, 1))]


def is_withheld(sheet: Sheet, row: int, columns: Sequence[int], labels: Sequence[int]) -> bool:
    """The row is a member whose numbers are marked as missing, by the usual marks or by one letter throughout."""
    words = [word for word in sheet.texts(row, np.asarray(columns)[sheet.textual[row, columns]]) if word]
    lettered = len(words) > 1 and len(set(words)) == 1 and words[0].casefold() in ("c", "x", "s", "d")
    return bool(sheet.filled[row, labels].any() and (lettered or 2 * sheet.withheld[row, columns].sum() > len(words)))


def is_header(sheet: Sheet, row: int, columns: Sequence[int], labels: Sequence[int]) -> bool:
    """The row holds labels over these columns: text, or codes that could not be a row of data."""
    filled, textual = sheet.filled[row, columns], sheet.textual[row, columns]
    if is_withheld(sheet, row, columns, labels):
        return False
    if not sheet.numeric[row, columns].any():
        return bool(textual.any())
    numbers = sheet.numbers[row, columns][filled & ~textual]
    if textual.sum() >= max(0.6 * len(columns), 3):
        return True
    coded = textual.sum() >= max(0.05 * len(columns), 3) or not sheet.filled[row, labels].any()
    return bool(coded and filled.mean() > 0.8 and _are_codes(numbers))


def _are_codes(numbers: np.ndarray) -> bool:
    return len(set(numbers.tolist())) == len(numbers) and bool(
        (numbers == np.rint(numbers)).all() and (numbers >= 0).all()
    )
