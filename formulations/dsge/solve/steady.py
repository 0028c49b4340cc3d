"""The steady state, with the parameters that are calibrated to targets."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import qr
from scipy.optimize import least_squares

from formulations.contract import Control, InputError, Termination
from formulations.core.faults import listing
from formulations.core.solving import SystemSolution
from formulations.core.tables import Floats, Integers, Mask
from formulations.dsge.model.compiled import Model, equation_sizes, units_of
from formulations.dsge.model.syntax import names_in
from formulations.dsge.model.values import Numbers, Values
from formulations.dsge.solve.failures import UnsolvedError, stop_if_asked

_TOLERANCE = 1e-10
_ZERO = 1e-11
_MOST_TINY = 100
_FLOOR = 1e-4
_MOST_RESTARTS = 6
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
        """With offsets and floors of zero, so that the residuals are the equations' own."""
        own, zeros = numbers.parameters[self._model.calibrated], np.zeros(self._rows)
        return np.concatenate([variables, own, zeros, numbers.parameters, numbers.innovations, zeros])

    @cached_property
    def _offsets(self) -> slice:
        return self._model.static.layout["offset"]

    def _with_floors(self, vector: Floats, floors: Floats | float) -> Floats:
        vector = vector.copy()
        vector[self._offsets] = vector[-self._rows :] = floors
        return vector

    def _sizes(self, vector: Floats) -> Floats:
        return equation_sizes(self._model.static, vector, units_of(vector[: self._rows]))

    def _errors(self, vector: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.nan_to_num(np.abs(self._model.static.residuals(vector)) / self._sizes(vector), nan=np.inf)

    def _free(self, *, calibrating: bool) -> Mask:
        """Without `calibrating`, the parameters are held, and their targets' offsets give way."""
        free = np.arange(self._model.static.size) < (self._rows if calibrating else self._count)
        free[self._offsets][self._count :] = not calibrating
        return free

    def _closed(self, start: Floats, free: Mask) -> Callable[[Floats, Control], SystemSolution]:
        """`start` solves the equations with offsets, which the solver then takes away, in steps if it must."""
        floors = _FLOOR * self._sizes(start)
        anchor = self._with_floors(start, floors)
        with np.errstate(all="ignore"):
            anchor[self._offsets] += self._model.static.residuals(start)
            system = self._model.static.close(anchor, free)
        return lambda wanted, control: system.solve(self._with_floors(wanted, floors), control)

    def _settled(self, found: SystemSolution, free: Mask, control: Control) -> Floats | None:
        """The solver judges equations by their size at its start. Far from there, it must start again."""
        for _ in range(_MOST_RESTARTS):
            if found.values is None:
                break
            vector = self._polished(self._with_floors(found.values, 0.0))
            if self._errors(vector)[~free[self._offsets]].max(initial=0.0) <= _TOLERANCE:
                return vector
            found = self._closed(vector, free)(vector, control)
        return None

    @cached_property
    def _from_base(self) -> Callable[[Floats, Control], SystemSolution]:
        assert self._base
        return self._closed(self._vector(self._base.variables, self._base.numbers), self._free(calibrating=True))

    def find(self, numbers: Numbers, control: Control) -> Steady:
        values = self._values
        try:
            self._base = self._base or self._from_guesses(values.base, control)
        except UnsolvedError:
            if np.array_equal(numbers.parameters, values.base.parameters):
                raise
        if self._base:
            found = self._from_base(self._vector(self._base.variables, numbers), control)
            if (vector := self._settled(found, self._free(calibrating=True), control)) is not None:
                return self._accepted(vector, numbers, self._rows)
        return self._from_guesses(numbers, control)

    def after_reform(self, start: Steady, numbers: Numbers, control: Control) -> Steady:
        """Calibrated parameters keep their values."""
        free = self._free(calibrating=False)
        found = self._closed(self._vector(start.variables, start.numbers), free)(
            self._vector(start.variables, numbers), control
        )
        vector = self._settled(found, free, control)
        stop_if_asked(control)
        if vector is None:
            worst = listing((self._describe(int(one.labels[0])) for one in found.worst_equations), 3)
            raise UnsolvedError(
                f"No steady state was found beyond {100 * found.share_applied:.4g}% of the lasting change. "
                f"Furthest from holding: {worst or 'none, but a variable reaches zero'}. Make the change smaller."
            )
        return self._accepted(vector, numbers, self._count)

    def usual_levels(self) -> Floats:
        """Where a variable that the equations leave open is held: at its guess, or else as first found."""
        guess = self._values.guess(self._values.base.parameters)
        return np.where(np.isnan(guess), self._base.variables if self._base else 0.0, guess)

    def held(self, steady: Steady, levels: Floats, control: Control, *, calibrating: bool) -> tuple[Steady, Integers]:
        """Under a unit root, the one of many steady states that has its open variables at `levels`; and those."""
        vector, free = self._vector(steady.variables, steady.numbers), self._free(calibrating=calibrating)
        size = self._rows if calibrating else self._count
        open_variables, spare_rows = self._undetermined(vector, size)
        if len(open_variables):
            free[open_variables], free[self._offsets][spare_rows] = False, True
            wanted = vector.copy()
            wanted[open_variables] = levels[open_variables]
            found = self._settled(self._closed(vector, free)(wanted, control), free, control)
            if found is not None and self._errors(found)[:size].max() <= _TOLERANCE:
                steady = self._accepted(found, steady.numbers, size)
        return steady, open_variables

    def _undetermined(self, vector: Floats, size: int) -> tuple[Integers, Integers]:
        """As many variables and equations as the Jacobian lacks in rank. A variable that those lag comes first."""
        model = self._model
        slopes = model.static.jacobian(vector).toarray()[:size, :size] * np.maximum(np.abs(vector[:size]), 1.0)
        largest = np.abs(slopes).max(axis=1, keepdims=True)
        left, singular, right = np.linalg.svd(slopes / np.where(largest > 0, largest, 1.0))
        lost = singular < 1e-9
        if not lost.any():
            return np.zeros(0, np.intp), np.zeros(0, np.intp)
        weights = np.full(self._count, 1e-3)
        for row in np.flatnonzero(np.abs(left[: self._count, lost]).max(axis=1) > 1e-6):
            for name in names_in(model.equations[row].node):
                if (name.shift or 0) < 0 and (family := model.declared.families[name.name]).kind == "variable":
                    weights[family.place] = 1.0
        columns, rows = (qr(one, pivoting=True)[-1] for one in (right[lost, : self._count] * weights, left[:, lost].T))
        return columns[: lost.sum()], rows[: lost.sum()]

    def _describe(self, row: int) -> str:
        return (self._model.equations + self._model.targets)[row].describe

    def _starts(self, numbers: Numbers) -> tuple[list[Floats], list[Floats]]:
        """The likely ones, and those from further up, where a stock is past its trivial steady state of zero."""
        try:
            guess = self._values.guess(numbers.parameters)
        except InputError:
            guess = self._values.guess(self._values.base.parameters)

        def filled(value: float, times: float = 1.0) -> Floats:
            others = np.where(self._model.above == 0, value or 0.1, value)
            return self._vector(times * np.where(np.isnan(guess), others, guess), numbers)

        likely = [filled(0.0)] if self._errors(filled(0.0)).max() <= _TOLERANCE else []
        likely += map(filled, (1.0, 0.5, 0.0) if np.isnan(guess).any() else (1.0,))
        return likely, [filled(1.0, 10.0), filled(1.0, 1000.0)]

    def _attempts(self, likely: list[Floats], further: list[Floats]) -> Iterator[Floats]:
        likely, further = ([one for one in some if np.isfinite(self._errors(one)).all()] for some in (likely, further))
        yield from likely
        if self._rows <= _MOST_FOR_LEAST_SQUARES:
            yield from map(self._least_squares, likely)
            yield from further if likely else ()

    def _is_smooth(self, vector: Floats) -> bool:
        return bool(np.isfinite(self._model.static.jacobian(vector).data).all())

    def _from_guesses(self, numbers: Numbers, control: Control) -> Steady:
        likely, further = self._starts(numbers)
        free, best, trivial = self._free(calibrating=True), likely[0], None
        for start in self._attempts(likely, further):
            best = min(best, start, key=lambda vector: self._errors(vector).max())
            found = (
                self._settled(self._closed(start, free)(start, control), free, control)
                if self._is_smooth(start)
                else None
            )
            if found is not None and self._is_smooth(found):
                return self._accepted(found, numbers, self._rows)
            trivial = found if trivial is None else trivial
            stop_if_asked(control)
        if trivial is not None:
            return self._accepted(trivial, numbers, self._rows)
        errors, residuals = self._errors(best), self._model.static.residuals(best)
        worst = [row for row in np.argsort(-errors, kind="stable")[:4] if errors[row] > _TOLERANCE]
        if np.isinf(errors).any():
            broken = listing((self._describe(row) for row in worst if np.isinf(errors[row])), 4)
            raise UnsolvedError(
                f"No steady state was found: at the guess there is no value for {broken}, as with the logarithm of "
                "zero or a power of a negative number. Improve `guess`."
            )
        off = "; ".join(f"{self._describe(row)} by {residuals[row]:.3g}" for row in worst)
        raise UnsolvedError(
            f"No steady state was found. At the best point, the largest residuals for their equations' sizes are: "
            f"{off}. "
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

    def _accepted(self, vector: Floats, numbers: Numbers, rows: int) -> Steady:
        """The first `rows` equations and targets hold."""
        variables, parameters, model = vector[: self._count], numbers.parameters.copy(), self._model
        parameters[model.calibrated] = vector[self._count : self._rows]
        if len(low := np.flatnonzero(variables <= model.above + 1e-12 * np.abs(variables))):
            names = model.declared.labels["variable"]
            found = listing(f"{names[k]} is {variables[k]:.6g}, not above {model.above[k]:g}" for k in low)
            raise UnsolvedError(
                f"The model does not hold in this steady state: {found}. Change the parameters.", Termination.INFEASIBLE
            )
        return Steady(variables, replace(numbers, parameters=parameters), float(self._errors(vector)[:rows].max()))

    def _polished(self, vector: Floats) -> Floats:
        """A variable that is zero but for the solver's tolerance is set to zero, unless the equations need it."""
        variables = vector[: self._count]
        tiny = np.flatnonzero((np.abs(variables) < _ZERO) & (variables != 0) & (self._model.above != 0))
        rounded = vector.copy()
        rounded[tiny] = 0.0
        if len(tiny) and (errors := np.minimum(self._errors(rounded), 2.0)).max() > _TOLERANCE:
            for position in tiny[:_MOST_TINY]:
                rounded[position] = vector[position]
                if (kept := np.minimum(self._errors(rounded), 2.0)).sum() < errors.sum() - _TOLERANCE:
                    errors = kept
                else:
                    rounded[position] = 0.0
        return rounded
