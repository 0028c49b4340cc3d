"""A square system in the coordinates that solvers work in."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from formulations.core.tables import Floats, Mask
from solver_service.solvers.compiled import CompiledModel


class ScaledSystem:
    """Unknowns measured from the base, so that the base is the origin and the data's unit does not matter.

    A positive variable's coordinate is the logarithm of its ratio to the base; another's is its change over a typical
    size. Each equation is divided by its size at the base.
    """

    def __init__(self, model: CompiledModel, base: Floats, free: Mask) -> None:
        self.model, self.base = model, base
        self.free = np.flatnonzero(free)
        self.size = len(self.free)
        if self.size != model.height:
            raise ValueError(f"The system has {model.height} equations for {self.size} unknowns.")
        self.logarithmic = model.positive[self.free]
        self.origin = base[self.free]

        pattern = model.jacobian_pattern
        slopes = np.abs(model.jacobian(base))
        # An equation in logarithms has no terms to measure at the base, but it does have elasticities.
        sizes = np.maximum(
            model.magnitudes(base), np.bincount(pattern.rows, slopes * np.abs(base[pattern.columns]), self.size)
        )
        self.row_sizes = np.where(sizes > 0, sizes, 1.0)
        self._kept = np.flatnonzero(free[pattern.columns])
        self.rows = pattern.rows[self._kept]
        self.columns = np.searchsorted(self.free, pattern.columns[self._kept])
        self._starts = np.searchsorted(self.columns, np.arange(self.size + 1))
        self._row_weights = 1 / self.row_sizes[self.rows]

        steepest = np.zeros(self.size)
        np.maximum.at(steepest, self.columns, slopes[self._kept] * self._row_weights)
        self._units = np.where(self.logarithmic, self.origin, 1 / np.where(steepest > 0, steepest, 1.0))
        self._exponents, self._steps = self.logarithmic.astype(float), np.where(self.logarithmic, 0.0, self._units)
        slack = 1e-9 * np.abs(self.origin)
        self._lower, self._upper = model.lower[self.free] - slack, model.upper[self.free] + slack

    def levels(self, point: Floats) -> Floats:
        return self.origin * np.exp(point * self._exponents) + self._steps * point

    def point(self, values: Floats) -> Floats:
        levels = values[self.free]
        return np.where(self.logarithmic, np.log(levels / self.origin), (levels - self.origin) / self._units)

    def values(self, point: Floats, given: Floats) -> Floats:
        values = given.copy()
        values[self.free] = self.levels(point)
        return values

    def residuals(self, point: Floats, given: Floats) -> Floats:
        return self.model.rows(self.values(point, given)) / self.row_sizes

    def errors(self, point: Floats, given: Floats) -> Floats:
        """Each residual against its equation's size, here or at the base, whichever is larger. NaN is infinite."""
        values = self.values(point, given)
        errors = np.abs(self.model.rows(values)) / np.maximum(self.row_sizes, self.model.magnitudes(values))
        return np.where(np.isnan(errors), np.inf, errors)

    def slopes(self, point: Floats, given: Floats) -> Floats:
        """The Jacobian's entries at (`rows`, `columns`)."""
        values = self.values(point, given)
        units = np.where(self.logarithmic, values[self.free], self._units)
        return self.model.jacobian(values)[self._kept] * self._row_weights * units[self.columns]

    def jacobian(self, point: Floats, given: Floats) -> sparse.csc_array:
        return sparse.csc_array((self.slopes(point, given), self.rows, self._starts), shape=(self.size, self.size))

    def outside(self, levels: Floats) -> Mask:
        return (levels < self._lower) | (levels > self._upper)

    def out_of_bounds(self, point: Floats) -> Mask:
        return self.outside(self.levels(point))
