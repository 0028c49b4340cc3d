"""Deciding which lines of a matrix are totals and checks, and leaving them out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from formulations.accounts import conventions
from formulations.accounts.totals import (
    adds_up,
    any_total_among,
    is_total_word,
    may_be_a_name,
    names_a_total,
    summed_lines,
)
from formulations.core.labels import label_key
from formulations.core.tables import Floats, Integers, Mask
from solver_service.tables.headings import Side
from solver_service.tables.trimming import AFTER_TOTAL, FALSE_TOTAL, NAMED_TOTAL, TOTAL, Layout


@dataclass(frozen=True)
class Totals:
    """Along one side. `sure` gives each total's parts; one that is only named so has none."""

    lines: Side
    sure: dict[int, Integers]
    doubtful: list[int]
    sizes: Floats


def may_hold_totals(numbers: Floats, layout: Layout) -> bool:
    """A quick look, for tables that programs made: a line is named as a total, or the first or last is half of all."""
    if any_total_among([*layout.rows.labels, *layout.columns.labels]):
        return True
    with np.errstate(all="ignore"):
        edges = np.array([np.nansum(line) for line in (numbers[0], numbers[-1], numbers[:, 0], numbers[:, -1])])
        whole = numbers.sum()
        whole = whole if np.isfinite(whole) else np.nansum(numbers)
        return bool((np.abs(2 * edges - whole) <= 0.02 * abs(whole)).any())


def find_totals(numbers: Floats, layout: Layout, *, square: bool) -> list[Totals]:
    """For rows and then columns. The layout's positions index `numbers`."""
    sides = (layout.rows, layout.columns)
    values = np.nan_to_num(numbers[np.ix_(sides[0].positions, sides[1].positions)], posinf=0.0, neginf=0.0)
    upright = (values, values.T)
    sizes = [np.abs(lines).sum(axis=1) for lines in upright]
    twins = [_twins(lines, others.labels if square else ()) for lines, others in (sides, sides[::-1])]
    plain = [_plain(sides[axis], sizes[axis], twins[axis], square=square) for axis in (0, 1)]
    named = [_marked(lines, names_a_total) for lines in sides]
    # Lines beyond the other side's totals, such as checks, would spoil the sums.
    crossed = [
        ~marks & ((np.cumsum(marks[::-1])[::-1] > 0) | (np.array(lines.labels) != "") | (not marks.any()))
        for lines, marks in zip(sides, plain, strict=True)
    ]
    found = [summed_lines(upright[axis][:, crossed[1 - axis]], named[axis], plain[axis]) for axis in (0, 1)]
    for axis in (0, 1):
        # Where two named totals cross, the corner is often blank, and would spoil the sums of both.
        uncrossed = crossed[1 - axis] & ~named[1 - axis]
        missed = [k for k in np.flatnonzero(named[axis]).tolist() if k not in found[axis]]
        if missed and (uncrossed != crossed[1 - axis]).any():
            retried = summed_lines(upright[axis][:, uncrossed], named[axis], plain[axis])
            found[axis] |= {k: retried[k] for k in missed if k in retried}
    result = []
    for axis, lines in enumerate(sides):
        sure = {}
        doubtful = []
        across = found[1 - axis]
        for k, parts in found[axis].items():
            twin, line = twins[axis][k], upright[axis][k]
            both = twin in across if twin is not None else square or not lines.labels[k]
            distinct, of_all = np.unique(np.abs(line[line != 0])), len(parts) == len(lines) - 1
            evident = (
                len(distinct) > 3
                or (k == len(lines) - 1 and len(sides[1 - axis]) - 1 in across)
                or (of_all and len(parts) > 2 and distinct.min(initial=np.inf) > 50)
            )
            if plain[axis][k] or named[axis][k] or both or (twin is None and evident):
                sure[k] = parts
            elif twin is None and of_all and len(parts) > 2:
                doubtful.append(k)
        for k in np.flatnonzero(named[axis]).tolist():
            if k in sure or twins[axis][k] is not None:
                continue
            if k and sizes[axis][k] and np.array_equal(upright[axis][k], upright[axis][k - 1]):
                sure[k] = np.array([k - 1])
            else:
                doubtful.append(k)
        result.append(Totals(lines, sure, doubtful, sizes[axis]))
    return result


def _twins(lines: Side, others: Sequence[str]) -> list[int | None]:
    places = {label_key(label): k for k, label in enumerate(others) if label}
    return [places.get(label_key(label)) for label in lines.labels]


