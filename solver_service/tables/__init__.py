"""Files as people save them, read into labelled tables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from formulations.contract import MatrixInput, RecordsInput
from formulations.core.faults import Faults, InputError, listing, suggestion
from formulations.core.labels import LabelIndex, name_key
from formulations.core.tables import Matrix, Records, Table, texts
from solver_service.study import TableSource
from solver_service.study.frames import Frame
from solver_service.study.model import WORKBOOK
from solver_service.tables.files import open_file
from solver_service.tables.limits import UnreadableError
from solver_service.tables.matrices import read_matrix
from solver_service.tables.reading import Reading
from solver_service.tables.records import find_header, read_records
from solver_service.tables.sheet import Sheet
from solver_service.tables.workbooks import Workbook

Declared = MatrixInput | RecordsInput


def read_tables(
    inputs: Sequence[Declared], sources: Mapping[str, TableSource], contents: Mapping[str, bytes | Frame]
) -> dict[str, Reading[Table]]:
    """Read a study's tables, and raise one `InputError` with the faults of them all."""
    reader, declared = Reader(), {table.name: table for table in inputs}
    sources, contents = dict(sources), dict(contents)
    if WORKBOOK in sources and WORKBOOK not in declared:
        book, content = sources.pop(WORKBOOK), contents[WORKBOOK]
        for name, sheet in reader.named_sheets(content, book, inputs).items():
            if name not in sources:
                sources[name], contents[name] = book.model_copy(update={"sheet": sheet}), content
    readings = {}
    with Faults() as faults:
        for name, source in sources.items():
            if name not in declared:
                faults.add(f"data.{name}", f"This formulation has no table '{name}'. {suggestion(name, declared)}")
                continue
            with faults.gather():
                readings[name] = reader.read(contents[name], source, declared[name])
        for table in inputs:
            if table.required and table.name not in sources:
                faults.add(
                    "data", f"The table '{table.name}' is missing. Add `{table.name}: FILE`. {table.description}"
                )
    return readings


@contextmanager
def _naming(source: str, table: str) -> Iterator[None]:
    try:
        yield
    except UnreadableError as error:
        raise InputError.at(f"data.{table}", f"{source}: {error}") from None


