"""Reading a matrix: laid out as a grid, or long, as records of row, column and value."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from formulations.accounts.totals import is_total_word, may_be_a_name
from formulations.contract import Column, MatrixInput, RecordsInput
from formulations.core.faults import Faults, InputError, listing, suggestion
from formulations.core.labels import LabelIndex, label_key, name_key, pair_labels
from formulations.core.tables import Floats, Integers, Matrix
from solver_service.study import TableSource
from solver_service.study.frames import Frame
from solver_service.tables.addresses import area, column_letters
from solver_service.tables.headings import Side, join
from solver_service.tables.layout import find_layout
from solver_service.tables.limits import MOST_FRAME_CELLS, UnreadableError, check_cells
from solver_service.tables.numerals import Kind, readings
from solver_service.tables.reading import MOST_BAD_CELLS, Reading
from solver_service.tables.records import find_header, read_records
from solver_service.tables.sheet import Sheet
from solver_service.tables.totals import FALSE_TOTAL, TOTAL, drop_totals, may_hold_totals
from solver_service.tables.trimming import Layout

_MOST_LAID_OUT = 4_000_000
_LONG = (
    Column("row", "text", aliases=("row_label", "row_account")),
    Column("column", "text", aliases=("col", "column_label", "column_account")),
    Column("value", "number", required=False, aliases=("amount",)),
)


def read_matrix(
    opened: Sheet | Frame, source: TableSource, declared: MatrixInput, *, vector: bool = False
) -> Reading[Matrix]:
    if isinstance(opened, Frame):
        if _is_numeric_grid(opened) and (reading := _from_frame(opened, source, declared)):
            return reading
        sheet = Sheet.from_frame(source.name, opened, source.decimal)
    else:
        sheet = opened
    long = RecordsInput(declared.name, "", _LONG, key=("row", "column"))
    if not (source.row_labels or source.column_labels) and len(find_header(sheet, long)[1]) == len(_LONG):
        return _from_long(sheet, source, declared, long)
    layout = find_layout(sheet, source, square=declared.square, whole=declared.whole)
    if not layout.rows or not layout.columns:
        raise UnreadableError("it holds nothing but labels and totals. Check the sheet, or give `range`.")
    if not (vector or declared.whole) and _is_long(layout):
        raise UnreadableError(
            "it seems to list one cell on each line. Head its three columns 'row', 'column' and 'value', to say which "
            "is which."
        )
    where = area(layout.rows.positions, layout.columns.positions) if sheet.addressed else ""
    _check_labels(sheet, layout, declared)
    if declared.square:
        layout.columns = _in_row_order(sheet, layout, declared, by_position=bool(source.range))
    rows, columns = layout.rows, layout.columns
    block = np.ix_(rows.positions, columns.positions)
    kinds = sheet.kinds[block]
    values = np.where(kinds == Kind.NUMBER, sheet.numbers[block], 0.0)
    bad = ~np.isin(kinds, (Kind.BLANK, Kind.NUMBER, Kind.DASH))
    if declared.unknown_cells and "?" in sheet.distinct:
        unknown = sheet.codes[block] == sheet.distinct.index("?")
        values[unknown], bad = np.nan, bad & ~unknown
    matrix = Matrix.from_dense(
        rows.labels,
        columns.labels,
        values,
        source=sheet.source,
        row_addresses=[str(row + 1) for row in rows.positions] if sheet.addressed else (),
        column_addresses=[column_letters(column) for column in columns.positions] if sheet.addressed else (),
        row_levels=rows.levels,
        column_levels=columns.levels,
    )
    with Faults() as faults:
        for row, column in np.argwhere(bad)[:MOST_BAD_CELLS].tolist():
            problem = sheet.problem(rows.positions[row], columns.positions[column])
            faults.add(f"data.{declared.name}", f"{matrix.place(row, column)}: {problem}")
    left_out, notes = _remarks(sheet.source, layout, addressed=sheet.addressed)
    return Reading(matrix, where, left_out, [*sheet.notes, *notes])


def _is_long(layout: Layout) -> bool:
    levels = layout.rows.levels
    return len(layout.columns) == 1 and len(levels) == 2 and all(1 < len(set(one)) < len(one) for one in levels)


def _remarks(source: str, layout: Layout, *, addressed: bool) -> tuple[list[str], list[str]]:
    """All that was left out, and the warnings about it."""
    left_out, surprising, notes = [], [], []
    for axis, position, label, reason in layout.left_out:
        left_out.append(f"{axis} {_name(addressed, axis, position, label)}: {reason}")
        # A line called Total needs no remark; one left out for its arithmetic or its place does.
        word = label.rpartition(".")[2]
        if (
            reason in ("apart from the table", FALSE_TOTAL)
            or may_be_a_name(word)
            or (label and not is_total_word(word))
        ):
            surprising.append(left_out[-1])
    if surprising:
        remedy = "Give `range` to choose the cells yourself." if addressed else "Check that no data is among them."
        notes.append(f"{source}: left out {listing(surprising)}. {remedy}")
    if layout.kept_totals:
        totals = listing(f"'{label}'" for label in layout.kept_totals)
        notes.append(f"{source}: these may be totals, but are read as data: {totals}. If they are, leave them out.")
    return left_out, notes


def _name(addressed: bool, axis: str, position: int, label: str) -> str:
    address = "" if not addressed else str(position + 1) if axis == "row" else column_letters(position)
    return f"{address} ('{label}')" if label and address else address or f"'{label}'"


def _check_labels(sheet: Sheet, layout: Layout, declared: MatrixInput) -> None:
    field = f"data.{declared.name}"
    if not declared.whole and 3 * len(set(layout.rows.labels)) < 2 * len(layout.rows) > 30:
        raise UnreadableError("most row labels come more than once, so it seems to hold several tables. Give `range`.")
    with Faults() as faults:
        for axis, lines in (("row", layout.rows), ("column", layout.columns)):
            seen: dict[str, int] = {}
            for k, (position, label) in enumerate(zip(lines.positions, lines.labels, strict=True)):
                name = _name(sheet.addressed, axis, position, label)
                if declared.whole and (not label or label_key(label) in seen):
                    label = lines.labels[k] = f"{label} ({axis} {_name(sheet.addressed, axis, position, '')})".strip()
                if not label:
                    faults.add(
                        field, f"{sheet.source}: {axis} {name} has no label. Label it, delete it, or give `range`."
                    )
                elif label.startswith("#") and readings(label)[0] == Kind.BROKEN:
                    faults.add(field, f"{sheet.source}: {axis} {name} has a spreadsheet error for a label. Type it.")
                elif (first := seen.setdefault(label_key(label), position)) != position:
                    twin = _name(sheet.addressed, axis, first, "")
                    twin = f" of {axis} {twin}" if sheet.addressed else ""
                    faults.add(field, f"{sheet.source}: {axis} {name} repeats the label{twin}. Rename or merge them.")


def _in_row_order(sheet: Sheet, layout: Layout, declared: MatrixInput, *, by_position: bool) -> Side:
    rows, columns = layout.rows, layout.columns
    pairs = pair_labels([rows.labels, *rows.levels], [columns.labels, *columns.levels])
    lone_rows = [k for k, twin in enumerate(pairs) if twin is None]
    lone_columns = sorted(set(range(len(columns))) - set(pairs))
    if lone_rows or lone_columns:
        spare = [columns.labels[k] for k in lone_columns]
        shape = f"{len(rows)} rows and {len(columns)} columns"
        problem = f"it is not square: it has {shape}" if len(rows) != len(columns) else "its rows and columns differ"
        lone = [
            f"no {other} matches {axis} "
            f"{listing(_name(sheet.addressed, axis, lines.positions[k], lines.labels[k]) for k in ks)}"
            for axis, other, lines, ks in (("row", "column", rows, lone_rows), ("column", "row", columns, lone_columns))
            if ks
        ]
        near = suggestion(rows.labels[lone_rows[0]], spare) if lone_rows and spare else ""
        remedy = "Give each account one row and one column under the same label"
        remedy += ", or set `column_labels` to the cells of the row labels." if by_position else ", or give `range`."
        message = (
            f"{sheet.source}: {problem}; {'; '.join(lone)}. {near + ' ' if near.startswith('Did') else ''}{remedy}"
        )
        raise InputError.at(f"data.{declared.name}", message)
    ordered = columns.take([twin for twin in pairs if twin is not None])
    return replace(ordered, labels=rows.labels)


def _is_numeric_grid(frame: Frame) -> bool:
    body = frame.columns[frame.index_count :]
    long = {"row", "column"} <= {name_key(header[-1]) for header in frame.headers}
    return frame.index_count > 0 and len(body) > 0 and not long and all(column.dtype != object for column in body)


def _from_frame(frame: Frame, source: TableSource, declared: MatrixInput) -> Reading[Matrix] | None:
    """A frame of numbers under clean labels, taken as it is. None if it needs the full treatment of a sheet."""
    count, field = frame.index_count, f"data.{declared.name}"
    check_cells(len(frame.columns[0]), len(frame.columns), MOST_FRAME_CELLS)
    row_levels = [list(map(str, level)) for level in frame.columns[:count]]
    column_levels = [list(level) for level in zip(*frame.headers[count:], strict=True)]
    rows, columns = join(row_levels), join(column_levels)
    if source.range or not rows:
        return None
    values = frame.grid if frame.grid is not None else _stacked(frame.columns[count:])
    layout = Layout(_in_order(rows, row_levels), _in_order(columns, column_levels))
    if not declared.whole and may_hold_totals(values, layout):
        drop_totals(values, layout, square=declared.square)
    sides = [layout.rows, layout.columns]
    clean = all(lines and len({label_key(label) for label in lines.labels if label}) == len(lines) for lines in sides)
    if clean and declared.square:
        pairs = pair_labels([sides[0].labels], [sides[1].labels])
        clean = None not in pairs and len(sides[0]) == len(sides[1])
        sides[1] = replace(sides[1].take([twin for twin in pairs if twin is not None]), labels=sides[0].labels)
    if not clean:
        return None
    if (len(sides[0]), sides[1].positions) != (len(rows), list(range(len(columns)))):
        values = values[np.ix_(sides[0].positions, sides[1].positions)]
    origin = {"source": source.name, "row_levels": sides[0].levels, "column_levels": sides[1].levels}
    (left_out, notes), bad = _remarks(source.name, layout, addressed=False), ~np.isfinite(values)
    if bad.any() and (declared.missing_is_zero or declared.unknown_cells):
        missing = np.isnan(values)
        bad &= ~missing
        if declared.missing_is_zero:
            values = np.where(missing, 0.0, values)
            notes.append(f"{source.name}: {missing.sum():,} NaN cells of `{declared.name}` were read as zero.")
    matrix = Matrix.from_dense(sides[0].labels, sides[1].labels, values, **origin)
    with Faults() as faults:
        for row, column in np.argwhere(bad)[:MOST_BAD_CELLS].tolist() if bad.any() else ():
            remedy = "Replace it; `fillna(0)` makes missing cells zero."
            faults.add(field, f"{matrix.place(row, column)}: {values[row, column]} is not a finite number. {remedy}")
    return Reading(matrix, "", left_out, notes)


def _in_order(labels: Sequence[str], levels: Sequence[list[str]] = ()) -> Side:
    return Side(list(range(len(labels))), list(labels), list(levels))


def _stacked(columns: Sequence[Any]) -> Floats:
    """In strips, so that a large table is copied only once."""
    values = np.empty((len(columns[0]), len(columns)))
    for start in range(0, len(columns), 64):
        values[:, start : start + 64] = np.array(columns[start : start + 64]).T
    return values


def _from_long(sheet: Sheet, source: TableSource, declared: MatrixInput, long: RecordsInput) -> Reading[Matrix]:
    reading = read_records(sheet, source, long, unknown=np.inf if declared.unknown_cells else None, ignored=("prior",))
    records = reading.table
    values: Floats = np.nan_to_num(records["value"], nan=0.0, posinf=np.nan)
    labels = records["row"], records["column"]
    (rows, cell_rows), (columns, cell_columns) = (_numbered(side.tolist()) for side in labels)
    layout = Layout(_in_order(rows), _in_order(columns))
    if not declared.whole and len(values):
        _drop_listed_totals(layout, (cell_rows, cell_columns), values, square=declared.square)
    kept = np.isin(cell_rows, layout.rows.positions) & np.isin(cell_columns, layout.columns.positions)
    values, labels = values[kept], (labels[0][kept], labels[1][kept])
    if declared.square:
        rows, codes = _numbered([*labels[0], *labels[1]])
        columns, (cell_rows, cell_columns) = rows, np.split(codes, 2)
    elif not kept.all():
        (rows, cell_rows), (columns, cell_columns) = (_numbered(side.tolist()) for side in labels)
    order = np.lexsort((cell_columns, cell_rows))
    order = order[values[order] != 0]
    matrix = Matrix(rows, columns, (cell_rows[order], cell_columns[order], values[order]), sheet.source)
    left_out, notes = _remarks(sheet.source, layout, addressed=False)
    return Reading(matrix, reading.range, [*reading.left_out, *left_out], [*reading.notes, *notes])


def _drop_listed_totals(layout: Layout, places: tuple[Integers, Integers], values: Floats, *, square: bool) -> None:
    """By name and arithmetic, as in a grid; by name alone if the grid would be too large."""
    if len(layout.rows) * len(layout.columns) <= _MOST_LAID_OUT:
        numbers = np.zeros((len(layout.rows), len(layout.columns)))
        numbers[places] = values
        if may_hold_totals(numbers, layout):
            drop_totals(numbers, layout, square=square, ordered=False)
        return
    for axis, lines in (("row", layout.rows), ("column", layout.columns)):
        named = (k for k, label in enumerate(lines.labels) if is_total_word(label) and not may_be_a_name(label))
        layout.drop(axis, dict.fromkeys(named, TOTAL))


def _numbered(labels: Sequence[str]) -> tuple[tuple[str, ...], Integers]:
    """The distinct labels as first typed, and each label's position among them."""
    first: dict[str, str] = {}
    for label in dict.fromkeys(labels):
        first.setdefault(label_key(label), label)
    index = LabelIndex(tuple(first.values()))
    positions = {label: index.find(label) for label in dict.fromkeys(labels)}
    return tuple(index.labels), np.array([positions[label] for label in labels], dtype=np.intp)
