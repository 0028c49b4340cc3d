"""Choose the projects that give most benefit within a budget."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from formulations.contract import (
    Chart,
    Column,
    Control,
    Formulation,
    Options,
    Outcome,
    Prepared,
    Records,
    RecordsInput,
    ResultTable,
    Scenario,
    Solvers,
    Termination,
)


class BudgetOptions(Options):
    budget: float
    """The most that may be spent."""


@dataclass
class PreparedBudget(Prepared[BudgetOptions]):
    projects: Records
    solvers: Solvers

    def solve(self, scenario: Scenario[BudgetOptions], control: Control) -> Outcome:
        import pyomo.core as pyo

        costs, benefits = self.projects["cost"], self.projects["benefit"]
        m = pyo.ConcreteModel()
        m.funded = pyo.Var(range(len(costs)), within=pyo.Binary)
        m.budget = pyo.Constraint(expr=sum(float(costs[p]) * m.funded[p] for p in m.funded) <= scenario.options.budget)
        m.benefit = pyo.Objective(expr=sum(float(benefits[p]) * m.funded[p] for p in m.funded), sense=pyo.maximize)
        found = self.solvers.optimise(m, control)
        if not found.termination.has_solution:
            return Outcome(found.termination, found.message, found.limit, solver=found.solver)

        funded = np.array([(m.funded[p].value or 0) > 0.5 for p in m.funded])
        overspent = max(costs @ funded - scenario.options.budget, 0.0)
        return Outcome(
            found.termination if overspent <= 1e-9 * np.abs(costs).sum() else Termination.FAILED,
            limit=found.limit,
            objective=benefits @ funded,
            bound=found.bound,
            solver=found.solver,
            checks={"overspent": overspent},
            tables={"projects": {"project": self.projects["project"], "funded": funded, "spent": costs * funded}},
        )


class Budget(Formulation[BudgetOptions]):
    summary = "Choose the projects that give most benefit within a budget."
    inputs = (
        RecordsInput(
            "projects",
            "The candidates.",
            (Column("project", "text"), Column("cost", "number"), Column("benefit", "number")),
            key=("project",),
        ),
    )
    options = BudgetOptions
    results = (ResultTable("projects", "Which are funded.", ("project", "funded", "spent"), headline=True),)
    charts = (Chart("bars", "Spending", "projects", {"label": "project", "value": "spent"}),)

    def prepare(self, data: Mapping[str, Any], options: BudgetOptions, solvers: Solvers) -> PreparedBudget:
        return PreparedBudget(data["projects"], solvers)
