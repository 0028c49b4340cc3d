"""What a formulation is.

A formulation declares its input tables, options, shock targets and result tables. It is prepared once for a data set,
and then solves any number of scenarios. It registers under the entry point group `solver_service.formulations`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Literal, TypeVar

from formulations.faults import Fault, Faults, InputError
from formulations.options import Options
from formulations.shocks import Shock
from formulations.solving import Control, Limit, Solvers, Termination
from formulations.tables import Columns, Floats, Matrix, Records, Table

__all__ = [
    "Chart",
    "Column",
    "Columns",
    "Control",
    "Fault",
    "Faults",
    "Formulation",
    "InputError",
    "Limit",
    "Matrix",
    "MatrixInput",
    "Options",
    "Outcome",
    "Prepared",
    "Records",
    "RecordsInput",
    "ResultTable",
    "Scenario",
    "Shock",
    "ShockTarget",
    "Solvers",
    "Table",
    "Termination",
]

OptionsT = TypeVar("OptionsT", bound=Options)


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
    """A required number that may be left blank or written `?`."""
    blank_differs: bool = False
    """A blank means something other than zero, such as no limit, so a dash is refused as unclear."""


@dataclass(frozen=True)
class RecordsInput:
    """An input table with one record per row. No two rows may agree in all the `key` columns.

    An `open` table, such as survey data, declares no columns: each arrives under its header, as numbers or as text.
    """

    name: str
    description: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    required: bool = True
    open: bool = False


@dataclass(frozen=True)
class MatrixInput:
    """An input matrix.

    A `square` matrix arrives with its columns in the order of its rows. `missing_is_zero` reads NaN in a data frame as
    an empty cell, which is safe only where an accounting identity would expose a lost number. `unknown_cells` reads `?`
    as NaN. A `whole` table keeps its totals and subtotals, for the formulation to interpret.
    """

    name: str
    description: str
    square: bool = False
    missing_is_zero: bool = False
    unknown_cells: bool = False
    whole: bool = False
    required: bool = True


@dataclass(frozen=True)
class ShockTarget:
    """A parameter that scenarios may change. `dimensions` are the keys that `where` accepts."""

    name: str
    description: str
    dimensions: tuple[str, ...] = ()


@dataclass(frozen=True)
class ResultTable:
    """A table that solved scenarios return. `headline` tables are the ones that the terminal prints.

    `matrix` names a column of a table keyed by `row` and `column` that is also saved in matrix layout.
    """

    name: str
    description: str
    columns: tuple[str, ...]
    headline: bool = False
    matrix: str = ""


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


@dataclass(frozen=True)
class Scenario(Generic[OptionsT]):
    """The study's options with the scenario's merged over them, and its shocks to declared targets, in order."""

    name: str
    options: OptionsT
    shocks: Sequence[Shock] = ()
    tables: Collection[str] | None = None
    """The result tables that the caller wants, if not all. Others need not be built."""
    base: Callable[[], Mapping[str, Columns]] = dict
    """Gives the base scenario's result tables, exactly as they were returned. Call it only inside `solve`."""

    following: Callable[[], Iterable[Sequence[Shock]]] = tuple
    """Gives the shocks of the next scenarios that have the same options and data, for solving several at once."""

    def wants(self, table: str) -> bool:
        return self.tables is None or table in self.tables


@dataclass(frozen=True)
class Outcome:
    """The end of one scenario. The engine drops `tables` unless the termination has a solution."""

    termination: Termination
    message: str = ""
    limit: Limit | None = None
    objective: float | None = None
    bound: float | None = None
    solver: str = ""
    solver_version: str = ""
    checks: Mapping[str, float] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    tables: Mapping[str, Columns] = field(default_factory=dict)


class Prepared(ABC, Generic[OptionsT]):
    """A formulation bound to checked data. Solving must not leave state that changes a later scenario's answer."""

    warnings: Sequence[str] = ()
    """What the user should know about how the data was understood. Reported once, with the base scenario."""

    def understood(self) -> Mapping[str, Columns]:
        """Tables that show how the data was understood, for `solver-service check`."""
        return {}

    def check(self, scenario: Scenario[OptionsT]) -> None:
        """Raise `InputError` for a wrong label or a contradiction, which refuses the whole study. Must be quick."""
        return

    def warm_up(self) -> None:
        """Do the slow one-off work, such as compiling. It runs before a scenario's clock starts, maybe repeatedly."""
        return

    def algebra(self, scenario: Scenario[OptionsT]) -> Any:
        """The scenario as a linear Pyomo model, for `solver-service export`; None if it is not one."""
        return None

    @abstractmethod
    def solve(self, scenario: Scenario[OptionsT], control: Control) -> Outcome:
        """Solve a checked scenario. An `InputError` raised here ends that scenario alone, as `invalid_input`."""


class Formulation(ABC, Generic[OptionsT]):
    """The declaration of a model. Its module should import quickly: leave Pyomo to `Prepared.warm_up`."""

    summary: ClassVar[str]
    inputs: ClassVar[Sequence[MatrixInput | RecordsInput]] = ()
    options: ClassVar[type[Options]] = Options
    targets: ClassVar[Sequence[ShockTarget]] = ()
    results: ClassVar[Sequence[ResultTable]] = ()
    charts: ClassVar[Sequence[Chart]] = ()
    """The most important first."""
    open_targets: ClassVar[bool] = False
    """Its targets depend on the study, so `targets` only describes them, and `Prepared.check` refuses a wrong one."""
    timed: ClassVar[bool] = False
    """Its shocks may have a `start` or a `path`."""
    solvers: ClassVar[Sequence[str]] = ()
    """The values of `solver.name` that suit it, besides `auto`."""
    prepared_from: ClassVar[Sequence[str] | None] = None
    """The options that `prepare` reads; all of them if None. Scenarios that differ in these are prepared apart."""

    @abstractmethod
    def prepare(self, data: Mapping[str, Any], options: OptionsT, solvers: Solvers) -> Prepared[OptionsT]:
        """Check the tables, each a `Matrix` or `Records` as declared, and raise `InputError` with every fault."""

    def implied(self, data: Mapping[str, Any], options: OptionsT, table: str, column: str) -> Floats | None:
        """A column of records with its blanks replaced by what they stand for, so that a shock acts on those too.

        Tables are shocked in the order of `inputs`.
        """
        return None
