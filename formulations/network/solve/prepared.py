"""One network, solved for one objective or several."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from formulations.contract import Columns, Control, InputError, Outcome, Prepared, Scenario, Solvers, Termination
from formulations.core.faults import Faults, listing
from formulations.core.labels import LabelIndex
from formulations.core.solving import LinearProgram, Progress
from formulations.core.tables import Floats, texts
from formulations.multiobjective import NoPlanError, Objective, Point, Tradeoff, lp_metric, pareto_front, weighted_sum
from formulations.network import results
from formulations.network.data.network import KINDS, Network
from formulations.network.model.bounds import GATED_KINDS, derive_bounds
from formulations.network.model.matrices import Model
from formulations.network.model.objectives import measures, shares
from formulations.network.options import NetworkOptions
from formulations.network.solve.checking import Plan, check_plan
from formulations.network.solve.diagnosis import explain, unreachable_demand
from formulations.network.solve.optimiser import Optimiser

TOLERANCE = 1e-6
"""The largest relative error in any check of a plan that is returned."""


class PreparedNetwork(Prepared[NetworkOptions]):
    def __init__(self, network: Network, solvers: Solvers) -> None:
        self._network, self._solvers = network, solvers
        self._bounds, self._scores = derive_bounds(network), measures(network)
        self.warnings = network.warnings

    @functools.cached_property
    def model(self) -> Model:
        return Model(self._network, self._bounds)

    def warm_up(self) -> None:
        _ = self.model

    def understood(self) -> dict[str, Columns]:
        network, labels = self._network, self._network.labels
        counts = {
            "sites": len(labels.sites),
            "sites to decide on": int(network.sites.gated.sum()),
            "products": len(labels.products),
            "periods": len(labels.periods),
            "demand scenarios": len(labels.scenarios),
            "possible flows": len(network.activities["flow"]),
        }
        return {"network": {"part": texts(list(counts)), "count": np.array(list(counts.values()))}}

    def check(self, scenario: Scenario[NetworkOptions]) -> None:
        options = scenario.options
        if options.design == "base" and (scenario.name == "base" or not scenario.wants("sites")):
            raise InputError.at(
                "options.design", "`base` belongs in a scenario's own options, and needs the result table `sites`."
            )
        if isinstance(options.design, list):
            self._listed(options.design)
        if "utilisation" in options.objectives and not any(rates.any() for rates in self._scores.utilisation.values()):
            raise InputError.at(
                "options.utilisation",
                f"No capacity is stated for {listing(options.utilisation.of)}. State some, or change `of`.",
            )

    def _listed(self, names: list[str]) -> Floats:
        index, chosen = LabelIndex(self._network.labels.sites), np.zeros(len(self._network.labels.sites))
        with Faults() as faults:
            for name in names:
                with faults.gather():
                    chosen[index.require(name, kind="site", field="options.design")] = 1.0
        return chosen

    def _program(self, scenario: Scenario[NetworkOptions]) -> LinearProgram:
        """The model, with the design held if the scenario asks for that."""
        model, network, design = self.model, self._network, scenario.options.design
        if design == "optimise":
            return model.program
        lower, upper, periods = model.program.lower.copy(), model.program.upper.copy(), len(network.labels.periods)
        if isinstance(design, list):
            held = {"open": np.repeat(self._listed(design)[network.sites.gated, None], periods, axis=1)}
        else:
            base = scenario.base().get("sites")
            if base is None:
                raise InputError.at("options.design", "The base scenario has no plan, so there is no design to hold.")
            chosen = (
                base["size"].reshape(-1, periods)[network.sizes.site] == network.labels.tables["sizes"]["size"][:, None]
            )
            held = {"open": base["open"].reshape(-1, periods)[network.sites.gated] * 1.0, "sized": chosen * 1.0}
            # A shock may have taken away the cost that made opening a site a choice.
            shut = (base["is_choice"] & ~base["open"]).reshape(-1, periods) & ~network.sites.gated[:, None]
            for kind in GATED_KINDS:
                one = network.activities[kind]
                upper[model.index[kind][shut[one.site, one.slice % periods]]] = 0.0
        for name, values in held.items():
            index = model.index[name]
            lower[index] = upper[index] = np.clip(values, lower[index], upper[index])
        return replace(model.program, lower=lower, upper=upper)

    def algebra(self, scenario: Scenario[NetworkOptions]) -> Any:
        from formulations.network.model.algebra import build_model

        program = self._program(scenario)
        limits = {name: (program.lower[index], program.upper[index]) for name, index in self.model.index.items()}
        return build_model(self._network, self._bounds, limits)

    def solve(self, scenario: Scenario[NetworkOptions], control: Control) -> Outcome:
        if message := unreachable_demand(self._network, self._bounds.stated > 0):
            return Outcome(Termination.INFEASIBLE, message)
        model, options, program, scores = self.model, scenario.options, self._program(scenario), self._scores
        # Whatever else is asked for, money is not spent for nothing.
        names = (
            options.objectives
            if len(options.objectives) > 1 or options.objectives == ["cost"]
            else [*options.objectives, "cost"]
        )
        goals = [
            Objective(name, model.vector(scores.terms(name)), scores.offset(name), name in ("utilisation", "service"))
            for name in names
        ]
        best_so_far, duals = math.inf, None

        def improved(values: Floats, bound: float, solving: LinearProgram) -> None:
            nonlocal best_so_far
            loss = tradeoff.losses(values)[0]
            if loss < best_so_far and np.array_equal(solving.cost, tradeoff.slopes[0]):
                best_so_far, sign = loss, tradeoff.signs[0]
                point = tradeoff.point(np.where(program.integer, np.rint(values), values), sign * loss, sign * bound)
                outcome = self._outcome(point, Termination.FEASIBLE, optimiser.version)
                if outcome.tables:
                    opened = listing(dict.fromkeys(outcome.tables["open_sites"]["site"]), 12)
                    control.report(
                        Progress(outcome.objective, outcome.bound, f"open: {opened}" if opened else "", outcome)
                    )

        def minimise(asked: LinearProgram, start: Floats | None) -> Any:
            nonlocal duals
            found = optimiser.minimise(asked, start)
            duals = found.row_duals
            return found

        several = len(options.objectives) > 1
        optimiser = Optimiser(
            model, self._solvers, replace(control, gap=1e-9) if several and control.gap is None else control, improved
        )
        tradeoff = Tradeoff(program, goals, minimise)
        try:
            points = _points(tradeoff, options) if several else [tradeoff.lexicographic(range(len(goals)))]
        except NoPlanError as error:
            found = error.found
            message = (
                "The solver was stopped before it had a plan."
                if control.should_stop()
                else "The solver broke down. Check for extreme numbers."
            )
            if found.termination is Termination.INFEASIBLE:
                message = explain(model, program, self._solvers, control)
            bound = None if found.termination is Termination.INFEASIBLE else tradeoff.signs[0] * found.bound
            return Outcome(
                found.termination,
                message,
                found.limit,
                bound=bound,
                solver="highs",
                solver_version=found.solver_version,
            )

        outcome = self._outcome(
            points[0], Termination.SOLVED if tradeoff.proved else Termination.FEASIBLE, optimiser.version
        )
        if not outcome.tables:
            return outcome
        tables = dict(outcome.tables)
        if names == ["cost"] and duals is not None:
            tables["shadow_prices"] = results.shadow_prices(model, duals)
        if several and options.method != "lexicographic":
            tables["payoff"] = {"optimised": texts(names), **self._levels(tradeoff.payoff)}
        if several and options.method == "pareto":
            tables |= self._front(points)
        stopped = "" if tradeoff.proved else "The search ended before it could prove this plan the best."
        return replace(
            outcome, limit=tradeoff.limit, message=stopped, tables=tables, warnings=self._unheld(options, tables)
        )

    def _unheld(self, options: NetworkOptions, tables: Mapping[str, Columns]) -> list[str]:
        if not isinstance(options.design, list):
            return []
        labels, gated = self._network.labels, self._network.sites.gated
        stated = np.isin(np.arange(len(gated)), labels.codes["sites"]["site"])
        busy = tables["sites"]["open"].reshape(len(gated), -1).any(axis=1)
        unheld = np.flatnonzero(stated & busy & ~gated & (self._listed(options.design) == 0))
        names = listing(repr(labels.sites[k]) for k in unheld)
        remark = (
            f"`design` leaves {names} working, as sites without a fixed cost or status. To shut one, give it a status."
        )
        return [remark] if len(unheld) else []

    def _plan(self, point: Point) -> Plan:
        plan, demand = self.model.unpack(point.values), self._network.demand.quantity
        dust = 1e-10 * demand[demand > 0].min(initial=np.inf) if demand.any() else 0.0
        plan |= {kind: np.where(np.abs(plan[kind]) < dust, 0.0, plan[kind]) for kind in KINDS}
        return plan | shares(self._network, plan)

    def _outcome(self, point: Point, termination: Termination, version: str) -> Outcome:
        plan = self._plan(point)
        checks = check_plan(self._network, plan)
        if not checks["max_residual"] <= TOLERANCE:
            message = "The solver's plan failed the independent check, so it is withheld. Check for extreme numbers."
            return Outcome(Termination.FAILED, message, solver="highs", solver_version=version, checks=checks)
        checks["gap"] = abs(point.score - point.bound) / max(abs(point.score), 1e-12)
        tables = results.plan_tables(self._network, self._scores, plan)
        return Outcome(termination, "", None, point.score, point.bound, "highs", version, checks, (), tables)

    def _levels(self, points: list[Point]) -> dict[str, Floats]:
        rows = [results.levels(self._scores, self._plan(point)) for point in points]
        return {name: np.array([row[name] for row in rows]) for name in results.OBJECTIVES}

    def _front(self, points: list[Point]) -> dict[str, Columns]:
        points = [
            point for point in points if check_plan(self._network, self._plan(point))["max_residual"] <= TOLERANCE
        ]
        numbers, plans = np.arange(1, len(points) + 1), [self._plan(point) for point in points]
        return {
            "pareto": {"point": numbers, **self._levels(points)},
            "pareto_sites": results.stacked(
                "point", numbers, [results.sites_table(self._network, plan) for plan in plans]
            ),
            "pareto_flows": results.stacked(
                "point", numbers, [results.flows_table(self._network, plan) for plan in plans]
            ),
        }


def _points(tradeoff: Tradeoff, options: NetworkOptions) -> list[Point]:
    weights = np.array([options.weights.get(name, 1.0) for name in options.objectives])
    if options.method == "weighted_sum":
        return [weighted_sum(tradeoff, weights, options.normalise)]
    if options.method == "lp_metric":
        return [lp_metric(tradeoff, weights, float(options.p), options.normalise)]
    if options.method == "pareto":
        return pareto_front(tradeoff, options.points)
    return tradeoff.payoff if options.method == "payoff" else [tradeoff.lexicographic(range(len(weights)))]
