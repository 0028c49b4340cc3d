"""Labelled tables: what a formulation receives and what it returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Columns: TypeAlias = Mapping[str, NDArray[Any]]
"""A table by column. Text has dtype object; numbers are float64, with NaN where missing; int64 and bool also pass."""


def texts(values: Sequence[str]) -> NDArray[np.object_]:
    """A text column."""
    return np.array(values, dtype=object)


@dataclass(frozen=True)
class Matrix:
    """Numbers under row and column labels, held as the cells that are not zero.

    Cells are in row-major order. A cell is NaN only where the table's declaration allows unknown cells.
    `row_levels` holds each column of labels that stands beside the rows, such as names beside codes; likewise columns.
    """

    rows: tuple[str, ...]
    columns: tuple[str, ...]
    cell_rows: Integers
    cell_columns: Integers
    cell_values: Floats
    source: str = ""
    row_addresses: Sequence[str] = ()
    column_addresses: Sequence[str] = ()
    row_levels: Sequence[Sequence[str]] = ()
    column_levels: Sequence[Sequence[str]] = ()

    @classmethod
    def from_dense(cls, rows: Sequence[str], columns: Sequence[str], values: Floats, **origin: Any) -> Matrix:
        present = values != 0
        if present.all():
            height, width = values.shape
            cells = np.repeat(np.arange(height), width), np.tile(np.arange(width), height), values.ravel()
            return cls(tuple(rows), tuple(columns), *cells, **origin)
        cell_rows, cell_columns = np.nonzero(present)
        return cls(tuple(rows), tuple(columns), cell_rows, cell_columns, values[present], **origin)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    def dense(self) -> Floats:
        values = np.zeros(self.shape)
        values[self.cell_rows, self.cell_columns] = self.cell_values
        return values

    def with_columns(self, order: Integers) -> Matrix:
        """The same table with its columns in this order."""
        columns = np.argsort(order)[self.cell_columns]
        cells = np.lexsort((columns, self.cell_rows))

        def reordered(items: Sequence[str]) -> tuple[str, ...]:
            return tuple(items[k] for k in order.tolist()) if items else ()

        return replace(
            self,
            columns=reordered(self.columns),
            cell_rows=self.cell_rows[cells],
            cell_columns=columns[cells],
            cell_values=self.cell_values[cells],
            column_addresses=reordered(self.column_addresses),
            column_levels=[reordered(level) for level in self.column_levels],
        )

    def transposed(self) -> Matrix:
        """Without cell addresses, which would no longer read as column letter and row number."""
        order = np.lexsort((self.cell_rows, self.cell_columns))
        cells = self.cell_columns[order], self.cell_rows[order], self.cell_values[order]
        return Matrix(self.columns, self.rows, *cells, self.source, (), (), self.column_levels, self.row_levels)

    def place(self, row: int, column: int) -> str:
        """Where a cell is, in the terms of the user's file."""
        labels = f"row '{self.rows[row]}', column '{self.columns[column]}'"
        if self.row_addresses:
            return f"{self.source}, cell {self.column_addresses[column]}{self.row_addresses[row]} ({labels})"
        return f"{self.source}, {labels}"


@dataclass(frozen=True)
class Records:
    """One record per row. Every declared column is present: blank text is `""` and a blank number is NaN."""

    columns: Columns
    source: str = ""
    row_addresses: Sequence[str] = ()
    column_addresses: Mapping[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.columns[column]

    def place(self, row: int, column: str) -> str:
        """Where a cell is, in the terms of the user's file."""
        number = self.row_addresses[row] if self.row_addresses else str(row + 1)
        if column in self.column_addresses:
            return f"{self.source}, cell {self.column_addresses[column]}{number} (column '{column}')"
        return f"{self.source}, row {number}, column '{column}'"


Table: TypeAlias = Matrix | Records
