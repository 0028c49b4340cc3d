"""A table held in memory, and its encoding for upload. Decoding reads only JSON and numbers, never objects."""

from __future__ import annotations

import json
import math
import numbers
import struct
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
"""Spreadsheets run text that starts so. Saved results guard it with an apostrophe, which reading takes off again."""

MAGIC = b"\x89solver-service frame "
_VERSION = b"1\n"


@dataclass(frozen=True, eq=False)
class Frame:
    """The first `index_count` columns are the row index. Each header has one text for each level.

    A column is float64, or has dtype object and holds text, floats, and `""` where missing.
    """

    headers: Sequence[Sequence[str]]
    columns: Sequence[NDArray[Any]]
    index_count: int = 0
    grid: NDArray[np.float64] | None = None
    """The columns after the index as one array, if all are numbers. It may be the caller's own: never change it."""

    @classmethod
    def from_pandas(cls, table: Any) -> Frame:
        frame = table.to_frame("value" if table.name is None else table.name) if table.ndim == 1 else table
        index = frame.index
        levels = [index.get_level_values(level) for level in range(index.nlevels)]
        # Unnamed whole numbers are row numbers, left over from reading or filtering, unless they also head the columns.
        if index.nlevels == 1 and index.name is None and index.dtype.kind in "iu" and table.ndim == 2:
            numbered = frame.columns.dtype.kind in "iu" or set(map(str, index)) <= set(map(str, frame.columns))
            levels = levels if numbered else []
        depth = frame.columns.nlevels
        headers = [[""] * (depth - 1) + [cell_text(level.name)] for level in levels]
        headers += [[cell_text(part) for part in (label if depth > 1 else [label])] for label in frame.columns.tolist()]
        if all(isinstance(dtype, np.dtype) and dtype.kind in "fiu" for dtype in set(frame.dtypes.tolist())):
            grid = frame.to_numpy(dtype=float)
            body = list(grid.T)
        else:
            grid, body = None, [_pandas_column(frame.iloc[:, position]) for position in range(frame.shape[1])]
        labels = [np.array([cell_text(label) for label in level.tolist()], dtype=object) for level in levels]
        return cls(headers, labels + body, len(levels), grid)

    @classmethod
    def from_records(cls, records: Sequence[Mapping[str, Any]]) -> Frame:
        names = list(dict.fromkeys(name for record in records for name in record))
        return cls([[str(name)] for name in names], [_cells(record.get(name) for record in records) for name in names])

    def encode(self) -> bytes:
        layout = {
            "headers": self.headers,
            "index_count": self.index_count,
            "rows": len(self.columns[0]) if self.columns else 0,
            "cells": [column.tolist() if column.dtype == object else None for column in self.columns],
        }
        head = json.dumps(layout).encode()
        body = (column.astype("<f8").tobytes() for column in self.columns if column.dtype != object)
        return b"".join([MAGIC, _VERSION, struct.pack("<Q", len(head)), head, *body])

    @classmethod
    def decode(cls, content: bytes) -> Frame:
        """Raises `ValueError` if the bytes are not a frame of a known version."""
        if not content.startswith(MAGIC + _VERSION):
            raise ValueError("unknown frame version")
        start = len(MAGIC + _VERSION) + 8
        try:
            end = start + struct.unpack_from("<Q", content, start - 8)[0]
            layout = json.loads(content[start:end])
            rows, columns = int(layout["rows"]), []
            for cells in layout["cells"]:
                columns.append(np.frombuffer(content, "<f8", rows, end) if cells is None else _cells(cells))
                end += 8 * rows * (cells is None)
            headers = [[str(part) for part in header] for header in layout["headers"]]
            index_count = int(layout["index_count"])
        except (KeyError, TypeError, OverflowError, RecursionError, struct.error) as error:
            raise ValueError("damaged frame") from error
        depths = set(map(len, headers))
        if len(headers) != len(columns) or len(depths) > 1 or 0 in depths or not 0 <= index_count <= len(columns):
            raise ValueError("damaged frame")
        if any(len(column) != rows for column in columns):
            raise ValueError("damaged frame")
        return cls(headers, columns, index_count)


def cell_text(value: Any) -> str:
    """A cell as a label: whole numbers without `.0`, and line breaks as spaces."""
    if isinstance(value, float):
        return "" if math.isnan(value) else str(int(value)) if value.is_integer() and abs(value) < 1e15 else str(value)
    text = "" if value is None else str(value).strip()
    return " ".join(text.split()) if "\n" in text or "\r" in text else text


def plain_cell(value: Any) -> str | float:
    if isinstance(value, str):
        return value.encode(errors="replace").decode()
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).lower()
    if isinstance(value, numbers.Real):
        try:
            return "" if math.isnan(value) else float(value)
        except OverflowError:
            return math.inf
    return "" if value is None else str(value).removesuffix(" 00:00:00")


def _cells(values: Iterable[Any]) -> NDArray[np.object_]:
    return np.array(
        [value if type(value) is str and value.isascii() else plain_cell(value) for value in values], object
    )


def _pandas_column(column: Any) -> NDArray[Any]:
    if column.dtype.kind in "fiu":
        return column.to_numpy(dtype=float, na_value=np.nan)
    return _cells(column.astype(object).where(column.notna(), None).tolist())
