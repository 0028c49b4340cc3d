"""Finding the header of a table of records, and telling the user what to write when it is not recognised."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from formulations.accounts import conventions
from formulations.core.declarations import Column, RecordsInput
from formulations.core.faults import Fault, Faults, InputError, listing
from formulations.core.reading import Question
from solver_service.study import TableSource
from solver_service.tables.addresses import column_letters
from solver_service.tables.filters import (
    header_key,
    headers_in,
    likely_header_rows,
    require_column,
    row_with_headers,
)
from solver_service.tables.found import CellFault, yaml_line
from solver_service.tables.headings import SEARCHED_ROWS
from solver_service.tables.sheet import Sheet

# A header this much like a declared name is a slip of the keyboard, and not another column.
_NEARLY = 0.82
_SAMPLED_ROWS = 1000


@dataclass(frozen=True)
class Header:
    """The row of headers, and by declared name the columns that stand for it. There should be one for each."""

    row: int
    found: dict[str, list[int]]

    @property
    def places(self) -> dict[str, int]:
        """By declared name, the sheet's column."""
        return {name: columns[0] for name, columns in self.found.items()}

    def lacks(self, declared: RecordsInput, supplied: Collection[str] = ()) -> list[str]:
        """The required columns that neither the header nor `supplied` has."""
        required = (column.name for column in declared.columns if column.required)
        return [name for name in required if name not in self.found and name not in supplied]


def find_header(sheet: Sheet, declared: RecordsInput) -> tuple[int, dict[str, list[int]]]:
    """The row that names most of the declared columns, and where each stands in it."""
    best = Header(0, {})
    for row in likely_header_rows(sheet):
        found = declared_columns(headers_in(sheet, row, words_only=True), declared)
        if len(found) > len(best.found):
            best = Header(row, found)
        if len(found) == len(declared.columns):
            break
    return best.row, best.found


def declared_columns(headers: Mapping[int, str], declared: RecordsInput) -> dict[str, list[int]]:
    """By declared name, the columns that are headed by it or by one of its aliases."""
    by_key: dict[str, list[int]] = {}
    for position, text in headers.items():
        by_key.setdefault(header_key(text), []).append(position)
    own_keys = {header_key(column.name): column for column in declared.columns}
    found = {}
    for own_key, column in own_keys.items():
        # An alias counts only if it is no column's own name, and this column's own name is absent.
        aliases = dict.fromkeys(key for key in map(header_key, column.aliases) if key not in own_keys)
        positions = by_key.get(own_key) or sorted(position for key in aliases for position in by_key.get(key, ()))
        if positions:
            found[column.name] = positions
    return found


def locate_header(sheet: Sheet, source: TableSource, declared: RecordsInput) -> Header:
    """The header, with the user's `columns` laid over the names that are recognised."""
    stated = {name: title for name, title in sorted(source.columns.items()) if title}
    titles = [title for title in (*stated.values(), *source.where) if not title.startswith("$")]
    row, found = find_header(sheet, declared)
    if titles or not found:
        row = row_with_headers(sheet, titles)
    places = {}
    with Faults() as faults:
        for name, title in stated.items():
            with faults.gather():
                places[name] = require_column(sheet, row, title, f"data.{declared.name}.columns.{name}")
    unclaimed = {position: text for position, text in headers_in(sheet, row).items() if position not in places.values()}
    recognised = declared_columns(unclaimed, declared)
    found = {name: columns for name, columns in recognised.items() if name not in source.columns}
    return Header(row, found | {name: [position] for name, position in places.items()})


def own_columns(sheet: Sheet, source: TableSource, declared: RecordsInput) -> tuple[Header, RecordsInput]:
    """An open table's header is the first of the widest rows, and a column is of the kind of most of its cells."""
    widths = sheet.filled[:SEARCHED_ROWS].sum(axis=1)
    row = int(np.argmax(widths >= max(widths.max() - 1, min(widths.max(), 2))))
    positions = np.flatnonzero(sheet.filled[row]).tolist()
    titles = dict(zip(positions, sheet.texts(row, positions), strict=True))
    for name, title in sorted(source.columns.items()):
        if title:
            titles[require_column(sheet, row, title, f"data.{declared.name}.columns.{name}")] = name
    found: dict[str, list[int]] = {}
    columns = []
    for position, title in titles.items():
        found.setdefault(title, []).append(position)
        holds_numbers = _holds_numbers(sheet, row, position, sheet.shape[0])
        columns.append(Column(title, "number" if holds_numbers else "text", required=False))
    return Header(row, found), replace(declared, columns=tuple(columns))


def unused_columns(sheet: Sheet, header: Header) -> dict[int, str]:
    """The headers that stand for no declared column."""
    used = {position for positions in header.found.values() for position in positions}
    positions = [position for position in np.flatnonzero(sheet.filled[header.row]).tolist() if position not in used]
    return dict(zip(positions, sheet.texts(header.row, positions), strict=True))


