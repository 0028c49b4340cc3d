"""Solving a network program to an answer that can be trusted: scaled, searched, then rounded and solved again."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from formulations.core.solving import Control, Limit, LinearProgram, LinearSolution, Solvers, Termination
from formulations.core.tables import Floats, Mask
from formulations.network.model.matrices import Model
from formulations.network.solve.lagrangian import Structure
from formulations.network.solve.search import Search

_MOST_BRANCHES = 200
_POLISH_SECONDS = 1.0
"""The least time for the last solve, which comes even after a time limit or a cancel."""


def _power_of_two(values: Floats, low: float, high: float) -> float:
    """The unit that brings typical values into this range, or 1 if they are there. A power of two loses no digit."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    typical = float(np.median(sizes)) if len(sizes) else 1.0
    return 1.0 if low <= typical <= high else float(2.0 ** np.round(np.log2(typical / np.sqrt(low * high))))


def _branches(program: LinearProgram, decision: int, bound: float) -> list[tuple[LinearProgram, float]]:
    chosen = np.arange(len(program.cost)) == decision
    return [
        (replace(program, upper=np.where(chosen, 0.0, program.upper)), bound),
        (replace(program, lower=np.where(chosen, 1.0, program.lower)), bound),
    ]


def _quantity_unit(demand: Floats) -> float:
    """Smaller than the typical demand calls for, if that would take the smallest below the solver's tolerance."""
    unit, largest = _power_of_two(demand, 1.0, 1e4), demand.max(initial=0.0)
    smallest = demand[demand > 1e-11 * largest].min(initial=np.inf)
    return unit if smallest >= 1e-4 * unit else float(2.0 ** np.floor(np.log2(1e4 * smallest)))


