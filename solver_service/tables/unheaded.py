"""Records whose headers are not the declared ones: one number for each label, or a grid that the formulation knows."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from formulations.core.declarations import Grid, GridSighting, MatrixInput
from formulations.core.faults import InputError
from formulations.core.reading import Basis, Finding, Question, Rival, weigh
from formulations.core.tables import Matrix, Records, Table, texts
from solver_service.study import TableSource
from solver_service.study.frames import Frame
from solver_service.tables.addresses import parse_range
from solver_service.tables.found import CellFault, FoundTable, yaml_line
from solver_service.tables.grids import draft_grid, grid_of
from solver_service.tables.headers import Header, find_header
from solver_service.tables.limits import UnreadableError
from solver_service.tables.matrices import find_matrix
from solver_service.tables.records import Draft, Wanted, draft_records
from solver_service.tables.sheet import Sheet

_TITLE_ROWS = 12


def draft_any_layout(
    opened: Sheet | Frame, source: TableSource, wanted: Wanted, others: Mapping[str, Table]
) -> FoundTable[Draft]:
    """Find the records, whichever way they are laid out. `others` are the tables that may help to read a grid."""
    declared = wanted.declared
    sheet = Sheet.from_frame(source.name, opened, source.decimal) if isinstance(opened, Frame) else opened
    if source.grid:
        return draft_grid(sheet, source, grid_of(source), wanted)
    has_label_ranges = bool(source.row_labels or source.column_labels)
    if source.columns or declared.open:
        return draft_records(sheet, source, wanted)
    header = Header(*find_header(sheet, declared))
    if not header.lacks(declared) and not has_label_ranges:
        return draft_records(sheet, source, wanted)

    required = [column for column in declared.columns if column.required]
    may_be_a_vector = [column.kind for column in required] == ["text", "number"]
    found = _as_matrix(opened, source, wanted) if may_be_a_vector or declared.grids else None
    if found is None:
        return draft_records(sheet, source, wanted)
    grid = _known_grid(sheet, source, found, wanted, others)
    if grid:
        return grid
    if header.found and not header.lacks(declared, wanted.supplied) and not has_label_ranges:
        return draft_records(sheet, source, wanted)
    if may_be_a_vector and _is_a_vector(found.table, wanted):
        return _vector(found, wanted)
    if may_be_a_vector and (has_label_ranges or source.range):
        raise UnreadableError(
            f"`{declared.name}` takes one number for each label, not {len(found.table.columns)} columns of them. "
            "Narrow `range`, or give `columns` or `grid`."
        )
    return draft_records(sheet, source, wanted)


def _as_matrix(opened: Sheet | Frame, source: TableSource, wanted: Wanted) -> FoundTable[Matrix] | None:
    """The labelled numbers, or None if there are none such. An error about the headers then says more."""
    may_be_unknown = any(column.may_be_unknown and column.kind == "number" for column in wanted.declared.columns)
    declared = MatrixInput(wanted.declared.name, "", unknown_cells=may_be_unknown)
    try:
        return find_matrix(opened, source.for_layout(), declared, vector=True)
    except (InputError, UnreadableError):
        if source.range or source.row_labels or source.column_labels:
            raise
        return None


def _is_a_vector(matrix: Matrix, wanted: Wanted) -> bool:
    """It is one row or column. Labels that had to be joined are two keys, if the table has more than one."""
    if 1 not in matrix.shape:
        return False
    labels, levels = (
        (matrix.rows, matrix.row_levels) if matrix.shape[1] == 1 else (matrix.columns, matrix.column_levels)
    )
    is_joined = len(levels) > 1 and any(label not in parts for label, *parts in zip(labels, *levels, strict=True))
    return not (is_joined and len(wanted.declared.key) > 1)


def _vector(found: FoundTable[Matrix], wanted: Wanted) -> FoundTable[Draft]:
    """One row or column of labelled numbers, whatever its header says, as records of label and number."""
    if found.faults:
        raise InputError(found.faults)
    declared = wanted.declared
    matrix = found.table
    label, number = (column.name for column in declared.columns if column.required)
    is_upright = matrix.shape[1] == 1
    labels = matrix.rows if is_upright else matrix.columns
    header = (matrix.columns if is_upright else matrix.rows)[0]

    def locate(record: int, name: str) -> str:
        row, column = (record, 0) if is_upright else (0, record)
        if not matrix.row_addresses:
            return f"{matrix.source}, row {record + 1}"
        if name == number or not is_upright:
            return f"{matrix.source}, cell {matrix.column_addresses[column]}{matrix.row_addresses[row]}"
        return f"{matrix.source}, row {matrix.row_addresses[row]}"

    records = Records({label: texts(labels), number: matrix.dense().ravel()}, matrix.source, locate=locate)
    setting = f"data.{declared.name}.columns"
    drafted = found.with_table(Draft.of(records))
    drafted = drafted.with_finding(
        Finding(declared.name, f"numbers under '{header}'", number, Basis.CONVENTION, "", setting)
    )
    if is_upright and len(matrix.row_levels) > 1 and len(declared.key) > 1:
        reason = (
            f"{matrix.source}: of several columns of labels, the one that starts '{labels[0]}' was read as '{label}', "
            "and the others were not used. Set `columns` to say which is which."
        )
        finding = Finding(declared.name, f"labels from '{labels[0]}' on", label, Basis.ASSUMED, reason, setting)
        return drafted.with_finding(finding, warn=True)
    return drafted


def _known_grid(
    sheet: Sheet, source: TableSource, found: FoundTable[Matrix], wanted: Wanted, others: Mapping[str, Table]
) -> FoundTable[Draft] | None:
    """The records of a grid, if the formulation can tell what its sides are. Where it cannot choose, it asks."""
    declared = wanted.declared
    matrix = found.table
    is_mostly_text = 2 * sum(isinstance(fault, CellFault) for fault in found.faults) > np.prod(matrix.shape)
    if not declared.grids or is_mostly_text:
        return None
    rivals = declared.grids(GridSighting(matrix, _corner(sheet, found), others))
    if not rivals:
        return None
    verdict = weigh(rivals)
    field = f"data.{declared.name}"
    if not verdict.is_settled:
        lines = tuple(map(_setting, verdict.survivors))
        choices = "; ".join(
            f"`{line}` for {one.description}" for line, one in zip(lines, verdict.survivors, strict=True)
        )
        message = f"{sheet.source}: this grid can be read in several ways. Add one of: {choices}."
        raise InputError([Question(field, message, rivals=lines, setting=f"{field}.grid")])
    (winner,) = verdict.survivors
    reason = (
        f"{sheet.source} was read as a grid of {winner.description}. To say so, or otherwise: `{_setting(winner)}`."
    )
    finding = Finding(
        declared.name, "layout", f"a grid of {winner.description}", verdict.basis, reason, f"{field}.grid"
    )
    return draft_grid(sheet, source, winner.value, wanted).with_finding(finding, warn=True)


def _setting(rival: Rival[Grid]) -> str:
    grid = rival.value
    sides = {"rows": grid.rows, "columns": grid.columns}
    return yaml_line(
        "grid", {key: names[0] if len(names) == 1 else names for key, names in sides.items()} | {"value": grid.value}
    )


def _corner(sheet: Sheet, found: FoundTable[Matrix]) -> str:
    """The text above and to the left of the numbers, the nearest last, with a line for each cell."""
    top = left = 1
    if found.range:
        rows, columns = parse_range(found.range, "range", sheet.shape)
        top = rows[0]
        left = columns[0]
    cells = [sheet.text(row, column) for row in range(max(top - _TITLE_ROWS, 0), top) for column in range(left)]
    return "\n".join(filter(None, cells))
