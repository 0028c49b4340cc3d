"""Reading a table of records under a row of column headers."""

from __future__ import annotations

import difflib
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from formulations.accounts.totals import is_total_word, may_be_a_name, names_a_total
from formulations.contract import Column, RecordsInput
from formulations.core.faults import Faults, InputError, listing
from formulations.core.labels import label_key, name_key
from formulations.core.tables import Floats, Integers, Records, texts
from solver_service.study import TableSource
from solver_service.tables.addresses import area, column_letters, parse_range
from solver_service.tables.headings import SEARCHED_ROWS, is_note
from solver_service.tables.limits import UnreadableError
from solver_service.tables.numerals import Kind
from solver_service.tables.reading import MOST_BAD_CELLS, Reading
from solver_service.tables.sheet import Sheet

_FLAGS = {
    **dict.fromkeys(("yes", "y", "true", "t", "x", "1", "wahr", "vrai", "ja", "oui", "si", "sí", "sim", "بله"), 1.0),
    **dict.fromkeys(("no", "n", "false", "f", "0", "falsch", "faux", "nein", "non", "não", "خیر"), 0.0),
}
_MOST_HEADER_CELLS = 2000
# Each may be compared with all the rows above it.
_MOST_SUBTOTALS = 5000


def _header_key(text: str) -> str:
    """`Unit cost ($/t)` and `UnitCost` both become `unitcost`."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", name_key(text[:200]))


def _spellings(declared: RecordsInput) -> dict[str, str]:
    aliases = {_header_key(alias): column.name for column in declared.columns for alias in column.aliases}
    return aliases | {_header_key(column.name): column.name for column in declared.columns}


def find_header(sheet: Sheet, declared: RecordsInput) -> tuple[int, dict[str, list[int]]]:
    """The row that names most of the declared columns, and where each stands in it."""
    spellings, best = _spellings(declared), (0, dict[str, list[int]]())
    for row in np.flatnonzero(sheet.textual[: 100 * SEARCHED_ROWS].any(axis=1))[:SEARCHED_ROWS].tolist():
        found: dict[str, list[int]] = {}
        columns = np.flatnonzero(sheet.textual[row])[:_MOST_HEADER_CELLS].tolist()
        keys = dict(zip(columns, map(_header_key, sheet.texts(row, columns)), strict=True))
        for column, key in keys.items():
            # An alias counts only if the column's own name is absent.
            if key in spellings and (
                key == _header_key(spellings[key]) or _header_key(spellings[key]) not in keys.values()
            ):
                found.setdefault(spellings[key], []).append(column)
        if len(found) > len(best[1]):
            best = row, found
        if len(found) == len(declared.columns):
            break
    return best


def read_records(
    sheet: Sheet, source: TableSource, declared: RecordsInput, unknown: float | None = None, ignored: Sequence[str] = ()
) -> Reading[Records]:
    """`unknown` is the number that stands for `?`, if that is allowed."""
    field = f"data.{declared.name}"
    if source.row_labels or source.column_labels:
        raise UnreadableError(
            "this table has named columns, so it takes no label ranges. Include the header in `range`."
        )
    if source.range:
        sheet = sheet.within(*parse_range(source.range, "range", sheet.shape))
    if declared.open:
        header, found, declared = _own_columns(sheet, declared)
    else:
        header, found = find_header(sheet, declared)
    extra = _check_header(sheet, header, found, declared)
    places = {name: columns[0] for name, columns in found.items()}
    rows, left_out = _record_rows(sheet, header, places, declared)
    numbers = (rows + 1 if sheet.addressed else rows - header).tolist()
    letters = {name: column_letters(column) for name, column in places.items() if sheet.addressed}
    records = Records({}, sheet.source, _Numbered(numbers), letters)

    columns: dict[str, Any] = {}
    with Faults() as faults:
        for column in declared.columns:
            if column.name not in places:
                columns[column.name] = texts([""] * len(rows)) if column.kind == "text" else np.full(len(rows), np.nan)
                continue
            columns[column.name], problems = _cells(sheet, rows, places[column.name], column, unknown)
            for row, problem in problems:
                faults.add(field, f"{records.place(row, column.name)}: {problem}")
        _check_overflow(sheet, header, rows, max([*places.values(), *extra]), faults, field)
    records = Records(columns, sheet.source, records.row_addresses, letters)
    _check_keys(records, declared)

    notes = list(sheet.notes)
    unused = [title for title in extra.values() if title not in ignored]
    if unused:
        notes.append(f"{sheet.source}: `{declared.name}` has no use for the columns {listing(map(repr, unused))}.")
    if left_out:
        notes.append(f"{sheet.source}: left out {listing(left_out)}.")
    where = area([header, *rows[-1:].tolist()], list(places.values())) if sheet.addressed else ""
    return Reading(records, where, [*left_out, *(f"column '{title}': not used" for title in unused)], notes)


def _own_columns(sheet: Sheet, declared: RecordsInput) -> tuple[int, dict[str, list[int]], RecordsInput]:
    """The header is the first of the widest rows. A column is of the kind that most of its cells are."""
    widths = sheet.filled[:SEARCHED_ROWS].sum(axis=1)
    header = int(np.argmax(widths >= max(widths.max() - 1, min(widths.max(), 2))))
    found: dict[str, list[int]] = {}
    columns = []
    for position in np.flatnonzero(sheet.filled[header]).tolist():
        title, rows = sheet.text(header, position), header + 1 + np.flatnonzero(sheet.filled[header + 1 :, position])
        found.setdefault(title, []).append(position)
        if 2 * sheet.numeric[rows, position].sum() > len(rows):
            columns.append(Column(title, "number", required=False))
        else:
            columns.append(Column(title, "text", required=False))
    return header, found, replace(declared, columns=tuple(columns))


class _Numbered(Sequence[str]):
    """Row numbers as text, made only for the few that a message needs."""

    def __init__(self, numbers: list[int]) -> None:
        self._numbers = numbers

    def __getitem__(self, position: Any) -> Any:
        return str(self._numbers[position])

    def __len__(self) -> int:
        return len(self._numbers)


def _check_header(sheet: Sheet, header: int, found: dict[str, list[int]], declared: RecordsInput) -> dict[int, str]:
    """Returns the columns that are not declared. One that is nearly a declared name is a slip, not an extra."""
    field = f"data.{declared.name}"
    if not found:
        names = listing((column.name for column in declared.columns if column.required), 20)
        raise InputError.at(
            field, f"{sheet.source}: no row holds the column headers. Give each record a row, under: {names}."
        )
    used = {column for columns in found.values() for column in columns}
    extra = {c: sheet.text(header, c) for c in np.flatnonzero(sheet.filled[header]).tolist() if c not in used}
    absent = {_header_key(column.name): column for column in declared.columns if column.name not in found}
    with Faults() as faults:
        for name, columns in found.items():
            if len(columns) > 1:
                cells = " and ".join(sheet.address(header, column) for column in columns)
                faults.add(field, f"{sheet.source}: {cells} both head the column '{name}'. Remove or rename one.")
        for position, title in list(extra.items())[:_MOST_HEADER_CELLS]:
            if near := difflib.get_close_matches(_header_key(title), absent, n=1, cutoff=0.82):
                place, meant = f"{sheet.source}, {sheet.address(header, position)}", absent.pop(near[0]).name
                faults.add(field, f"{place}: there is no column '{title}'. Did you mean '{meant}'? If not, rename it.")
        for column in absent.values():
            if column.required:
                titles = listing(sheet.texts(header, np.flatnonzero(sheet.filled[header])), 12)
                faults.add(
                    field, f"{sheet.source}: the column '{column.name}' is missing. Add it; the header has {titles}."
                )
    return extra


def _record_rows(
    sheet: Sheet, header: int, places: dict[str, int], declared: RecordsInput
) -> tuple[Integers, list[str]]:
    """The rows below the header, without totals, repeated headers and notes."""
    columns = sorted(places.values())
    filled = sheet.filled[:, columns]
    rows = header + 1 + np.flatnonzero(filled[header + 1 :].any(axis=1))
    rows = rows[(sheet.codes[np.ix_(rows, np.array(columns))] != sheet.codes[header, columns]).any(axis=1)]
    keys = [places[column.name] for column in declared.columns if column.kind == "text" and column.name in places]
    required = [places[column.name] for column in declared.columns if column.required]
    if not len(rows) or not sheet.addressed:
        return rows, []
    dropped = _subtotals(sheet, rows, keys, [column for column in columns if column not in keys])
    left_out = [f"row {row + 1}: a total" for row in sorted(dropped)]
    rows = rows[~np.isin(rows, list(dropped))]
    lone = rows[sheet.filled[:, keys][rows].sum(axis=1) <= 1] if keys else rows[:0]
    last_whole = rows[filled[rows].sum(axis=1) > 1].max(initial=header)
    for row in lone.tolist():
        label = next(filter(None, sheet.texts(row, keys)), "") or sheet.text(row, int(sheet.filled[row].argmax()))
        alone = sheet.filled[row].sum() == 1
        apart = row > last_whole and not sheet.filled[last_whole:row].any(axis=1).all()
        incomplete = not sheet.filled[row, required].all()
        if is_total_word(label) and not may_be_a_name(label):
            left_out.append(f"row {row + 1} ('{label}'): named as a total")
        elif keys and not sheet.filled[row, keys].any() and _is_sum(sheet, row, rows, columns):
            left_out.append(f"row {row + 1}: a total")
        elif alone and (
            label.startswith("#") or (is_note(label) and (row > last_whole or incomplete)) or (apart and incomplete)
        ):
            if not incomplete:
                left_out.append(f"row {row + 1} ('{label[:40]}'): a note")
        else:
            continue
        dropped.add(row)
    return rows[~np.isin(rows, list(dropped))], left_out


def _subtotals(sheet: Sheet, rows: Integers, keys: list[int], amounts: list[int]) -> set[int]:
    """Rows such as `North Total` that add up those just above them, or all above that share their other labels."""
    codes = sheet.codes[np.ix_(rows, np.array(keys, np.intp))]
    named = np.isin(codes, [code for code in np.unique(codes).tolist() if names_a_total(str(sheet.distinct[code]))])
    numbers = np.nan_to_num(sheet.numbers[np.ix_(rows, np.array(amounts, np.intp))], posinf=0.0, neginf=0.0)
    is_part, found, start = np.ones(len(rows), bool), set(), 0
    for k in np.flatnonzero(named.any(axis=1))[:_MOST_SUBTOTALS].tolist():
        given, shared = numbers[k] != 0, ~named[k] & sheet.filled[rows[k], keys]
        title = " ".join(sheet.texts(rows[k], keys))
        for first in (start, 0) if given.any() else ():
            parts = first + np.flatnonzero(is_part[first:k] & (codes[first:k, shared] == codes[k, shared]).all(axis=1))
            # One part proves nothing, unless the total is named after it.
            enough = len(parts) > 1 or (len(parts) and sheet.text(rows[parts[0]], keys[named[k].argmax()]) in title)
            if enough and np.allclose(numbers[parts].sum(axis=0)[given], numbers[k, given], rtol=1e-3, atol=0):
                is_part[k], start = False, k + 1
                found.add(int(rows[k]))
                break
    return found


def _is_sum(sheet: Sheet, row: int, rows: Integers, columns: list[int]) -> bool:
    numbered = [column for column in columns if sheet.numeric[row, column]]
    above = np.nansum(sheet.numbers[:, numbered][rows[rows < row]], axis=0) if row == rows[-1] else np.nan
    return len(rows) > 2 and bool(numbered) and bool(np.allclose(above, sheet.numbers[row, numbered], rtol=1e-3))


def _cells(
    sheet: Sheet, rows: Integers, position: int, column: Column, unknown: float | None
) -> tuple[Any, list[tuple[int, str]]]:
    kinds = sheet.kinds[rows, position]
    blank, advice = kinds == Kind.BLANK, ""
    values: Floats | Any
    if column.kind == "text":
        values = texts(sheet.texts(rows, position))
        bad = (
            np.array(
                [kind == Kind.BROKEN and label.startswith("#") for kind, label in zip(kinds, values, strict=True)], bool
            )
            if (kinds == Kind.BROKEN).any()
            else np.zeros(len(rows), bool)
        )
        advice = "is a spreadsheet error. Type the label there."
        if not column.required:
            values[kinds == Kind.DASH] = ""
    elif column.kind == "flag":
        values = np.array([_FLAGS.get(label_key(word), np.nan) for word in sheet.texts(rows, position)])
        values = np.where(np.isin(sheet.numbers[rows, position], (0, 1)), sheet.numbers[rows, position], values)
        bad, advice = ~blank & np.isnan(values), "is neither yes nor no. Type one of them, or leave it empty."
    else:
        # A dash is how accounting formats show zero, but planners also type it for "no limit".
        values = np.where(np.isin(kinds, (Kind.NUMBER, Kind.DASH)), sheet.numbers[rows, position], np.nan)
        bad = ~blank & np.isnan(values)
        if column.blank_differs:
            bad |= kinds == Kind.DASH
        unknown = np.nan if column.may_be_unknown else unknown
        if unknown is not None and "?" in sheet.distinct:
            asked = sheet.codes[rows, position] == sheet.distinct.index("?")
            values[asked], bad = unknown, bad & ~asked
    problems = []
    for row in np.flatnonzero(bad | (blank & column.required & (not column.may_be_unknown)))[:MOST_BAD_CELLS].tolist():
        if blank[row]:
            problem = "this is empty. Fill it in, or delete the row."
        elif kinds[row] == Kind.DASH:
            problem = "a dash could mean zero or no limit here. Type 0, or leave it empty for no limit."
        else:
            cell = int(rows[row]), position
            problem = f"'{sheet.text(*cell)[:60]}' {advice}" if advice else sheet.problem(*cell)
        problems.append((row, problem))
    return values, problems


def _check_overflow(sheet: Sheet, header: int, rows: Integers, last: int, faults: Faults, field: str) -> None:
    """A number just past the last header usually means that a delimiter inside a cell has shifted the row."""
    if last + 1 < sheet.shape[1]:
        for row in rows[sheet.numeric[rows, last + 1]][:MOST_BAD_CELLS].tolist():
            faults.add(
                field,
                f"{sheet.source}, {sheet.address(row, last + 1)}: this number has no header in row {header + 1}. "
                "If a comma has split a cell, quote that cell; if it is scratch work, give `range`.",
            )


def _check_keys(records: Records, declared: RecordsInput) -> None:
    if not declared.key:
        return
    combined = np.zeros(len(records), np.intp)
    for name in declared.key:
        labels, numbering = records[name].tolist(), dict[str, int]()
        codes = {label: numbering.setdefault(label_key(str(label)), len(numbering)) for label in dict.fromkeys(labels)}
        combined = combined * len(numbering) + np.array([codes[label] for label in labels], np.intp)
        combined = np.unique(combined, return_inverse=True)[1]
    first = np.unique(combined, return_index=True)[1][combined]
    with Faults() as faults:
        for row in np.flatnonzero(first != np.arange(len(records)))[:MOST_BAD_CELLS].tolist():
            key = ", ".join(f"'{records[name][row]}'" for name in declared.key if records[name][row])
            repeated = f"{key} is already in row {records.row_addresses[first[row]]}"
            faults.add(f"data.{declared.name}", f"{records.place(row, declared.key[0])}: {repeated}. Merge the rows.")