def _marked(lines: Side, test: Callable[[str], bool]) -> Mask:
    return np.array([any(map(test, labels)) for labels in zip(lines.labels, *lines.levels, strict=True)], dtype=bool)


def _plain(lines: Side, sizes: Floats, twins: list[int | None], *, square: bool) -> Mask:
    """The lines that their name alone marks. If it may be a place's, the line must also stand or look like a check."""
    marks, names = _marked(lines, is_total_word), _marked(lines, may_be_a_name)
    lone = np.array([square and twin is None for twin in twins], bool)
    is_last = np.cumsum(~marks[::-1])[::-1] == 0
    like_a_check = (np.cumsum(marks & ~names) > 0) | lone | (is_last & (sizes <= 1e-6 * sizes.sum()))
    return marks & (~names | like_a_check)


def drop_named_totals(layout: Layout) -> None:
    """Leave out the lines that are called `Total` or the like, without a look at their numbers."""
    for axis, lines in (("row", layout.rows), ("column", layout.columns)):
        named = [k for k, label in enumerate(lines.labels) if is_total_word(label) and not may_be_a_name(label)]
        layout.drop(axis, dict.fromkeys(named, NAMED_TOTAL))


def _drop_past_the_end(numbers: Floats, layout: Layout) -> None:
    """Leave out what follows the totals of a square table, even if it has the same label on both sides.

    The totals must be named so, and add up all that comes before them. Subtotals do that too, so they must also either
    agree with each other, which shows that the accounts before them are complete, or stop short of the later lines.
    """
    rows = layout.rows
    columns = layout.columns
    column_keys = list(map(label_key, columns.labels))
    for end in range(2, min(len(rows), len(columns)) - 1):
        if not (names_a_total(rows.labels[end]) and names_a_total(columns.labels[end])):
            continue
        later = [label_key(label) for label in rows.labels[end + 1 :] if label and not is_total_word(label)]
        if not set(later) & set(column_keys[end + 1 :]) or any(map(names_a_total, later)):
            continue
        values = np.nan_to_num(numbers[np.ix_(rows.positions, columns.positions)], posinf=0.0, neginf=0.0)
        inner = values[:end, :end]
        payments = values[end, :end]
        receipts = values[:end, end]
        if not (adds_up(payments, inner) and adds_up(receipts, inner.T)):
            continue
        agree = np.allclose(np.sort(payments), np.sort(receipts), rtol=2e-3)
        stop_short = not values[end, end + 1 :].any() and not values[end + 1 :, end].any()
        is_included_later = any(
            adds_up(line[:end], values[np.r_[:end, end + 1 : k], :end]) for k, line in enumerate(values) if k > end + 1
        )
        if (agree or stop_short) and not is_included_later:
            layout.drop("row", dict.fromkeys(range(end + 1, len(rows)), AFTER_TOTAL))
            layout.drop("column", dict.fromkeys(range(end + 1, len(columns)), AFTER_TOTAL))
            return


def drop_totals(numbers: Floats, layout: Layout, *, square: bool, ordered: bool = True) -> None:
    """Unless the lines are `ordered` as their author laid them out, coming after a total means nothing."""
    if square and ordered:
        _drop_past_the_end(numbers, layout)
    found = find_totals(numbers, layout, square=square)
    for axis, one, other in zip(("row", "column"), found, found[::-1], strict=True):
        lines, totals = one.lines, one.sure
        reasons = {k: TOTAL if len(parts) else NAMED_TOTAL for k, parts in totals.items()}
        if (first := min(totals, default=None)) is not None and len(lines) > len(totals) + 1 and not len(totals[first]):
            reasons[first] = FALSE_TOTAL if one.sizes[first] > 1e-3 * one.sizes.sum() else NAMED_TOTAL
        twins = {label_key(label) for label in other.lines.labels if label}
        for k in sorted(totals) if ordered else ():
            # After a total of everything, what has no label, or no twin in a square table, is scratch work.
            if len(totals[k]) in (0, k - sum(other < k for other in totals)) or is_total_word(lines.labels[k]):
                for later in range(k + 1, len(lines)):
                    key = label_key(lines.labels[later])
                    if not key or (key not in twins if square else conventions.says(key, "table.derived")):
                        reasons.setdefault(later, AFTER_TOTAL)
        layout.kept_totals += [lines.labels[k] for k in one.doubtful if k not in reasons]
        layout.drop(axis, reasons)
