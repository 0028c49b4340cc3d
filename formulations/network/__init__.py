"""Supply-chain network design: which sites to open, and what to make, hold and ship."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from formulations.contract import Chart, Formulation, Prepared, ResultTable, Solvers
from formulations.core.tables import Floats
from formulations.network.data.inputs import INPUTS
from formulations.network.options import NetworkOptions

_WHEN = ("period", "demand_scenario")
_PLACE = ("site", "product", *_WHEN)
_SITES = ("site", "open", "throughput", "period", "size", "capacity", "utilisation")
# These are blank for a site whose capacity has no limit.
_UNLIMITED = ("capacity", "utilisation")
_FLOWS = ("origin", "destination", "product", "quantity", "mode", *_WHEN, "distance", "cost", "co2")
_OBJECTIVES = ("cost", "co2", "utilisation", "service")


class NetworkDesign(Formulation[NetworkOptions]):
    summary = "Supply-chain network design over echelons, products and periods, for cost, carbon and other objectives."
    inputs = INPUTS
    options = NetworkOptions
    results = (
        ResultTable("objectives", "The plan's value in each objective.", ("objective", "value"), headline=True),
        ResultTable(
            "sites",
            "Each site in each period. Throughput is what leaves, as expected over demand scenarios.",
            (*_SITES, "is_choice"),
            may_be_blank=_UNLIMITED,
        ),
        ResultTable(
            "open_sites",
            "The rows of `sites` where opening was a choice and was chosen.",
            _SITES,
            headline=True,
            may_be_blank=_UNLIMITED,
        ),
        ResultTable("places", "The sites that have coordinates.", ("site", "latitude", "longitude")),
        ResultTable("flows", "The flows that are not zero.", _FLOWS, may_be_blank=("distance",)),
        ResultTable("supply", "What is bought.", (*_PLACE, "quantity", "utilisation"), may_be_blank=("utilisation",)),
        ResultTable("production", "What is made.", (*_PLACE, "quantity", "utilisation"), may_be_blank=("utilisation",)),
        ResultTable("stock", "What is held at the end of each period.", (*_PLACE, "quantity")),
        ResultTable("disposal", "What is thrown away.", (*_PLACE, "quantity")),
        ResultTable(
            "service",
            "Each demand. Its cost to serve traces costs along the flows, sharing fixed costs by throughput.",
            (*_PLACE, "quantity", "delivered", "shortage", "cost_to_serve", "unit_cost_to_serve"),
            may_be_blank=("unit_cost_to_serve",),
        ),
        ResultTable("costs", "Expected, discounted cost by kind.", ("component", "value"), headline=True),
        ResultTable("emissions", "Expected CO2 by kind.", ("component", "value")),
        ResultTable(
            "shadow_prices",
            "With cost as the one objective and the design held: the change in cost per unit more of each limit.",
            ("constraint", "name", *_WHEN, "value"),
        ),
        ResultTable(
            "payoff",
            "Each objective's best plan, and how the others fare in it.",
            ("optimised", *_OBJECTIVES),
            headline=True,
        ),
        ResultTable("pareto", "The front. The other tables show point 1.", ("point", *_OBJECTIVES), headline=True),
        ResultTable("pareto_sites", "Each point's design.", ("point", *_SITES), may_be_blank=_UNLIMITED),
        ResultTable("pareto_flows", "Each point's flows.", ("point", *_FLOWS), may_be_blank=("distance",)),
    )
    charts = (
        Chart(
            "network",
            "Flows",
            "flows",
            {"origin": "origin", "destination": "destination", "value": "quantity", "places": "places"},
        ),
        Chart("bars", "Costs", "costs", {"label": "component", "value": "value"}),
        *(
            Chart("scatter", "Pareto front", "pareto", {"x": "cost", "y": name, "label": "point"})
            for name in ("co2", "utilisation", "service")
        ),
        Chart("bars", "Utilisation", "sites", {"label": "site,period", "value": "utilisation"}),
        Chart("bars", "CO2", "emissions", {"label": "component", "value": "value"}),
    )
    infinite_checks = ("gap",)
    solvers = ("highs",)
    prepared_from = ("carbon", "circuity", "max_distance", "objectives", "service_distance", "utilisation")

    def prepare(self, data: Mapping[str, Any], options: NetworkOptions, solvers: Solvers) -> Prepared[NetworkOptions]:
        from formulations.network.data.reading import read_network
        from formulations.network.solve.prepared import PreparedNetwork

        return PreparedNetwork(read_network(data, options), solvers)

    def implied(self, data: Mapping[str, Any], options: NetworkOptions, table: str, column: str) -> Floats | None:
        from formulations.network.data.catalogue import Catalogue
        from formulations.network.data.reading import lane_distances, lane_rates

        if (table, column) == ("lanes", "distance"):
            return lane_distances(Catalogue(data), options.circuity)
        if table == "lanes" and "modes" in data and column in data["modes"].columns:
            return lane_rates(Catalogue(data), column)
        declared = next(one for given in INPUTS if given.name == table for one in given.columns if one.name == column)
        if column in ("yield", "discount_factor"):
            return np.nan_to_num(data[table][column], nan=1.0)
        return None if declared.blank_differs else np.nan_to_num(data[table][column])
