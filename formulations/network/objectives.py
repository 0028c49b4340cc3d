"""What each decision costs and emits, and what it adds to utilisation and service."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from formulations.network.network import KINDS, Network
from formulations.tables import Floats

Terms = dict[str, Any]
"""By variable, its coefficients."""


def variable_shapes(network: Network) -> dict[str, tuple[int, ...]]:
    """The model's variables, in order. Those after the activities are yes-or-no decisions."""
    by_period = len(network.labels.periods)
    return {
        **{kind: (len(network.activities[kind]),) for kind in KINDS},
        **dict.fromkeys(("open", "opening", "closing"), (int(network.sites.gated.sum()), by_period)),
        "sized": (len(network.sizes.site), by_period),
        "built": (len(network.sizes.site),),
        "used": (len(network.lanes.switched),),
        "assigned": (len(network.assignments[2]),),
    }


@dataclass(frozen=True)
class Measures:
    costs: dict[str, Terms]
    emissions: dict[str, Terms]
    utilisation: Terms
    service: Terms
    service_offset: float

    def terms(self, objective: str) -> Terms:
        parts = {"cost": self.costs, "co2": self.emissions}.get(objective) or {"": getattr(self, objective)}
        return _sum(parts)

    def offset(self, objective: str) -> float:
        return self.service_offset if objective == "service" else 0.0


def _sum(parts: Mapping[str, Terms]) -> Terms:
    total: Terms = {}
    for terms in parts.values():
        for variable, coefficients in terms.items():
            total[variable] = total.get(variable, 0.0) + coefficients
    return total


def value(terms: Terms, plan: Mapping[str, Floats]) -> float:
    return float(sum(np.sum(coefficients * plan[variable]) for variable, coefficients in terms.items()))


def emission_rates(network: Network) -> dict[str, Terms]:
    """CO2 per unit of each variable, by kind."""
    kinds, sites = network.activities, network.sites
    return {
        "transport": {"flow": kinds["flow"].co2},
        **{kind: {kind: kinds[kind].co2} for kind in ("supply", "production")},
        "sites": {
            "flow": sites.co2_per_unit[kinds["flow"].site],
            "open": sites.co2[sites.gated, None],
            "sized": network.sizes.co2[:, None],
        },
    }


def measures(network: Network) -> Measures:
    kinds, sites, sizes, lanes = network.activities, network.sites, network.sizes, network.lanes
    gated, discount, rates = sites.gated, network.labels.discount, emission_rates(network)

    def weighted(terms: Terms, by_slice: Floats, by_period: Any) -> Terms:
        return {
            name: rate * (by_slice[kinds[name].slice] if name in kinds else by_period) for name, rate in terms.items()
        }

    costs = {
        "fixed": {"open": sites.fixed_cost[gated, None], "sized": sizes.fixed_cost[:, None]},
        "opening": {"opening": sites.opening_cost[gated, None]},
        "closing": {"closing": sites.closing_cost[gated, None]},
        "handling": {"flow": sites.handling_cost[kinds["flow"].site]},
        **{{"flow": "transport", "stock": "holding"}.get(kind, kind): {kind: kinds[kind].cost} for kind in KINDS},
        "carbon": {name: network.options.carbon.price * rate for name, rate in _sum(rates).items()},
    }
    costs = {name: weighted(terms, network.weight, discount) for name, terms in costs.items()}
    costs["opening"]["built"] = sizes.opening_cost * discount[0]
    costs["transport"]["used"] = (lanes.fixed_cost * network.weight[lanes.slice])[lanes.switched]
    emissions = {name: weighted(terms, network.probability, np.ones(len(discount))) for name, terms in rates.items()}
    return Measures(costs, emissions, _utilisation(network), *_service(network))


def _utilisation(network: Network) -> Terms:
    kinds, sites, chosen = network.activities, network.sites, network.options.utilisation
    largest = np.zeros(len(sites.gated))
    np.maximum.at(largest, network.sizes.site, network.sizes.capacity)
    by_site = np.where(
        sites.status == "closed", 0.0, np.minimum(sites.capacity, np.where(largest > 0, largest, np.inf))
    )
    rated = {
        "sites": ("flow", np.tile(by_site, network.labels.slices), network.place("flow")),
        "supply": ("supply", kinds["supply"].most, kinds["supply"].pool),
        "production": ("production", network.rated_capacity, kinds["production"].pool),
    }
    terms, count = {}, 0.0
    for kind, capacity, member in map(rated.__getitem__, chosen.of):
        counts = np.isfinite(capacity) & (capacity > 0)
        terms[kind] = network.probability[kinds[kind].slice] / np.where(counts, capacity, np.inf)[member]
        count += counts.sum() / len(network.labels.scenarios)
    return {kind: rates / (count if count and chosen.measure == "mean" else 1.0) for kind, rates in terms.items()}


def _service(network: Network) -> tuple[Terms, float]:
    """One, less the share of demand that is short or that arrives from too far."""
    flow, shortage, demand = network.activities["flow"], network.activities["shortage"], network.demand
    share = network.probability / (network.probability[network.node_slice[demand.node]] @ demand.quantity or 1.0)
    terms = {"shortage": -share[shortage.slice]}
    if network.options.service_distance is not None:
        far = np.isin(flow.sink, demand.node) & (network.lanes.distance[flow.pool] > network.options.service_distance)
        terms["flow"] = -share[flow.slice] * far
    return terms, 1.0
