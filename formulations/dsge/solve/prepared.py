"""A dynamic model solving scenario after scenario."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from formulations.contract import Columns, Control, Faults, InputError, Outcome, Prepared, Scenario, Shock, Solvers
from formulations.core.closed_form import checked
from formulations.core.faults import listing, suggestion
from formulations.core.recent import Recent
from formulations.core.tables import Floats, Integers
from formulations.dsge.data.observations import Observed, read_observations
from formulations.dsge.model.compiled import Model
from formulations.dsge.model.declarations import bare
from formulations.dsge.model.values import Numbers, Values
from formulations.dsge.models import statement_of
from formulations.dsge.options import DsgeOptions, Statement
from formulations.dsge.results import Reporter, path_tables, too_low
from formulations.dsge.solve.failures import UnsolvedError
from formulations.dsge.solve.foresight import MOST_UNKNOWNS, Transition, horizon
from formulations.dsge.solve.perturbation import Linearised, Rule
from formulations.dsge.solve.steady import Steady, SteadyStates
from formulations.dsge.solve.stochastic import is_stationary

_MOST_LANDINGS = 4


@dataclass(frozen=True)
class _Setting:
    model: Model
    values: Values
    steady_states: SteadyStates
    shown: Integers
    observed: Observed | None
    notes: list[str]


class PreparedDsge(Prepared[DsgeOptions]):
    def __init__(self, data: Mapping[str, Any], options: DsgeOptions, solvers: Solvers) -> None:
        self._data, self._solvers = data, solvers
        self._models: Recent[Model] = Recent(3)
        self._settings: Recent[_Setting] = Recent(6)
        self._last: tuple[DsgeOptions, _Setting] | None = None
        self._usual, self._names = options, set[str]()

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
            observed = None
            if "observations" in self._data:
                with faults.gather():
                    observed = read_observations(
                        model, self._data["observations"], in_logs=options.observed_in == "logs"
                    )
                    notes = [*notes, *observed.notes]
            chosen = [
                k for name in options.report or () for k in model.declared.positions(name, "options.report", "variable")
            ]
        shown = np.array(list(dict.fromkeys(chosen)) or range(len(model.equations)))
        return _Setting(model, values, SteadyStates(model, values), shown, observed, notes)

    def check(self, scenario: Scenario[DsgeOptions]) -> None:
        values, options = self._setting(scenario.options).values, scenario.options
        if scenario.name == "base":
            self._names = set(values.names)
        with Faults() as faults:
            # A scenario's options may add a name, so a misspelt one would change nothing without a word.
            for name in sorted(values.unused() - self._names) if self._names else ():
                kind = "parameters" if name in map(bare, options.parameters) else "innovations"
                faults.add(f"options.{kind}.{name}", f"No equation uses '{name}'. {suggestion(name, self._names)}")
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
        rule, notes = linear.first_order(), setting.notes if scenario.name == "base" else []
        if not is_stationary(rule):
            levels = setting.steady_states.usual_levels()
            steady, held = setting.steady_states.held(steady, levels, control, calibrating=True)
            rule = (linear := _linearised(model, steady)).first_order()
            if len(held):
                at = listing(f"{model.declared.labels['variable'][k]} at {steady.variables[k]:.6g}" for k in held)
                notes = [*notes, f"There are many steady states. This one has {at}; `guess` chooses another."]
        if options.order == 2:
            rule = linear.second_order(rule, impulses @ impulses.T)
        reporter = Reporter(model, options, steady, rule, impulses, setting.shown)
        tables, warnings = reporter.tables(scenario.wants, setting.observed), reporter.warnings
        residuals = {"steady_state": steady.residual, "decision_rule": rule.residual}
        if (timed := [shock for shock in scenario.shocks if shock.path]) or options.initial:
            found, residuals["path"] = self._transition(setting, options, steady, rule, timed, warnings, control)
            tables |= found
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
        warnings += _idle(model, options, shocks, start, numbers)
        numbers += [numbers[-1]] * (length - last)
        reached = initial
        for _ in range(_MOST_LANDINGS):
            # With a unit root the path decides where the economy ends up, and that end decides how the path is closed.
            if not is_stationary(rule):
                end = setting.steady_states.held(end, reached, control, calibrating=False)[0]
                rule = _linearised(model, end).first_order()
            path, residual = Transition(dynamic, dynamic.extended(initial), numbers, end, rule).solve(control)
            path, before = path[:, : len(initial)], reached
            if is_stationary(rule) or np.allclose(reached := path[-1], before, rtol=1e-8, atol=1e-10):
                break
        warnings += too_low(model, np.arange(len(initial)), path.T, "the path")
        if np.abs(path[-1] - end.variables).max() > 1e-2 * np.abs(path - end.variables).max() > 1e-12:
            warnings.append(f"After {length} periods the path has not settled, and the first-order rule closes it.")
        return path_tables(model, setting.shown, start, end, np.vstack([initial, path[: options.periods]])), residual


def _idle(
    model: Model, options: DsgeOptions, shocks: Sequence[Shock], start: Steady, numbers: Sequence[Numbers]
) -> list[str]:
    """Warnings about timed shocks and initial values that cannot show in the path."""
    warnings, lagged = [], set(model.dynamic.lagged.tolist())
    if shocks and all(
        np.array_equal(now.parameters, start.numbers.parameters) and not now.innovations.any() for now in numbers
    ):
        warnings.append(
            "The timed shocks change nothing. Periods count from 1, and an innovation starts at zero, so `set` it."
        )
    if late := [shock.target for shock in shocks if min(shock.path) > options.periods]:
        warnings.append(f"The shock to {listing(late)} starts after the {options.periods} `periods` that are shown.")
    if jumps := [name for name in options.initial if lagged.isdisjoint(model.declared.positions(name, "", "variable"))]:
        warnings.append(f"No equation has a lag of {listing(jumps)}, so its `initial` value changes nothing.")
    return warnings


def _linearised(model: Model, steady: Steady) -> Linearised:
    rest, numbers = model.dynamic.extended(steady.variables), steady.numbers
    return Linearised(
        model.dynamic, model.dynamic.vector(rest, rest, rest, numbers.innovations, steady.variables, numbers.parameters)
    )


def _structure(statement: Statement, order: int) -> str:
    """Equal for statements that differ only in their numbers, which share a compilation."""
    fixed = statement.model_dump_json(include={"sets", "variables", "equations", "calibrate", "above"})
    return repr((fixed, list(statement.parameters), list(statement.innovations), order))
