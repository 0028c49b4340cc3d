"""Telling the records under a header from the totals, notes and repeated headers among them."""

from __future__ import annotations

import numpy as np

from formulations.accounts.totals import is_total_word, may_be_a_name, names_a_total
from formulations.core.declarations import RecordsInput
from formulations.core.faults import listing
from formulations.core.reading import Basis
from formulations.core.tables import Integers
from solver_service.tables.found import Remarks
from solver_service.tables.headers import Header
from solver_service.tables.headings import is_note
from solver_service.tables.sheet import Sheet

# Each may be compared with all the rows above it.
_MOST_SUBTOTALS = 5000


def record_rows(
    sheet: Sheet, header: Header, declared: RecordsInput, remarks: Remarks, *, has_subtotals: bool
) -> Integers:
    """The rows that hold records. Any other that could have been one is named in `remarks`."""
    places = header.places
    columns = sorted(set(places.values()))
    rows = header.row + 1 + np.flatnonzero(sheet.filled[header.row + 1 :, columns].any(axis=1))
    repeats_header = (sheet.codes[np.ix_(rows, np.array(columns))] == sheet.codes[header.row, columns]).all(axis=1)
    rows = rows[~repeats_header]
    if not len(rows) or not sheet.addressed:
        return rows
    given = [column for column in declared.columns if column.name in places]
    keys = [places[column.name] for column in given if column.kind == "text"]
    required = [places[column.name] for column in given if column.required]

    amounts = [column for column in columns if column not in keys]
    subtotals = _subtotals(sheet, rows, keys, amounts) if has_subtotals else set()
    reasons = dict.fromkeys(sorted(subtotals), ("", "a total", Basis.IDENTITY))
    rows = rows[~np.isin(rows, list(subtotals))]
    strays = _totals_and_notes(sheet, header.row, rows, columns, keys, required)
    reasons |= {row: reason for row, reason in strays.items() if reason}
    _report(sheet, reasons, remarks)
    return rows[~np.isin(rows, list(strays))]


def _report(sheet: Sheet, reasons: dict[int, tuple[str, str, Basis]], remarks: Remarks) -> None:
    names = {row: f"row {row + 1}" + (f" ('{label[:40]}')" if label else "") for row, (label, _, _) in reasons.items()}
    left_out = [f"{names[row]}: {reason}" for row, (_, reason, _) in reasons.items()]
    remarks.left_out += left_out
    warning = f"{sheet.source}: left out {listing(left_out)}."
    for row, (_, reason, basis) in reasons.items():
        remarks.warn(names[row], reason, basis, warning, "range")


def _totals_and_notes(
    sheet: Sheet, header: int, rows: Integers, columns: list[int], keys: list[int], required: list[int]
) -> dict[int, tuple[str, str, Basis] | None]:
    """The rows with one label at most that are not records, each with its label, what it is, and why we think so.

    A note that lacks a required cell could never have been a record, and needs no remark.
    """
    if not keys:
        return {}
    last_whole = rows[sheet.filled[np.ix_(rows, np.array(columns))].sum(axis=1) > 1].max(initial=header)
    strays: dict[int, tuple[str, str, Basis] | None] = {}
    for row in rows[sheet.filled[:, keys][rows].sum(axis=1) <= 1].tolist():
        label = next(filter(None, sheet.texts(row, keys)), "") or sheet.text(row, int(sheet.filled[row].argmax()))
        if is_total_word(label) and not may_be_a_name(label):
            strays[row] = (label, "named as a total", Basis.CONVENTION)
        elif not sheet.filled[row, keys].any() and _is_sum(sheet, row, rows, columns):
            strays[row] = ("", "a total", Basis.IDENTITY)
        elif sheet.filled[row].sum() == 1:
            is_below = row > last_whole
            is_incomplete = not sheet.filled[row, required].all()
            is_apart = is_below and is_incomplete and not sheet.filled[last_whole:row].any(axis=1).all()
            if label.startswith("#") or is_apart or (is_note(label) and (is_below or is_incomplete)):
                strays[row] = None if is_incomplete else (label, "a note", Basis.ASSUMED)
    return strays


def _subtotals(sheet: Sheet, rows: Integers, keys: list[int], amounts: list[int]) -> set[int]:
    """Rows such as `North Total` that add up those just above them, or all above that share their other labels."""
    codes = sheet.codes[np.ix_(rows, np.array(keys, np.intp))]
    named = np.isin(codes, [code for code in np.unique(codes).tolist() if names_a_total(str(sheet.distinct[code]))])
    numbers = np.nan_to_num(sheet.numbers[np.ix_(rows, np.array(amounts, np.intp))], posinf=0.0, neginf=0.0)
    is_part = np.ones(len(rows), bool)
    found = set()
    start = 0
    for k in np.flatnonzero(named.any(axis=1))[:_MOST_SUBTOTALS].tolist():
        given = numbers[k] != 0
        shared = ~named[k] & sheet.filled[rows[k], keys]
        title = " ".join(sheet.texts(rows[k], keys))
        for first in (start, 0) if given.any() else ():
            parts = first + np.flatnonzero(is_part[first:k] & (codes[first:k, shared] == codes[k, shared]).all(axis=1))
            # One part proves nothing, unless the total is named after it.
            enough = len(parts) > 1 or (len(parts) and sheet.text(rows[parts[0]], keys[named[k].argmax()]) in title)
            if enough and np.allclose(numbers[parts].sum(axis=0)[given], numbers[k, given], rtol=1e-3, atol=0):
                is_part[k] = False
                start = k + 1
                found.add(int(rows[k]))
                break
    return found


def _is_sum(sheet: Sheet, row: int, rows: Integers, columns: list[int]) -> bool:
    numbered = [column for column in columns if sheet.numeric[row, column]]
    above = np.nansum(sheet.numbers[:, numbered][rows[rows < row]], axis=0) if row == rows[-1] else np.nan
    return len(rows) > 2 and bool(numbered) and bool(np.allclose(above, sheet.numbers[row, numbered], rtol=1e-3))
