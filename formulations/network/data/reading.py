"""The user's tables as a `Network`."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from formulations.core.faults import Faults, listing, suggestion
from formulations.core.labels import name_key
from formulations.core.tables import Floats, Integers, Records
from formulations.network.data.catalogue import BLANK, Catalogue, spread
from formulations.network.data.network import Activities, Demand, Lanes, Network, SiteLimit, Sites, Sizes
from formulations.network.options import NetworkOptions

_STATUSES = ("candidate", "existing", "open", "closed")
_EARTH_RADIUS_KM = 6371.0088


def read_network(data: Mapping[str, Records], options: NetworkOptions) -> Network:
    labels = Catalogue(data)
    sites, limits = _sites(labels)
    number, codes = labels.number, labels.codes
    rows, slices = labels.by_slice("demand", "site", "product")
    site, product = codes["demand"]["site"][rows], np.maximum(codes["demand"]["product"][rows], 0)
    demand = Demand(
        rows,
        _node(labels, slices, site, product),
        number("demand", "quantity")[rows],
        number("demand", "single_source")[rows] > 0,
        number("demand", "max_distance", np.inf if options.max_distance is None else options.max_distance)[rows],
    )
    shortage = _shortages(labels, demand, slices, site, product)

    lanes, flow = _lanes(labels, options, sites, demand)
    supply, production, stock, disposal = (
        _at_sites(labels, name) for name in ("supply", "production", "inventory", "disposal")
    )
    stock, (stocked, amounts) = _carried(labels, stock)
    components = _components(labels, production)
    activities = {"flow": flow, "supply": supply, "production": production, "stock": stock, "shortage": shortage}
    activities["disposal"] = replace(disposal, source=disposal.sink, sink=disposal.source)

    ends = [end for one in activities.values() for end in (one.source, one.sink)]
    nodes = np.unique(np.concatenate([*ends, demand.node, components[1]]))
    nodes = nodes[nodes >= 0]
    node_slice, node_site, node_product = np.unravel_index(
        nodes, (labels.slices, len(labels.sites), len(labels.products))
    )

    def numbered(keys: Integers) -> Integers:
        return np.where(keys < 0, BLANK, np.searchsorted(nodes, keys))

    rated = labels.tables["production"]["rated_capacity"][production.row]
    return Network(
        labels,
        options,
        sites,
        Sizes(
            codes["sizes"]["site"],
            number("sizes", "capacity", np.inf),
            *(number("sizes", key) for key in ("fixed_cost", "opening_cost", "co2")),
        ),
        lanes,
        replace(demand, node=numbered(demand.node)),
        limits,
        {kind: replace(one, source=numbered(one.source), sink=numbered(one.sink)) for kind, one in activities.items()},
        sparse.csr_array(
            (components[0], (numbered(components[1]), components[2])), shape=(len(nodes), len(production))
        ),
        np.where(np.isnan(rated), production.most, rated),
        node_slice,
        node_site,
        node_product,
        np.bincount(numbered(stocked), amounts, len(nodes)).astype(float),
        _warnings(labels),
    )


def _node(labels: Catalogue, slices: Any, site: Any, product: Any) -> Any:
    return (slices * len(labels.sites) + site) * len(labels.products) + product


def _by_site(labels: Catalogue, column: str, blank: float = 0.0) -> Floats:
    values = np.full(len(labels.sites), blank)
    values[labels.codes["sites"]["site"]] = labels.number("sites", column, blank)
    return values


def _shortages(labels: Catalogue, demand: Demand, slices: Integers, site: Integers, product: Integers) -> Activities:
    penalty = labels.tables["demand"]["shortage_cost"][demand.row]
    k = np.flatnonzero(~np.isnan(penalty))
    zeros, outside = np.zeros(len(k)), np.full(len(k), BLANK)
    return Activities(
        demand.row[k],
        slices[k],
        site[k],
        product[k],
        outside,
        demand.node[k],
        penalty[k],
        zeros,
        np.arange(len(k)),
        zeros,
        demand.quantity[k],
    )


def _sites(labels: Catalogue) -> tuple[Sites, list[SiteLimit]]:
    table, codes = labels.tables["sites"], labels.codes
    status = np.full(len(labels.sites), "", dtype=object)
    with Faults() as faults:
        for row, word in enumerate(table["status"]):
            status[codes["sites"]["site"][row]] = name_key(word)
            if word and name_key(word) not in _STATUSES:
                faults.add(
                    "data.sites",
                    f"{table.place(row, 'status')}: there is no status '{word}'. {suggestion(word, _STATUSES)}",
                )
    values = {
        key: _by_site(labels, key, np.inf if key.endswith("capacity") else 0.0)
        for key in list(Sites.__annotations__)[2:]
    }
    gated = np.any(
        [values[key] > 0 for key in ("fixed_cost", "opening_cost", "closing_cost", "co2", "min_throughput")], axis=0
    )
    gated |= (status != "") | np.isin(np.arange(len(status)), codes["sizes"]["site"])

    group = np.full(len(status), BLANK)
    group[codes["sites"]["site"]] = codes["sites"]["group"]
    counted = gated.copy() if gated.any() else np.isin(np.arange(len(status)), codes["lanes"]["origin"])
    least, most, limits = labels.number("limits", "min_open"), labels.number("limits", "max_open", np.inf), []
    labels.refuse("limits", "min_open", least > most, "this is above `max_open`.")
    for row, period in zip(*(part.tolist() for part in labels.by_slice("limits", "group")), strict=True):
        if period < len(labels.periods):
            code = codes["limits"]["group"][row]
            members = np.flatnonzero(counted if code == BLANK else group == code)
            gated[members] = True
            limits.append(
                SiteLimit(labels.tables["limits"]["group"][row] or "all", members, period, least[row], most[row])
            )
    places = {key: _by_site(labels, key, np.nan) for key in ("latitude", "longitude")}
    return Sites(status, gated, **values | places), limits


def lane_distances(labels: Catalogue, circuity: float) -> Floats:
    origin, destination = labels.codes["lanes"]["origin"], labels.codes["lanes"]["destination"]
    latitude, longitude = (np.radians(_by_site(labels, key, np.nan)) for key in ("latitude", "longitude"))
    x, y = (_by_site(labels, key, np.nan) for key in ("x", "y"))
    haversine = np.sin((latitude[origin] - latitude[destination]) / 2) ** 2
    haversine += (
        np.cos(latitude[origin])
        * np.cos(latitude[destination])
        * np.sin((longitude[origin] - longitude[destination]) / 2) ** 2
    )
    sphere = 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))
    straight = np.where(np.isnan(sphere), np.hypot(x[origin] - x[destination], y[origin] - y[destination]), sphere)
    stated = labels.tables["lanes"]["distance"]
    return np.where(np.isnan(stated), circuity * straight, stated)


def lane_rates(labels: Catalogue, column: str) -> Floats:
    """Each lane's own, or else its mode's."""
    modes = np.minimum(labels.codes["lanes"]["mode"], len(labels.tables["modes"]))
    own = labels.tables["lanes"][column]
    return np.where(np.isnan(own), np.append(labels.number("modes", column), 0.0)[modes], own)


def _lanes(labels: Catalogue, options: NetworkOptions, sites: Sites, demand: Demand) -> tuple[Lanes, Activities]:
    codes, number, distance = labels.codes["lanes"], labels.number, lane_distances(labels, options.circuity)

    rate = functools.partial(lane_rates, labels)
    rows, slices = labels.by_slice("lanes", "origin", "destination", "product", "mode")
    pool, product = spread(codes["product"][rows], len(labels.products))
    row, when = rows[pool], slices[pool]
    source, sink = (_node(labels, when, codes[end][row], product) for end in ("origin", "destination"))

    order = np.argsort(demand.node)
    served = order[np.minimum(np.searchsorted(demand.node[order], sink), len(order) - 1)]
    serves = (demand.node[served] == sink) & (demand.quantity[served] > 0)
    reach = np.where(serves, demand.max_distance[served], np.inf)
    measured = (
        np.bincount(row, np.isfinite(reach) | (serves & (options.service_distance is not None)), len(distance)) > 0
    )
    least, most = number("lanes", "min_flow"), number("lanes", "max_flow", np.inf)
    with Faults() as faults:
        with faults.gather():
            needed = measured | (rate("cost_per_unit_km") > 0) | (rate("co2_per_unit_km") > 0)
            labels.refuse(
                "lanes",
                "distance",
                needed & np.isnan(distance),
                "this lane needs a distance. Type one, or give both sites coordinates.",
            )
        labels.refuse("lanes", "min_flow", least > most, "this is above `max_flow`.")

    cost, co2 = (
        rate(fixed) + rate(per_km) * np.nan_to_num(distance)
        for fixed, per_km in (("unit_cost", "cost_per_unit_km"), ("co2_per_unit", "co2_per_unit_km"))
    )
    # A lane from a site to itself moves nothing.
    kept = source != sink
    # A long lane may still bring what its destination ships onward. Dropping lanes can leave it nothing to ship.
    while (useless := kept & (distance[row] > reach) & ~np.isin(sink, source[kept])).any():
        kept &= ~useless
    row = row[kept]
    flow = Activities(
        row,
        when[kept],
        codes["origin"][row],
        product[kept],
        source[kept],
        sink[kept],
        cost[row],
        co2[row],
        pool[kept],
        least[rows],
        most[rows],
    )
    return Lanes(
        rows, slices, distance[rows], number("lanes", "fixed_cost")[rows], number("lanes", "min_flow_if_used")[rows]
    ), flow


def _at_sites(labels: Catalogue, name: str) -> Activities:
    codes, table = labels.codes[name], labels.tables[name]
    rows, slices = labels.by_slice(name, "site", "product")
    pool, product = spread(codes["product"][rows], len(labels.products))
    row, site = rows[pool], codes["site"][rows[pool]]
    cost, co2, least = (
        labels.number(name, key) if key in table.columns else np.zeros(len(table))
        for key in ("holding_cost" if name == "inventory" else "unit_cost", "co2_per_unit", "minimum")
    )
    most = labels.number(name, "capacity", np.inf)
    if name == "inventory":
        labels.refuse(name, "minimum", least > most, "this is above `capacity`.")
    sink = _node(labels, slices[pool], site, product)
    return Activities(
        row,
        slices[pool],
        site,
        product,
        np.full(len(row), BLANK),
        sink,
        cost[row],
        co2[row],
        pool,
        least[rows],
        most[rows],
    )


def _carried(labels: Catalogue, stock: Activities) -> tuple[Activities, tuple[Integers, Floats]]:
    """Stock leaves its period for the next. Also returns the nodes with initial stock, and the amounts."""
    period, initial = stock.slice % len(labels.periods), labels.number("inventory", "initial")
    labels.refuse(
        "inventory",
        "initial",
        (initial > 0) & (labels.codes["inventory"]["period"] > 0),
        "only the first period has initial stock.",
    )
    following = np.where(
        period + 1 < len(labels.periods), _node(labels, stock.slice + 1, stock.site, stock.product), BLANK
    )
    # A row for all periods keeps its initial stock even where the first period has a row of its own.
    rows, scenario = spread(np.where(initial > 0, BLANK, 0), len(labels.scenarios))
    rows, scenario, codes = rows[initial[rows] > 0], scenario[initial[rows] > 0], labels.codes["inventory"]
    nodes = _node(labels, scenario * len(labels.periods), codes["site"][rows], np.maximum(codes["product"][rows], 0))
    return replace(stock, source=stock.sink, sink=following), (nodes, initial[rows])


def _components(labels: Catalogue, production: Activities) -> tuple[Floats, Integers, Integers]:
    """The amount, node and production of every use of a component."""
    codes, quantity = labels.codes["bill_of_materials"], labels.number("bill_of_materials", "quantity")
    recipes: dict[tuple[int, int], list[int]] = {}
    for row, key in enumerate(zip(codes["product"].tolist(), codes["site"].tolist(), strict=True)):
        recipes.setdefault(key, []).append(row)
    made = zip(production.product.tolist(), production.site.tolist(), strict=True)
    uses = [(k, row) for k, key in enumerate(made) for row in recipes.get(key) or recipes.get((key[0], BLANK), [])]
    maker, row_of = np.array(uses, dtype=np.intp).reshape(-1, 2).T
    amounts = quantity[row_of] / labels.number("production", "yield", 1.0)[production.row[maker]]

    remaining = np.ones(len(quantity), bool)
    while (leaves := remaining & ~np.isin(codes["component"], codes["product"][remaining])).any():
        remaining &= ~leaves
    circular = remaining & np.isin(codes["product"], codes["component"][remaining])
    labels.refuse("bill_of_materials", "component", circular, "this product is, in the end, a component of itself.")
    return amounts, _node(labels, production.slice[maker], production.site[maker], codes["component"][row_of]), maker


def _warnings(labels: Catalogue) -> list[str]:
    t, codes = labels.tables, labels.codes
    wanted = np.concatenate([np.maximum(codes["demand"]["product"], 0), codes["bill_of_materials"]["component"]])
    unwanted = [label for k, label in enumerate(labels.products) if k not in wanted]
    unmade = np.setdiff1d(codes["bill_of_materials"]["product"], codes["production"]["product"])
    loops = int((codes["lanes"]["origin"] == codes["lanes"]["destination"]).sum())
    ends = np.concatenate([codes["lanes"]["origin"], codes["lanes"]["destination"], codes["demand"]["site"]])
    idle = np.setdiff1d(codes["sites"]["site"], ends)
    remarks = {
        f"{t['sites'].source}: no lane touches {listing(repr(labels.sites[k]) for k in idle)}.": len(idle),
        f"Nothing demands or uses the products {listing(map(repr, unwanted))}.": unwanted,
        f"No site makes {listing(repr(labels.products[k]) for k in unmade)}, whose components are listed.": len(unmade),
        f"{t['lanes'].source}: {loops} lanes lead from a site to itself, and carry nothing.": loops,
    }
    return [remark for remark, applies in remarks.items() if applies]
