"""Leaving out the lines of a table that are not data: headings, notes and scratch work."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from formulations.accounts import conventions
from formulations.accounts.totals import is_total_word, may_be_a_name
from formulations.core.faults import listing
from formulations.core.labels import label_key, pair_labels
from formulations.core.reading import Basis
from solver_service.tables.addresses import column_letters
from solver_service.tables.found import Remarks
from solver_service.tables.headings import Side, is_note
from solver_service.tables.sheet import Sheet

# Why a line is left out.
TOTAL = "a total"
NAMED_TOTAL = "named as a total"
FALSE_TOTAL = "named as a total or check, though it does not add up"
AFTER_TOTAL = "after the total"
APART = "apart from the table"
NUMBERING = "column numbers"

_BASES = {TOTAL: Basis.IDENTITY, NAMED_TOTAL: Basis.CONVENTION, NUMBERING: Basis.CONVENTION}


@dataclass
class Layout:
    """`left_out` lists, as (`row` or `column`, position, label, reason), the lines with numbers that are not data.

    `kept_totals` are the labels of lines that are read as data, though they may be totals.
    """

    rows: Side
    columns: Side
    left_out: list[tuple[str, int, str, str]] = field(default_factory=list)
    kept_totals: list[str] = field(default_factory=list)

    def drop(self, axis: str, members: dict[int, str]) -> None:
        """Leave out these rows or columns, each for its reason."""
        lines = self.rows if axis == "row" else self.columns
        self.left_out += [(axis, lines.positions[k], lines.labels[k], reason) for k, reason in sorted(members.items())]
        setattr(self, f"{axis}s", lines.take([k for k in range(len(lines)) if k not in members]))


def line_name(axis: str, position: int, label: str, *, addressed: bool) -> str:
    """How a message names a row or column: `7 ('farms')` or `G ('farms')`."""
    if not addressed:
        return f"'{label}'"
    address = str(position + 1) if axis == "row" else column_letters(position)
    return f"{address} ('{label}')" if label else address


def report_layout(source: str, layout: Layout, remarks: Remarks, *, addressed: bool) -> None:
    """Record every line that was left out, and warn of those that the user may not expect."""
    lines = []
    for axis, position, label, reason in layout.left_out:
        # A line called Total needs no remark; one left out for its arithmetic or its place does.
        word = label.rpartition(".")[2]
        is_surprising = reason in (APART, FALSE_TOTAL) or may_be_a_name(word) or bool(label and not is_total_word(word))
        lines.append((f"{axis} {line_name(axis, position, label, addressed=addressed)}", reason, is_surprising))
    remarks.left_out += [f"{name}: {reason}" for name, reason, _ in lines]
    surprises = listing(f"{name}: {reason}" for name, reason, is_surprising in lines if is_surprising)
    remedy = "Give `range` to choose the cells yourself." if addressed else "Check that no data is among them."
    for name, reason, is_surprising in lines:
        if is_surprising:
            warning = f"{source}: left out {surprises}. {remedy}"
            remarks.warn(name, f"left out: {reason}", _BASES.get(reason, Basis.ASSUMED), warning, "range")
        else:
            remarks.record(name, f"left out: {reason}", _BASES.get(reason, Basis.CONVENTION), setting="range")
    totals = listing(f"'{label}'" for label in layout.kept_totals)
    for label in layout.kept_totals:
        warning = f"{source}: these may be totals, but are read as data: {totals}. If they are, leave them out."
        remarks.warn(f"'{label}'", "data, though it may be a total", Basis.ASSUMED, warning, "range")


def drop_numbering(sheet: Sheet, layout: Layout) -> None:
    """Printed tables number their columns (1), (2), (3) under the header, which would read as a row of data."""
    rows, columns = layout.rows, layout.columns.positions
    if len(rows) < 3 or len(columns) < 2 or label_key(rows.labels[0]) in map(label_key, layout.columns.labels):
        return
    first, second = np.abs(sheet.numbers[np.ix_(rows.positions[:2], columns)])
    if first[0] <= 3 and (np.diff(first) == 1).all() and not (np.diff(second) == 1).all():
        bracketed = all(text.startswith("(") for text in sheet.texts(rows.positions[0], columns))
        if bracketed or len(columns) >= 8:
            layout.drop("row", {0: NUMBERING})


def drop_strays(sheet: Sheet, layout: Layout, *, square: bool) -> None:
    """Leave out headings, notes, and what stands apart from the table. Unclear lines stay, to be refused later."""
    for axis in ("row", "column"):
        upright = sheet if axis == "row" else sheet.transposed()
        lines, others = (layout.rows, layout.columns) if axis == "row" else (layout.columns, layout.rows)
        labelled = [position for position, label in zip(others.positions, others.labels, strict=True) if label]
        block = np.ix_(lines.positions, labelled)
        counts, words = upright.numeric[block].sum(axis=1), upright.textual[block].sum(axis=1)
        withheld = 2 * upright.withheld[block].sum(axis=1) > words
        wanted = Counter(label_key(label) for label in others.labels if label) if square else Counter()
        if square and not wanted.keys() & set(map(label_key, lines.labels)):
            pairs = pair_labels([lines.labels, *lines.levels], [others.labels, *others.levels])
            wanted = Counter(
                label_key(label) for label, twin in zip(lines.labels, pairs, strict=True) if twin is not None
            )
        gaps = upright.filled.sum(axis=1) == 0
        silent = set()
        reasons = {}
        apart = other_table = False
        for k, (position, label) in enumerate(zip(lines.positions, lines.labels, strict=True)):
            key = label_key(label)
            after_gap = k > 0 and bool(gaps[lines.positions[k - 1] + 1 : position].any())
            if wanted[key] > 0:
                wanted[key] -= 1
                apart = False
                continue
            if after_gap and square:
                apart = not +wanted
            elif after_gap and not other_table:
                other_table = axis == "row" and words[k] > max(counts[k], 1) and bool(counts[:k].any())
                apart = (
                    other_table
                    or not label
                    or (axis == "row" and 2 * counts[k:].max() < counts[:k][counts[:k] > 0].min(initial=len(labelled)))
                )
            is_spacer = not (label or words[k] or np.nan_to_num(upright.numbers[position, labelled]).any())
            if is_spacer or (
                not counts[k]
                and (square or apart or not label or not withheld[k])
                and _is_remark(label, words[k], len(labelled), square=square, apart=apart, axis=axis)
            ):
                silent.add(k)
            elif apart:
                reasons[k] = APART
        layout.drop(axis, reasons | dict.fromkeys(silent, ""))
    layout.left_out = [line for line in layout.left_out if line[3]]


def _is_remark(label: str, words: int, width: int, *, square: bool, apart: bool, axis: str) -> bool:
    """A line without numbers is a heading or note, unless it could be a member that holds only zeros or mistakes."""
    if square or apart or not label:
        return True
    if axis == "row":
        return is_note(label) and not words
    titled = is_note(label) or conventions.says(label, "table.remark_header")
    return words > 0 and (titled or words == width > 2)