class Reader:
    """Opens each file and sheet once, however many tables come from it."""

    def __init__(self) -> None:
        self._files: dict[tuple[object, ...], Workbook | Sheet | Frame] = {}
        self._sheets: dict[tuple[object, ...], Sheet] = {}

    def _open(self, content: bytes | Frame, source: TableSource, table: str) -> Workbook | Sheet | Frame:
        key = content, source.name, source.encoding, source.delimiter, source.decimal
        if key not in self._files:
            with _naming(source.name, table):
                self._files[key] = open_file(content, source)
        return self._files[key]

    def sheet_names(self, content: bytes | Frame, source: TableSource) -> list[str]:
        book = self._open(content, source, WORKBOOK)
        return book.sheet_names if isinstance(book, Workbook) else []

    def named_sheets(
        self, content: bytes | Frame, source: TableSource, inputs: Sequence[Declared]
    ) -> dict[str, str | None]:
        """By table, the sheet named after it. A formulation that needs one table takes any file as that table."""
        book = self._open(content, source, WORKBOOK)
        names = {name_key(sheet): sheet for sheet in book.sheet_names} if isinstance(book, Workbook) else {}
        found: dict[str, str | None] = {table.name: names.pop(table.name) for table in inputs if table.name in names}
        required = [table.name for table in inputs if table.required]
        if len(required) == 1:
            found.setdefault(required[0], source.sheet)
        for key, sheet in names.items():
            near = suggestion(key, (table.name for table in inputs if table.name not in found))
            if near.startswith("Did") and abs(len(near) - len("Did you mean ''?") - len(key)) < 2:
                raise InputError.at(
                    "data", f"{source.name}: there is no table '{sheet}'. {near} If not, rename the sheet."
                )
        return found

    def has_headers(self, content: bytes | Frame, source: TableSource, declared: RecordsInput) -> bool:
        """The file, or the sheet that `source` names, has two or more of the columns, and all that are required."""
        opened = self._open(content, source, declared.name)
        with _naming(source.name, declared.name):
            if isinstance(opened, Workbook):
                name = source.sheet or opened.sheet_names[0]
                if name not in opened.sheet_names or not (source.sheet or len(opened.sheet_names) == 1):
                    return False
                opened = self._sheet(opened, name, source)
            found = find_header(_as_sheet(opened, source), declared)[1]
        return len(found) > 1 and all(column.name in found for column in declared.columns if column.required)

    def read(self, content: bytes | Frame, source: TableSource, declared: Declared) -> Reading[Table]:
        opened, field = self._open(content, source, declared.name), f"data.{declared.name}"
        if not isinstance(opened, Workbook):
            if source.sheet:
                raise InputError.at(f"{field}.sheet", f"{source.name} is not a workbook. Leave `sheet` out.")
            with _naming(source.name, declared.name):
                return _table(opened, source, declared)
        names = opened.sheet_names
        if source.sheet:
            position = LabelIndex(names).require(source.sheet, kind="sheet", field=f"{field}.sheet", place=source.name)
            return self._from_sheet(opened, names[position], source, declared)
        shown = [name for name in names if name not in opened.hidden] or names
        candidates = [name for name in shown if name_key(name) == declared.name] or shown
        readings, errors = [], []
        for name in candidates:
            try:
                readings.append(self._from_sheet(opened, name, source, declared))
            except InputError as error:
                errors.append((name, error))
        # A sheet that has the table's shape but a bad cell is still a candidate: skipping it could pick the wrong one.
        flawed = [(name, error) for name, error in errors if _has_the_shape(error)]
        errors = flawed or [(name, error) for name, error in errors if "it is empty" not in str(error)] or errors
        if len(readings) == 1 and not flawed:
            note = f"{source.name}: `{declared.name}` was read from the sheet '{readings[0].sheet}'."
            return replace(readings[0], notes=[*readings[0].notes, note]) if len(candidates) > 1 else readings[0]
        if not readings and len(errors) == 1:
            raise errors[0][1]
        fitting = [str(reading.sheet) for reading in readings] + [name for name, _ in flawed]
        problem = "several sheets could be" if fitting else "no sheet is clearly"
        choices = listing((f"'{name}'" for name in fitting or names), 30)
        raise InputError.at(
            field, f"{source.name}: {problem} the table `{declared.name}`. Set `sheet` to one of {choices}."
        )

    def _sheet(self, book: Workbook, name: str, source: TableSource) -> Sheet:
        if (book, name) not in self._sheets:
            self._sheets[book, name] = book.sheet(name, f"{source.name}, sheet '{name}'", source.decimal)
        return self._sheets[book, name]

    def _from_sheet(self, book: Workbook, name: str, source: TableSource, declared: Declared) -> Reading[Table]:
        with _naming(f"{source.name}, sheet '{name}'", declared.name):
            return replace(_table(self._sheet(book, name, source), source, declared), sheet=name)


def _as_sheet(opened: Sheet | Frame, source: TableSource) -> Sheet:
    return Sheet.from_frame(source.name, opened, source.decimal) if isinstance(opened, Frame) else opened


def _has_the_shape(error: InputError) -> bool:
    return all(", cell " in fault.message for fault in error.faults)


def _table(opened: Sheet | Frame, source: TableSource, declared: Declared) -> Reading[Table]:
    if isinstance(declared, MatrixInput):
        return read_matrix(opened, source, declared)
    sheet = _as_sheet(opened, source)
    required = [column for column in declared.columns if column.required]
    is_vector = [column.kind for column in required] == ["text", "number"]
    found = find_header(sheet, declared)[1]
    headed = all(column.name in found for column in required)
    if is_vector and (source.row_labels or source.column_labels or not headed):
        return _vector(
            read_matrix(
                opened, source, MatrixInput(declared.name, "", unknown_cells=required[1].may_be_unknown), vector=True
            ),
            declared,
        )
    return read_records(sheet, source, declared)


def _vector(reading: Reading[Matrix], declared: RecordsInput) -> Reading[Table]:
    """One row or column of labelled numbers, whatever its header says, as records of label and number."""
    matrix = reading.table
    label, number = (column.name for column in declared.columns if column.required)
    if 1 not in matrix.shape:
        raise UnreadableError(
            f"`{declared.name}` takes one number for each label, not {len(matrix.columns)} columns of them. "
            f"Head two columns '{label}' and '{number}', or give `range`."
        )
    upright = matrix.shape[1] == 1
    labels = matrix.rows if upright else matrix.columns
    columns = {
        column.name: texts([""] * len(labels)) if column.kind == "text" else np.full(len(labels), np.nan)
        for column in declared.columns
    }
    columns |= {label: texts(labels), number: matrix.dense().ravel()}
    addresses = (
        (matrix.row_addresses, dict(zip([number], matrix.column_addresses, strict=False))) if upright else ((), {})
    )
    records = Records(columns, matrix.source, *addresses)
    return Reading(records, reading.range, reading.left_out, reading.notes)
