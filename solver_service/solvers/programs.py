"""Optimising a compiled model, and checking the answer from the returned numbers."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from formulations.core.solving import Control, LinearProgram, ProgramSolution, Termination
from formulations.core.tables import Floats
from solver_service.solvers.compiled import CompiledModel, entry
from solver_service.solvers.highs import HighsSession
from solver_service.solvers.ipopt import Ipopt, Program

FEASIBILITY_TOLERANCE = 1e-7
"""The largest violation accepted, relative to the size of the constraint's terms, or absolute below a size of one."""

_IPOPT_OPTIONS = {"tol": 1e-10, "constr_viol_tol": 1e-9, "max_iter": 1000, "mu_strategy": "adaptive"}


def optimise_nonlinear(model: CompiledModel, control: Control) -> ProgramSolution:
    """A local optimum from Ipopt, starting at the variables' present values."""
    assert model.objective is not None
    if any(member.is_integer() and not member.fixed for member in model.members[: model.variable_count]):
        return ProgramSolution(Termination.FAILED, "ipopt", message="Ipopt cannot keep variables whole")
    sign = float(model.objective.sense)
    count, last = model.variable_count, model.height - 1
    values = model.current_values()
    fixed = np.array([member.fixed for member in model.members[:count]], dtype=bool)
    places = model.jacobian_pattern
    in_objective = places.rows == last

    def at(point: Floats) -> Floats:
        return np.concatenate([point, values[count:]])

    def gradient(point: Floats) -> Floats:
        slopes = np.zeros(count)
        slopes[places.columns[in_objective]] = sign * model.jacobian(at(point))[in_objective]
        return slopes

    program = Program(
        start=values[:count],
        lower=np.where(fixed, values[:count], model.lower),
        upper=np.where(fixed, values[:count], model.upper),
        row_lower=model.row_lower,
        row_upper=model.row_upper,
        objective=lambda point: sign * model.rows(at(point))[last],
        gradient=gradient,
        constraints=lambda point: model.rows(at(point))[:last],
        jacobian=lambda point: model.jacobian(at(point))[~in_objective],
        jacobian_places=(places.rows[~in_objective], places.columns[~in_objective]),
        hessian=lambda point, duals, weight: model.hessian(at(point), np.append(duals, sign * weight)),
        hessian_places=(model.hessian_pattern.rows, model.hessian_pattern.columns),
    )
    ipopt = Ipopt(control.solver)
    found = ipopt.solve(program, _IPOPT_OPTIONS, control)
    claim = ProgramSolution(found.termination, ipopt.name, ipopt.version, limit=found.limit, message=found.status)
    return verified(model, claim, at(found.point), -sign * found.multipliers)


def matrix_form(model: CompiledModel) -> LinearProgram:
    """A linear model at its parameters' present values. A model without an objective costs nothing."""
    count, rows = model.variable_count, len(model.constraints)
    values = model.current_values()
    variables = model.members[:count]
    fixed = np.array([member.fixed for member in variables], dtype=bool)
    lower, upper = (np.where(fixed, values[:count], bound) for bound in (model.lower, model.upper))
    values[:count] = 0.0
    places = model.jacobian_pattern
    matrix = sparse.csr_array((model.jacobian(values), (places.rows, places.columns)), shape=(rows + 1, count))
    constants = np.append(model.rows(values), 0.0)
    sign = 1.0 if model.objective is None else float(model.objective.sense)
    integer = np.array([member.is_integer() for member in variables], dtype=bool)
    sides = model.row_lower - constants[:rows], model.row_upper - constants[:rows]
    cost = sign * matrix[[rows]].toarray().ravel()
    return LinearProgram(cost, lower, upper, integer, matrix[:rows], *sides, sign * constants[rows])


def optimise_linear(model: CompiledModel, control: Control) -> ProgramSolution:
    assert model.objective is not None
    program, sign = matrix_form(model), float(model.objective.sense)
    found = HighsSession(program).solve(control)
    claim = ProgramSolution(found.termination, found.solver, found.solver_version, limit=found.limit)
    if found.values is None:
        return claim
    point = np.where(program.integer, np.rint(found.values), found.values)
    values = np.concatenate([point, model.current_values()[model.variable_count :]])
    duals = np.full(len(model.constraints), np.nan) if found.row_duals is None else sign * found.row_duals
    return verified(model, replace(claim, bound=sign * found.bound), values, duals)


def verified(model: CompiledModel, claim: ProgramSolution, values: Floats, duals: Floats) -> ProgramSolution:
    """Hold a solver's claim against its point, and load the point into the model if it is usable."""
    count, termination = model.variable_count, claim.termination
    with np.errstate(all="ignore"):
        rows = model.rows(values)
        excess = np.maximum(model.row_lower - rows[:-1], rows[:-1] - model.row_upper)
        excess = np.nan_to_num(excess / np.maximum(model.magnitudes(values)[:-1], 1.0), nan=np.inf)
        outside = np.maximum(model.lower - values[:count], values[:count] - model.upper)
        outside /= np.maximum(np.abs(values[:count]), 1.0)
    residual = float(max(excess.max(initial=0.0), outside.max(initial=0.0)))
    usable = residual <= FEASIBILITY_TOLERANCE and np.isfinite(values).all() and np.isfinite(rows[-1])
    if usable and claim.limit:
        termination = Termination.FEASIBLE
    if not (usable and termination.has_solution):
        message = claim.message
        if excess.max(initial=0.0) > FEASIBILITY_TOLERANCE:
            message += f"; furthest from holding: {entry(model.constraints[int(excess.argmax())])}"
        termination = Termination.NO_SOLUTION_FOUND if termination.has_solution else termination
        return ProgramSolution(termination, claim.solver, claim.solver_version, limit=claim.limit, message=message)
    for variable, level in zip(model.members[:count], values[:count].tolist(), strict=True):
        variable.set_value(level, skip_validation=True)
    by_name: dict[str, dict[Any, float]] = {}
    for constraint, dual in zip(model.constraints, duals.tolist(), strict=True):
        by_index = by_name.setdefault(constraint.parent_component().name, {})
        # A range has a row for each side, of which at most one binds.
        by_index[constraint.index()] = by_index.get(constraint.index(), 0.0) + dual
    return ProgramSolution(
        termination,
        claim.solver,
        claim.solver_version,
        float(rows[-1]),
        claim.bound,
        residual,
        claim.limit,
        "",
        by_name,
    )
