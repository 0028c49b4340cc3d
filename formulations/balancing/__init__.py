"""Balancing input-output tables and social accounting matrices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from formulations.balancing.options import BalanceOptions
from formulations.core.declarations import Chart, Column, MatrixInput, RecordsInput, ResultTable
from formulations.core.formulation import Formulation, Prepared
from formulations.core.reading import Basis, Finding, Reading
from formulations.core.recognition import Offer, Recognition
from formulations.core.solving import Solvers

_STD_ERROR = Column(
    "std_error", "number", "Blank means exact.", required=False, aliases=("standard_error", "sigma"), additive=False
)
_TABLE = Column("table", "text", "`prior` (the default) or `supply`.", required=False)
_CELLS = ("row", "column", "prior", "value")


def _totals(name: str, description: str) -> RecordsInput:
    total = Column("total", "number", "Blank or `?` if unknown.", may_be_unknown=True)
    return RecordsInput(name, description, (Column("label", "text"), total, _STD_ERROR), key=("label",), required=False)


class Balance(Formulation[BalanceOptions]):
    summary = "Update or reconcile a table: RAS, GRAS, SUT-RAS, least squares, least absolute change, cross-entropy."
    inputs = (
        MatrixInput(
            "prior", "The table to balance; for SUT-RAS, the use table. `?` is an unknown cell.", unknown_cells=True
        ),
        _totals("row_totals", "The totals that rows must reach."),
        _totals("column_totals", "The totals that columns must reach."),
        MatrixInput(
            "supply",
            "Products by industries and imports. Each product's supply is made equal to its use.",
            required=False,
        ),
        _totals("supply_totals", "The totals of the supply table's columns."),
        RecordsInput(
            "constraints",
            "Linear constraints. The rows that share a name are the terms of one constraint.",
            (
                Column("constraint", "text", aliases=("name",)),
                Column("row", "text", "Blank means every row.", required=False),
                Column("column", "text", "Blank means every column.", required=False),
                Column("coefficient", "number", "Default 1.", required=False, aliases=("weight",)),
                Column(
                    "total", "number", "Given once for each constraint.", required=False, aliases=("value", "target")
                ),
                Column("relation", "text", "`=` (the default), `<=` or `>=`.", required=False),
                Column(
                    "denominator", "flag", "Such terms divide the others, and `total` is the ratio.", required=False
                ),
                _STD_ERROR,
                _TABLE,
            ),
            required=False,
        ),
        RecordsInput(
            "cells",
            "What is known about single cells, or with a blank label about whole rows or columns. Later rows win.",
            (
                Column("row", "text", required=False),
                Column("column", "text", required=False),
                Column("value", "number", "Fix the cell at this value.", required=False),
                Column("fixed", "flag", "Fix the cell at its prior value.", required=False),
                Column("lower", "number", required=False, blank_differs=True),
                Column("upper", "number", required=False, blank_differs=True),
                Column(
                    "std_error", "number", "Its reliability; 0 fixes it.", required=False, aliases=_STD_ERROR.aliases
                ),
                _TABLE,
            ),
            required=False,
        ),
    )
    options = BalanceOptions
    # An unknown cell has no prior, and nor has a sum that includes one.
    results = (
        ResultTable(
            "balanced",
            "The balanced table. A large or long-form table lists no zeros.",
            _CELLS,
            matrix="value",
            may_be_blank=("prior",),
        ),
        ResultTable("balanced_supply", "The balanced supply table, for SUT-RAS.", _CELLS, matrix="value"),
        ResultTable(
            "multipliers",
            "Scaling factors for the RAS family; else Lagrange multipliers.",
            ("kind", "label", "multiplier"),
        ),
        ResultTable(
            "residuals",
            "Each constraint's target as stated and as reconciled, its value before and after, and what is left.",
            ("kind", "label", "target", "reconciled", "prior", "value", "residual"),
            may_be_blank=("prior",),
        ),
        ResultTable(
            "changes",
            "The twenty largest changes.",
            (*_CELLS, "change", "change_pct"),
            headline=True,
            may_be_blank=("change_pct",),
        ),
        ResultTable("distances", "How far the table moved.", ("measure", "value"), headline=True),
    )
    charts = (
        Chart(
            "heatmap",
            "What moved: value less prior",
            "balanced",
            {"row": "row", "column": "column", "value": "value", "less": "prior"},
        ),
        Chart("bars", "The largest changes", "changes", {"label": "row,column", "value": "change"}),
    )
    solvers = ("ipopt",)

    def recognise(self, offers: Sequence[Offer]) -> Recognition | None:
        """Any table of numbers can be balanced, so unless it is named as the prior this is a last resort."""
        named = super().recognise(offers)
        if named and "prior" in named.tables:
            return named
        others = named.tables if named else {}
        taken = {offer for matches in others.values() for offer in matches}
        matrices = {offer: offer.matrix(MatrixInput("prior", "")) for offer in offers if offer not in taken}
        shapes = {offer: matrix.shape for offer, matrix in matrices.items() if matrix is not None}
        tables = list(shapes)
        if not tables or (len(tables) > 1 and not others):
            return named
        reason = (
            f"No formulation knows {tables[0].source}, so it is offered as a table to balance, which needs totals. "
            "If it is for another formulation, give --formulation."
        )
        reading = Reading([Finding("prior", "numbers", "a table to balance", Basis.ASSUMED, reason, "formulation")])
        size = "{:,} rows by {:,} columns".format(*shapes[tables[0]])
        return Recognition(f"a table of {size}", {**others, "prior": tables}, Basis.ASSUMED, reading)

    def prepare(self, data: Mapping[str, Any], options: BalanceOptions, solvers: Solvers) -> Prepared[BalanceOptions]:
        from formulations.balancing.prepared import PreparedBalance
        from formulations.balancing.reading import read_problem

        return PreparedBalance(read_problem(data, options), solvers)
