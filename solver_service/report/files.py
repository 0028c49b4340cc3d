"""Results as CSV files, written as the scenarios arrive."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import numpy as np

from formulations.contract import ResultTable
from formulations.tables import Columns
from solver_service.study import ScenarioResult
from solver_service.study.frames import FORMULA_STARTS
from solver_service.study.result import table_rows

_SUMMARY = ("scenario", "termination", "limit", "message", "objective", "bound", "solver", "checks", "warnings")
_MOST_MATRIX_FILES = 50
_MOST_MATRIX_CELLS = 25_000_000


def _guarded(row: Iterable[Any]) -> list[Any]:
    """An apostrophe keeps a spreadsheet from running a label as a formula."""
    return [f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell for cell in row]


def _file_stem(name: str) -> str:
    return re.sub(r"[^\w=,+\[\]-]", "_", name)[:100]


class CsvFolder:
    """`scenarios.csv`, and one file for each table with a first column `scenario`.

    A table that is a matrix is also saved in matrix layout, ready to be another study's input: `NAME_matrix.csv` for
    the base, and `NAME_matrix_SCENARIO.csv` for the first other scenarios.
    """

    def __init__(self, folder: Path, declared: Sequence[ResultTable]) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._files = folder, ExitStack()
        self._matrices = {table.name: table.matrix for table in declared if table.matrix}
        self._writers: dict[str, tuple[Any, list[str]]] = {}
        self._matrix_files: set[str] = set()
        # A table left by an earlier run would pass for a result of this one. Only files with our header are ours.
        for table in declared:
            stale = folder / f"{_file_stem(table.name)}.csv"
            if stale.is_file() and _starts_with(stale, b"\xef\xbb\xbfscenario,"):
                for path in (stale, *folder.glob(f"{stale.stem}_matrix*.csv")):
                    path.unlink()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._files.close()

    def _open(self, stem: str) -> Any:
        # Excel reads UTF-8 only when the file starts with a byte-order mark.
        return (self._folder / f"{stem}.csv").open("w", newline="", encoding="utf-8-sig")

    def _writer(self, name: str, header: Sequence[str]) -> tuple[Any, list[str]]:
        if name not in self._writers:
            self._writers[name] = csv.writer(self._files.enter_context(self._open(_file_stem(name)))), list(header)
            self._writers[name][0].writerow(_guarded(header))
        return self._writers[name]

    def add(self, result: ScenarioResult) -> None:
        checks = "; ".join(f"{name}={value:.3g}" for name, value in result.checks.items())
        summary = (result.name, result.termination, result.limit, result.message, result.objective, result.bound)
        self._writer("scenarios", _SUMMARY)[0].writerow(
            _guarded((*summary, result.solver, checks, "\n".join(result.warnings)))
        )
        for name, columns in result.columns.items():
            writer, header = self._writer(name, ["scenario", *columns])
            if header[1:] != list(columns):
                writer, _ = self._writer(f"{name}_{'_'.join(columns)}", ["scenario", *columns])
            writer.writerows(_guarded((result.name, *row)) for row in table_rows(columns))
            if name in self._matrices and len(self._matrix_files) < _MOST_MATRIX_FILES:
                self._matrix(name, result.name, columns)

    def _matrix(self, table: str, scenario: str, columns: Columns) -> None:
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
            writer.writerow(_guarded(["", *across]))
            writer.writerows(
                [*_guarded([label]), *(cell or 0 for cell in line.tolist())]
                for label, line in zip(rows, values, strict=True)
            )


def _starts_with(path: Path, start: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(len(start)) == start
