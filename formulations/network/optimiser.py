"""Solving a network program to an answer that can be trusted: scaled, searched, then rounded and solved again."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from formulations.network.lagrangian import Structure
from formulations.network.matrices import Model
from formulations.network.search import Search
from formulations.solving import Control, LinearProgram, LinearSolution, Solvers, Termination
from formulations.tables import Floats, Mask

_POLISH_SECONDS = 1.0
"""The least time for the last solve, which comes even after a time limit or a cancel."""


def _power_of_two(values: Floats, low: float, high: float) -> float:
    """The unit that brings typical values into this range, or 1 if they are there. A power of two loses no digit."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    typical = float(np.median(sizes)) if len(sizes) else 1.0
    return 1.0 if low <= typical <= high else float(2.0 ** np.round(np.log2(typical / np.sqrt(low * high))))


class Optimiser:
    """Programs may be the model's own, or that with further rows and variables at the end."""

    def __init__(
        self, model: Model, solvers: Solvers, control: Control, improved: Callable[[Floats, float, LinearProgram], None]
    ) -> None:
        self._model, self._solvers, self._control, self._improved = model, solvers, control, improved
        # Solvers' tolerances are absolute, so grams and megatonnes would both go wrong.
        self._unit = _power_of_two(model.network.demand.quantity, 1.0, 1e4)
        self.version = ""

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
        scaled, columns, _, money = self._scaled(program)

        def improved(values: Floats, bound: float) -> None:
            self._improved(values * columns, bound * money, program)

        search = Search(scaled, self._structure(scaled), self._solvers, self._control, improved)
        found = search.run(None if start is None else start / columns)
        self.version = found.solver_version or self.version
        found = replace(found, objective=found.objective * money, bound=found.bound * money, row_duals=None)
        if found.values is None:
            return found
        values = np.where(program.integer, np.rint(found.values), found.values * columns)
        exact = self.at_design(program, values)
        if exact.termination is not Termination.SOLVED:
            return replace(found, values=values)
        return replace(
            found,
            values=exact.values,
            objective=exact.objective,
            bound=min(found.bound, exact.objective),
            row_duals=exact.row_duals,
        )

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
            upper[:quantities] = np.where(model.bounds.stated > 0, np.inf, 0.0)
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
