"""The nearest table that meets the constraints: by sign-preserving entropy (the RAS family), or by least squares."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from formulations.balancing.diagnosis import check_cut, forced_cells
from formulations.balancing.dual import DualNewton, Point, Variables
from formulations.balancing.problem import Cells, Estimate, NotConvergedError, Problem
from formulations.balancing.scaling import sweep
from formulations.core.solving import Control
from formulations.core.tables import Floats, Mask

_MOST_ROUNDS = 60
_CANCELLATION = 1e-8
"""A cell that least squares takes from large to small keeps the rounding error of its prior, up to about this."""
_LOOSE = 1e4
"""How much more easily a costless variable moves than the cells around it, in each round of re-centring."""


def by_entropy(problem: Problem, tolerance: float, control: Control) -> Estimate:
    """Minimise sum |a| (z ln z - z + 1), where z is a cell's value over its prior a."""
    prior, aim = problem.cells.prior, tolerance / 100
    start = np.zeros(len(problem.target))
    if problem.margins is not None:
        scaled = sweep(problem, aim, control)
        factors = np.concatenate([scaled.rows, scaled.columns])
        if scaled.converged:
            values = scaled.values(problem)
            return Estimate(values, factors, problem.target, "scaling", zeroed=None if factors.all() else values == 0)
        start = np.log(factors, out=start, where=factors > 0)
    errors = problem.cells.std_error
    give = np.abs(prior) if errors is None else np.where(np.isnan(errors), np.abs(prior), errors**2)
    held, zeroed = forced_cells(problem)
    target = problem.target
    if problem.std_error.any():
        target = _Projection(problem, held, give, control, entropic=True).reconciled(aim)
    projection = _Projection(problem, held, give, control, entropic=True)
    point = projection.solve(target, start, aim)

    # Where the only solutions have zeros, those cells shrink at every step and never arrive.
    values = projection.cells(point)
    shares = abs(problem.matrix) * np.abs(values) / np.maximum(problem.sums(values, absolute=True), 1e-300)[:, None]
    minor = shares.max(axis=0).toarray().ravel() < 1e3 * tolerance
    growth = np.abs(values).sum() / (np.abs(prior).sum() or 1.0)
    shrunk = np.abs(values) / np.maximum(np.abs(prior) * growth, 1e-300)
    lower, upper = problem.cells.bounds
    vanishing = np.isnan(held) & ((minor & (shrunk < 1e-5)) | (shrunk < 1e-11)) & (lower <= 0) & (upper >= 0)
    if vanishing.any() and point.error <= tolerance:
        without = _Projection(problem, np.where(vanishing, 0.0, held), give, control, entropic=True)
        if (exact := without.solve(target, point.multipliers, aim)).error <= tolerance:
            point, values, zeroed = exact, without.cells(exact), zeroed | vanishing
    if point.error > tolerance:
        raise NotConvergedError
    return Estimate(values, np.exp(np.clip(point.multipliers, -700, 700)), target, "newton", zeroed=zeroed)


def by_least_squares(problem: Problem, std_error: Floats, tolerance: float, control: Control) -> Estimate:
    """Stone and Byron: minimise the squared changes in cells and in uncertain targets, over their variances."""
    held, _ = forced_cells(problem)
    projection = _Projection(problem, held, std_error**2, control, entropic=False)
    point = projection.solve(problem.target, np.zeros(len(problem.target)), tolerance / 100, problem.std_error**2)
    if point.error > max(tolerance, _CANCELLATION):
        raise NotConvergedError
    values, moves = projection.cells(point), projection.moves(point)
    values[np.isnan(held) & (np.abs(values) < tolerance / 50 * np.abs(problem.cells.prior))] = 0.0
    uncertain = problem.std_error > 0
    objective = np.nansum(((values - problem.cells.prior) / std_error) ** 2) + np.sum(
        (moves[uncertain] / problem.std_error[uncertain]) ** 2
    )
    found = Estimate(
        values, 2 * point.multipliers, problem.target + moves, "newton", float(objective), zeroed=values == 0
    )
    return (
        found
        if point.error <= tolerance / 2
        else tightened(problem, found, np.where(values == 0, 0.0, held), tolerance, control)
    )


def tightened(problem: Problem, found: Estimate, held: Floats, tolerance: float, control: Control) -> Estimate:
    """A general solver leaves the constraints a little off. The nearest table to its answer meets them to rounding."""
    lower, upper = (np.where(np.isnan(held), bound, held) for bound in problem.cells.bounds)
    table = problem.cells.table
    table = table.with_cells(table.cell_rows, table.cell_columns, found.values)
    exact = Problem(Cells(table, problem.cells.supply_from, lower, upper, held * np.nan), problem.blocks)
    exact.target, exact.std_error = found.target, np.zeros(len(found.target))
    return replace(found, values=by_entropy(exact, tolerance, control).values)