def check_header(
    sheet: Sheet, header: Header, source: TableSource, declared: RecordsInput, supplied: Collection[str]
) -> None:
    """Refuse a header that names a column twice, misspells one, or lacks a required one that is not `supplied`."""
    field = f"data.{declared.name}"
    faults: list[Fault] = []
    for name, columns in header.found.items():
        if len(columns) > 1:
            cells = " and ".join(sheet.address(header.row, column) for column in columns)
            remedy = f"Remove one, or choose with `{yaml_line('columns', {name: '$' + column_letters(columns[0])})}`."
            faults.append(Fault(field, f"{sheet.source}: {cells} both head the column '{name}'. {remedy}"))
    settled = {*header.found, *source.columns, *source.fill}
    absent = {header_key(column.name): column.name for column in declared.columns if column.name not in settled}
    misspelt = []
    for position, title in headers_in(sheet, header.row).items():
        is_used = any(position in columns for columns in header.found.values()) or title in source.where
        near = [] if is_used else difflib.get_close_matches(header_key(title), absent, n=1, cutoff=_NEARLY)
        if near and header.found:
            meant = absent.pop(near[0])
            misspelt.append(meant)
            faults.append(
                CellFault(
                    field,
                    f"{sheet.source}, {sheet.address(header.row, position)}: there is no column '{title}'. Did you "
                    f"mean '{meant}'? If so, add `{yaml_line('columns', {meant: title})}`; if not, "
                    f"`columns: {{{meant}: null}}`.",
                )
            )
    missing = header.lacks(declared, [*supplied, *misspelt] if header.found else source.fill)
    if missing or not header.found:
        faults.append(header_question(sheet, header, source, declared, missing))
    else:
        faults += _doubts_about_numbers(sheet, header, source, declared)
    if faults:
        raise InputError(faults)


def _doubts_about_numbers(sheet: Sheet, header: Header, source: TableSource, declared: RecordsInput) -> list[Question]:
    """Ask where a setting would silently cost the table some of its numbers."""
    field = f"data.{declared.name}"
    spare = [
        title
        for position, title in unused_columns(sheet, header).items()
        if title not in source.where and _holds_numbers(sheet, header.row, position, _SAMPLED_ROWS)
    ]
    questions = []
    for column in (column for column in declared.columns if column.kind == "number"):
        name = column.name
        is_only_filled = column.required and name in source.fill and name not in {*header.found, *source.columns}
        if is_only_filled and spare:
            message = (
                f"{sheet.source}: `fill` would give every row the same '{name}', though '{spare[0]}' holds numbers. "
                f"Add `{yaml_line('columns', {name: spare[0]})}`, or `columns: {{{name}: null}}` if they are not it."
            )
            questions.append(Question(field, message, setting=f"{field}.columns"))
        elif (source.columns.get(name) or "").startswith("$") and sheet.numeric[header.row, header.places[name]]:
            message = (
                f"{sheet.source}, {sheet.address(header.row, header.places[name])}: this number stands where a header "
                "is expected. If it is one, give it in `columns` in place of the letter; if not, add a row of headers."
            )
            questions.append(Question(field, message, setting=f"{field}.columns"))
    return questions


def header_question(
    sheet: Sheet, header: Header, source: TableSource, declared: RecordsInput, missing: list[str]
) -> Question:
    """Name the columns that are missing and the headers that are there, with a `columns` line to start from."""
    field = f"data.{declared.name}"
    names = listing((f"'{name}'" for name in missing or [column.name for column in declared.columns]), 20)
    lack = f"the column {names} is missing" if len(missing) == 1 else f"the columns {names} are missing"
    titles = listing((f"'{title}'" for title in headers_in(sheet, header.row).values()), 20)
    proposed = _proposed_columns(sheet, header, source, declared, missing)
    line = yaml_line("columns", {name: title for name, title in source.columns.items() if title} | proposed)
    message = (
        f"{sheet.source}: {lack}. The header has {titles}. Say which header holds each column; this is only a guess: "
        f"`{line}`."
    )
    others = [column.name for column in declared.columns if column.name not in {*header.found, *proposed}]
    if others and len(unused_columns(sheet, header)) > len(proposed):
        message += f" `{declared.name}` also takes {listing(others, 20)}."
    if declared.grids:
        message += " If the table is a grid, give `grid` with its `rows`, `columns` and `value`."
    return Question(field, message, setting=f"{field}.columns")


def _proposed_columns(
    sheet: Sheet, header: Header, source: TableSource, declared: RecordsInput, missing: list[str]
) -> dict[str, str]:
    """A header for each column that its words suggest, and for any other missing one, the next of the right kind."""
    spare = {position: title for position, title in unused_columns(sheet, header).items() if title not in source.where}
    numeric = {position for position in spare if _holds_numbers(sheet, header.row, position, _SAMPLED_ROWS)}
    absent = [column for column in declared.columns if column.name not in {*header.found, *source.columns}]
    proposed = {}
    for column in sorted(absent, key=lambda column: not column.required):
        meaning = f"column.{column.name}"
        for position, title in spare.items() if conventions.knows(meaning) else ():
            if conventions.says(title, meaning) and (column.kind == "text" or position in numeric):
                proposed[column.name] = spare.pop(position)
                break
    for column in absent:
        if column.name in missing and column.name not in proposed:
            fitting = [position for position in spare if (position in numeric) == (column.kind == "number")]
            if column.kind == "number":
                # Amounts usually come last, and labels first.
                fitting.reverse()
            proposed[column.name] = spare.pop(fitting[0]) if fitting else "HEADER"
    return {column.name: proposed[column.name] for column in absent if column.name in proposed}


def _holds_numbers(sheet: Sheet, header: int, column: int, depth: int) -> bool:
    below = slice(header + 1, header + 1 + depth)
    return bool(2 * sheet.numeric[below, column].sum() > sheet.filled[below, column].sum())
