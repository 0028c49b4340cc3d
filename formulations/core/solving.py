"""The solvers as a formulation sees them, and the outcome of a solve as data."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, Protocol

from formulations.core.tables import Floats, Integers, Mask


class Termination(StrEnum):
    """Why a scenario ended."""

    SOLVED = "solved"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    NO_SOLUTION_FOUND = "no_solution_found"
    INVALID_INPUT = "invalid_input"
    CANCELLED = "cancelled"
    FAILED = "failed"

    @property
    def has_solution(self) -> bool:
        return self in (Termination.SOLVED, Termination.FEASIBLE)


class Limit(StrEnum):
    """The limit that stopped a solver."""

    TIME = "time"
    ITERATIONS = "iterations"


@dataclass(frozen=True)
class Progress:
    """The best plan of a solve that is still running. `summary` describes it in a line.

    `outcome` is the `Outcome` to return if the solver has to be killed before it finds a better one.
    """

    objective: float | None = None
    bound: float | None = None
    summary: str = ""
    outcome: Any = None

    def __str__(self) -> str:
        numbers = (
            f"{name} {value:,.8g}"
            for name, value in (("objective", self.objective), ("bound", self.bound))
            if value is not None
        )
        return "; ".join(filter(None, (*numbers, self.summary)))


@dataclass(frozen=True)
class Control:
    """The study's solver settings and the means to stop early. The clock starts when this is made."""

    solver: str = "auto"
    time_limit: float = math.inf
    gap: float | None = None
    threads: int | None = None
    cancelled: Callable[[], bool] = lambda: False
    report: Callable[[Progress], None] = lambda progress: None
    started: float = field(default_factory=time.monotonic)

    def remaining(self) -> float:
        return self.time_limit - (time.monotonic() - self.started)

    def should_stop(self) -> bool:
        return self.cancelled() or self.remaining() <= 0

    def stopped(self) -> tuple[Termination, Limit | None]:
        """How a solve ends that `should_stop` cut short before it had a usable point."""
        return (Termination.CANCELLED, None) if self.cancelled() else (Termination.NO_SOLUTION_FOUND, Limit.TIME)


@dataclass(frozen=True)
class Entry:
    """One member of an indexed variable or equation, with the component's `doc` as its description."""

    name: str
    description: str
    labels: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.description} ({', '.join(self.labels)})" if self.labels else self.description


@dataclass(frozen=True)
class SystemSolution:
    """The end of a solve of a square system. `values` is None unless the whole shock was solved."""

    termination: Termination
    solver: str
    solver_version: str = ""
    values: Floats | None = None
    max_residual: float = math.nan
    limit: Limit | None = None
    share_applied: float = 1.0
    at_zero: tuple[Entry, ...] = ()
    worst_equations: tuple[Entry, ...] = ()
    singular: bool = False
    turning: tuple[Entry, ...] = ()
    """The variables that move fastest where the path of solutions ends, if none reaches zero."""


@dataclass(frozen=True)
class ProgramSolution:
    """The end of an optimisation. A usable point is also loaded into the model's variables.

    `duals` gives, by constraint name and index, the objective's change per unit rise in the constraint's bound.
    """

    termination: Termination
    solver: str
    solver_version: str = ""
    objective: float | None = None
    bound: float | None = None
    max_residual: float = math.nan
    limit: Limit | None = None
    message: str = ""
    duals: Mapping[str, Mapping[Any, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class LinearProgram:
    """Minimise `cost @ x + offset` with `row_lower <= matrix @ x <= row_upper`. `matrix` is a SciPy sparse array."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Mask
    matrix: Any
    row_lower: Floats
    row_upper: Floats
    offset: float = 0.0

    def with_only(self, rows: Mask) -> LinearProgram:
        return replace(self, matrix=self.matrix[rows], row_lower=self.row_lower[rows], row_upper=self.row_upper[rows])


@dataclass(frozen=True)
class LinearSolution:
    """A solver's own claim, which the caller must check. Duals come only with the optimum of a continuous program."""

    termination: Termination
    solver: str
    solver_version: str
    values: Floats | None = None
    objective: float = math.inf
    bound: float = -math.inf
    limit: Limit | None = None
    row_duals: Floats | None = None
    reduced_costs: Floats | None = None


class LinearSession(Protocol):
    """A loaded program. A continuous solve after a change starts from the last basis."""

    def set_cost(self, cost: Floats) -> None: ...

    def set_bounds(self, columns: Integers, lower: Floats, upper: Floats) -> None: ...

    def add_rows(self, matrix: Any, lower: Floats, upper: Floats) -> None: ...

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, matrix: Any) -> None: ...

    def solve(
        self,
        control: Control,
        *,
        start: Floats | None = None,
        cutoff: float = math.inf,
        improved: Callable[[Floats, float], None] | None = None,
    ) -> LinearSolution:
        """`start` is a known solution. Solutions above `cutoff` are not sought. `improved` gets each better solution,
        with the bound at that time.
        """


class ClosedSystem(Protocol):
    """A square system anchored at a known solution."""

    def solve(self, values: Floats, control: Control, start: Floats | None = None) -> SystemSolution:
        """Solve for the free variables, with all other entries as in `values`. `start` is a solution nearby."""

    def defects(self) -> tuple[tuple[Entry, ...], tuple[Entry, ...]] | None:
        """If it is singular at the base: the equations that depend on each other, and the variables left open."""


class System(Protocol):
    """The equations of a Pyomo model, compiled.

    Every variable and mutable parameter is an entry of one vector. `layout` gives each component's slice of it, in the
    order of the component's index. Variables over `PositiveReals` are solved for in logarithms, so that they never
    reach zero; other bounds are checked at each solution.
    """

    @property
    def layout(self) -> Mapping[str, slice]: ...

    @property
    def size(self) -> int: ...

    def residuals(self, values: Floats) -> Floats: ...

    def magnitudes(self, values: Floats) -> Floats:
        """Each equation's sum of absolute terms: the size against which its residual is judged."""

    def jacobian(self, values: Floats) -> Any:
        """A SciPy sparse array of equations by variables, with the same places on every call."""

    def curvatures(self, values: Floats) -> tuple[Integers, Integers, Integers, Floats]:
        """Second derivatives, each pair of variables once: the equation, the two variables, and a part of the value."""

    def close(self, base: Floats, free: Mask) -> ClosedSystem:
        """Choose the unknowns. `base` must solve the equations: shocks are stepped from it."""


class Solvers(Protocol):
    """What the service hands to a formulation. Not thread-safe."""

    def compile_system(self, model: Any) -> System:
        """Compile a Pyomo model whose constraints are all equations."""

    def optimise(self, model: Any, control: Control) -> ProgramSolution:
        """Solve a Pyomo model that has one objective."""

    def linear_program(self, model: Any) -> tuple[LinearProgram, Mapping[str, slice]]:
        """A linear Pyomo model in matrix form, minimising, with each variable's slice of the columns."""

    def open_linear(self, program: LinearProgram) -> LinearSession:
        """Load a program for one or many solves."""
