"""Turning a sheet's cells into one column of records: text, numbers or flags."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from formulations.accounts import conventions
from formulations.core.declarations import Column
from formulations.core.tables import Floats, Integers, Mask, texts
from solver_service.tables.found import MOST_BAD_CELLS
from solver_service.tables.numerals import Kind
from solver_service.tables.sheet import Sheet

Problems = list[tuple[int, str]]
"""For each bad cell, the position of its record, and the problem with its remedy."""


@dataclass(frozen=True)
class Cells:
    """The cell of each record. `labels` stand in for the cells' own text, where a label spans several cells."""

    sheet: Sheet
    rows: Integers
    columns: Integers
    labels: NDArray[np.object_] | None = None

    @classmethod
    def down(cls, sheet: Sheet, rows: Integers, column: int) -> Cells:
        """These rows of one column."""
        return cls(sheet, rows, np.broadcast_to(column, rows.shape))

    def origin(self, record: int) -> str:
        """The file and cell of one record."""
        return f"{self.sheet.source}, {self.sheet.address(int(self.rows[record]), int(self.columns[record]))}"

    def read(self, column: Column, unknown: float | None = None) -> tuple[NDArray[Any], Problems]:
        """The values and the bad cells. `unknown` is the number that stands for `?`, if that is allowed."""
        kinds = self.sheet.kinds[self.rows, self.columns]
        values: NDArray[Any]
        if column.kind == "text":
            values, bad = self._texts(column, kinds)
            is_blank = values == ""
        else:
            values, bad = self._flags(kinds) if column.kind == "flag" else self._numbers(column, kinds, unknown)
            is_blank = kinds == Kind.BLANK
        if column.required and not column.may_be_unknown:
            bad |= is_blank
        records = np.flatnonzero(bad)[:MOST_BAD_CELLS].tolist()
        return values, [(record, self._problem(record, column)) for record in records]

    def _texts(self, column: Column, kinds: NDArray[np.int8]) -> tuple[NDArray[np.object_], Mask]:
        labels = texts(self.sheet.texts(self.rows, self.columns)) if self.labels is None else self.labels.copy()
        bad = kinds == Kind.BROKEN
        bad[bad] = [label.startswith("#") for label in labels[bad]]
        if not column.required and self.labels is None:
            labels[kinds == Kind.DASH] = ""
        return labels, bad

    def _flags(self, kinds: NDArray[np.int8]) -> tuple[Floats, Mask]:
        values = flag_values(self.sheet.texts(self.rows, self.columns))
        numbers = self.sheet.numbers[self.rows, self.columns]
        values = np.where(np.isin(numbers, (0, 1)) & (kinds != Kind.BLANK), numbers, values)
        return values, (kinds != Kind.BLANK) & np.isnan(values)

    def _numbers(self, column: Column, kinds: NDArray[np.int8], unknown: float | None) -> tuple[Floats, Mask]:
        sheet = self.sheet
        values = np.where(np.isin(kinds, (Kind.NUMBER, Kind.DASH)), sheet.numbers[self.rows, self.columns], np.nan)
        bad = (kinds != Kind.BLANK) & np.isnan(values)
        if column.blank_differs:
            # A dash is how accounting formats show zero, but planners also type it for "no limit".
            bad |= kinds == Kind.DASH
        if column.may_be_unknown:
            unknown = np.nan
        if unknown is not None and bad.any() and "?" in sheet.distinct:
            is_asked = bad & (sheet.codes[self.rows, self.columns] == sheet.distinct.index("?"))
            values[is_asked] = unknown
            bad &= ~is_asked
        return values, bad

    def _problem(self, record: int, column: Column) -> str:
        cell = (int(self.rows[record]), int(self.columns[record]))
        kind = self.sheet.kinds[cell]
        shown = self.sheet.text(*cell)[:60]
        if kind == Kind.BLANK:
            return "this is empty. Fill it in, or delete the row."
        if kind == Kind.DASH:
            return (
                "a dash could mean zero, or no limit or no entry, here. Type 0 or leave it empty; or say which it "
                f'means, with `zero: ["{shown}"]` or `blank: ["{shown}"]`.'
            )
        if column.kind == "text":
            return f"'{shown}' is a spreadsheet error. Type the label there."
        if column.kind == "flag":
            return f"'{shown}' is neither yes nor no. Type one of them, or leave it empty."
        return self.sheet.problem(*cell)


def flag_values(words: Sequence[str]) -> Floats:
    """1 for each word for yes, 0 for each word for no, and NaN for any other."""
    known = {word: 1.0 for word in set(words) if conventions.says(word, "table.yes")}
    known |= {word: 0.0 for word in set(words) if conventions.says(word, "table.no")}
    return np.array([known.get(word, np.nan) for word in words], dtype=float)