class Optimiser:
    """Programs may be the model's own, or that with further rows and variables at the end."""

    def __init__(
        self, model: Model, solvers: Solvers, control: Control, improved: Callable[[Floats, float, LinearProgram], None]
    ) -> None:
        self._model, self._solvers, self._control, self._improved = model, solvers, control, improved
        # Solvers' tolerances are absolute, so grams and megatonnes would both go wrong.
        self._unit = _quantity_unit(model.network.demand.quantity)
        self.version, self._negligible = "", 0.0

    def _scaled(self, program: LinearProgram) -> tuple[LinearProgram, Floats, Floats, float]:
        """The program in better units, and the units of its variables, rows and objective."""
        model, matrix = self._model, sparse.csr_array(program.matrix)
        quantity = np.arange(len(program.cost)) < len(model.bounds.derived)
        columns, rows = np.where(quantity, self._unit, 1.0), np.ones(matrix.shape[0])
        rows[: len(model.switch)] = np.where((abs(matrix) @ quantity)[: len(model.switch)] > 0, self._unit, 1.0)
        money = _power_of_two(program.cost * columns, 0.1, 1e5)
        scaled = LinearProgram(
            program.cost * columns / money,
            program.lower / columns,
            program.upper / columns,
            program.integer,
            sparse.csr_array(matrix * columns / rows[:, None]) if self._unit != 1 else matrix,
            program.row_lower / rows,
            program.row_upper / rows,
            program.offset / money,
        )
        return scaled, columns, rows, money

    def _structure(self, program: LinearProgram) -> Structure:
        model, network = self._model, self._model.network
        gates, extra = model.index["open"].ravel(), len(program.cost) - model.size
        gate = np.append(np.where(model.gate < 0, -1, model.gate - (gates[0] if len(gates) else 0)), np.full(extra, -1))
        knapsack = np.full(len(program.cost), -1)
        knapsack[model.index["flow"]] = np.where(model.gate[model.index["flow"]] < 0, -1, network.place("flow"))
        kept = model.rows_of("open for flow", "open for production", "open for stock", "open for disposal", "cover")
        if not (program.cost[model.index["opening"]].any() or program.cost[model.index["closing"]].any()):
            kept |= model.rows_of("opening")
        for block in model.blocks:
            if block.kind == "site capacity":
                kept[block.rows] = model.open_at[block.keys] >= 0
            elif block.kind == "supply capacity":
                kept[block.rows] = np.bincount(network.activities["supply"].pool)[block.keys] == 1
        layers, taken = [], np.zeros(len(gates), bool)
        for cover in sorted(model.bounds.covers, key=lambda cover: -cover.count):
            members = model.open_at[cover.period * len(network.labels.sites) + cover.sites] - gates[0]
            if not taken[members].any():
                layers.append((members, cover.count))
                taken[members] = True
        kept = np.append(kept, np.zeros(len(program.row_lower) - len(kept), bool))
        return Structure(gates, gate, knapsack, model.bounds.throughput.ravel() / self._unit, kept, layers)

    def minimise(self, program: LinearProgram, start: Floats | None = None) -> LinearSolution:
        """A millionth of a yes passes for a no, and behind a big-M it lets goods through for nothing.

        If rounding it costs more than the gap, the decision is tried both ways, where it cannot leak.
        """
        best, leak = self._rounded(program, start)
        # The leak may instead be within the tolerance on quantities, which a smaller unit tightens.
        while leak is None and best.termination is Termination.FEASIBLE and self._unit > 1 and not best.limit:
            if self._control.should_stop():
                break
            self._unit = max(self._unit / 1024, 1.0)
            found, leak = self._rounded(program, best.values)
            best = found if found.values is not None else best
        if leak is None:
            return best
        branches, bounds, limit = _branches(program, leak, best.bound), [], None
        for _ in range(_MOST_BRANCHES):
            if not branches or self._control.should_stop():
                break
            branch, inherited = branches.pop()
            found, leak = self._rounded(branch, None)
            if found.values is not None and found.objective < best.objective:
                best = found
            if found.termination is not Termination.INFEASIBLE:
                bound, limit = max(found.bound, inherited), limit or found.limit
                if leak is not None and not self._proves(bound, best.objective):
                    branches += _branches(branch, leak, bound)
                else:
                    bounds.append(bound)
        bound = min([best.objective, *bounds, *(inherited for _, inherited in branches)])
        if bound == math.inf:
            return LinearSolution(Termination.INFEASIBLE, "highs", self.version)
        if self._proves(bound, best.objective):
            return replace(best, termination=Termination.SOLVED, bound=bound)
        limit = limit or (self._control.stopped()[1] if self._control.should_stop() else Limit.ITERATIONS)
        if best.objective == math.inf:
            return LinearSolution(Termination.NO_SOLUTION_FOUND, "highs", self.version, bound=bound, limit=limit)
        return replace(best, termination=Termination.FEASIBLE, bound=bound, limit=limit)

    def _proves(self, bound: float, objective: float) -> bool:
        gap = 1.01 * max(self._control.gap or 0.0, 1e-6) * max(abs(objective), abs(bound))
        return math.isfinite(objective) and math.isfinite(bound) and objective - bound <= gap + self._negligible

    def _rounded(self, program: LinearProgram, start: Floats | None) -> tuple[LinearSolution, int | None]:
        """The plan, and the decision that leaks most if rounding has spoilt it."""
        scaled, columns, _, money = self._scaled(program)

        def improved(values: Floats, bound: float) -> None:
            self._improved(values * columns, bound * money, program)

        search = Search(scaled, self._structure(scaled), self._solvers, self._control, improved)
        found = search.run(None if start is None else start / columns)
        self.version = found.solver_version or self.version
        found = replace(found, objective=found.objective * money, bound=found.bound * money, row_duals=None)
        self._negligible = 1e-7 * money
        if found.values is None:
            return found, None
        values = np.where(program.integer, np.rint(found.values), found.values * columns)
        leaks = np.abs(found.values - values) * (program.integer & (program.lower < program.upper))
        leak = int((leaks * abs(scaled.matrix).sum(axis=0)).argmax()) if leaks.any() else None
        exact, claimed = self.at_design(program, values), found.termination is Termination.SOLVED
        if exact.termination is not Termination.SOLVED:
            lost = claimed and leak is not None
            return replace(
                found, values=values, objective=math.inf if lost else found.objective
            ), leak if lost else None
        bound = min(found.bound, exact.objective)
        found = replace(found, values=exact.values, objective=exact.objective, bound=bound, row_duals=exact.row_duals)
        if not claimed or self._proves(bound, exact.objective):
            return found, None
        return replace(found, termination=Termination.FEASIBLE), leak

    def at_design(self, program: LinearProgram, values: Floats) -> LinearSolution:
        """The best plan with the yes-or-no decisions held at these values, and its duals.

        A shut site's flows are exactly zero here, and an open one has no big-M. Derived bounds go too, wherever nothing
        rewards quantity, so that every dual belongs to a limit that the user stated.
        """
        model, whole = self._model, program.integer
        lower, upper = np.where(whole, values, program.lower), np.where(whole, values, program.upper)
        quantities = len(model.bounds.derived)
        rows: Mask = np.ones(len(program.row_lower), bool)
        switched = np.flatnonzero(model.switch >= 0)
        is_on = values[model.switch[switched]] > 0.5
        if "utilisation" not in model.network.options.objectives:
            barred = program.upper[:quantities] < model.bounds.derived
            upper[:quantities] = np.where((model.bounds.stated > 0) & ~barred, np.inf, 0.0)
            upper[model.index["shortage"]] = model.bounds.stated[model.index["shortage"]]
            rows[switched[is_on]] = False
        upper[:quantities][np.abs(program.matrix[switched[~is_on]]).sum(axis=0)[:quantities] > 0] = 0.0
        held = replace(program, lower=lower, upper=upper, integer=np.zeros(len(whole), bool))
        scaled, columns, row_units, money = self._scaled(held)
        control = Control(time_limit=max(self._control.remaining(), _POLISH_SECONDS), threads=self._control.threads)
        found = self._solvers.open_linear(scaled.with_only(rows)).solve(control)
        if found.values is None or found.row_duals is None:
            return replace(found, termination=Termination.FAILED)
        duals = np.zeros(len(rows))
        duals[rows] = found.row_duals * money / row_units[rows]
        plan = np.clip(found.values * columns, lower, upper)
        return replace(found, values=plan, objective=float(program.cost @ plan + program.offset), row_duals=duals)