class _Projection:
    """The problem as equations. Variables are the cells not `held`, each target's move, and each inequality's slack.

    Unknown cells and slacks cost nothing. They get a loose pull to their last value, repeated until they settle.
    """

    def __init__(self, problem: Problem, held: Floats, give: Floats, control: Control, *, entropic: bool) -> None:
        self._problem, self._held, self._free = problem, held, np.isnan(held)
        self._uncertain, unequal = problem.std_error > 0, problem.relation != 0
        terms, unit = problem.matrix[:, self._free], -sparse.eye_array(len(problem.target), format="csc")
        self._newton = DualNewton(
            sparse.csr_array(sparse.hstack([terms, unit[:, self._uncertain], unit[:, unequal]])), control
        )
        self._given = problem.matrix @ np.nan_to_num(held)
        prior, (lower, upper) = problem.cells.prior[self._free], (bound[self._free] for bound in problem.cells.bounds)
        give = np.nan_to_num(give[self._free])
        self._reach = terms.power(2) @ give
        typical = max(self._reach.max(initial=0.0), (problem.std_error**2).max()) or np.abs(problem.target).max() or 1.0
        self._count, moves, side = len(prior), self._uncertain.sum(), problem.relation[unequal]
        self._moves = slice(self._count, self._count + moves)
        self._costless: Mask = np.concatenate([np.isnan(prior), np.zeros(moves, bool), np.ones(len(side), bool)])
        slack_give = _LOOSE * np.where(self._reach > 0, self._reach, typical)[unequal]
        self._variables = Variables(
            np.concatenate([np.nan_to_num(prior), np.zeros(moves + len(side))]),
            np.concatenate([np.where(np.isnan(prior), _LOOSE * typical, give), np.zeros(moves), slack_give]),
            np.concatenate([lower, np.full(moves, -np.inf), np.where(side > 0, 0.0, -np.inf)]),
            np.concatenate([upper, np.full(moves, np.inf), np.where(side > 0, np.inf, 0.0)]),
            self._count if entropic else 0,
        )

    def cells(self, point: Point) -> Floats:
        values = self._held.copy()
        values[self._free] = point.values[: self._count]
        return values

    def moves(self, point: Point) -> Floats:
        moves = np.zeros(len(self._uncertain))
        moves[self._uncertain] = point.values[self._moves]
        return moves

    def _with_variances(self, variances: Floats) -> Variables:
        give = self._variables.give.copy()
        give[self._moves] = variances[self._uncertain]
        return replace(self._variables, give=give)

    def solve(self, target: Floats, start: Floats, aim: float, variances: Floats | None = None) -> Point:
        variables = self._variables if variances is None else self._with_variances(variances)
        problem = self._problem
        watch = (lambda multipliers: check_cut(problem, multipliers)) if problem.margins is not None else None
        for _ in range(_MOST_ROUNDS):
            point = self._newton.solve(variables, target - self._given, start, aim, watch)
            drift = np.abs(point.values - variables.centre)[self._costless].max(initial=0.0)
            if drift <= aim * np.abs(point.values).max(initial=0.0) or point.error > 1e-6:
                break
            variables, start = (
                replace(variables, centre=np.where(self._costless, point.values, variables.centre)),
                point.multipliers,
            )
        return point

    def reconciled(self, aim: float) -> Floats:
        """The nearest targets that can all hold. As in KRAS (Lenzen, Gallego and Wood 2009), only conflicts move a
        target, and they move it in proportion to its standard error.

        Each round solves with the targets a little elastic, and makes its answer the next prior. The cells' resistance
        to change so wears away, and only true conflicts are left in the moves.
        """
        problem, errors = self._problem, self._problem.std_error
        reach = np.where(self._reach > 0, self._reach, self._reach.max(initial=0.0) or 1.0)
        stiffness = (reach[self._uncertain] / errors[self._uncertain]).min()
        variables, zeros = self._with_variances(1e-3 * stiffness * errors), np.zeros(len(errors))
        sizes, moves, start = (
            np.maximum(problem.sums(problem.cells.prior, absolute=True), np.abs(problem.target)),
            zeros,
            zeros,
        )
        for _ in range(4 * _MOST_ROUNDS):
            point = self._newton.solve(variables, problem.target - self._given, start, aim)
            before, moves = moves, self.moves(point)
            if (np.abs(moves - before) <= 10 * aim * sizes).all() or point.error > 1e-6:
                break
            centre, give, n = point.values.copy(), variables.give.copy(), self._count
            centre[self._moves] = 0.0
            centre[:n] = np.copysign(
                np.maximum(np.abs(centre[:n]), 1e-30 * np.abs(self._variables.centre[:n])), variables.centre[:n]
            )
            give[:n] *= centre[:n] / variables.centre[:n]
            variables = replace(variables, centre=centre, give=give)
        return problem.target + np.where(np.abs(moves) > 100 * aim * sizes, moves, 0.0)
