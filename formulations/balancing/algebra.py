"""A problem's constraints in Pyomo."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pyomo.core as pyo

from formulations.balancing.problem import Problem


def add_constraints(
    model: Any,
    problem: Problem,
    cells: Sequence[Any],
    moves: Mapping[int, Any],
    unit: float,
    skipped: Collection[int] = (),
) -> None:
    """Add `holds[k]`: constraint k's sum of cells meets its target plus that target's move, all in `unit`s."""
    matrix = problem.matrix

    def holds(_: Any, k: int) -> Any:
        part = slice(matrix.indptr[k], matrix.indptr[k + 1])
        terms = zip(matrix.data[part].tolist(), matrix.indices[part].tolist(), strict=True)
        total, target = (
            sum(weight * cells[cell] for weight, cell in terms) - moves.get(k, 0),
            float(problem.target[k] / unit),
        )
        if k in skipped or isinstance(total, int | float):
            return pyo.Constraint.Skip
        return (
            total == target
            if not problem.relation[k]
            else total <= target
            if problem.relation[k] < 0
            else total >= target
        )

    model.holds = pyo.Constraint(range(len(problem.target)), rule=holds, doc="a total or constraint")
