"""Results as CSV or Parquet files, written as the scenarios arrive."""

from __future__ import annotations

import csv
import importlib.util
import re
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import numpy as np

from formulations.contract import InputError, ResultTable
from formulations.core.tables import Columns
from solver_service.study.frames import FORMULA_STARTS

_MOST_MATRIX_FILES = 50
_MOST_MATRIX_CELLS = 25_000_000


def guarded(row: Iterable[Any]) -> list[Any]:
    """An apostrophe keeps a spreadsheet from running a label as a formula."""
    return [f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell for cell in row]


def _file_stem(name: str) -> str:
    return re.sub(r"[^\w=,+\[\]-]", "_", name)[:100]


def _stems(declared: Sequence[ResultTable]) -> list[str]:
    return [*(_file_stem(table.name) for table in declared), "sensitivity", "sample", "scenarios"]


def refuse_overwriting(folder: Path, declared: Sequence[ResultTable], *, holds_a_result: bool) -> None:
    """Inputs are often named like results, as `sam.csv` is. Only an earlier result's files, with our header, may go."""
    for stem in _stems(declared):
        path, header = folder / f"{stem}.csv", "\ufeffscenario," + "termination," * (stem == "scenarios")
        if path.is_file() and not (holds_a_result and _starts_with(path, header.encode())):
            raise InputError.at(
                "", f"Saving here would overwrite {path}, which is not a result. Choose another folder."
            )


class CsvFolder:
    """`scenarios.csv`, and one file for each table with a first column `scenario`.

    A table that is a matrix is also saved in matrix layout, ready to be another study's input: `NAME_matrix.csv` for
    the base, and `NAME_matrix_SCENARIO.csv` for the first other scenarios.
    """

    def __init__(self, folder: Path, declared: Sequence[ResultTable]) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._files = folder, ExitStack()
        self._matrices = {table.name: table.matrix for table in declared if table.matrix}
        self._writers: dict[str, Any] = {}
        self._matrix_files: set[str] = set()
        # A table left by an earlier run would pass for a result of this one.
        for stem in _stems(declared):
            if (stale := folder / f"{stem}.csv").is_file():
                for path in (stale, stale.with_suffix(".parquet"), *folder.glob(f"{stale.stem}_matrix*.csv")):
                    path.unlink(missing_ok=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._files.close()

    def _open(self, stem: str) -> Any:
        # Excel reads UTF-8 only when the file starts with a byte-order mark.
        return (self._folder / f"{stem}.csv").open("w", newline="", encoding="utf-8-sig")

    def write(self, name: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        if name not in self._writers:
            self._writers[name] = csv.writer(self._files.enter_context(self._open(_file_stem(name))))
            self._writers[name].writerow(guarded(header))
        self._writers[name].writerows(map(guarded, rows))

    def matrix(self, table: str, scenario: str, columns: Columns) -> None:
        if table not in self._matrices or len(self._matrix_files) >= _MOST_MATRIX_FILES:
            return
        rows, across = (list(dict.fromkeys(columns[key].tolist())) for key in ("row", "column"))
        across = rows if set(rows) == set(across) else across
        stem = _file_stem(f"{table}_matrix" if scenario == "base" else f"{table}_matrix_{scenario}")
        if len(rows) * len(across) > _MOST_MATRIX_CELLS:
            return
        while stem.casefold() in self._matrix_files:
            stem += "_"
        self._matrix_files.add(stem.casefold())
        values = np.zeros((len(rows), len(across)))
        numbers = [{label: k for k, label in enumerate(labels)} for labels in (rows, across)]
        places = [
            [number[label] for label in columns[key].tolist()]
            for number, key in zip(numbers, ("row", "column"), strict=True)
        ]
        values[places[0], places[1]] = columns[self._matrices[table]]
        with self._open(stem) as file:
            writer = csv.writer(file)
            writer.writerow(guarded(["", *across]))
            writer.writerows(
                [*guarded([label]), *(cell or 0 for cell in line.tolist())]
                for label, line in zip(rows, values, strict=True)
            )


class ParquetFolder:
    """One file for each table, as for CSV."""

    def __init__(self, folder: Path) -> None:
        if not importlib.util.find_spec("pyarrow"):
            raise InputError.at("", "Parquet needs pyarrow: pip install pyarrow.")
        self._folder, self._writers = folder, dict[str, Any]()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for writer in self._writers.values():
            writer.close()

    def write(self, name: str, columns: Columns, *scenario: str) -> None:
        import pyarrow as pa
        from pyarrow import parquet

        count = len(next(iter(columns.values()), ()))
        named = {"scenario": np.full(count, scenario[0], object), **columns} if scenario else columns
        table = pa.table(
            {key: pa.array(cells, pa.string() if cells.dtype == object else None) for key, cells in named.items()}
        )
        if name not in self._writers:
            self._writers[name] = parquet.ParquetWriter(self._folder / f"{_file_stem(name)}.parquet", table.schema)
        self._writers[name].write_table(table.cast(self._writers[name].schema))


def _starts_with(path: Path, start: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(len(start)) == start
