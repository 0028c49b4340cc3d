"""What the service says about formulations, checked studies and jobs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Any

from formulations.contract import Chart, MatrixInput, RecordsInput, ResultTable, ShockTarget
from formulations.core.solving import Progress
from formulations.core.tables import Columns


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
