"""Dynamic stochastic general equilibrium models, stated as text or built in."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from formulations.accounts.input_output.inputs import CONCORDANCE, LINES, table_inputs
from formulations.accounts.input_output.reading import BLOCKS, read_economy
from formulations.contract import Chart, Formulation, RecordsInput, ShockTarget, Solvers
from formulations.dsge.options import DsgeOptions
from formulations.dsge.results import RESULTS
from formulations.dsge.solve.prepared import PreparedDsge


class Dsge(Formulation[DsgeOptions]):
    summary = "Steady states, decision rules, responses, moments and transition paths of dynamic equilibrium models."
    inputs = (
        RecordsInput(
            "observations",
            "A column for each variable and a row for each period, to compare with the model's moments.",
            (),
            required=False,
            open=True,
        ),
        *table_inputs("", "as in `input_output`, for the model `multi_sector`"),
        CONCORDANCE,
        LINES,
    )
    options = DsgeOptions
    targets = (
        ShockTarget(
            "PARAMETER",
            "Any parameter, by its name. Without timing it makes another economy, calibrated afresh. With `start` or "
            "`path` it is a reform, announced in period 1. The keys of `where` are the names of its sets.",
        ),
        ShockTarget("INNOVATION", "Any innovation, by its name: its standard deviation; or with timing, its value."),
    )
    open_targets = True
    timed = True
    results = RESULTS
    charts = (
        Chart(
            "lines",
            "Transition, % from the first steady state",
            "path",
            {"x": "period", "value": "change_pct", "panel": "variable"},
        ),
        Chart("lines", "Transition, in levels", "path", {"x": "period", "value": "value", "panel": "variable"}),
        Chart(
            "lines",
            "Responses to one standard deviation",
            "responses",
            {"x": "period", "value": "value", "panel": "variable", "series": "innovation"},
        ),
        Chart("bars", "Standard deviations", "moments", {"label": "variable", "value": "std"}),
        Chart(
            "heatmap",
            "Shares of variance, %",
            "variance_decomposition",
            {"row": "variable", "column": "innovation", "value": "value"},
        ),
    )
    solvers = ("newton", "ipopt")
    prepared_from = ()

    def prepare(self, data: Mapping[str, Any], options: DsgeOptions, solvers: Solvers) -> PreparedDsge:
        """Models are built when a scenario needs them. An input-output table is read now, to report how."""
        prepared = PreparedDsge(data, options, solvers)
        if options.model == "multi_sector" and data.keys() & set(BLOCKS):
            prepared.reading = read_economy(data, options.table)[0].reading
        return prepared
