"""A plan checked against the user's own limits, without the solver's matrix or any big-M."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from formulations.core.tables import Floats
from formulations.network.data.network import KINDS, Network
from formulations.network.model.objectives import emission_rates, value

Plan = Mapping[str, Floats]


def is_open(network: Network, plan: Plan) -> Floats:
    """By period and site. A site whose opening is no decision is always available."""
    status = np.ones((len(network.labels.periods), len(network.labels.sites)))
    status[:, network.sites.gated] = plan["open"].T
    return status * (network.sites.status != "closed")


def by_site(network: Network, plan: Plan, kind: str) -> Floats:
    """By slice and site."""
    count = len(network.labels.sites)
    return np.bincount(network.place(kind), plan[kind], network.labels.slices * count).reshape(-1, count).astype(float)


def site_capacity(network: Network, plan: Plan) -> Floats:
    """By period and site, with the chosen size."""
    capacity = np.tile(network.sites.capacity, (len(network.labels.periods), 1))
    size, period = np.nonzero(plan["sized"] > 0.5)
    np.minimum.at(capacity, (period, network.sizes.site[size]), network.sizes.capacity[size])
    return capacity


def check_plan(network: Network, plan: Plan) -> dict[str, float]:
    """The largest error of each kind, as a share of the quantities involved or of a typical demand."""
    kinds, sites, demand, scenarios = network.activities, network.sites, network.demand, len(network.labels.scenarios)
    typical = float(np.median(demand.quantity[demand.quantity > 0])) if demand.quantity.any() else 1.0

    def excess(amount: Any, most: Any, size: Any = typical) -> float:
        return float(np.max(np.maximum(amount - most, 0.0) / np.maximum(np.abs(amount), size), initial=0.0))

    # A small customer beside large ones is judged by its own demand, down to what a solver can resolve.
    sizes, wanted = np.full(len(network.initial), typical), demand.quantity > 0
    sizes[demand.node[wanted]] = np.clip(demand.quantity[wanted], 1e-5 * typical, typical)

    arriving, leaving = np.append(network.initial, 0.0), np.append(network.components @ plan["production"], 0.0)
    np.add.at(leaving, demand.node, demand.quantity)
    limits = [0.0]
    for kind, one in kinds.items():
        np.add.at(arriving, one.sink, plan[kind])
        np.add.at(leaving, one.source, plan[kind])
        pooled = np.bincount(one.pool, plan[kind], len(one.most)).astype(float)
        limits += [excess(pooled, one.most), excess(one.least, pooled), excess(-plan[kind], 0.0)]

    working, shipped = np.tile(is_open(network, plan), (scenarios, 1)), by_site(network, plan, "flow")
    limits += [
        excess(shipped, np.tile(site_capacity(network, plan), (scenarios, 1))),
        excess(by_site(network, plan, "production"), sites.production_capacity),
        excess(sites.min_throughput * working, shipped),
    ]
    carried = np.bincount(kinds["flow"].pool, plan["flow"], len(network.lanes.row))[network.lanes.switched]
    limits += [
        excess(network.lanes.min_if_used[network.lanes.switched] * plan["used"], carried),
        excess(carried * (1 - plan["used"]), 0.0),
    ]
    flows, choice, node = network.assignments
    from_origin, largest = np.bincount(choice, plan["flow"][flows], len(node)), np.zeros(len(network.initial))
    np.maximum.at(largest, node, from_origin)
    limits.append(excess(np.bincount(node, from_origin, len(largest)).astype(float), largest))
    if len(relays := network.relays):
        near = network.nearby(relays, demand.max_distance[relays]) @ np.concatenate([plan[kind] for kind in KINDS])
        limits.append(excess(network.net_demand[demand.node[relays]], near))
    for limit in network.limits:
        count = working[limit.period, limit.sites].sum()
        limits.append(max(limit.least - count, count - limit.most, 0.0))
    if (cap := network.options.carbon.cap) is not None:
        for scenario in range(scenarios):
            during = {
                **plan,
                **{
                    kind: plan[kind] * (one.slice // len(network.labels.periods) == scenario)
                    for kind, one in kinds.items()
                },
            }
            emitted = sum(value(terms, during) for terms in emission_rates(network).values())
            limits.append(max(emitted - cap, 0.0) / (cap or typical))

    decisions = np.concatenate([plan[name].ravel() for name in ("open", "sized", "built", "used", "assigned")])
    checks = {
        "balance": max(excess(arriving[:-1], leaving[:-1], sizes), excess(leaving[:-1], arriving[:-1], sizes)),
        "limits": float(max(limits)),
        "shut_sites": max(
            excess(by_site(network, plan, kind) * (1 - working), 0.0)
            for kind in ("flow", "production", "stock", "disposal")
        ),
        "integrality": float(np.abs(decisions - np.rint(decisions)).max(initial=0.0)),
    }
    finite = all(np.isfinite(values).all() for values in plan.values())
    return {**checks, "max_residual": max(checks.values()) if finite else np.inf}
