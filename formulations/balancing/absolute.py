"""Least absolute change, as a linear program. It moves few cells, and those by a lot."""

from __future__ import annotations

import numpy as np
import pyomo.core as pyo

from formulations.balancing.algebra import add_constraints
from formulations.balancing.problem import Estimate, NotConvergedError, Problem
from formulations.core.solving import Control, Solvers, Termination
from formulations.core.tables import Floats


def by_least_absolute(problem: Problem, std_error: Floats, solvers: Solvers, control: Control) -> Estimate:
    """Minimise the absolute changes in cells and in uncertain targets, each over its standard error."""
    lower, upper = problem.cells.bounds
    known, uncertain = ~np.isnan(problem.cells.prior), np.flatnonzero(problem.std_error).tolist()
    start = np.clip(np.nan_to_num(problem.cells.prior), lower, upper)
    # HiGHS's tolerances are absolute, so quantities and weights are brought near one.
    unit = float(np.median(np.abs(start[start != 0]))) if start.any() else 1.0
    unit = max(unit, 1e-6 * np.abs(problem.target).max())
    typical = float(np.median(std_error[known])) if known.any() else 1.0
    weights = np.where(known, typical / std_error, 0.0).tolist()

    m = pyo.ConcreteModel("least absolute change")
    cells = range(len(start))
    m.rise = pyo.Var(cells, bounds=lambda _, k: (0, (upper[k] - start[k]) / unit))
    m.fall = pyo.Var(cells, bounds=lambda _, k: (0, (start[k] - lower[k]) / unit))
    m.over = pyo.Var(uncertain, within=pyo.NonNegativeReals)
    m.under = pyo.Var(uncertain, within=pyo.NonNegativeReals)
    values = [level + m.rise[k] - m.fall[k] for k, level in enumerate((start / unit).tolist())]
    add_constraints(m, problem, values, {k: m.over[k] - m.under[k] for k in uncertain}, unit)
    m.change = pyo.Objective(
        expr=sum(weight * (m.rise[k] + m.fall[k]) for k, weight in enumerate(weights))
        + sum(typical / problem.std_error[k] * (m.over[k] + m.under[k]) for k in uncertain)
    )

    found = solvers.optimise(m, control)
    if found.termination is not Termination.SOLVED:
        raise NotConvergedError
    balanced = np.clip(start + unit * np.array([m.rise[k].value - m.fall[k].value for k in cells]), lower, upper)
    balanced[np.abs(balanced) < 1e-13 * np.abs(start)] = 0.0
    moves = np.zeros(len(problem.target))
    moves[uncertain] = [unit * (m.over[k].value - m.under[k].value) for k in uncertain]
    objective = np.nansum(np.abs(balanced - problem.cells.prior) / std_error) + np.sum(
        np.abs(moves[uncertain]) / problem.std_error[uncertain]
    )
    duals = np.array([found.duals.get("holds", {}).get(k, 0.0) / typical for k in range(len(moves))])
    return Estimate(
        balanced, duals, problem.target + moves, found.solver, float(objective), found.solver_version, balanced == 0
    )
