"""What the service says about formulations, checked studies and jobs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Any

from formulations.contract import Chart, ColumnRoles, MatrixInput, RecordsInput, ResultTable, ShockTarget
from formulations.core.reading import READING_TABLE
from formulations.core.solving import Progress
from formulations.core.tables import Columns

READING = ResultTable(
    READING_TABLE,
    "What each item of the data was read as. `basis` is `stated`, `identity`, `convention` or `assumed`. With the base "
    "scenario only.",
    ("table", "item", "read_as", "basis"),
)
"""The result table that the engine adds to those of every formulation."""


@dataclass(frozen=True)
class Description:
    """A formulation's declaration. `options` is a JSON Schema."""

    name: str
    summary: str
    inputs: Sequence[MatrixInput | RecordsInput] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    targets: Sequence[ShockTarget] = ()
    results: Sequence[ResultTable] = ()
    solvers: Sequence[str] = ()
    charts: Sequence[Chart] = ()

    def roles(self, table: str) -> ColumnRoles:
        """The roles of a result table's columns. A table that is not declared has the usual ones."""
        return next((declared.roles for declared in self.results if declared.name == table), ColumnRoles())


@dataclass(frozen=True)
class Validation:
    """A study that can be solved. `tables` show how its data was understood."""

    scenario_count: int
    warnings: Sequence[str] = ()
    tables: Mapping[str, Columns] = field(default_factory=dict)


class JobState(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    CANCELLED = "cancelled"

    @property
    def is_final(self) -> bool:
        return self in (JobState.DONE, JobState.CANCELLED)


@dataclass(frozen=True)
class JobStatus:
    """`finished` scenarios have a result, and `solved` of those have a solution."""

    id: str
    formulation: str
    state: JobState
    total: int
    finished: int
    solved: int
    created: datetime
    ended: datetime | None = None
    progress: Mapping[str, Progress] = field(default_factory=dict)
    """By running scenario, the best plan so far."""
    message: str = ""
