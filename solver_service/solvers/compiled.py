"""A Pyomo model as NumPy functions of one vector, with exact sparse derivatives."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from scipy import sparse

from formulations.core.solving import Entry
from formulations.core.tables import Floats, Integers
from solver_service.solvers.derivatives import Contributions, differentiate
from solver_service.solvers.terms import Splitter

_ONE = np.ones(1)


class Pattern:
    """Sums entries that fall on the same place of a sparse matrix, whose places stay the same from call to call."""

    def __init__(self, rows: Integers, columns: Integers, height: int) -> None:
        places, self._slots = np.unique(columns * height + rows, return_inverse=True)
        self.columns, self.rows = np.divmod(places, max(height, 1))

    def sum(self, entries: Floats) -> Floats:
        """The values at (`rows`, `columns`), which are in column-major order."""
        return np.bincount(self._slots, entries, len(self.rows)).astype(float, copy=False)


class CompiledModel:
    """The vector holds the variables, fixed ones too, and then the mutable parameters.

    Each row is a constraint's body less its bound, so it must lie between `row_lower` and `row_upper`, which are zero
    or infinite. An objective is one more row at the end. Not thread-safe.
    """

    def __init__(self, model: Any) -> None:
        # Members refer to their components weakly, and diagnoses need those for their names.
        self._model = model
        self.layout: dict[str, slice] = {}
        self.members: list[Any] = []
        for component in model.component_objects(pyo.Var):
            self._lay_out(component)
        self.variable_count = len(self.members)
        for component in model.component_objects(pyo.Param):
            if component.mutable:
                self._lay_out(component)
        self.size = len(self.members)
        variables = self.members[: self.variable_count]
        self.lower = np.array([-np.inf if member.lb is None else member.lb for member in variables], dtype=float)
        self.upper = np.array([np.inf if member.ub is None else member.ub for member in variables], dtype=float)
        self.positive = np.array([member.domain is pyo.PositiveReals for member in variables], dtype=bool)

        splitter = Splitter({id(member): place for place, member in enumerate(self.members)}, self.variable_count)
        self.constraints: list[Any] = []
        limits = []
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            lower, body, upper = constraint.to_bounded_expression()
            sides = [(upper, 0.0, 0.0)] if constraint.equality else [(lower, 0.0, np.inf), (upper, -np.inf, 0.0)]
            for bound, *limit in sides:
                if bound is not None and np.isfinite(pyo.value(bound)):
                    splitter.add_row(body, less=bound)
                    self.constraints.append(constraint)
                    limits.append(limit)
        self.row_lower, self.row_upper = np.array(limits).reshape(-1, 2).T
        self.objective = next(model.component_data_objects(pyo.Objective, active=True), None)
        if self.objective is not None:
            splitter.add_row(self.objective.expr)

        self.height = len(splitter.constants)
        self._constants = np.array(splitter.constants)
        entries, rows, columns = splitter.linear
        self._linear = sparse.csr_array((entries, (rows, columns)), shape=(self.height, self.size), dtype=float)
        self._terms = splitter.terms
        self._values = differentiate(self._terms, self.size, 0)
        count = len(self._values.rows)
        self._sums = sparse.csr_array(
            (self._values.coefficients, (self._values.rows, np.arange(count))), shape=(self.height, count)
        )
        self._whole = sparse.hstack([self._linear, self._sums, self._constants[:, None]], format="csr")
        self._gradients = differentiate(self._terms, self.size, 1)
        self._slopes = self._linear[:, : self.variable_count].tocoo()
        self.jacobian_pattern = Pattern(
            np.concatenate([self._slopes.row, self._gradients.rows]),
            np.concatenate([self._slopes.col, self._gradients.columns[0]]),
            self.height,
        )

    def _lay_out(self, component: Any) -> None:
        start = len(self.members)
        self.members.extend(component.values())
        self.layout[component.name] = slice(start, len(self.members))

    @property
    def is_linear(self) -> bool:
        return not len(self.hessian_pattern.rows)

    def current_values(self) -> Floats:
        """The values that the Pyomo components hold now; zero for a variable without one."""
        return np.array([member.value or 0.0 for member in self.members], dtype=float)

    def rows(self, values: Floats) -> Floats:
        return self._whole @ np.concatenate((values, self._values.function(values), _ONE))

    @cached_property
    def _absolute(self) -> tuple[Any, Any]:
        return abs(self._linear), abs(self._sums)

    def magnitudes(self, values: Floats) -> Floats:
        """Each row's sum of absolute terms: the size against which its residual is judged."""
        linear, sums = self._absolute
        return linear @ np.abs(values) + sums @ np.abs(self._values.function(values)) + np.abs(self._constants)

    def jacobian(self, values: Floats) -> Floats:
        """The derivatives of the rows by the variables, at the places of `jacobian_pattern`."""
        nonlinear = self._gradients.coefficients * self._gradients.function(values)
        return self.jacobian_pattern.sum(np.concatenate([self._slopes.data, nonlinear]))

    @cached_property
    def curvatures(self) -> Contributions:
        return differentiate(self._terms, self.size, 2)

    @cached_property
    def hessian_pattern(self) -> Pattern:
        columns = self.curvatures.columns
        return Pattern(columns.max(axis=0), columns.min(axis=0), self.variable_count)

    def hessian(self, values: Floats, weights: Floats) -> Floats:
        """The lower triangle of the Hessian of the weighted sum of rows, at the places of `hessian_pattern`."""
        curvatures = self.curvatures
        return self.hessian_pattern.sum(
            curvatures.coefficients * weights[curvatures.rows] * curvatures.function(values)
        )


def entry(member: Any) -> Entry:
    """A Pyomo variable or constraint in the words of its declaration."""
    component, index = member.parent_component(), member.index()
    labels = () if index is None else index if isinstance(index, tuple) else (index,)
    description = (component.doc or component.name).splitlines()[0].rstrip(".")
    return Entry(component.name, description, tuple(dict.fromkeys(map(str, labels))))
