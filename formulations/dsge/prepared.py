"""A dynamic model solving scenario after scenario."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from formulations.blocks import Block
from formulations.closed_form import checked
from formulations.contract import Columns, Control, Faults, InputError, Outcome, Prepared, Scenario, Shock, Solvers
from formulations.dsge.failures import UnsolvedError
from formulations.dsge.foresight import MOST_UNKNOWNS, Transition, horizon
from formulations.dsge.model import Model
from formulations.dsge.models import statement_of
from formulations.dsge.options import DsgeOptions, Statement
from formulations.dsge.perturbation import Linearised, Rule
from formulations.dsge.results import Reporter, observed_variables, path_tables, too_low
from formulations.dsge.steady import Steady, SteadyStates
from formulations.dsge.values import Numbers, Values
from formulations.recent import Recent
from formulations.tables import Floats, Integers


@dataclass(frozen=True)
class _Setting:
    model: Model
    values: Values
    steady_states: SteadyStates
    shown: Integers
    notes: list[str]


class PreparedDsge(Prepared[DsgeOptions]):
    def __init__(self, data: Mapping[str, Any], options: DsgeOptions, solvers: Solvers) -> None:
        self._data, self._solvers = data, solvers
        self._observations = Block.of(data["observations"], "observations") if "observations" in data else None
        self._models: Recent[Model] = Recent(3)
        self._settings: Recent[_Setting] = Recent(6)
        self._last: tuple[DsgeOptions, _Setting] | None = None
        self._usual = options

    def _setting(self, options: DsgeOptions) -> _Setting:
        if self._last is None or self._last[0] is not options:
            self._last = options, self._settings.get(options.model_dump_json(), lambda: self._set(options))
        return self._last[1]

    def _set(self, options: DsgeOptions) -> _Setting:
        statement, notes = statement_of(options, self._data)
        model = self._models.get(
            _structure(statement, options.order), lambda: Model(statement, options.order, self._solvers)
        )
        with Faults() as faults:
            with faults.gather():
                values = Values(model, statement)
                values.guess(values.base.parameters)
            for name in options.initial:
                with faults.gather():
                    model.declared.positions(name, f"options.initial.{name}", "variable")
            if self._observations:
                with faults.gather():
                    observed_variables(model, self._observations, options)
            chosen = [
                k for name in options.report or () for k in model.declared.positions(name, "options.report", "variable")
            ]
        shown = np.array(list(dict.fromkeys(chosen)) or range(len(model.equations)))
        return _Setting(model, values, SteadyStates(model, values), shown, notes)

    def check(self, scenario: Scenario[DsgeOptions]) -> None:
        values = self._setting(scenario.options).values
        with Faults() as faults:
            for shock in scenario.shocks:
                with faults.gather():
                    values.selected(shock)

    def warm_up(self) -> None:
        if self._last and self._last[0] is self._usual:
            _ = self._last[1].model.static, self._last[1].model.dynamic

    def solve(self, scenario: Scenario[DsgeOptions], control: Control) -> Outcome:
        try:
            return self._solve(scenario, self._setting(scenario.options), control)
        except UnsolvedError as error:
            return replace(error.outcome, solver="qz")

    def _solve(self, scenario: Scenario[DsgeOptions], setting: _Setting, control: Control) -> Outcome:
        model, values, options = setting.model, setting.values, scenario.options
        numbers = values.shocked(values.base, [shock for shock in scenario.shocks if not shock.path])
        steady = setting.steady_states.find(numbers, control)
        linear, impulses = _linearised(model, steady), numbers.sizes[:, None] * values.mixing
        rule = linear.first_order()
        if options.order == 2:
            rule = linear.second_order(rule, impulses @ impulses.T)
        reporter = Reporter(model, options, steady, rule, impulses, setting.shown)
        tables, warnings = reporter.tables(scenario.wants, self._observations), reporter.warnings
        residuals = {"steady_state": steady.residual, "decision_rule": rule.residual}
        if (timed := [shock for shock in scenario.shocks if shock.path]) or options.initial:
            found, residuals["path"] = self._transition(setting, options, steady, rule, timed, warnings, control)
            tables |= found
        notes = setting.notes if scenario.name == "base" else []
        return checked(
            tables, float(np.max(list(residuals.values()))), "qz", checks=residuals, warnings=[*notes, *warnings]
        )

    def _transition(
        self,
        setting: _Setting,
        options: DsgeOptions,
        start: Steady,
        rule: Rule,
        shocks: Sequence[Shock],
        warnings: list[str],
        control: Control,
    ) -> tuple[dict[str, Columns], float]:
        model, dynamic = setting.model, setting.model.dynamic
        last = max([1, *(max(shock.path) for shock in shocks)])
        if (last + options.periods) * len(dynamic.names) > MOST_UNKNOWNS:
            raise InputError.at(
                "options.periods", f"The path has more than the limit of {MOST_UNKNOWNS:,} unknowns. Shorten it."
            )
        numbers: list[Numbers] = [
            setting.values.shocked(start.numbers, shocks, period) for period in range(1, last + 1)
        ]
        end = setting.steady_states.after_reform(start, numbers[-1], control) if shocks else start
        try:
            rule = _linearised(model, end).first_order() if shocks else rule
        except UnsolvedError as error:
            error.outcome = replace(error.outcome, message=f"After the change: {error.outcome.message}")
            raise
        length = min(horizon(rule, last, options.periods), MOST_UNKNOWNS // len(dynamic.names))
        initial: Floats = start.variables.copy()
        for name, value in options.initial.items():
            initial[model.declared.positions(name, "", "variable")] = value
        numbers += [numbers[-1]] * (length - last)
        path, residual = Transition(dynamic, dynamic.extended(initial), numbers, end, rule).solve(control)
        path = path[:, : len(initial)]
        warnings += too_low(model, np.arange(len(initial)), path.T, "the path")
        if np.abs(path[-1] - end.variables).max() > 1e-2 * np.abs(path - end.variables).max() > 1e-12:
            warnings.append(f"After {length} periods the path has not settled, and the first-order rule closes it.")
        return path_tables(model, setting.shown, start, end, np.vstack([initial, path[: options.periods]])), residual


def _linearised(model: Model, steady: Steady) -> Linearised:
    rest, numbers = model.dynamic.extended(steady.variables), steady.numbers
    return Linearised(
        model.dynamic, model.dynamic.vector(rest, rest, rest, numbers.innovations, steady.variables, numbers.parameters)
    )


def _structure(statement: Statement, order: int) -> str:
    """Equal for statements that differ only in their numbers, which share a compilation."""
    fixed = statement.model_dump_json(include={"sets", "variables", "equations", "calibrate", "above"})
    return repr((fixed, list(statement.parameters), list(statement.innovations), order))
