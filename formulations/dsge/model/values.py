"""The numbers of a model: its parameters and shock sizes, before and after a scenario's shocks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from formulations.contract import Faults, InputError, Shock
from formulations.core.labels import LabelIndex
from formulations.core.tables import Floats, Mask
from formulations.dsge.model.compiled import Model
from formulations.dsge.model.declarations import Family, bare, uses
from formulations.dsge.model.syntax import names_in
from formulations.dsge.options import Statement


@dataclass(frozen=True)
class Numbers:
    """`innovations` are the values that they take on a path, where `sizes` are their standard deviations."""

    parameters: Floats
    sizes: Floats
    innovations: Floats


class Values:
    def __init__(self, model: Model, statement: Statement) -> None:
        self._model, self._statement, declared = model, statement, model.declared
        parameters, sizes = (np.full(len(declared.labels[kind]), np.nan) for kind in ("parameter", "innovation"))
        with Faults() as faults:
            for option, numbers in (("parameters", parameters), ("innovations", sizes)):
                for name, value in getattr(statement, option).items():
                    family = declared.families[bare(name)]
                    with faults.gather():
                        numbers[family.place] = declared.numbers(
                            family, value, f"options.{option}.{name}", {"parameter": parameters}
                        )
            with faults.gather():
                self.mixing = self._cholesky()
        self.base = Numbers(parameters, sizes, np.zeros(len(sizes)))
        self._formulas = {bare(name): value for name, value in statement.parameters.items() if isinstance(value, str)}
        for name, formula in self._formulas.items():
            if name not in map(bare, statement.calibrate) and uses(formula, set(map(bare, statement.calibrate))):
                raise InputError.at(
                    f"options.parameters.{name}", "This depends on a calibrated parameter. Move it to `calibrate`."
                )

    @property
    def names(self) -> list[str]:
        return [name for name, family in self._model.declared.families.items() if family.kind != "variable"]

    def unused(self) -> set[str]:
        """The parameters and innovations that are in no equation, target or formula."""
        model = self._model
        nodes = {id(one.node): one.node for one in (*model.equations, *model.targets)}
        formulas = [
            text for text in (*self._formulas.values(), *self._statement.guess.values()) if isinstance(text, str)
        ]
        left = set(self.names) - {one.name for node in nodes.values() for one in names_in(node)}
        return {name for name in left if not any(uses(formula, {name}) for formula in formulas)}

    def _cholesky(self) -> Floats:
        index = LabelIndex(self._model.declared.labels["innovation"])
        correlations, field = np.eye(len(index.labels)), "options.correlations"
        for first, others in self._statement.correlations.items():
            for second, value in others.items():
                row, column = (index.require(name, kind="innovation", field=field) for name in (first, second))
                correlations[row, column] = correlations[column, row] = value if row != column else 1.0
        try:
            return np.asarray(np.linalg.cholesky(correlations), float)
        except np.linalg.LinAlgError:
            raise InputError.at(field, "These correlations contradict each other. Lower them.") from None

    def guess(self, parameters: Floats) -> Floats:
        """NaN where there is none."""
        declared = self._model.declared
        guess = np.full(len(declared.labels["variable"]), np.nan)
        for name, value in self._statement.guess.items():
            field = f"options.guess.{name}"
            family, members = declared.family(name, field, "variable"), declared.positions(name, field, "variable")
            guess[members] = declared.numbers(family, value, field, {"parameter": parameters, "variable": guess})[
                np.array(members) - family.start
            ]
        return guess

    def selected(self, shock: Shock) -> tuple[Family, Mask]:
        declared = self._model.declared
        if shock.target in declared.families and declared.families[shock.target].kind == "variable":
            raise InputError.at(
                shock.field,
                f"The model determines '{shock.target}'. Shock a parameter or an innovation, or give `initial`.",
            )
        family = declared.family(shock.target, f"{shock.field}.target", "parameter", "innovation")
        # A set that a family has twice is `sector` and then `sector_2`.
        keys = [name if name not in family.sets[:k] else f"{name}_{k + 1}" for k, name in enumerate(family.sets)]
        picked = shock.select({key: declared.sets[name] for key, name in zip(keys, family.sets, strict=True)}).ravel()
        if (
            family.kind == "parameter"
            and not shock.path
            and np.isin(family.start + np.flatnonzero(picked), self._model.calibrated).any()
        ):
            raise InputError.at(
                shock.field, f"`calibrate` sets '{family.name}'. Shock its target, or give this shock a `start`."
            )
        return family, picked

    def shocked(self, start: Numbers, shocks: Sequence[Shock], period: int | None = None) -> Numbers:
        """Parameters given by formula follow those in it. In a `period`, a shock to an innovation is its value."""
        numbers = Numbers(start.parameters.copy(), start.sizes.copy(), start.innovations.copy())
        for shock in shocks:
            family, picked = self.selected(shock)
            now = shock if period is None else shock.at(period)
            changed = (
                numbers.parameters
                if family.kind == "parameter"
                else numbers.sizes
                if period is None
                else numbers.innovations
            )
            changed[family.place] = now.applied(changed[family.place], picked)
            if not np.isfinite(changed).all():
                raise InputError.at(
                    shock.field, f"This takes '{family.name}' past the largest number. Make it smaller."
                )
            if (numbers.sizes < 0).any():
                remedy = "For a single fall in period 1, add `path: {1: 1, 2: 0}`."
                raise InputError.at(
                    shock.field, f"This makes the standard deviation of '{family.name}' negative. {remedy}"
                )
            if family.kind == "parameter":
                self._follow(numbers.parameters, {family.name}, {one.target for one in shocks})
        return numbers

    def _follow(self, parameters: Floats, changed: set[str], held: set[str]) -> None:
        declared = self._model.declared
        for name, formula in self._formulas.items():
            family = declared.families[name]
            if name not in held and family.start not in self._model.calibrated and uses(formula, changed):
                parameters[family.place] = declared.numbers(
                    family, formula, f"options.parameters.{name}", {"parameter": parameters}
                )
                changed.add(name)
