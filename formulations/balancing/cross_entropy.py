"""Cross-entropy estimation with measurement errors (Robinson, Cattaneo and El-Said 2001), in Pyomo.

Each error is a weighted mean of a few support points. The objective is the Kullback-Leibler divergence of all the
weights from their priors. Supports and priors are those of the GAMS library's model CESAM2.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from scipy import linalg

from formulations.balancing.algebra import add_constraints
from formulations.balancing.diagnosis import forced_cells
from formulations.balancing.options import Errors
from formulations.balancing.problem import Estimate, NotConvergedError, Problem
from formulations.balancing.projection import by_entropy, tightened
from formulations.core.solving import Control, Solvers, Termination
from formulations.core.tables import Floats, Mask


@dataclass(frozen=True)
class Support:
    """Points in standard errors, and their prior odds."""

    points: tuple[float, ...]
    odds: tuple[float, ...]


CELL = Support((-3, 0, 3), (1, 16, 1))
TARGET = Support((-3, -1.5, 0, 1.5, 3), (1, 32, 96, 32, 1))
TOTAL = Support((-3, -2, -1, 0, 1, 2, 3), (1,) * 7)


def by_cross_entropy(
    problem: Problem, errors: Errors, by_share: Mask, tolerance: float, solvers: Solvers, control: Control
) -> Estimate:
    """`by_share` marks the columns whose shares are estimated, not their values."""
    # The entropy solution shows that there is an answer at all, and which cells must vanish.
    nearest = by_entropy(problem, tolerance, control)
    if not problem.is_sam and not problem.std_error.any():
        return nearest
    held, _ = forced_cells(problem)
    held = held if nearest.zeroed is None else np.where(nearest.zeroed, 0.0, held)
    try:
        found = _estimate(problem, held, errors, by_share, None, solvers, control)
    except NotConvergedError:
        found = _estimate(problem, held, errors, np.zeros_like(by_share), nearest, solvers, control)
        note = "No table lies within three standard errors of the data, so the errors that were too small were widened."
        found = replace(found, warnings=[note])
    return replace(tightened(problem, found, held, tolerance, control), zeroed=nearest.zeroed)


class _Errors:
    """The error terms of a model, and their divergence."""

    def __init__(self, model: Any) -> None:
        model.weight, model.weights_sum_to_one = pyo.VarList(bounds=(0, 1)), pyo.ConstraintList()
        self._model = model
        self.divergence: list[Any] = []

    def new(self, support: Support, std_error: float) -> Any:
        weights = [self._model.weight.add() for _ in support.points]
        for weight, odds in zip(weights, support.odds, strict=True):
            weight.value = prior = odds / sum(support.odds)
            self.divergence.append(weight * pyo.log(weight / prior))
        self._model.weights_sum_to_one.add(sum(weights) == 1)
        return sum(
            float(std_error) * point * weight for point, weight in zip(support.points, weights, strict=True) if point
        )


def _estimate(
    problem: Problem,
    held: Floats,
    errors: Errors,
    by_share: Mask,
    reach: Estimate | None,
    solvers: Solvers,
    control: Control,
) -> Estimate:
    """`reach` is a solution that the supports must be wide enough to include."""
    table, free = problem.cells.table, np.isnan(held)
    unit = float(np.abs(table.cell_values).mean())
    prior = np.where(free, table.cell_values, held) / unit
    lower, upper = (bound / unit for bound in problem.cells.bounds)
    stated = np.full(len(prior), np.nan) if problem.cells.std_error is None else problem.cells.std_error / unit
    cell_error, target_error = np.where(np.isnan(stated), errors.cell * np.abs(prior), stated), problem.std_error / unit
    if reach:
        cell_error = np.maximum(cell_error, np.abs(reach.values / unit - prior) / 2)
        target_error = np.maximum(target_error, np.abs(reach.target - problem.target) / unit / 2)

    m = pyo.ConcreteModel("cross-entropy")
    terms = _Errors(m)
    m.ratio = pyo.Var(
        np.flatnonzero(free).tolist(),
        initialize=lambda _, k: float(np.clip(prior[k], lower[k], upper[k]) / prior[k]),
        bounds=lambda _, k: tuple(sorted((lower[k] / prior[k], upper[k] / prior[k]))),
    )
    cells = [level * m.ratio[k] if free[k] else level for k, level in enumerate(prior.tolist())]
    moves = {k: terms.new(TARGET, target_error[k]) for k in np.flatnonzero(problem.std_error).tolist()}
    add_constraints(m, problem, cells, moves, unit, _redundant(problem, free))
    m.measured = pyo.ConstraintList()
    if problem.is_sam:
        totals, payments = _account_totals(m, terms, problem, cells, prior, errors.total, reach and reach.values / unit)
    for k in m.ratio:
        column, relative = table.cell_columns[k], cell_error[k] / abs(prior[k])
        if not problem.is_sam:
            terms.divergence.append((m.ratio[k] * pyo.log(m.ratio[k]) - m.ratio[k] + 1) / float(relative**2))
        elif by_share[column]:
            m.measured.add(m.ratio[k] == pyo.exp(terms.new(CELL, relative)) * totals[column] / float(payments[column]))
        else:
            m.measured.add(m.ratio[k] == 1 + terms.new(CELL, relative))
    m.divergence = pyo.Objective(expr=sum(terms.divergence))

    found = solvers.optimise(m, control)
    if found.termination is not Termination.SOLVED:
        raise NotConvergedError
    target = problem.target + unit * np.array([pyo.value(moves.get(k, 0.0)) for k in range(len(problem.target))])
    values = np.where(free, unit * np.array([pyo.value(cell) for cell in cells]), held)
    target = np.where((problem.std_error > 0) & (problem.relation == 0), problem.sums(values), target)
    duals = np.array([found.duals.get("holds", {}).get(k, 0.0) / unit for k in range(len(target))])
    return Estimate(values, duals, target, found.solver, found.objective, found.solver_version)


def _account_totals(
    m: Any, terms: _Errors, problem: Problem, cells: list[Any], prior: Floats, share: float, reach: Any
) -> tuple[list[Any], Any]:
    """Each account's total as a variable, measured with error unless the user states it; and the prior column sums."""
    table, count = problem.cells.table, len(problem.cells.table.rows)
    receipts, payments = (np.bincount(lines, prior, count) for lines in (table.cell_rows, table.cell_columns))
    mean = (receipts + payments) / 2
    # The support always reaches both the row sum and the column sum.
    std_error = np.maximum(share * np.abs(mean), np.abs(receipts - payments) / 5)
    if reach is not None:
        std_error = np.maximum(std_error, np.abs(np.bincount(table.cell_rows, reach, count) - mean) / 2)
    stated = {
        member for block in problem.blocks if block.kind in ("row", "column") for member in block.members.tolist()
    }
    m.total = pyo.Var(range(count), initialize=dict(enumerate(mean.tolist())))
    for account in range(count):
        m.measured.add(m.total[account] == sum(cells[problem.row_starts[account] : problem.row_starts[account + 1]]))
        if account not in stated and std_error[account] > 0:
            m.measured.add(m.total[account] == float(mean[account]) + terms.new(TOTAL, std_error[account]))
    return list(m.total.values()), payments


def _redundant(problem: Problem, free: Mask) -> set[int]:
    """Exact equations that the others imply, such as a SAM's last account. Ipopt needs them left out."""
    exact = np.flatnonzero((problem.std_error == 0) & (problem.relation == 0))
    if not len(exact):
        return set()
    terms = problem.matrix[exact][:, free]
    triangle, order = linalg.qr((terms @ terms.T).toarray(), mode="r", pivoting=True)
    pivots = np.abs(triangle.diagonal())
    return set(exact[order[pivots <= 1e-10 * pivots.max()]].tolist())
