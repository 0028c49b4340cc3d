"""What the sides of a planner's grid of lanes or of demand are, when the study does not say."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

import numpy as np

from formulations.accounts import conventions
from formulations.contract import Grid, GridSighting, Matrix, Records, Rival, Table
from formulations.core.labels import label_key

_YEAR_OR_DATE = re.compile(r"(19|20)\d\d([-/]\d\d?){0,2}")
_LANE_VALUES = {"unit_cost": "costs per unit", "distance": "distances"}


def lane_grids(sighting: GridSighting) -> list[Rival[Grid]]:
    """Origins down the side or across the top, and costs or distances inside.

    The direction is known from where supply and demand are. Costs are usual, unless the title speaks of something
    else, or `modes` has rates that distances would be needed for.
    """
    matrix = sighting.matrix
    rows = _keys(matrix.rows)
    columns = _keys(matrix.columns)
    sites = _labels_in(sighting.others, "site", sighting.others) | rows
    if 2 * len(columns & sites) < len(columns):
        return []
    sources = _labels_in(sighting.others, "site", ("supply", "production"))
    markets = _labels_in(sighting.others, "site", ("demand",))
    heading = f"{sighting.corner} {matrix.source}".replace("\n", " ")
    may_be_other = conventions.says(heading, "grid.not_cost") or "modes" in sighting.others
    # Ones and zeros more likely say which lanes are allowed.
    may_be_other |= bool(np.isin(matrix.cell_values, (0, 1)).all() and not matrix.dense(copy=False).all())
    says_cost = conventions.says(heading, "grid.cost") and not conventions.says(heading, "grid.not_cost")
    corner = sighting.corner.rpartition("\n")[2]

    directions = [("origin", "destination", rows, columns), ("destination", "origin", columns, rows)]
    rivals = []
    for down, across, origins, destinations in directions[: 1 if _is_symmetric(matrix) else 2]:
        # Goods cannot leave a source that is only a destination, nor reach a market that is only an origin.
        stranded = (sources - markets) & (destinations - origins) | (markets - sources) & (origins - destinations)
        for value, meaning in _LANE_VALUES.items():
            is_cost = value == "unit_cost"
            rivals.append(
                Rival(
                    Grid((down,), (across,), value),
                    f"{meaning}, with a row for each {down} and a column for each {across}",
                    broken=len(stranded),
                    words=conventions.says(corner, f"grid.{down}s") + (is_cost and says_cost),
                    usual=is_cost and not may_be_other,
                )
            )
    return rivals


def demand_grids(sighting: GridSighting) -> list[Rival[Grid]]:
    """Sites along one side, and along the other periods by their names, or products that the other tables have."""
    matrix = sighting.matrix
    products = _labels_in(sighting.others, "product", sighting.others)
    rivals = []
    for is_across, labels in ((True, matrix.columns), (False, matrix.rows)):
        known = {"period": all(map(_is_a_period, labels)), "product": _keys(labels) <= products}
        for name, is_known in known.items():
            down, across = ("site", name) if is_across else (name, "site")
            description = f"quantities, with a row for each {down} and a column for each {across}"
            # One column, whatever its header, is one quantity for each site.
            has_words = is_known and len(labels) > 1 and len(matrix.columns) > 1
            rivals.append(Rival(Grid((down,), (across,), "quantity"), description, words=has_words))
    return rivals if any(rival.words for rival in rivals) else []


def _is_a_period(label: str) -> bool:
    return bool(_YEAR_OR_DATE.fullmatch(label)) or conventions.says(label, "grid.period")


def _is_symmetric(matrix: Matrix) -> bool:
    values = matrix.dense(copy=False)
    return matrix.rows == matrix.columns and np.array_equal(values, values.T)


def _keys(labels: Iterable[str]) -> set[str]:
    return {label_key(label) for label in set(labels) if label}


def _labels_in(tables: Mapping[str, Table], column: str, names: Iterable[str]) -> set[str]:
    """The keys of the labels that the named tables have in this column."""
    given = (tables.get(name) for name in names)
    return _keys(label for one in given if isinstance(one, Records) and column in one.columns for label in one[column])
