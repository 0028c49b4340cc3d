"""Saving a result as a folder of CSV files, a workbook, a report and an archive; and loading it again."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from formulations.core.tables import Columns
from solver_service.report.charts import Charts
from solver_service.report.digest import Digest
from solver_service.report.files import CsvFolder, ParquetFolder, refuse_overwriting
from solver_service.report.page import page
from solver_service.report.workbook import Workbook
from solver_service.study import Result, ScenarioResult
from solver_service.study.reports import Description
from solver_service.study.result import table_rows
from solver_service.v1.archive import FILE_NAME, ArchiveWriter, read_archive

_SUMMARY = ("scenario", "termination", "limit", "message", "objective", "bound", "solver", "checks", "warnings")
_MOST_MESSAGES = 20


class Saver:
    """Writes scenarios as they arrive, without holding them. The workbook and the report are written at the end."""

    def __init__(self, folder: Path, description: Description, *, parquet: bool = False) -> None:
        refuse_overwriting(folder, description.results, holds_a_result=(folder / FILE_NAME).exists())
        with ExitStack() as files:
            self._parquet = files.enter_context(ParquetFolder(folder)) if parquet else None
            self._csv = files.enter_context(CsvFolder(folder, description.results))
            self._archive = ArchiveWriter(files.enter_context((folder / FILE_NAME).open("wb")), description)
            self._files = files.pop_all()
        self._folder, self._name, self._book = folder, description.name, Workbook(folder / "results.xlsx")
        self.digest, self._charts = Digest(description), Charts(description)
        self._headers: dict[str, list[str]] = {}
        self._provenance: Mapping[str, Any] = {}
        self._unsolved: list[str] = []
        self._remarks: dict[str, str] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """What has arrived is saved even if the run was interrupted."""
        with self._files:
            if summary := self.digest.sensitivity.table():
                self._table("sensitivity", summary)
            self._archive.finish()
        figures = list(self._charts.figures(self.digest.bands()))
        report = page(self._name, self.digest, figures, self._unsolved, self._remarks.values(), self._provenance)
        (self._folder / "report.html").write_text(report, encoding="utf-8")
        (self._folder / "provenance.json").write_text(json.dumps({"format": 1, **self._provenance}, indent=1))
        self._book.close((key, json.dumps(value, ensure_ascii=False)) for key, value in self._provenance.items())

    def add(self, result: ScenarioResult) -> None:
        for keeper in (self._archive, self.digest, self._charts):
            keeper.add(result)
        self._provenance = self._provenance or result.provenance
        solved, message = result.termination.has_solution, f"{result.name}: {result.termination}. {result.message}"
        if not solved and len(self._unsolved) < _MOST_MESSAGES // 4:
            self._unsolved.append(message)
        for remark in (*result.warnings, *[result.message] * (solved and bool(result.message))):
            if len(self._remarks) < _MOST_MESSAGES:
                self._remarks.setdefault(remark, f"{result.name}: {remark}")
        checks = "; ".join(f"{name}={value:.3g}" for name, value in result.checks.items())
        ending = (
            str(result.termination),
            result.limit and str(result.limit),
            result.message,
            result.objective,
            result.bound,
        )
        solver = f"{result.solver} {result.solver_version}".strip()
        for writer in (self._csv, self._book):
            writer.write("scenarios", _SUMMARY, [(result.name, *ending, solver, checks, "\n".join(result.warnings))])
        for name, columns in result.columns.items():
            self._table(name, columns, result.name)
            self._csv.matrix(name, result.name, columns)

    def _table(self, name: str, columns: Columns, *scenario: str) -> None:
        header = [*["scenario"] * len(scenario), *columns]
        # A table whose columns differ between scenarios, as with and without years, gets a file for each layout.
        if self._headers.setdefault(name, header) != header:
            name = f"{name}_{'_'.join(column for column in header if column not in self._headers[name]) or 'plain'}"
        for writer in (self._csv, self._book):
            writer.write(name, header, ((*scenario, *row) for row in table_rows(columns)))
        if self._parquet:
            self._parquet.write(name, columns, *scenario)


def save(result: Result, folder: str | os.PathLike[str], *, parquet: bool = False) -> None:
    """Write what `solver-service run --out` writes."""
    with Saver(Path(folder), result.description, parquet=parquet) as saver:
        for scenario in result:
            saver.add(scenario)


def load(folder: str | os.PathLike[str]) -> Result:
    """The result that `save` or `--out` wrote there."""
    path = Path(folder)
    return read_archive(path if path.is_file() else path / FILE_NAME)
