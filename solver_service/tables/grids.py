"""The setting `grid`: records that are laid out with labels down the side and across the top."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from formulations.core.declarations import Column, Grid, RecordsInput
from formulations.core.faults import Faults, InputError, listing
from formulations.core.labels import label_key
from formulations.core.reading import Basis
from formulations.core.tables import Integers, Mask, Records, texts
from solver_service.study import TableSource
from solver_service.tables.addresses import area, column_letters
from solver_service.tables.cells import Cells
from solver_service.tables.filters import columns_headed, headers_in, require_column, with_marks_read, with_rows_kept
from solver_service.tables.found import FoundTable, Remarks
from solver_service.tables.grid_totals import settle_grid_totals
from solver_service.tables.headers import declared_columns
from solver_service.tables.headings import Side, best_labels, filled_down, heads_labels, is_note
from solver_service.tables.layout import find_layout
from solver_service.tables.limits import UnreadableError, check_records
from solver_service.tables.records import Draft, Wanted, copy_cells
from solver_service.tables.sheet import Sheet
from solver_service.tables.totals import drop_named_totals
from solver_service.tables.trimming import Layout, report_layout


@dataclass(frozen=True)
class _Line:
    """A column beside the grid or a row above it, which gives one column of the records.

    Attributes:
        position: Its place on the sheet, or None if its labels came from elsewhere.
        labels: By the sheet's row or column, the label. None if its cells are to be read as they are.
    """

    position: int | None
    labels: dict[int, str] | None = None

    def cells(self, sheet: Sheet, members: Integers, across: Integers, *, is_row: bool) -> Cells:
        """Its cell for each record, whose number stands at `members` along this line and `across` the other way."""
        fixed = across if self.position is None else np.broadcast_to(self.position, members.shape)
        labels = None
        if self.labels is not None:
            labels = texts([self.labels.get(position, "") for position in range(max(self.labels) + 1)])[members]
        return Cells(sheet, fixed, members, labels) if is_row else Cells(sheet, members, fixed, labels)


def grid_of(source: TableSource) -> Grid:
    """The grid that the source states, which it must."""
    assert source.grid
    return Grid(tuple(source.grid.rows), tuple(source.grid.columns), source.grid.value)


def draft_grid(sheet: Sheet, source: TableSource, grid: Grid, wanted: Wanted) -> FoundTable[Draft]:
    """One record for each cell of the grid, a column at a time. A blank rate or limit gives none."""
    declared = wanted.declared
    remarks = Remarks(declared.name)
    remarks.add_sheet(sheet)
    sheet = with_marks_read(sheet, source, remarks)
    sheet, filtering = with_rows_kept(sheet, source, remarks)
    layout = find_layout(sheet, source, square=False, whole=True)
    beside = _lines_beside(sheet, layout, source, grid, declared, filtering, remarks)
    value = next((column for column in declared.columns if column.name == grid.value), Column(grid.value, "number"))
    drop_named_totals(layout)
    if value.additive and not source.range:
        # A rate that happens to be the sum of two others is still a rate, and what `range` holds is data.
        settle_grid_totals(sheet, layout, remarks.field)
    if not layout.rows or not layout.columns:
        raise UnreadableError("it holds no grid of numbers under labels. Check the sheet, or give `range`.")
    report_layout(sheet.source, layout, remarks, addressed=sheet.addressed)
    above = _named_levels(layout.columns, grid.columns, "row")

    if source.grid:
        sides = f"{' and '.join(grid.rows)} by {' and '.join(grid.columns)}"
        remarks.record("layout", f"a grid of {grid.value}, {sides}", Basis.STATED, setting="grid")
    names = [*beside, *above, grid.value]
    missing = [one.name for one in declared.columns if one.required and one.name not in {*names, *wanted.supplied}]
    if missing:
        problem = f"`grid` leaves out the column {listing(map(repr, missing))}"
        raise InputError.at(f"{remarks.field}.grid", f"{sheet.source}: {problem}. Name it there, or set `fill`.")
    is_filled = sheet.filled[np.ix_(layout.rows.positions, layout.columns.positions)]
    filled_rows = np.asarray(is_filled.any(axis=1))
    filled_columns = np.asarray(is_filled.any(axis=0))
    _check_column_labels(sheet, layout, above, filled_columns, remarks.field)
    # A blank amount is zero. Its record keeps the place of its period, which may have no other.
    blank_is_zero = wanted.lists_cells or (value.required and value.additive and not value.may_be_unknown)
    if blank_is_zero or value.name in source.fill:
        is_filled = np.outer(_has_labels(layout.rows, filled_rows), _has_labels(layout.columns, filled_columns))
    count = int(is_filled.sum())
    check_records(count, len(names), "grid")

    def build() -> Records:
        member_columns, member_rows = np.nonzero(is_filled.T)
        rows = np.array(layout.rows.positions)[member_rows]
        columns = np.array(layout.columns.positions)[member_columns]
        numbers = Cells(sheet, rows, columns)
        cells = {name: line.cells(sheet, rows, columns, is_row=False) for name, line in beside.items()}
        cells |= {name: line.cells(sheet, columns, rows, is_row=True) for name, line in above.items()}
        cells[grid.value] = numbers
        origins = Records({}, sheet.source, locate=lambda record, name: cells.get(name, numbers).origin(record))
        as_read = _as_read_from_a_grid(declared, value, names)
        records = copy_cells(cells, origins, replace(wanted, declared=as_read, supplied=[*wanted.supplied, value.name]))
        if not blank_is_zero or value.name in source.fill:
            return records
        amounts = np.where(np.isnan(records[value.name]), 0.0, records[value.name])
        return replace(records, columns={**records.columns, value.name: amounts})

    cells_used = area(layout.rows.positions, layout.columns.positions) if sheet.addressed else ""
    return remarks.about(Draft(count, names, build), cells_used)


def _has_labels(side: Side, has_numbers: Mask) -> Mask:
    """The rows or columns that are members: a heading without numbers is one too, if it is not a note."""
    return has_numbers | np.array([bool(label) and not is_note(label) for label in side.labels], dtype=bool)


def _check_column_labels(
    sheet: Sheet, layout: Layout, above: Mapping[str, _Line], has_numbers: Mask, field: str
) -> None:
    """Refuse a column of numbers without a label, or with the label of another."""
    seen: dict[tuple[str, ...], int] = {}
    with Faults() as faults:
        for column in np.array(layout.columns.positions)[has_numbers].tolist():
            labels = tuple(label_key((line.labels or {})[column]) for line in above.values())
            name = f"{sheet.source}: column {column_letters(column)}"
            if not labels[-1]:
                faults.add(field, f"{name} has numbers but no label. Label it, or leave it out with `range`.")
            elif seen.setdefault(labels, column) != column:
                remedy = (
                    "Rename it, or if a row above tells them apart, give both rows as `column_labels`, with `range`."
                )
                faults.add(field, f"{name} repeats the label of column {column_letters(seen[labels])}. {remedy}")


def _as_read_from_a_grid(declared: RecordsInput, value: Column, names: Sequence[str]) -> RecordsInput:
    """In a grid of rates, a dash is as likely to mean that there is no such pair as that it is free."""
    known = {column.name: column for column in declared.columns}
    known[value.name] = replace(value, blank_differs=value.blank_differs or not value.additive)
    return replace(declared, columns=tuple(known.get(name, Column(name, "text")) for name in names))


def _lines_beside(
    sheet: Sheet,
    layout: Layout,
    source: TableSource,
    grid: Grid,
    declared: RecordsInput,
    filtering: Sequence[int],
    remarks: Remarks,
) -> dict[str, _Line]:
    """The columns that describe each row: those that a header names, and then the row labels in order.

    Any of them that was taken for a column of numbers, as numeric codes are, is removed from the layout.
    """
    headed = _headed_columns(sheet, layout, source, grid, declared)
    set_aside = set(headed.values())
    for name, column in headed.items():
        basis = Basis.STATED if name in source.columns else Basis.CONVENTION
        remarks.record(f"column {column_letters(column)}", name, basis, setting="columns")
    names = [name for name in grid.rows if name not in headed]
    rows = layout.rows
    if not rows.lines:
        return {name: _Line(column) for name, column in headed.items()} | _named_levels(rows, grid.rows, "column")
    levels = dict(zip(rows.lines, rows.levels, strict=True))
    spare = {line: level for line, level in levels.items() if line not in set_aside}
    for column in layout.columns.positions:
        if len(spare) < len(names) and column not in set_aside:
            spare[column] = sheet.texts(rows.positions, column)
            set_aside.add(column)
    set_aside.update(filtering)
    for column in filtering:
        # A column that `where` looks at is no label, unless the rows have no other.
        if len(spare) > len(names):
            spare.pop(column, None)
    if len(spare) > len(names) and not source.row_labels:
        _refuse_numbers_among_labels(sheet, layout, spare)
    layout.columns = layout.columns.take(
        [k for k, column in enumerate(layout.columns.positions) if column not in set_aside]
    )

    lines = {name: _Line(column) for name, column in headed.items()}
    for name, column in headed.items():
        if column in levels and (name in grid.rows[:-1] or (name in grid.rows and column != rows.lines[-1])):
            lines[name] = _Line(column, dict(zip(rows.positions, filled_down(levels[column]), strict=True)))
    if not names:
        return lines
    if not spare:
        raise UnreadableError(f"the grid has no labels for {listing(map(repr, names))}. Check `grid` and `columns`.")
    labels = rows.labels if len(spare) == len(levels) and source.row_labels else best_labels(list(spare.values()))
    side = Side(rows.positions, labels, list(spare.values()), list(spare))
    if len(names) == 1 and not source.row_labels:
        _check_spare_labels(sheet, side, names[0], remarks)
    return lines | _named_levels(side, names, "column")


def _headed_columns(
    sheet: Sheet, layout: Layout, source: TableSource, grid: Grid, declared: RecordsInput
) -> dict[str, int]:
    """By name, the sheet's columns that `columns` or their own header says are columns of the table."""
    header_rows = layout.columns.lines
    if not header_rows:
        return {}
    headed = {}
    for row in header_rows:
        for name, columns in declared_columns(headers_in(sheet, row), declared).items():
            # A site may be called X, and the corner may say what the column labels are.
            is_taken = name in (*grid.columns, grid.value, *source.columns) or len(name) == 1
            if not is_taken and columns[0] in (*layout.rows.lines, *layout.columns.positions):
                headed[name] = columns[0]
    for name, title in sorted(source.columns.items()):
        if title:
            rows = [row for row in header_rows if columns_headed(title, headers_in(sheet, row), sheet.shape[1])]
            headed[name] = require_column(
                sheet, (rows or header_rows)[-1], title, f"data.{declared.name}.columns.{name}"
            )
    return headed


