"""The totals of a grid of amounts. Its lines are periods, sizes or sites, and one may be a sum of others by chance."""

from __future__ import annotations

import re

import numpy as np

from formulations.accounts import conventions
from formulations.accounts.totals import adds_up, names_a_total, summed_lines
from formulations.core.faults import InputError, listing
from formulations.core.reading import Question
from formulations.core.tables import Floats
from solver_service.tables.addresses import area
from solver_service.tables.sheet import Sheet
from solver_service.tables.trimming import TOTAL, Layout, line_name

# Each line is compared with every run of lines beside it, which takes too long beyond this.
_MOST_LINES = 5000
_ROUNDING = 1e-3
# A sum that holds in this many different places is not likely to be chance.
_TELLING_PLACES = 4


def settle_grid_totals(sheet: Sheet, layout: Layout, field: str) -> None:
    """Leave out the lines that are named as totals and add up. Ask about any other that seems to be a total.

    It seems so if it is the sum of its neighbours in many places, or is labelled unlike them, as a year after
    months is.
    """
    doubts = []
    for axis in ("column", "row"):
        lines = layout.rows if axis == "row" else layout.columns
        values = sheet.amounts[np.ix_(layout.rows.positions, layout.columns.positions)]
        sums = _sums(values if axis == "row" else values.T) if 2 < len(lines) <= _MOST_LINES else {}
        named = [k for k in sums if names_a_total(lines.labels[k])]
        for k, (parts, places) in sums.items():
            is_unlike = _kind(lines.labels[k]) not in {_kind(lines.labels[part]) for part in parts}
            if k not in named and (is_unlike or places >= _TELLING_PLACES):
                doubts.append(
                    f"{axis} {line_name(axis, lines.positions[k], lines.labels[k], addressed=sheet.addressed)}"
                )
        layout.drop(axis, dict.fromkeys(named, TOTAL))
    if doubts:
        cells = area(layout.rows.positions, layout.columns.positions)
        message = (
            f"{sheet.source}: {listing(doubts)} is the sum of those beside it. If that is a total, give a `range` "
            f"without it; if it is data, set `range: {cells}`."
        )
        raise InputError([Question(field, message, rivals=("a total", "data"), setting=f"{field}.range")])


def _sums(values: Floats) -> dict[int, tuple[list[int], int]]:
    """By row that is a sum of the rows beside it: those rows, and how many different amounts it holds."""
    everyone = np.ones(len(values), bool)
    return {
        row: (parts.tolist(), len(np.unique(values[row][values[row] != 0])))
        for row, parts in summed_lines(values, everyone, ~everyone).items()
        if adds_up(values[row], values[parts], _ROUNDING)
    }


def _kind(label: str) -> tuple[str, bool]:
    """What labels of one kind share: their pattern of words and numbers, and being periods or not."""
    shape = re.sub(r"\d+", "9", re.sub(r"[^\W\d]+( [^\W\d]+)*", "a", label))
    return shape, conventions.says(label, "grid.period")
