"""What a formulation declares: its input tables, shock targets, result tables and charts."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from formulations.core.reading import Evidence, Rival
from formulations.core.tables import Matrix, Table


@dataclass(frozen=True)
class Column:
    """A column of an input table. A required column must be present, and filled in every row.

    A `flag` is written as yes or no, and arrives as the number 1 or 0. `aliases` are other headers that mean it.
    """

    name: str
    kind: Literal["text", "number", "flag"]
    description: str = ""
    required: bool = True
    aliases: tuple[str, ...] = ()
    may_be_unknown: bool = False
    """A required column whose cells may be left blank, or if it holds numbers, written `?`."""
    blank_differs: bool = False
    """A blank means something other than zero, such as no limit, so a dash is refused as unclear."""
    additive: bool = True
    """Its numbers may be added up by the setting `sum`. Those of a price, a rate or a coordinate may not."""


@dataclass(frozen=True)
class Grid:
    """How records are laid out as a grid: the columns that its row labels, its column labels and its numbers give."""

    rows: tuple[str, ...]
    columns: tuple[str, ...]
    value: str


@dataclass(frozen=True)
class GridSighting:
    """A table of records that came as a grid, with no setting to say what its sides are.

    Attributes:
        matrix: The grid.
        corner: The text above the row labels, and any title.
        others: The study's tables that were read without doubt.
    """

    matrix: Matrix
    corner: str
    others: Mapping[str, Table]


@dataclass(frozen=True)
class RecordsInput:
    """An input table with one record per row. No two rows may agree in all the `key` columns.

    An `open` table, such as survey data, declares no columns: each arrives under its header, as numbers or as text.

    `grids` lets users give the table as a grid without saying so. It returns the layouts that the grid may have, with
    the evidence for each, or none if it cannot be this table.
    """

    name: str
    description: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    required: bool = True
    open: bool = False
    grids: Callable[[GridSighting], Sequence[Rival[Grid]]] | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class MatrixInput:
    """An input matrix.

    A `square` matrix arrives with its columns in the order of its rows. `missing_is_zero` reads NaN in a data frame as
    an empty cell, which is safe only where an accounting identity would expose a lost number. `unknown_cells` reads `?`
    as NaN. A `whole` table keeps its totals and subtotals, for the formulation to interpret.

    `evidence` lends the formulation's arithmetic to the reader, which knows no economics. With it the reader can tell
    which sheet holds the table, whether rows pair with columns in order, and whether a mark such as `...` is zero.
    """

    name: str
    description: str
    square: bool = False
    missing_is_zero: bool = False
    unknown_cells: bool = False
    whole: bool = False
    required: bool = True
    evidence: Callable[[Matrix], Evidence] | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class ShockTarget:
    """A parameter that scenarios may change. `dimensions` are the keys that `where` accepts."""

    name: str
    description: str
    dimensions: tuple[str, ...] = ()


@dataclass(frozen=True)
class ColumnRoles:
    """The columns of a result table that reports and sensitivity summaries interpret.

    A role is unfilled if the table has no column of that name. Give `""` to keep a column from its usual role.

    Attributes:
        base: The figure without the shocks. A sensitivity analysis sums up the change from it.
        value: The figure in the scenario.
        change_pct: The change from the one to the other, in percent. A headline table that ends in these three
            columns, in this order, is shown with its scenarios side by side.
        time: The date of each row of a path, which runs forwards. Where one figure is shown, it is the last date's.
        variable: The name of what each row measures. If the table has no `value`, a sensitivity analysis takes each
            column of numbers for a statistic of this variable.
    """

    base: str = "base"
    value: str = "value"
    change_pct: str = "change_pct"
    time: str = "year"
    variable: str = "variable"

    @property
    def comparison(self) -> tuple[str, str, str]:
        """The columns that set a scenario against its base."""
        return self.base, self.value, self.change_pct


@dataclass(frozen=True)
class ResultTable:
    """A table that solved scenarios return.

    A scenario ends as `failed` if a cell is NaN, None or infinite in a column that is not declared to allow it.

    Attributes:
        name: Its key in `Outcome.tables`.
        description: What it holds.
        columns: Its columns, in order.
        headline: The terminal and the report print it.
        matrix: A column of a table keyed by `row` and `column` that is also saved in matrix layout.
        may_be_blank: The columns in which a figure may not exist, such as a change in percent from a base of zero.
        may_be_infinite: The columns in which infinity is an answer.
        roles: Which columns hold the base, the value, the change, the date and the variable's name.
    """

    name: str
    description: str
    columns: tuple[str, ...]
    headline: bool = False
    matrix: str = ""
    may_be_blank: tuple[str, ...] = ()
    may_be_infinite: tuple[str, ...] = ()
    roles: ColumnRoles = ColumnRoles()


@dataclass(frozen=True)
class Chart:
    """How a report shows a result table. `columns` gives the table's column for each role that the kind has:

    - `bars`: `label`, `value`. Scenarios stand side by side, and sweeps become curves. Of many labels, the highest
      and lowest are shown.
    - `lines`: `x`, `value`, and optionally `panel`, and `series` for a grid of panels each.
    - `heatmap`: `row`, `column`, `value`, and optionally `less`, which is taken from the value.
    - `scatter`: `x`, `y`, and optionally `label` and `series`.
    - `network`: `origin`, `destination`, `value`, and `places`, which names a table of site, latitude and longitude.

    A role may list several columns, with commas. `where` picks rows by label. A chart whose table or columns a result
    lacks is left out.
    """

    kind: Literal["bars", "lines", "heatmap", "scatter", "network"]
    title: str
    table: str
    columns: Mapping[str, str]
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
