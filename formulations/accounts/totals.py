"""Recognising the total, subtotal and check lines of a table, by name and by arithmetic."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from formulations.accounts import conventions
from formulations.core.labels import label_key
from formulations.core.tables import Floats, Integers, Mask

_TOTAL = conventions.words("table.total")
_TOTAL_OR_CHECK = f"{_TOTAL}|{conventions.words('table.check')}"
_QUALIFIER = conventions.words("table.total_qualifier")
# `Grand total`, `Total check` and `Total (millions)` say no more than `Total` does.
_PLAIN_TOTAL = re.compile(rf"(({_QUALIFIER})\W*)?({_TOTAL_OR_CHECK})(\W+({_QUALIFIER}|{_TOTAL_OR_CHECK}))?\W*(\(.*\))?")
_NAMES_A_TOTAL = re.compile(rf"(^|[\W_])(sub)?({_TOTAL})($|[\W_])")

# Published totals are sums of unrounded cells, so they miss the sum of the printed ones by a little.
_ROUNDING = 2e-3


def is_total_word(label: str) -> bool:
    """The label says `Total`, `Column total`, `Check` or the like, and nothing else."""
    return bool(_PLAIN_TOTAL.fullmatch(label_key(label).replace("_", " ")))


def may_be_a_name(label: str) -> bool:
    """A word for a total or check that is also a name, so that only its numbers can show which it is."""
    return conventions.says(label, "table.total_or_name")


def names_a_total(label: str) -> bool:
    """A word for a total is among the label's words, as in `Total employment`."""
    return bool(_NAMES_A_TOTAL.search(label_key(label)))


def any_total_among(labels: Sequence[str]) -> bool:
    """One search of all the text rules out most tables, for much less than a look at each label."""
    hinted = re.search(_TOTAL_OR_CHECK, label_key(" ".join(labels)))
    return bool(hinted) and any(is_total_word(label) or names_a_total(label) for label in set(labels))


def adds_up(line: Floats, parts: Floats, tolerance: float = _ROUNDING) -> bool:
    """`line` is the sum of `parts` but for rounding, and no one part could be mistaken for it."""
    sizes = np.sort(np.abs(parts).sum(axis=1))
    error = np.abs(parts.sum(axis=0) - line).sum()
    return bool(len(sizes) > 1 and error <= tolerance * sizes.sum() and 4 * error < sizes[:-1].sum())


def summed_lines(values: Floats, named: Mask, plain: Mask) -> dict[int, Integers]:
    """The rows that are totals, each with the rows that it adds up.

    A `plain` row is a total whatever it holds. A `named` row needs only to add up. Any other must also hold enough
    different numbers to rule out chance. The parts are the run of rows just before the total, or just after it.
    """
    values = np.nan_to_num(values)
    # One number per row finds the candidate runs; only those are compared cell by cell.
    weights = 1.5 + np.cos(np.arange(values.shape[1])) / 2
    sketch, size = values @ weights, np.abs(values) @ weights
    totals: dict[int, Integers] = {}
    is_part = ~plain
    for direction in (-1, 1):
        for row in range(len(values)):
            if row in totals and len(totals[row]):
                continue
            if plain[row]:
                totals[row] = np.zeros(0, np.intp)
            elif not named[row] and len(np.unique(values[row, np.flatnonzero(values[row])[:50]])) < 3:
                continue
            others = (
                np.flatnonzero(is_part[:row])[::-1] if direction < 0 else row + 1 + np.flatnonzero(is_part[row + 1 :])
            )
            trusted = named[row] or plain[row]
            for parts in _runs(others, sketch, size, row):
                whole = len(parts) == len(others) and (direction < 0 or row == 0)
                if adds_up(values[row], values[parts], 10 * _ROUNDING if trusted else _ROUNDING if whole else 1e-6):
                    totals[row], is_part[row] = np.sort(parts), False
                    break
    return totals


def _runs(others: Integers, sketch: Floats, size: Floats, row: int) -> Iterator[Integers]:
    errors = np.abs(np.cumsum(sketch[others]) - sketch[row])
    near = np.flatnonzero(errors <= 10 * _ROUNDING * size[row])
    for end in sorted(near, key=lambda end: (errors[end], -end))[:3]:
        yield others[: end + 1]
