"""The steady state, with the parameters that are calibrated to targets."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares

from formulations.contract import Control, Termination
from formulations.dsge.failures import UnsolvedError, stop_if_asked
from formulations.dsge.model import FLOOR, Model
from formulations.dsge.values import Numbers, Values
from formulations.faults import listing
from formulations.solving import ClosedSystem
from formulations.tables import Floats

_TOLERANCE = 1e-10
_MOST_FOR_LEAST_SQUARES = 400


@dataclass(frozen=True)
class Steady:
    """`numbers` has the calibrated parameters as found."""

    variables: Floats
    numbers: Numbers
    residual: float


class SteadyStates:
    """Shocked steady states are stepped from the unshocked one, so they stay on its branch."""

    def __init__(self, model: Model, values: Values) -> None:
        self._model, self._values = model, values
        self._count, self._rows = len(model.equations), len(model.equations) + len(model.targets)
        self._base: Steady | None = None

    def _vector(self, variables: Floats, numbers: Numbers) -> Floats:
        own = numbers.parameters[self._model.calibrated]
        return np.concatenate(
            [variables, own, np.full(self._rows, FLOOR), numbers.parameters, numbers.innovations, [FLOOR]]
        )

    @cached_property
    def _offsets(self) -> slice:
        return self._model.static.layout["offset"]

    def _closed(self, vector: Floats, *, calibrating: bool) -> ClosedSystem:
        """Without `calibrating`, the parameters are held, and their targets' offsets give way."""
        free = np.arange(len(vector)) < (self._rows if calibrating else self._count)
        free[self._offsets][self._count :] = not calibrating
        return self._model.static.close(vector, free)

    @cached_property
    def _anchored(self) -> ClosedSystem:
        assert self._base
        return self._closed(self._vector(self._base.variables, self._base.numbers), calibrating=True)

    def find(self, numbers: Numbers, control: Control) -> Steady:
        values = self._values
        try:
            self._base = self._base or self._from_guesses(values.base, control)
        except UnsolvedError:
            if np.array_equal(numbers.parameters, values.base.parameters):
                raise
        if self._base:
            found = self._anchored.solve(self._vector(self._base.variables, numbers), control)
            if found.values is not None:
                return self._accepted(found.values, numbers)
        return self._from_guesses(numbers, control)

    def after_reform(self, start: Steady, numbers: Numbers, control: Control) -> Steady:
        """Calibrated parameters keep their values."""
        before = self._vector(start.variables, start.numbers)
        found = self._closed(before, calibrating=False).solve(self._vector(start.variables, numbers), control)
        stop_if_asked(control)
        if found.values is None:
            worst = listing((self._describe(int(one.labels[0])) for one in found.worst_equations), 3)
            raise UnsolvedError(
                f"No steady state was found beyond {100 * found.share_applied:.4g}% of the lasting change. "
                f"Furthest from holding: {worst or 'none, but a variable reaches zero'}. Make the change smaller."
            )
        return self._accepted(found.values, numbers)

    def _describe(self, row: int) -> str:
        return (self._model.equations + self._model.targets)[row].describe

    def _errors(self, vector: Floats) -> Floats:
        system = self._model.static
        with np.errstate(all="ignore"):
            return np.nan_to_num(np.abs(system.residuals(vector)) / system.magnitudes(vector), nan=np.inf)

    def _starts(self, numbers: Numbers) -> Iterator[Floats]:
        guess = self._values.guess(numbers.parameters)

        def filled(value: float) -> Floats:
            return self._vector(
                np.where(np.isnan(guess), np.where(self._model.above == 0, value or 0.1, value), guess), numbers
            )

        if self._errors(filled(0.0)).max() <= _TOLERANCE:
            yield filled(0.0)
        yield from map(filled, (1.0, 0.5, 0.0) if np.isnan(guess).any() else (1.0,))

    def _from_guesses(self, numbers: Numbers, control: Control) -> Steady:
        """Each guess solves the equations with offsets, which the solver then takes away, in steps if it must."""
        starts = list(self._starts(numbers))
        best, usable = starts[0], [start for start in starts if np.isfinite(self._errors(start)).all()]
        for rough in (False, True):
            for start in usable if not rough or self._rows <= _MOST_FOR_LEAST_SQUARES else ():
                start = self._least_squares(start) if rough else start
                best = min(best, start, key=lambda vector: self._errors(vector).max())
                anchor = start.copy()
                anchor[self._offsets] += self._model.static.residuals(start)
                if np.isfinite(self._model.static.jacobian(anchor).data).all():
                    found = self._closed(anchor, calibrating=True).solve(start, control)
                    if found.values is not None:
                        return self._accepted(found.values, numbers)
                stop_if_asked(control)
        errors, residuals = self._errors(best), self._model.static.residuals(best)
        worst = [row for row in np.argsort(-errors, kind="stable")[:4] if errors[row] > _TOLERANCE]
        if not usable:
            broken = listing((self._describe(row) for row in worst if np.isinf(errors[row])), 4)
            raise UnsolvedError(
                f"No steady state was found: at the guess there is no value for {broken}, as with the logarithm of "
                "zero or a power of a negative number. Improve `guess`."
            )
        off = "; ".join(f"{self._describe(row)} by {residuals[row]:.3g}" for row in worst)
        raise UnsolvedError(
            f"No steady state was found. At the best point, the largest residuals are: {off}. "
            "Check these equations and their parameters, or improve `guess`."
        )

    def _least_squares(self, start: Floats) -> Floats:
        system, rows = self._model.static, self._rows

        def placed(unknowns: Floats) -> Floats:
            return np.concatenate([unknowns, start[rows:]])

        lower = np.append(np.where(self._model.above == 0, 0.0, -np.inf), np.full(rows - self._count, -np.inf))
        with np.errstate(all="ignore"):
            found = least_squares(
                lambda unknowns: system.residuals(placed(unknowns)),
                np.maximum(start[:rows], lower + 1e-9),
                lambda unknowns: np.nan_to_num(
                    system.jacobian(placed(unknowns)).toarray()[:, :rows], posinf=0.0, neginf=0.0
                ),
                (lower, np.inf),
                x_scale="jac",
                max_nfev=400,
            )
        return placed(found.x)

    def _accepted(self, vector: Floats, numbers: Numbers) -> Steady:
        vector = self._polished(vector)
        variables, parameters, model = vector[: self._count], numbers.parameters.copy(), self._model
        parameters[model.calibrated] = vector[self._count : self._rows]
        if len(low := np.flatnonzero(variables <= model.above + 1e-12 * np.abs(variables))):
            names = model.declared.labels["variable"]
            found = listing(f"{names[k]} is {variables[k]:.6g}, not above {model.above[k]:g}" for k in low)
            raise UnsolvedError(
                f"The model does not hold in this steady state: {found}. Change the parameters.", Termination.INFEASIBLE
            )
        return Steady(variables, replace(numbers, parameters=parameters), float(self._errors(vector).max()))

    def _polished(self, vector: Floats) -> Floats:
        """A variable that is zero but for the solver's tolerance is set to zero, so that it has no percentages."""
        rounded = vector.copy()
        rounded[: self._count][(np.abs(vector[: self._count]) < 1e-11) & (self._model.above != 0)] = 0.0
        return rounded if self._errors(rounded).max() <= _TOLERANCE else vector
