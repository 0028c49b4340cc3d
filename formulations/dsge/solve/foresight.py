"""Nonlinear paths under perfect foresight: Newton's method on all periods at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from formulations.contract import Control
from formulations.core.tables import Floats
from formulations.dsge.model.compiled import Dynamic, equation_sizes, units_of
from formulations.dsge.model.values import Numbers
from formulations.dsge.solve.failures import UnsolvedError, stop_if_asked
from formulations.dsge.solve.perturbation import Rule
from formulations.dsge.solve.steady import Steady

MOST_UNKNOWNS = 400_000
_TOLERANCE = 1e-11


def horizon(rule: Rule, last_change: int, reported: int) -> int:
    """Long enough for the economy to come near its steady state, from where the first-order rule takes over."""
    slowest = np.abs(rule.roots[np.abs(rule.roots) < 1 - 1e-6]).max(initial=0.5)
    return max(reported, last_change + int(min(np.log(1e-5) / np.log(max(slowest, 0.5)), 1500)))


class Transition:
    """`numbers` gives each period's parameters and innovations, from period 1. All of them are known in period 1."""

    def __init__(self, model: Dynamic, initial: Floats, numbers: Sequence[Numbers], end: Steady, rule: Rule) -> None:
        self._model, self._initial, self._numbers, self._end = model, initial, numbers, end
        self._rest = model.extended(end.variables)
        rest, final = self._rest, end.numbers
        point = model.vector(rest, rest, rest, final.innovations, end.variables, final.parameters)
        units = units_of(point[: len(model.lagged) + len(rest) + len(model.leading)])
        self._floors = 1e-2 * equation_sizes(model.system, point, units)
        self._ahead = rule.first[:, : len(model.lagged)]

    def _points(self, path: Floats, share: float) -> list[Floats]:
        """Each period's arguments, with `share` of the differences from the final steady state in force."""
        rest, final = self._rest, self._end.numbers
        after = rest + self._ahead @ (path[-1] - rest)[self._model.lagged]
        whole = np.vstack([rest + share * (self._initial - rest), path, after])
        return [
            self._model.vector(
                whole[period],
                whole[period + 1],
                whole[period + 2],
                final.innovations + share * (now.innovations - final.innovations),
                self._end.variables,
                final.parameters + share * (now.parameters - final.parameters),
            )
            for period, now in enumerate(self._numbers)
        ]

    def _residuals(self, points: list[Floats]) -> Floats:
        return np.array([self._model.system.residuals(point) for point in points])

    def _jacobian(self, points: list[Floats]) -> sparse.csc_array:
        model, (size, length) = self._model, (len(self._rest), len(points))
        blocks = [model.system.jacobian(point).tocoo() for point in points]
        # The last period's leads follow from its states, which adds to that period's own block.
        leads = slice(len(model.lagged) + size, len(model.lagged) + size + len(model.leading))
        closing = sparse.coo_array(blocks[-1].tocsc()[:, leads] @ self._ahead[model.leading])
        places = np.concatenate([model.lagged - size, np.arange(size), model.leading + size])
        kept, starts = blocks[0].col < len(places), size * np.arange(length)[:, None]
        rows, columns = (starts + blocks[0].row[kept]).ravel(), (starts + places[blocks[0].col[kept]]).ravel()
        inside = (columns >= 0) & (columns < size * length)
        values = np.concatenate([np.concatenate([block.data[kept] for block in blocks])[inside], closing.data])
        rows = np.append(rows[inside], starts[-1] + closing.row)
        columns = np.append(columns[inside], starts[-1] + model.lagged[closing.col])
        return sparse.csc_array((values, (rows, columns)), shape=(size * length,) * 2)

    def _newton(self, path: Floats, share: float, control: Control) -> tuple[Floats, Floats]:
        """The last point, and its relative errors."""
        points = self._points(path, share)
        residuals = self._residuals(points)
        # In the model's own units, pivots may differ by a factor of 1e40.
        weights, units = np.tile(1 / self._floors, len(path)), np.tile(units_of(self._rest), len(path))
        for _ in range(25):
            stop_if_asked(control)
            sizes = np.array([self._model.system.magnitudes(point) for point in points]) + self._floors
            errors = np.nan_to_num(np.abs(residuals) / sizes, nan=np.inf)
            if errors.max() <= _TOLERANCE or np.isinf(errors).any():
                break
            try:
                factors = splu(sparse.csc_array(self._jacobian(points) * weights[:, None] * units))
            except RuntimeError:
                break
            scaled = factors.solve(weights * residuals.ravel())
            step = (units * scaled).reshape(path.shape)
            for length in 0.5 ** np.arange(6):
                trial = self._residuals(points := self._points(path - length * step, share))
                if np.linalg.norm(factors.solve(weights * trial.ravel())) < np.linalg.norm(scaled):
                    break
            else:
                break
            path, residuals = path - length * step, trial
        return path, errors

    def solve(self, control: Control) -> tuple[Floats, float]:
        path, share, step = np.tile(self._rest, (len(self._numbers), 1)), 0.0, 1.0
        with np.errstate(all="ignore"):
            while step > 1 / 300:
                found, errors = self._newton(path, min(share + step, 1.0), control)
                if errors.max() > 10 * _TOLERANCE:
                    step /= 2
                elif share + step >= 1:
                    return found, float(errors.max())
                else:
                    path, share = found, share + step
        worst = (np.unravel_index(k, errors.shape) for k in np.argsort(-errors, axis=None)[:3])
        off = "; ".join(f"{self._model.equations[row]} in period {period + 1}" for period, row in worst)
        raise UnsolvedError(
            f"No path was found beyond {share:.0%} of the change. The largest residuals are in: {off}. Make it smaller."
        )
