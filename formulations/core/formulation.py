"""What a formulation does: it is prepared once for a data set, and then solves any number of scenarios."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

from formulations.core.declarations import Chart, MatrixInput, RecordsInput, ResultTable, ShockTarget
from formulations.core.options import Options
from formulations.core.reading import Reading
from formulations.core.recognition import Offer, Recognition, match_declarations
from formulations.core.shocks import Shock
from formulations.core.solving import Control, Limit, Solvers, Termination
from formulations.core.tables import Columns, Floats

OptionsT = TypeVar("OptionsT", bound=Options)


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
    """The end of one scenario. The engine drops `tables` unless the termination has a solution.

    A solution becomes `failed` if it has NaN, infinity or a table that the formulation's declaration does not allow.
    Only `bound` may always be infinite. Scenarios may share columns, so never change one that has been returned.
    """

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
    reading: Reading = Reading()
    """What each row, column and account was taken for. The base scenario returns it, and warns of each assumption."""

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
    open_tables: ClassVar[bool] = False
    """Its tables depend on the study, so it may return some that `results` lacks. Every number in those is finite."""
    infinite_checks: ClassVar[Sequence[str]] = ()
    """The checks that may be infinite in an outcome with a solution, as a gap is until some bound is proved."""
    timed: ClassVar[bool] = False
    """Its shocks may have a `start` or a `path`."""
    solvers: ClassVar[Sequence[str]] = ()
    """The values of `solver.name` that suit it, besides `auto`."""
    prepared_from: ClassVar[Sequence[str] | None] = None
    """The options that `prepare` reads; all of them if None. Scenarios that differ in these are prepared apart."""

    @abstractmethod
    def prepare(self, data: Mapping[str, Any], options: OptionsT, solvers: Solvers) -> Prepared[OptionsT]:
        """Check the tables, each a `Matrix` or `Records` as declared, and raise `InputError` with every fault."""

    def recognise(self, offers: Sequence[Offer]) -> Recognition | None:
        """Say which of a user's files and sheets hold this formulation's tables, or None if none does.

        The default knows a table by the name of its file or sheet, or by its headers. Override it to know one by what
        it holds.
        """
        tables = match_declarations(self.inputs, offers)
        return Recognition("tables that are named or headed as its own", tables) if tables else None

    def implied(self, data: Mapping[str, Any], options: OptionsT, table: str, column: str) -> Floats | None:
        """A column of records with its blanks replaced by what they stand for, so that a shock acts on those too.

        Tables are shocked in the order of `inputs`.
        """
        return None
