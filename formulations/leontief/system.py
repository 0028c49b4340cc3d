"""The Leontief system (I - A) x = f, factorised once."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from formulations.core.axis import Axis
from formulations.core.faults import InputError, listing
from formulations.core.tables import Floats

_SINGULAR = 1e12
_PROBES = 16
_MOST_DENSE_EIGENVALUES = 400


class UnproductiveError(ValueError):
    """The sectors use more than they make. The message names them."""


class Leontief:
    """A = `flows` times `per_unit`, column by column. A is never formed, which saves a copy of a large table."""

    def __init__(self, sectors: Axis, flows: Floats, per_unit: Floats) -> None:
        self.sectors, self._flows, self._per_unit = sectors, flows, per_unit
        system = flows * -per_unit
        system[np.diag_indices_from(system)] += 1
        # LAPACK works by columns, so factorising the transpose of an array stored by rows needs no copy.
        self._transposed = system.flags.c_contiguous
        with warnings.catch_warnings(action="ignore", category=linalg.LinAlgWarning):
            self._factors = linalg.lu_factor(system.T if self._transposed else system, True, check_finite=False)
        self._check(flows.diagonal() * per_unit, signed=bool(flows.min() < 0))

    def inputs(self, output: Floats) -> Floats:
        """A x."""
        return _product(self._flows, (output.T * self._per_unit).T)

    def costs(self, prices: Floats) -> Floats:
        """A' p."""
        return (_product(self._flows.T, prices).T * self._per_unit).T

    def output(self, demand: Floats) -> Floats:
        """L f, for one demand or a column of each."""
        return linalg.lu_solve(self._factors, demand, trans=int(self._transposed), check_finite=False)

    def prices(self, costs: Floats) -> Floats:
        """L' v: a unit of final demand's total content of what `costs` gives per unit of output."""
        return linalg.lu_solve(self._factors, costs, trans=int(not self._transposed), check_finite=False)

    @cached_property
    def multipliers(self) -> Floats:
        return self.prices(np.ones(len(self.sectors)))

    @cached_property
    def _probes(self) -> tuple[Floats, Floats]:
        weights = np.random.default_rng(0).choice([-1.0, 1.0], (len(self.sectors), _PROBES))
        return weights, weights - self.costs(weights)

    def residuals(self, output: Floats, demand: Floats) -> Floats:
        """For each column, how far x - A x is from f, relative to x.

        Sums of the equations under random signs are recomputed (Freivalds' check), which costs n and not n squared.
        """
        weights, net = self._probes
        errors = np.abs(_product(output.T, net) - _product(demand.T, weights)).max(axis=1)
        return errors / np.maximum(np.maximum(output.max(axis=0), -output.min(axis=0)), 1e-300)

    def inverse(self) -> Floats:
        return self.output(np.eye(len(self.sectors)))

    def _check(self, own_use: Floats, *, signed: bool) -> None:
        """Without negative flows, positive multipliers prove that the spectral radius is below 1 (Hawkins-Simon)."""
        with np.errstate(all="ignore"):
            sound = bool(np.abs(self.multipliers).max() < _SINGULAR)
        if sound and not signed and self.multipliers.min() > 0 and own_use.max() < 1 - 1e-9:
            return
        if len(closed := np.flatnonzero(own_use >= 1 - 1e-9)):
            names = listing(f"{self.sectors.name(k)} uses {own_use[k]:.4g} of a unit" for k in closed)
            raise UnproductiveError(
                f"the sector {names} of its own product for each unit it makes, so I - A is singular or unproductive."
            )
        radius, weights = dominant(self.inputs, len(self.sectors))
        if sound and signed and abs(radius) < 1:
            return
        ranked = np.argsort(-weights)[: int((weights > 0.2 * weights.max()).sum())]
        shares = self.costs(np.ones(len(self.sectors)))
        names = listing((f"{self.sectors.name(k)}, whose inputs are {shares[k]:.0%} of output" for k in ranked), 4)
        raise UnproductiveError(
            f"these sectors together use at least as much as they make (the spectral radius of A is "
            f"{abs(radius):.4g}): "
            f"{names}."
        )


class Changed(Leontief):
    """A + D for a sparse D, by the Woodbury identity on the factorisation of A."""

    def __init__(self, base: Leontief, change: sparse.csr_array) -> None:
        self.sectors, self._base, self._change = base.sectors, base, change
        rows, columns = (np.unique(side) for side in change.nonzero())
        picker = sparse.eye_array(len(base.sectors), format="csr")
        # D = left @ right, through whichever of its rows and columns are fewer.
        left, right = (
            (picker[:, rows], change[rows]) if len(rows) < len(columns) else (change[:, columns], picker[columns])
        )
        self._left, self._right = left.toarray(), right.toarray()
        self._through = base.output(self._left)
        with warnings.catch_warnings(action="ignore", category=linalg.LinAlgWarning):
            self._core = linalg.lu_factor(np.eye(len(self._right)) - self._right @ self._through, check_finite=False)
        rows, columns = change.nonzero()
        lowest = (base._flows[rows, columns] * base._per_unit[columns] + change[rows, columns]).min()
        own_use = base._flows.diagonal() * base._per_unit + change.diagonal()
        self._check(own_use, signed=bool(min(lowest, base._flows.min()) < 0))

    def inputs(self, output: Floats) -> Floats:
        return self._base.inputs(output) + self._change @ output

    def costs(self, prices: Floats) -> Floats:
        return self._base.costs(prices) + self._change.T @ prices

    def output(self, demand: Floats) -> Floats:
        first = self._base.output(demand)
        return first + self._through @ linalg.lu_solve(self._core, self._right @ first, check_finite=False)

    def prices(self, costs: Floats) -> Floats:
        extra = linalg.lu_solve(self._core, self._through.T @ costs, trans=1, check_finite=False)
        return self._base.prices(costs + self._right.T @ extra)


def _product(matrix: Floats, vectors: Floats) -> Floats:
    """Through SciPy's BLAS, which the solves use. NumPy has its own, and the two sets of threads slow each other."""
    if not (matrix.flags.c_contiguous or matrix.flags.f_contiguous):
        return matrix @ vectors
    by_rows = matrix.flags.c_contiguous
    found = linalg.blas.dgemm(1.0, matrix.T if by_rows else matrix, vectors.reshape(len(vectors), -1), trans_a=by_rows)
    return found[:, 0] if vectors.ndim == 1 else found


def dominant(multiply: Callable[[Floats], Floats], size: int) -> tuple[complex, Floats]:
    """The eigenvalue of largest modulus, and the sizes of its eigenvector's entries."""
    if size > _MOST_DENSE_EIGENVALUES:
        try:
            values, vectors = eigs(LinearOperator((size, size), multiply, dtype=float), 1, v0=np.ones(size))
            return complex(values[0]), np.abs(vectors[:, 0])
        except ArpackNoConvergence:
            pass
    values, vectors = np.linalg.eig(multiply(np.eye(size)))
    # Of eigenvalues that tie in modulus, the positive one has the economic meaning.
    largest = int(np.argmax(np.abs(values) + 1e-9 * values.real))
    return complex(values[largest]), np.abs(vectors[:, largest])


def factorised(sectors: Axis, flows: Floats, per_unit: Floats, field: str, source: str) -> Leontief:
    try:
        return Leontief(sectors, flows, per_unit)
    except UnproductiveError as error:
        remedy = "Check the figures, or leave a sector out with `options: {exclude: [LABEL]}`."
        raise InputError.at(field, f"{source}: {error} {remedy}") from None
