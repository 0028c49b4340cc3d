"""What each decision costs and emits, and what it adds to utilisation and service."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from formulations.core.tables import Floats
from formulations.network.data.network import KINDS, Network

Terms = dict[str, Any]
"""By variable, its coefficients."""

CONTINUOUS = (*KINDS, "opening", "closing", "loaded", "distant")


def variable_shapes(network: Network) -> dict[str, tuple[int, ...]]:
    """The model's variables, in order. Those after the activities lie between 0 and 1.

    `loaded` is the share of a size's capacity in use, and `distant` the share of a relay's demand that comes from afar.
    """
    by_period = len(network.labels.periods)
    return {
        **{kind: (len(network.activities[kind]),) for kind in KINDS},
        **dict.fromkeys(("open", "opening", "closing"), (int(network.sites.gated.sum()), by_period)),
        "sized": (len(network.sizes.site), by_period),
        "built": (len(network.sizes.site),),
        "used": (len(network.lanes.switched),),
        "assigned": (len(network.assignments[2]),),
        "loaded": (len(network.sizes.site), network.labels.slices),
        "distant": (len(network.served_relays),),
    }


def shares(network: Network, plan: Mapping[str, Floats]) -> dict[str, Floats]:
    """`loaded` and `distant` from the quantities. A solver makes them exact only where its objective has them."""
    labels, demand, relays = network.labels, network.demand, network.served_relays
    shipped = np.bincount(network.place("flow"), plan["flow"], labels.slices * len(labels.sites))
    chosen = np.tile(plan["sized"], len(labels.scenarios)) * shipped.reshape(labels.slices, -1).T[network.sizes.site]
    near = network.nearby(relays, network.options.service_distance or 0.0) @ np.concatenate([plan[k] for k in KINDS])
    return {
        "loaded": chosen / np.where(network.size_capacity > 0, network.size_capacity, np.inf)[:, None],
        "distant": np.maximum(network.net_demand[demand.node[relays]] - near, 0.0) / demand.quantity[relays],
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
    has_sizes = np.isin(np.arange(len(sites.gated)), network.sizes.site)
    by_site = np.where((sites.status == "closed") | has_sizes, 0.0, sites.capacity)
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
    if "sites" in chosen.of:
        terms["loaded"] = np.outer(network.size_capacity > 0, network.probability)
        count += len(np.unique(network.sizes.site[network.size_capacity > 0])) * len(network.labels.periods)
    return {kind: rates / (count if count and chosen.measure == "mean" else 1.0) for kind, rates in terms.items()}


def _service(network: Network) -> tuple[Terms, float]:
    """One, less the share of demand that is short or that arrives from too far."""
    flow, shortage, demand = network.activities["flow"], network.activities["shortage"], network.demand
    share = network.probability / (network.probability[network.node_slice[demand.node]] @ demand.quantity or 1.0)
    terms = {"shortage": -share[shortage.slice]}
    if network.options.service_distance is not None:
        relays = network.relays
        ends = np.setdiff1d(demand.node[demand.quantity > 0], demand.node[relays])
        far = np.isin(flow.sink, ends) & (network.lanes.distance[flow.pool] > network.options.service_distance)
        terms["flow"] = -share[flow.slice] * far
        terms["distant"] = -share[network.node_slice[demand.node[relays]]] * demand.quantity[relays]
    return terms, 1.0