def _refuse_numbers_among_labels(sheet: Sheet, layout: Layout, spare: Iterable[int]) -> None:
    """A headed column of numbers to the left of the labels may belong to the grid, and must not be lost."""
    for column in spare:
        header = next(filter(None, sheet.texts(layout.columns.lines, column)), "") if layout.columns.lines else ""
        if header and not heads_labels(header) and not sheet.textual[layout.rows.positions, column].any():
            raise UnreadableError(
                f"column {column_letters(column)} ('{header}') holds numbers, but stands among the labels of the grid. "
                "Say where each is with `range`, `row_labels` and `column_labels`, or name it in `grid` or `columns`."
            )


def _check_spare_labels(sheet: Sheet, side: Side, name: str, remarks: Remarks) -> None:
    """One name must not swallow two kinds of label. A second spelling of the same labels is left out, and named."""
    if len(side.levels) == 1:
        return
    letters = [column_letters(line) for line in side.lines]
    chosen = next((k for k, level in enumerate(side.levels) if list(level) == list(side.labels)), None)
    if chosen is None:
        raise UnreadableError(
            f"the grid has labels in the columns {listing(letters)}, but `grid` names only '{name}' for them. "
            "List a name for each under `rows`."
        )
    reason = (
        f"{sheet.source}: of the labels in the columns {listing(letters)}, those in {letters[chosen]} were read as "
        f"'{name}'. To choose others, set `columns: {{{name}: ${letters[chosen - 1]}}}`."
    )
    remarks.warn(f"column {letters[chosen]}", name, Basis.ASSUMED, reason, "columns")


def _named_levels(side: Side, names: Sequence[str], across: str) -> dict[str, _Line]:
    """One name takes the side's labels. Several take its lines of labels in order, which are rows or columns."""
    positions: list[int | None] = [*side.lines] or [None] * len(side.levels)
    if len(names) == 1:
        own = [position for position, level in zip(positions, side.levels, strict=True) if level == side.labels]
        return {names[0]: _Line((own or positions)[-1], dict(zip(side.positions, side.labels, strict=True)))}
    if len(names) != len(side.levels):
        raise UnreadableError(
            f"`grid` names {len(names)} {across}s of labels, {listing(map(repr, names))}, but {len(side.levels)} were "
            "found. Make them agree, or give `range`, `row_labels` and `column_labels`."
        )
    levels = [*map(filled_down, side.levels[:-1]), side.levels[-1]]
    return {
        name: _Line(position, dict(zip(side.positions, level, strict=True)))
        for name, position, level in zip(names, positions, levels, strict=True)
    }
