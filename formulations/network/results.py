"""A plan as the tables that a planner reads."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from formulations.core.tables import Columns, Floats, Integers, texts
from formulations.network.data.network import KINDS, Network
from formulations.network.model.matrices import Model
from formulations.network.model.objectives import Measures, value
from formulations.network.solve.checking import Plan, by_site, is_open, site_capacity

OBJECTIVES = ("cost", "co2", "utilisation", "service")


def levels(scores: Measures, plan: Plan) -> dict[str, float]:
    return {name: value(scores.terms(name), plan) + scores.offset(name) for name in OBJECTIVES}


def _pairs(key: str, values: dict[str, float]) -> Columns:
    return {key: texts(list(values)), "value": np.array(list(values.values()), dtype=float)}


def _when(network: Network, slices: Integers) -> dict[str, Any]:
    scenario, period = np.divmod(slices, len(network.labels.periods))
    return {
        "period": texts(network.labels.periods)[period],
        "demand_scenario": texts(network.labels.scenarios)[scenario],
    }


def _where(network: Network, site: Integers, product: Integers, slices: Integers) -> dict[str, Any]:
    return {
        "site": texts(network.labels.sites)[site],
        "product": texts(network.labels.products)[product],
        **_when(network, slices),
    }


def _share(used: Floats, capacity: Floats) -> Floats:
    return used / np.where(np.isfinite(capacity) & (capacity > 0), capacity, np.nan)


def _rows(columns: Columns, kept: Any, without: str = "") -> Columns:
    return {name: values[kept] for name, values in columns.items() if name != without}


def sites_table(network: Network, plan: Plan) -> Columns:
    labels = network.labels
    shape = len(labels.scenarios), len(labels.periods), len(labels.sites)
    shipped = np.tensordot(labels.probability, by_site(network, plan, "flow").reshape(shape), 1)
    busy = (
        shipped + sum(by_site(network, plan, kind).reshape(shape).sum(axis=0) for kind in ("production", "stock")) > 0
    )
    size = np.full(shape[1:], "", dtype=object)
    row, period = np.nonzero(plan["sized"] > 0.5)
    size[period, network.sizes.site[row]] = labels.tables["sizes"]["size"][row]
    capacity = site_capacity(network, plan)
    columns = {
        "site": np.broadcast_to(texts(labels.sites), shape[1:]),
        "open": np.where(network.sites.gated, is_open(network, plan) > 0.5, busy),
        "throughput": shipped,
        "period": np.broadcast_to(texts(labels.periods)[:, None], shape[1:]),
        "size": size,
        "capacity": np.where(np.isinf(capacity), np.nan, capacity),
        "utilisation": _share(shipped, capacity),
        "is_choice": np.broadcast_to(network.sites.gated, shape[1:]),
    }
    return {name: values.T.ravel() for name, values in columns.items()}


def flows_table(network: Network, plan: Plan) -> Columns:
    flow, labels, used = network.activities["flow"], network.labels, np.flatnonzero(plan["flow"])
    quantity, names = plan["flow"][used], texts(labels.sites)
    return {
        "origin": names[flow.site[used]],
        "destination": names[network.node_site[flow.sink[used]]],
        "product": texts(labels.products)[flow.product[used]],
        "quantity": quantity,
        "mode": labels.tables["lanes"]["mode"][flow.row[used]],
        **_when(network, flow.slice[used]),
        "distance": network.lanes.distance[flow.pool[used]],
        "cost": quantity * flow.cost[used],
        "co2": quantity * flow.co2[used],
    }


def plan_tables(network: Network, scores: Measures, plan: Plan) -> dict[str, Columns]:
    sites = sites_table(network, plan)
    tables = {
        "objectives": _pairs("objective", levels(scores, plan)),
        "sites": sites,
        "open_sites": _rows(sites, sites["open"] & sites["is_choice"], "is_choice"),
        "flows": flows_table(network, plan),
    }
    latitude, longitude = network.sites.latitude, network.sites.longitude
    if (placed := np.isfinite(latitude + longitude)).any():
        tables["places"] = _rows(
            {"site": texts(network.labels.sites), "latitude": latitude, "longitude": longitude}, placed
        )
    for kind in ("supply", "production", "stock", "disposal"):
        one = network.activities[kind]
        columns = {**_where(network, one.site, one.product, one.slice), "quantity": plan[kind]}
        if kind in ("supply", "production"):
            columns["utilisation"] = _share(
                plan[kind], network.rated_capacity if kind == "production" else one.most[one.pool]
            )
        tables[kind] = _rows(columns, plan[kind] > 0)
    tables["service"] = _service(network, scores, plan)
    for name, parts in (("costs", scores.costs), ("emissions", scores.emissions)):
        amounts = {component: value(terms, plan) for component, terms in parts.items()}
        tables[name] = _pairs("component", {**amounts, "total": sum(amounts.values())})
    return tables


def _service(network: Network, scores: Measures, plan: Plan) -> Columns:
    """A unit at a node is worth the mean of all that went into the node, each with the cost of getting there."""
    labels, demand, columns, costs = network.labels, network.demand, network.columns, scores.terms("cost")
    quantity = np.concatenate([plan[kind] for kind in KINDS])
    spent = quantity * np.concatenate([costs[kind] for kind in KINDS]) / network.weight[network.joined("slice")]
    fixed = np.zeros((len(labels.periods), len(labels.sites)))
    fixed[:, network.sites.gated] = np.sum(
        [costs[name] * plan[name] for name in ("open", "opening", "closing")], axis=0
    ).T
    np.add.at(
        fixed.T,
        network.sizes.site,
        costs["sized"] * plan["sized"]
        + (costs["built"] * plan["built"])[:, None]
        * plan["sized"]
        / np.maximum(plan["sized"].sum(axis=1, keepdims=True), 1),
    )
    per_unit = _share(
        np.tile(fixed / labels.discount[:, None], (len(labels.scenarios), 1)), by_site(network, plan, "flow")
    )
    flow, tolls = network.activities["flow"], np.zeros(len(network.lanes.row))
    tolls[network.lanes.switched] = network.lanes.fixed_cost[network.lanes.switched] * plan["used"]
    per_lane = _share(tolls, np.bincount(flow.pool, plan["flow"], len(tolls)).astype(float))
    spent[columns["flow"]] += plan["flow"] * (
        np.nan_to_num(per_unit.ravel()[network.place("flow")]) + np.nan_to_num(per_lane[flow.pool])
    )

    quantity[columns["shortage"]] = spent[columns["shortage"]] = 0.0
    into, out_of = network.balance.maximum(0), (-network.balance).maximum(0)
    arriving = into @ quantity + network.initial
    # The small extra keeps the system regular where goods only go round in a circle.
    system = sparse.diags_array(np.where(arriving > 0, arriving * (1 + 1e-13), 1.0)) - (into * quantity) @ out_of.T
    worth = splu(sparse.csc_array(system)).solve(into @ spent)[demand.node]
    short = np.bincount(network.activities["shortage"].sink, plan["shortage"], len(arriving))[demand.node].astype(float)
    delivered = demand.quantity - short
    return {
        **_where(
            network, network.node_site[demand.node], network.node_product[demand.node], network.node_slice[demand.node]
        ),
        "quantity": demand.quantity,
        "delivered": delivered,
        "shortage": short,
        "cost_to_serve": worth * delivered,
        "unit_cost_to_serve": np.where(delivered > 0, worth, np.nan),
    }


def shadow_prices(model: Model, duals: Floats) -> Columns:
    """Every demand's, and those of the limits that bind. Each is for its own slice: not discounted, not expected."""
    network, lines = model.network, []
    for block in model.blocks:
        if block.namer and block.kind != "site count":
            prices = duals[block.rows].copy()
            shown = np.abs(prices) > 1e-12 * np.abs(duals).max()
            if block.kind == "demand":
                # One more unit of demand can always be left short.
                shortage = network.activities["shortage"]
                prices[shortage.sink] = np.minimum(
                    prices[shortage.sink], shortage.cost * network.weight[shortage.slice]
                )
                shown = np.isin(block.keys, network.demand.node)
            lines += [
                (block.kind, *block.namer(key), price)
                for key, price in zip(block.keys[shown].tolist(), prices[shown], strict=True)
            ]
    kinds, names, slices, prices = (
        np.array(part, dtype=kind)
        for part, kind in zip(zip(*lines, strict=True), (object, object, np.intp, float), strict=True)
    )
    when = {
        key: np.where(slices < 0, "", labels).astype(object)
        for key, labels in _when(network, np.maximum(slices, 0)).items()
    }
    return {"constraint": kinds, "name": names, **when, "value": prices / np.append(network.weight, 1.0)[slices] + 0.0}


def stacked(key: str, labels: Any, tables: list[Columns]) -> Columns:
    counts = [len(next(iter(table.values()))) for table in tables]
    return {
        key: np.repeat(labels, counts),
        **{name: np.concatenate([table[name] for table in tables]) for name in tables[0]},
    }
