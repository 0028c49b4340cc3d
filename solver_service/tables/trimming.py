"""Leaving out the lines of a table that are not data: totals, checks, notes and scratch work."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from formulations.labels import label_key, pair_labels
from formulations.tables import Mask
from formulations.totals import is_total_word, names_a_total, summed_lines
from solver_service.tables.headings import Side, is_note
from solver_service.tables.sheet import Sheet


@dataclass
class Layout:
    """`left_out` lists, as (`row` or `column`, position, label, reason), the lines with numbers that are not data."""

    rows: Side
    columns: Side
    left_out: list[tuple[str, int, str, str]] = field(default_factory=list)
    kept_totals: list[str] = field(default_factory=list)

    def drop(self, axis: str, members: dict[int, str]) -> None:
        lines = self.rows if axis == "row" else self.columns
        self.left_out += [(axis, lines.positions[k], lines.labels[k], reason) for k, reason in sorted(members.items())]
        setattr(self, f"{axis}s", lines.take([k for k in range(len(lines)) if k not in members]))


def find_totals(sheet: Sheet, layout: Layout, *, square: bool) -> list[tuple[Side, dict[int, np.ndarray]]]:
    block = np.ix_(layout.rows.positions, layout.columns.positions)
    values = np.where(sheet.numeric[block], np.nan_to_num(sheet.numbers[block], posinf=0.0, neginf=0.0), 0.0)
    sides = (layout.rows, layout.columns)
    plain, named = ([_marked(lines, test) for lines in sides] for test in (is_total_word, names_a_total))
    # Lines beyond the other side's totals, such as checks, would spoil the sums.
    crossed = [(np.cumsum(marks[::-1])[::-1] > 0) & ~marks if marks.any() else ~marks for marks in plain]
    crossed = [
        kept | (np.array(lines.labels) != "") & ~marks for kept, lines, marks in zip(crossed, sides, plain, strict=True)
    ]
    found = [
        summed_lines(values[:, crossed[1]], named[0], plain[0]),
        summed_lines(values.T[:, crossed[0]], named[1], plain[1]),
    ]
    result = []
    for axis, (lines, totals) in enumerate(zip(sides, found, strict=True)):
        others = {label_key(label): k for k, label in enumerate(sides[1 - axis].labels) if label}
        kept = {}
        for k, parts in totals.items():
            twin = others.get(label_key(lines.labels[k])) if square else None
            line = values[k] if axis == 0 else values[:, k]
            both = twin in found[1 - axis] if twin is not None else square or not lines.labels[k]
            by_chance = len(np.unique(line[line != 0])) < 4 and not (
                k == len(lines) - 1 and len(sides[1 - axis]) - 1 in found[1 - axis]
            )
            if plain[axis][k] or named[axis][k] or both or (twin is None and not by_chance):
                kept[k] = parts
        result.append((lines, kept))
    return result


def _marked(lines: Side, test: Callable[[str], bool]) -> Mask:
    return np.array([any(map(test, labels)) for labels in zip(lines.labels, *lines.levels, strict=True)], dtype=bool)


def drop_totals(sheet: Sheet, layout: Layout, *, square: bool) -> None:
    found = find_totals(sheet, layout, square=square)
    for axis, (lines, totals), (others, _) in zip(("row", "column"), found, found[::-1], strict=True):
        reasons = dict.fromkeys(totals, "a total")
        twins = {label_key(label) for label in others.labels if label}
        for k in sorted(totals):
            # After a total of everything, what has no label, or no twin in a square table, is scratch work.
            if len(totals[k]) in (0, k - sum(other < k for other in totals)) or is_total_word(lines.labels[k]):
                for later in range(k + 1, len(lines)):
                    if not lines.labels[later] or (square and label_key(lines.labels[later]) not in twins):
                        reasons.setdefault(later, "after the total")
        layout.drop(axis, reasons)


def drop_strays(sheet: Sheet, layout: Layout, *, square: bool) -> None:
    """Leave out headings, notes, and what stands apart from the table. Unclear lines stay, to be refused later."""
    for axis in ("row", "column"):
        upright = sheet if axis == "row" else sheet.transposed()
        lines, others = (layout.rows, layout.columns) if axis == "row" else (layout.columns, layout.rows)
        labelled = [position for position, label in zip(others.positions, others.labels, strict=True) if label]
        block = np.ix_(lines.positions, labelled)
        counts, words = upright.numeric[block].sum(axis=1), upright.textual[block].sum(axis=1)
        wanted = Counter(label_key(label) for label in others.labels if label) if square else Counter()
        if square and not wanted.keys() & set(map(label_key, lines.labels)):
            pairs = pair_labels([lines.labels, *lines.levels], [others.labels, *others.levels])
            wanted = Counter(
                label_key(label) for label, twin in zip(lines.labels, pairs, strict=True) if twin is not None
            )
        gaps = upright.filled.sum(axis=1) == 0
        silent, reasons, apart, other_table = set(), {}, False, False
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
                not counts[k] and _is_remark(label, words[k], len(labelled), square=square, apart=apart, axis=axis)
            ):
                silent.add(k)
            elif apart:
                reasons[k] = "apart from the table"
        layout.drop(axis, reasons | dict.fromkeys(silent, ""))
    layout.left_out = [line for line in layout.left_out if line[3]]


def _is_remark(label: str, words: int, width: int, *, square: bool, apart: bool, axis: str) -> bool:
    """A line without numbers is a heading or note, unless it could be a member that holds only zeros or mistakes."""
    if square or apart or not label:
        return True
    if axis == "row":
        return is_note(label) and not words
    titled = is_note(label) or label_key(label).rstrip("s") in ("comment", "remark", "description", "name")
    return words > 0 and (titled or words == width > 2)
