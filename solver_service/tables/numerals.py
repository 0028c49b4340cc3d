"""Numbers as people type them. Whether `1,234` is above a thousand is decided from all the cells together."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from formulations.core.labels import DIGITS, INVISIBLE
from formulations.core.tables import Floats


class Kind(IntEnum):
    BLANK = 0
    TEXT = 1
    NUMBER = 2
    DASH = 3
    """Zero in a matrix, and blank in a record."""
    AMBIGUOUS = 4
    BROKEN = 5
    """Where a number was meant: a spreadsheet error, a formula without a value, NaN or infinity."""


NO_VALUE = "#a formula that was never calculated"

_SPELLINGS = {
    **DIGITS,
    **dict.fromkeys(map(ord, INVISIBLE)),
    **dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014\uff0d"), "-"),
    **dict.fromkeys(map(ord, "\xa0\u2007\u2009\u202f\u2019'\u066c"), " "),
    **{0xFF10 + digit: str(digit) for digit in range(10)},
    0xFF0E: ".",
    0xFF0C: ",",
    0x66A: "%",
    0x60C: ",",
}
LEADING_ZERO = re.compile(r"0\d")
"""Marks a code, such as 02.1."""

WITHHELD = re.compile(
    r"[.…:?*]+|n/a|n\.[ad]\.?|NA|N/A|[(\[][a-zA-Z][)\]]|[<>] ?\d[\d.,]*|-?\d[\d.,]*( ?[*†]+| \(?[a-z]\)?)"
)
"""How statistical offices mark a number as missing, suppressed or provisional."""

_ARABIC_POINT = "\u066b"
_SIMPLE = re.compile(r"-?\d+(?:\.(?:\d{4,}|\d\d?))?(?:[eE][-+]?\d{1,2})?", re.ASCII)
_CURRENCY = r"[$€£¥₹﷼]"
_SIGNED = re.compile(
    rf"(?:{_CURRENCY} *)?(?P<open>\()? *(?P<sign>[-+])? *(?:{_CURRENCY} *)?"
    rf"(?P<body>[\d.,{_ARABIC_POINT}][\d., {_ARABIC_POINT}]*?)"
    rf"(?P<power>[eE][-+]?\d+)? *(?P<percent>%)? *(?:{_CURRENCY})? *(?P<after>-)?(?(open)\))",
    re.ASCII,
)
_BROKEN = re.compile(r"#[A-Z/0_ ]+[!?]?|#{3,}|Err:\d+|(?i:[-+]?(nan|inf|infinity|∞))|=[A-Z(].*")
_DASHES = re.compile(rf"(?:{_CURRENCY} *)?-{{1,3}}(?: *{_CURRENCY})?")


def _body(point: str, group: str) -> re.Pattern[str]:
    # The second form is the Indian grouping, 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}|[1-9]\d{{0,2}}(?: \d{{3}})+"
    return re.compile(rf"({grouped}|\d*)(?:[{point}{_ARABIC_POINT}](\d*))?")


_BODIES = _body(".", ","), _body(",", r"\.")


def readings(text: str) -> tuple[Kind, float, float]:
    """A cell's kind, and its value with a decimal point and with a decimal comma; NaN where it has none."""
    plain = text.translate(_SPELLINGS).strip()
    if not plain:
        return Kind.BLANK, math.nan, math.nan
    if _DASHES.fullmatch(plain):
        return Kind.DASH, 0.0, 0.0
    found = _SIGNED.fullmatch(plain) if len(plain) < 100 else None
    if not found or sum(bool(found[part]) for part in ("open", "sign", "after")) > 1:
        return Kind.BROKEN if text == NO_VALUE or _BROKEN.fullmatch(plain) else Kind.TEXT, math.nan, math.nan
    values = []
    for pattern in _BODIES:
        parts = pattern.fullmatch(found["body"])
        if not parts or not (parts[1] or parts[2]):
            values.append(math.nan)
            continue
        value = float(f"{re.sub('[., ]', '', parts[1]) or 0}.{parts[2] or 0}{found['power'] or ''}")
        value /= 100 if found["percent"] else 1
        values.append(-value if found["open"] or found["after"] or found["sign"] == "-" else value)
    point, comma = values
    if found["power"] and not math.isnan(point) and not math.isnan(comma) and point != comma:
        # Nobody groups thousands before an exponent.
        point, comma = (point, math.nan) if "." in plain else (math.nan, comma)
    return Kind.TEXT if math.isnan(point) and math.isnan(comma) else Kind.NUMBER, point, comma


def read_numbers(
    cells: Sequence[str | float], grid: NDArray[np.int32], decimal: str | None, usual: str | None
) -> tuple[NDArray[np.int8], Floats, str | None]:
    """The kind and value of each distinct cell, and an example if the `usual` decimal mark had to be assumed.

    `grid` places the cells on the sheet.
    """
    kinds = np.full(len(cells), Kind.NUMBER, np.int8)
    point, comma = np.full((2, len(cells)), np.nan)
    simple = _SIMPLE.fullmatch
    for position, cell in enumerate(cells):
        if not isinstance(cell, str):
            point[position] = comma[position] = cell
        elif simple(cell):
            point[position] = value = float(cell)
            if "." not in cell:
                comma[position] = value
        else:
            kinds[position], point[position], comma[position] = readings(cell)

    numeric = kinds == Kind.NUMBER
    is_twofold = numeric & (point != comma) & ~np.isnan(point) & ~np.isnan(comma)
    twofold, telling = np.flatnonzero(is_twofold), numeric & (np.isnan(point) != np.isnan(comma))
    # Codes such as 10.1 look like numbers, and must not decide how the numbers are read.
    for position, column in enumerate(grid.T[np.flatnonzero(grid[:100].any(axis=0))[:3]]):
        coded = any(isinstance(cells[k], str) and LEADING_ZERO.match(str(cells[k])) for k in column[:1000].tolist())
        if (
            coded or (position == 0 and numeric[grid[:1000]].sum() > 2 * numeric[column[:1000]].sum())
        ) and not is_twofold[column].any():
            telling[column] = False
    for_point, for_comma = (telling & np.isnan(comma)).sum(), (telling & np.isnan(point)).sum()
    assumed = None
    # A few cells against the rest are slips or codes, and not a contradiction.
    if decimal is None and len(twofold) and 4 * min(for_point, for_comma) >= max(for_point, for_comma):
        with_commas = [cell for cell in (str(cells[position]) for position in twofold.tolist()) if "," in cell]
        ungrouped = any(isinstance(cell, str) and cell.isdigit() and len(cell) > 4 for cell in cells)
        if usual and not for_point and not (with_commas and (ungrouped or len(with_commas) < len(twofold))):
            decimal, assumed = usual, next(iter(with_commas), None)
        else:
            kinds[twofold] = Kind.AMBIGUOUS
    values = comma if decimal == "," or (decimal is None and for_comma > for_point) else point
    kinds[numeric & np.isnan(values)] = Kind.TEXT
    kinds[np.isinf(values)] = Kind.BROKEN
    return kinds, values, assumed
