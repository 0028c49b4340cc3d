"""A1 notation."""

from __future__ import annotations

import re

from solver_service.tables.limits import UnreadableError

_CORNER = r"\$?([A-Z]{1,3})?\$?([1-9]\d{0,6})?"
_AREA = re.compile(rf"{_CORNER}(?::{_CORNER})?")


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def area(rows: list[int], columns: list[int]) -> str:
    """The rectangle that holds these rows and columns."""
    return f"{column_letters(min(columns))}{min(rows) + 1}:{column_letters(max(columns))}{max(rows) + 1}"


def parse_range(text: str, key: str, shape: tuple[int, int]) -> tuple[list[int], list[int]]:
    """The rows and columns of `B2:D9`, `B:D` or `2:9`, or of several such areas side by side or one above another."""
    areas = []
    for part in re.split(r"[,;]", text.upper().replace(" ", "")):
        found = _AREA.fullmatch(part)
        left, top, right, bottom = found.groups() if found else (None,) * 4
        if ":" not in part:
            right, bottom = left, top
        if not (left or top) or bool(left) != bool(right) or bool(top) != bool(bottom):
            raise UnreadableError(f"`{key}: {text}` is not in A1 notation. Write it like C2:DE108.")
        rows = sorted((int(top) - 1, int(bottom) - 1)) if top and bottom else (0, shape[0] - 1)
        columns = sorted((column_number(left), column_number(right))) if left and right else (0, shape[1] - 1)
        if rows[0] >= shape[0] or columns[0] >= shape[1]:
            filled = area([0, shape[0] - 1], [0, shape[1] - 1])
            raise UnreadableError(
                f"`{key}: {text}` lies outside the filled cells, {filled}. Check the sheet and range."
            )
        areas.append((range(rows[0], min(rows[1] + 1, shape[0])), range(columns[0], min(columns[1] + 1, shape[1]))))
    heights, widths = map(set, zip(*areas, strict=True))
    if len(heights) > 1 and len(widths) > 1:
        raise UnreadableError(f"the areas of `{key}: {text}` share neither rows nor columns. Line them up.")
    return sorted(set().union(*heights)), sorted(set().union(*widths))
