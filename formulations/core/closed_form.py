"""What formulations share whose answer is a formula: tidy result tables, and an outcome earned by checks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from formulations.core.formulation import Outcome, Prepared, Scenario
from formulations.core.reading import Reading
from formulations.core.solving import Control, Termination
from formulations.core.tables import Columns, Floats, texts

TOLERANCE = 1e-8


def ratio(top: Any, bottom: Any, otherwise: float = np.nan) -> Floats:
    return np.divide(top, bottom, out=np.full(np.broadcast(top, bottom).shape, otherwise), where=bottom != 0)


def gap(left: Any, right: Any, size: Any = None) -> float:
    """The largest difference, relative to the largest number."""
    largest = np.abs(right if size is None else size).max(initial=0.0)
    return float(np.abs(left - right).max(initial=0.0) / (largest or 1.0))


def tidy(keys: Mapping[str, Sequence[str]], **values: Any) -> dict[str, Any]:
    """One row for each combination of the keys. Each value broadcasts to an array with one axis for each key."""
    shape = tuple(len(labels) for labels in keys.values())
    table: dict[str, Any] = {}
    for axis, (name, labels) in enumerate(keys.items()):
        table[name] = np.broadcast_to(texts(labels).reshape(-1, *[1] * (len(shape) - axis - 1)), shape).flatten()
    return table | {name: np.broadcast_to(numbers, shape).flatten() for name, numbers in values.items()}


def by_variable(key: str, labels: Sequence[str], variables: Mapping[str, Any]) -> dict[str, Any]:
    """Columns `key`, `variable` and `value`, one variable after another."""
    values = np.array(list(variables.values()), dtype=float).reshape(len(variables), len(labels))
    table = tidy({"variable": list(variables), key: labels}, value=values)
    return {name: table[name] for name in (key, "variable", "value")}


def summary(variables: Mapping[str, Any]) -> dict[str, Any]:
    return tidy({"variable": list(variables)}, value=np.array(list(variables.values()), dtype=float))


def stacked(parts: Sequence[Columns]) -> dict[str, Any]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def checked(tables: Mapping[str, Columns], residual: float, solver: str = "numpy", **rest: Any) -> Outcome:
    """Solved only if the identities, recomputed from the results, hold."""
    checks = {"max_residual": residual, **rest.pop("checks", {})}
    if not residual <= TOLERANCE:
        message = (
            f"The results miss their own identities by {residual:.1e}, so they are withheld. "
            "Look for numbers of wildly different size in the data."
        )
        return Outcome(Termination.NO_SOLUTION_FOUND, message, solver=solver, checks=checks)
    return Outcome(Termination.SOLVED, solver=solver, checks=checks, tables=tables, **rest)


@dataclass
class Computed(Prepared[Any]):
    """An answer that depends on data and options alone. Scenarios change those, and are prepared afresh."""

    tables: Mapping[str, Columns]
    residual: float
    warnings: Sequence[str] = ()
    message: str = ""
    solver: str = "numpy"
    checks: Mapping[str, float] = field(default_factory=dict)
    reading: Reading = field(default_factory=Reading)

    def solve(self, scenario: Scenario[Any], control: Control) -> Outcome:
        return checked(self.tables, self.residual, self.solver, message=self.message, checks=self.checks)
