"""Results as one formatted workbook, with a sheet for each table."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

MOST_ROWS = 30_000
"""On a sheet. Writing more is slow, and the CSV files have every row."""


@dataclass
class _Sheet:
    sheet: Any
    header: Sequence[str]
    widths: list[int]
    rows: int = 0
    is_cut: bool = False


class Workbook:
    def __init__(self, path: Path) -> None:
        import xlsxwriter

        self._path, self._saved = path, io.BytesIO()
        self._book = xlsxwriter.Workbook(self._saved, {"in_memory": True})
        self._sheets: dict[str, _Sheet] = {}
        self._bold = self._book.add_format({"bold": True, "bg_color": "#DDE8F0", "bottom": 1})
        self._percent, self._large = (self._book.add_format({"num_format": code}) for code in ("0.000", "#,##0.00"))

    def _sheet(self, name: str, header: Sequence[str]) -> _Sheet:
        if name not in self._sheets:
            title = re.sub(r"[\[\]:*?/\\']", "_", name)[:27] or "table"
            taken = {one.sheet.name.casefold() for one in self._sheets.values()}
            sheet = self._book.add_worksheet(f"{title} {len(taken)}" if title.casefold() in taken else title)
            for column, text in enumerate(header):
                sheet.write_string(0, column, _plain(text), self._bold)
            self._sheets[name] = _Sheet(sheet, header, [max(len(text) + 3, 12) for text in header])
        return self._sheets[name]

    def write(self, name: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        one = self._sheet(name, header)
        for row in () if one.is_cut else rows:
            if one.rows == MOST_ROWS:
                one.is_cut = True
                return
            one.rows += 1
            for column, cell in enumerate(row):
                # Text is written as text, so a spreadsheet never takes it for a formula, a link or a number.
                if isinstance(cell, str) and cell:
                    one.sheet.write_string(one.rows, column, _plain(cell))
                    one.widths[column] = max(one.widths[column], min(len(cell) + 1, 60))
                elif isinstance(cell, bool):
                    one.sheet.write_boolean(one.rows, column, cell)
                elif isinstance(cell, int | float):
                    style = (
                        self._percent if header[column].endswith("_pct") else self._large if abs(cell) >= 1000 else None
                    )
                    one.sheet.write_number(one.rows, column, cell, style)

    def close(self, about: Iterable[tuple[str, str]]) -> None:
        cut = [
            (name, f"Only the first {MOST_ROWS:,} rows are here. The CSV file has all.")
            for name, one in self._sheets.items()
            if one.is_cut
        ]
        self.write("about", ("item", "value"), [*cut, *about])
        for one in self._sheets.values():
            one.sheet.freeze_panes(1, 0)
            one.sheet.autofilter(0, 0, one.rows, len(one.header) - 1)
            for column, width in enumerate(one.widths):
                one.sheet.set_column(column, column, width)
        self._book.close()
        self._path.write_bytes(self._saved.getvalue())


def _plain(text: str) -> str:
    """XlsxWriter copies text between <r> and </r> into the file as markup, so such text gets a space."""
    return f"{text} " if text.startswith("<r>") else text
